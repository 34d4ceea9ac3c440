//! The items of `cp-coulomb` in release 0.1.1.

use crate::*;
use cp_coulomb::ndarray::{Array2, Array4, ArrayView1, ArrayView2, ArrayViewD};
use cp_coulomb::{Error, *};
use std::collections::BTreeMap;
use std::error::Error as StdError;
use std::path::PathBuf;

fn items() {
    let _: Option<BasisChoice> = any::<SystemOptions>().basis;
    let _: Option<BasisChoice> = any::<SystemOptions>().fitting;
    let _: Option<BasisChoice> = any::<SystemOptions>().scf_fitting;
    let _: Option<bool> = any::<SystemOptions>().cartesian;
    let _: Option<f64> = any::<SystemOptions>().cholesky_threshold;
    let _: Option<i32> = any::<SystemOptions>().charge;
    let _: Option<usize> = any::<SystemOptions>().multiplicity;
    let _: Option<Units> = any::<SystemOptions>().units;
    let _: Option<i64> = any::<SystemOptions>().frame;
    let _: Vec<usize> = any::<SystemOptions>().ghosts;
    let _: Option<PathBuf> = any::<SystemOptions>().cderi;
    let _: Option<usize> = any::<SystemOptions>().electrons;
    let _: Option<Vec<usize>> = any::<SystemOptions>().occupied;
    let _: bool = any::<SystemOptions>().frozen_core;
    let _: Option<usize> = any::<SystemOptions>().frozen;
    let _: Option<usize> = any::<SystemOptions>().active_orbitals;
    let _: Option<usize> = any::<SystemOptions>().active_electrons;
    let _: bool = any::<SystemOptions>().casscf;
    let _: usize = any::<SystemOptions>().scf_iterations;
    let _: bool = any::<SystemOptions>().follow_instability;
    let _: PathBuf = any::<SystemOptions>().folder;
    let _: Option<f64> = any::<SystemOptions>().memory;
    let _: SystemOptions = any::<SystemOptions>().with_basis(any::<BasisChoice>());
    let _: SystemOptions = any::<SystemOptions>().with_fitting(any::<BasisChoice>());
    let _: SystemOptions = any::<SystemOptions>().with_scf_fitting(any::<BasisChoice>());
    let _: SystemOptions = any::<SystemOptions>().with_cartesian(any::<bool>());
    let _: SystemOptions = any::<SystemOptions>().with_cholesky_threshold(any::<f64>());
    let _: SystemOptions = any::<SystemOptions>().with_charge(any::<i32>());
    let _: SystemOptions = any::<SystemOptions>().with_multiplicity(any::<usize>());
    let _: SystemOptions = any::<SystemOptions>().with_units(any::<Units>());
    let _: SystemOptions = any::<SystemOptions>().with_frame(any::<i64>());
    let _: SystemOptions = any::<SystemOptions>().with_ghosts(any::<Vec<usize>>());
    let _: SystemOptions = any::<SystemOptions>().with_cderi(any::<PathBuf>());
    let _: SystemOptions = any::<SystemOptions>().with_electrons(any::<usize>());
    let _: SystemOptions = any::<SystemOptions>().with_occupied(any::<Vec<usize>>());
    let _: SystemOptions = any::<SystemOptions>().with_frozen_core(any::<bool>());
    let _: SystemOptions = any::<SystemOptions>().with_frozen(any::<usize>());
    let _: SystemOptions = any::<SystemOptions>().with_active_orbitals(any::<usize>());
    let _: SystemOptions = any::<SystemOptions>().with_active_electrons(any::<usize>());
    let _: SystemOptions = any::<SystemOptions>().with_casscf(any::<bool>());
    let _: SystemOptions = any::<SystemOptions>().with_scf_iterations(any::<usize>());
    let _: SystemOptions = any::<SystemOptions>().with_follow_instability(any::<bool>());
    let _: SystemOptions = any::<SystemOptions>().with_folder(any::<PathBuf>());
    let _: SystemOptions = any::<SystemOptions>().with_memory(any::<f64>());
    let _: Method = any::<Request>().method;
    let _: Option<Rank> = any::<Request>().rank;
    let _: Option<f64> = any::<Request>().target_error;
    let _: Option<Rank> = any::<Request>().max_rank;
    let _: Solver = any::<Request>().solver;
    let _: f64 = any::<Request>().tolerance;
    let _: usize = any::<Request>().max_sweeps;
    let _: u64 = any::<Request>().seed;
    let _: usize = any::<Request>().keep;
    let _: Option<Guess> = any::<Request>().guess;
    let _: bool = any::<Request>().tied;
    let _: bool = any::<Request>().weighted;
    let _: bool = any::<Request>().bliss;
    let _: Option<f64> = any::<Request>().penalty;
    let _: Request = any::<Request>().with_method(any::<Method>());
    let _: Request = any::<Request>().with_rank(any::<Rank>());
    let _: Request = any::<Request>().with_target_error(any::<f64>());
    let _: Request = any::<Request>().with_max_rank(any::<Rank>());
    let _: Request = any::<Request>().with_solver(any::<Solver>());
    let _: Request = any::<Request>().with_tolerance(any::<f64>());
    let _: Request = any::<Request>().with_max_sweeps(any::<usize>());
    let _: Request = any::<Request>().with_seed(any::<u64>());
    let _: Request = any::<Request>().with_keep(any::<usize>());
    let _: Request = any::<Request>().with_guess(any::<Guess>());
    let _: Request = any::<Request>().with_tied(any::<bool>());
    let _: Request = any::<Request>().with_weighted(any::<bool>());
    let _: Request = any::<Request>().with_bliss(any::<bool>());
    let _: Request = any::<Request>().with_penalty(any::<f64>());
    let _: Ladder = any::<CcsdRequest>().ladder;
    let _: Option<Rank> = any::<CcsdRequest>().rank;
    let _: Option<f64> = any::<CcsdRequest>().tolerance;
    let _: usize = any::<CcsdRequest>().max_iterations;
    let _: u64 = any::<CcsdRequest>().seed;
    let _: CcsdRequest = any::<CcsdRequest>().with_ladder(any::<Ladder>());
    let _: CcsdRequest = any::<CcsdRequest>().with_rank(any::<Rank>());
    let _: CcsdRequest = any::<CcsdRequest>().with_tolerance(any::<f64>());
    let _: CcsdRequest = any::<CcsdRequest>().with_max_iterations(any::<usize>());
    let _: CcsdRequest = any::<CcsdRequest>().with_seed(any::<u64>());
    let _: Option<bool> = any::<Analyses>().element_errors;
    let _: Option<bool> = any::<Analyses>().energies;
    let _: bool = any::<Analyses>().histograms;
    let _: bool = any::<Analyses>().df_errors;
    let _: Analyses = any::<Analyses>().with_element_errors(any::<bool>());
    let _: Analyses = any::<Analyses>().with_energies(any::<bool>());
    let _: Analyses = any::<Analyses>().with_histograms(any::<bool>());
    let _: Analyses = any::<Analyses>().with_df_errors(any::<bool>());
    let _: SystemOptions = SystemOptions::default().with_basis("name").with_folder("path");
    let _: Result<System, Error> = System::from_file("path", any::<&SystemOptions>());
    let _: Result<System, Error> =
        System::from_arrays(any::<ArrayView2<f64>>(), any::<ArrayViewD<f64>>(), 0.0, any::<&SystemOptions>());
    let _: &SystemFacts = any::<&System>().facts();
    let _: &[String] = any::<&System>().warnings();
    let _: Option<ArrayView2<f64>> = any::<&System>().mo_coefficients();
    let _: Option<ArrayView1<f64>> = any::<&System>().mo_energies();
    let _: Result<Array2<f64>, Error> = any::<&System>().fock();
    let _: Result<Network, Error> = any::<&System>().network(any::<TensorName>());
    let _: Result<Factorization, Error> =
        any::<&System>().factorize(any::<TensorName>(), any::<&Request>(), any::<&mut dyn Observer>());
    let _: Result<FactorizationRecord, Error> = any::<&System>().analyze(any::<&Factorization>(), any::<&Analyses>());
    let _: Result<TensorFacts, Error> = any::<&System>().tensor_facts(any::<TensorName>(), any::<&Analyses>());
    let _: Result<f64, Error> = any::<&System>().mp2_energy(any::<Option<&FactorFile>>());
    let _: Result<f64, Error> = any::<&System>().ladder_energy(any::<Option<&FactorFile>>());
    let _: Result<Ccsd, Error> = any::<&System>().ccsd(any::<&CcsdRequest>(), any::<&mut dyn Observer>());
    let _: Result<Factorization, Error> = any::<&Tensor>().factorize(any::<&Request>(), any::<&mut dyn Observer>());
    let _: &Factors = any::<&Factorization>().factors();
    let _: f64 = any::<&Factorization>().error_norm();
    let _: f64 = any::<&Factorization>().tensor_norm();
    let _: &FactorizationRecord = any::<&Factorization>().record();
    let _: &FactorFile = any::<&Factorization>().file();
    let _: FactorFile = any::<Factorization>().into_file();
    let _: Result<(), Error> = any::<&Factorization>().save("path");
    let _: Option<String> = any::<&Factorization>().warning();
    let _: f64 = any::<&Ccsd>().correlation_energy();
    let _: &CcsdRecord = any::<&Ccsd>().record();
    let _: Array2<f64> = any::<&Ccsd>().t1();
    let _: Array4<f64> = any::<&Ccsd>().t2();
    let _: Request = Request::new(any::<Method>());
    let _: Result<(), Error> = any::<&Request>().check();
    let _: Rank = Rank::times_x(1.0);
    let _: Rank = any::<usize>().into();
    let _: [TensorName; 6] =
        [TensorName::GIVEN, TensorName::VOVO, TensorName::VVVO, TensorName::VVVV, TensorName::OOOO, TensorName::PPPP];
    let _: [Tensor; 3] =
        [Tensor::Network(any::<Network>()), Tensor::Dense(any::<Dense>()), Tensor::Side(any::<Side>())];
    let _: [BasisChoice; 2] =
        [BasisChoice::All(any::<String>()), BasisChoice::ByElement(any::<BTreeMap<String, String>>())];
    let _: (Expansion, Progress, Snapshot, Termination) =
        any::<(cp_core::Expansion, cp_core::Progress, cp_core::Snapshot, cp_core::Termination)>();
    let _ = matches!(
        any::<Method>(),
        Method::Cp4
            | Method::Thc
            | Method::Ps
            | Method::Rcp3
            | Method::OptimalCp3
            | Method::Truncation
            | Method::Cp4Dense
            | Method::RegularizedThc
    );
    let _ = matches!(any::<Solver>(), Solver::Fast | Solver::Als);
    let _ = matches!(any::<Guess>(), Guess::Local | Guess::Random | Guess::Sqrt | Guess::Full);
    let _ = matches!(any::<Ladder>(), Ladder::Thc | Ladder::Cp4 | Ladder::Rcp3 | Ladder::Exact);
    let _ = matches!(any::<Units>(), Units::Angstrom | Units::Bohr);
    let _ = matches!(
        any::<Error>(),
        Error::Input(_) | Error::Memory(_) | Error::Computation(_) | Error::Write(_) | Error::Interrupted
    );
    implements!(Method: Clone, Copy, Debug, Display, FromStr, PartialEq, Serialize, Send, Sync);
    implements!(Solver: Clone, Copy, Debug, Display, FromStr, PartialEq, Serialize, Send, Sync);
    implements!(Guess: Clone, Copy, Debug, Display, FromStr, PartialEq, Serialize, Send, Sync);
    implements!(Ladder: Clone, Copy, Debug, Display, FromStr, PartialEq, Serialize, Send, Sync);
    implements!(Units: Clone, Copy, Debug, Display, FromStr, PartialEq, Serialize, Send, Sync);
    implements!(TensorName: Clone, Copy, Debug, Display, FromStr, PartialEq, Serialize, Send, Sync);
    implements!(Rank: Clone, Copy, Debug, Display, FromStr, PartialEq, Serialize, Send, Sync);
    implements!(SystemOptions: Clone, Debug, Default, PartialEq, Send, Sync);
    implements!(Request: Clone, Debug, Default, PartialEq, Send, Sync);
    implements!(CcsdRequest: Clone, Debug, Default, PartialEq, Send, Sync);
    implements!(Analyses: Clone, Debug, Default, PartialEq, Send, Sync);
    implements!(Ccsd: Clone, Debug, Send, Sync);
    implements!(Factorization: Clone, Debug, Send, Sync);
    implements!(Tensor: Clone, Debug, Send, Sync);
    implements!(System: Debug, Send, Sync);
    implements!(Error: Clone, StdError, PartialEq, Send, Sync);
}
