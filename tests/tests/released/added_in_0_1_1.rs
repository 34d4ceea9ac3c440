//! What the crates of release 0.1.0 gained in release 0.1.1.

use crate::*;

fn items() {
    let _: Option<&str> = any::<&cp_basis::BasisSet>().fitting_partner_for(any::<cp_basis::Element>());
    let _: usize = any::<cp_basis::Atom>().replaced_electrons;
    let _: usize = any::<&cp_basis::Atom>().core_orbitals();
    let _: Result<cp_basis::Molecule, cp_basis::BasisError> = cp_basis::Molecule::from_xyz_with_notes(
        any::<&cp_text::Text>(),
        any::<&cp_basis::XyzOptions>(),
        any::<&mut Vec<String>>(),
    );
    let _: cp_core::Convergence = any::<cp_core::Fit>().convergence;
    let _: Result<Vec<cp_core::Side>, cp_df::DfError> =
        any::<&cp_df::SquareRoot>().sides(any::<&[[ndarray::ArrayView2<f64>; 2]]>());
    let _: ndarray::Array2<f64> = cp_integrals::overlap_between(any::<&cp_basis::Basis>(), any::<&cp_basis::Basis>());
    let _: [Vec<usize>; 2] = any::<&cp_io::Factors>().extents();
    let _: Option<cp_thc::Factors> = any::<&cp_io::Factors>().symmetric_thc();
    let _: cp_io::Factors = cp_io::Factors::Symmetric(any::<cp_thc::Factors>());
    let _: Option<ndarray::ArrayD<f64>> = any::<&cp_io::FactorFile>().array("name");
    let _: usize = any::<cp_io::Fcidump>().unpaired;
    let _: Result<cp_io::Fcidump, cp_io::IoError> =
        cp_io::Fcidump::parse_restricted(any::<&cp_text::Text>(), any::<u64>());
    let _: Option<cp_report::Ccsd> = any::<cp_report::System>().ccsd;
    let _: cp_scf::Stability = any::<cp_scf::Scf>().stability;
    let _: cp_core::Symmetry = any::<&cp4::Factors>().ties();
    let _: usize = any::<&cp4::Factors>().rank();
    let _: cp4::Guess = cp4::Guess::Local;
    let _: Option<i32> = any::<cp_basis::XyzOptions>().charge;
    let _: Option<usize> = any::<cp_basis::XyzOptions>().multiplicity;
    let _: Option<cp_basis::Units> = any::<cp_basis::XyzOptions>().units;
    let _: Option<i64> = any::<cp_basis::XyzOptions>().frame;
    let _: Vec<usize> = any::<cp_basis::XyzOptions>().ghosts;
    let _: cp_basis::XyzOptions = any::<cp_basis::XyzOptions>().with_charge(any::<i32>());
    let _: cp_basis::XyzOptions = any::<cp_basis::XyzOptions>().with_multiplicity(any::<usize>());
    let _: cp_basis::XyzOptions = any::<cp_basis::XyzOptions>().with_units(any::<cp_basis::Units>());
    let _: cp_basis::XyzOptions = any::<cp_basis::XyzOptions>().with_frame(any::<i64>());
    let _: cp_basis::XyzOptions = any::<cp_basis::XyzOptions>().with_ghosts(any::<Vec<usize>>());
    let _: usize = any::<cp_scf::ScfOptions>().max_iterations;
    let _: cp_core::Team = any::<cp_scf::ScfOptions>().team;
    let _: bool = any::<cp_scf::ScfOptions>().follow_instability;
    let _: cp_scf::ScfOptions = any::<cp_scf::ScfOptions>().with_max_iterations(any::<usize>());
    let _: cp_scf::ScfOptions = any::<cp_scf::ScfOptions>().with_team(any::<cp_core::Team>());
    let _: cp_scf::ScfOptions = any::<cp_scf::ScfOptions>().with_follow_instability(any::<bool>());
    let _: cp_core::Solver = any::<cp_core::FitOptions>().solver;
    let _: f64 = any::<cp_core::FitOptions>().tolerance;
    let _: usize = any::<cp_core::FitOptions>().max_sweeps;
    let _: Option<f64> = any::<cp_core::FitOptions>().target_error;
    let _: bool = any::<cp_core::FitOptions>().tied;
    let _: cp_core::Purpose = any::<cp_core::FitOptions>().purpose;
    let _: cp_core::FitOptions = any::<cp_core::FitOptions>().with_solver(any::<cp_core::Solver>());
    let _: cp_core::FitOptions = any::<cp_core::FitOptions>().with_tolerance(any::<f64>());
    let _: cp_core::FitOptions = any::<cp_core::FitOptions>().with_max_sweeps(any::<usize>());
    let _: cp_core::FitOptions = any::<cp_core::FitOptions>().with_target_error(any::<f64>());
    let _: cp_core::FitOptions = any::<cp_core::FitOptions>().with_tied(any::<bool>());
    let _: cp_core::FitOptions = any::<cp_core::FitOptions>().with_purpose(any::<cp_core::Purpose>());
    let _: cp4::Options = any::<cp4::Options>().with_fit(any::<cp_core::FitOptions>());
    let _: cp4::Options = any::<cp4::Options>().with_seed(any::<u64>());
    let _: cp4::Options = any::<cp4::Options>().with_guess(any::<cp4::Guess>());
    let _: cp4::Options = any::<cp4::Options>().with_keep(any::<usize>());
    let _: cp4::Options = any::<cp4::Options>().with_dense(any::<bool>());
    let _: cp3::Options = any::<cp3::Options>().with_fit(any::<cp_core::FitOptions>());
    let _: cp3::Options = any::<cp3::Options>().with_seed(any::<u64>());
    let _: &str = any::<cp_core::Convergence>().stage;
    let _: cp_core::Purpose = any::<cp_core::Convergence>().purpose;
    let _: f64 = any::<cp_core::Convergence>().tensor_norm;
    let _: cp_core::Termination = any::<cp_core::Convergence>().termination;
    let _: Vec<cp_core::SweepRecord> = any::<cp_core::Convergence>().history;
    let _: f64 = any::<cp_report::Ccsd>().correlation_energy;
    let _: usize = any::<cp_report::Ccsd>().iterations;
    let _: bool = any::<cp_report::Ccsd>().converged;
    let _: String = any::<cp_report::Ccsd>().ladder;
    let _: Option<usize> = any::<cp_report::Ccsd>().rank;
    let _: f64 = any::<cp_report::Ccsd>().correction;
    let _: usize = any::<cp_report::Ccsd>().corrections;
    let _: f64 = any::<cp_report::Ccsd>().t1_diagnostic;
    let _: f64 = any::<cp_report::Ccsd>().seconds;
    let _: Vec<String> = any::<cp_report::Ccsd>().notes;
    let _: bool = any::<cp_report::Factorization>().weighted;
    let _: bool = any::<cp_report::Factorization>().bliss;
    let _: Option<f64> = any::<cp_report::Factorization>().penalty;
    let _: Option<f64> = any::<cp_report::Factorization>().hf_energy_error;
    let _: Option<f64> = any::<cp_report::Factorization>().ccsd_energy_error;
    let _: Option<f64> = any::<cp_report::Factorization>().one_norm;
    let _: Option<f64> = any::<cp_report::Factorization>().one_norm_one_body;
    let _: Option<f64> = any::<cp_report::Factorization>().one_norm_two_body;
    let _: Option<String> = any::<cp_report::Factorization>().one_norm_convention;
    let _ = matches!(
        any::<cp_scf::Stability>(),
        cp_scf::Stability::Unchecked | cp_scf::Stability::Stable | cp_scf::Stability::Unstable { curvature: _ }
    );
}
