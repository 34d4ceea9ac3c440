//! The items of `cp-core` in release 0.1.0.

use crate::*;

fn items() {
    use cp_core::Communicator as _;
    let _: &'static str = any::<cp_core::Convergence>().stage;
    let _: f64 = any::<cp_core::Convergence>().tensor_norm;
    let _: cp_core::Termination = any::<cp_core::Convergence>().termination;
    let _: Vec<cp_core::SweepRecord> = any::<cp_core::Convergence>().history;
    implements!(cp_core::Convergence: Clone, Debug, Send, Sync);
    let _: Result<cp_core::Cp, cp_core::Error> =
        cp_core::Cp::new(any::<ndarray::Array1<f64>>(), any::<Vec<ndarray::Array2<f64>>>());
    let _: cp_core::Cp = cp_core::Cp::random(any::<&[usize]>(), any::<usize>(), any::<u64>());
    let _: cp_core::Cp = cp_core::Cp::padded(any::<&cp_core::Cp>(), any::<usize>(), any::<u64>());
    let _: usize = cp_core::Cp::rank(any::<&cp_core::Cp>());
    let _: Vec<usize> = cp_core::Cp::extents(any::<&cp_core::Cp>());
    let _: &ndarray::Array1<f64> = cp_core::Cp::weights(any::<&cp_core::Cp>());
    let _: &[ndarray::Array2<f64>] = cp_core::Cp::factors(any::<&cp_core::Cp>());
    let _: usize = cp_core::Cp::stored_numbers(any::<&cp_core::Cp>());
    let _: ndarray::ArrayD<f64> = cp_core::Cp::to_dense(any::<&cp_core::Cp>());
    implements!(cp_core::Cp: Clone, Debug, PartialEq, Send, Sync);
    let _: Result<cp_core::Dense, cp_core::Error> = cp_core::Dense::new(any::<ndarray::ArrayViewD<f64>>());
    let _: cp_core::Dense = cp_core::Dense::contract(any::<&cp_core::Network>());
    let _: Vec<usize> = cp_core::Dense::extents(any::<&cp_core::Dense>());
    let _: f64 = cp_core::Dense::norm(any::<&cp_core::Dense>());
    let _: cp_core::Dense = any::<&cp_core::Side>().into();
    implements!(cp_core::Dense: Clone, Debug, Send, Sync);
    let _ = matches!(
        any::<cp_core::Error>(),
        cp_core::Error::Shape(_)
            | cp_core::Error::Option(_)
            | cp_core::Error::NotFinite { name: _, index: _, value: _ }
            | cp_core::Error::OutOfRange { name: _, largest: _ }
            | cp_core::Error::TargetNotMet { target: _, rank: _, reached: _ }
            | cp_core::Error::Interrupted
            | cp_core::Error::ForeignSnapshot
            | cp_core::Error::Numerical(_)
    );
    let _: Result<(), cp_core::Error> = cp_core::Error::check_finite(any::<&str>(), any::<ndarray::ArrayViewD<f64>>());
    let _: cp_core::Error = any::<cp_linalg::LinalgError>().into();
    implements!(cp_core::Error: Clone, Debug, Display, Error, PartialEq, Send, Sync);
    let _: Result<ndarray::Array3<f64>, cp_core::Error> =
        cp_core::Expansion::apply_to_pairs(any::<&cp_core::Expansion>(), any::<ndarray::ArrayView3<f64>>());
    let _: Result<ndarray::Array4<f64>, cp_core::Error> =
        cp_core::Expansion::apply(any::<&cp_core::Expansion>(), any::<ndarray::ArrayView4<f64>>());
    let _: ndarray::ArrayD<f64> =
        cp_core::Expansion::slab(any::<&cp_core::Expansion>(), any::<usize>(), any::<std::ops::Range<usize>>());
    let _: ndarray::ArrayD<f64> = cp_core::Expansion::to_dense(any::<&cp_core::Expansion>());
    let _: f64 = cp_core::Expansion::norm(any::<&cp_core::Expansion>());
    let _: Result<cp_core::Expansion, cp_core::Error> =
        cp_core::Expansion::from_cp(any::<&cp_core::Cp>(), any::<usize>());
    let _: [Vec<usize>; 2] = cp_core::Expansion::extents(any::<&cp_core::Expansion>());
    let _: Result<cp_core::Expansion, cp_core::Error> =
        cp_core::Expansion::plus(any::<&cp_core::Expansion>(), any::<&cp_core::Expansion>());
    let _: Result<cp_core::Expansion, cp_core::Error> =
        cp_core::Expansion::minus(any::<&cp_core::Expansion>(), any::<&cp_core::Expansion>());
    let _: cp_core::Team = cp_core::Expansion::team(any::<&cp_core::Expansion>());
    let _: cp_core::Expansion = any::<&cp_core::Network>().into();
    implements!(cp_core::Expansion: Clone, Debug, Send, Sync);
    let _: cp_core::Cp = any::<cp_core::Fit>().cp;
    let _: f64 = any::<cp_core::Fit>().error_norm;
    let _: f64 = any::<cp_core::Fit>().tensor_norm;
    let _: cp_core::Convergence = any::<cp_core::Fit>().convergence;
    implements!(cp_core::Fit: Clone, Debug, Send, Sync);
    let _: cp_core::Solver = any::<cp_core::FitOptions>().solver;
    let _: f64 = any::<cp_core::FitOptions>().tolerance;
    let _: usize = any::<cp_core::FitOptions>().max_sweeps;
    let _: Option<f64> = any::<cp_core::FitOptions>().target_error;
    let _: bool = any::<cp_core::FitOptions>().tied;
    let _: usize = any::<cp_core::FitOptions>().cache_bytes;
    let _: &'static str = any::<cp_core::FitOptions>().stage;
    let _: Result<(), cp_core::Error> = cp_core::FitOptions::check(any::<&cp_core::FitOptions>());
    implements!(cp_core::FitOptions: Clone, Debug, Default, PartialEq, Send, Sync);
    let _: cp_core::Layout = cp_core::Layout::full(any::<&[usize]>());
    let _: cp_core::Layout = cp_core::Layout::packed(any::<usize>());
    let _: &[usize] = cp_core::Layout::extents(any::<&cp_core::Layout>());
    let _: bool = cp_core::Layout::is_packed(any::<&cp_core::Layout>());
    let _: usize = cp_core::Layout::columns(any::<&cp_core::Layout>());
    implements!(cp_core::Layout: Clone, Debug, Eq, PartialEq, Send, Sync);
    let _: Result<cp_core::Network, cp_core::Error> =
        cp_core::Network::new(any::<cp_core::Side>(), any::<cp_core::Side>());
    let _: Result<cp_core::Network, cp_core::Error> =
        cp_core::Network::from_arrays(any::<ndarray::ArrayViewD<f64>>(), any::<ndarray::ArrayViewD<f64>>());
    let _: &cp_core::Side = cp_core::Network::left(any::<&cp_core::Network>());
    let _: &cp_core::Side = cp_core::Network::right(any::<&cp_core::Network>());
    let _: usize = cp_core::Network::terms(any::<&cp_core::Network>());
    let _: Vec<usize> = cp_core::Network::extents(any::<&cp_core::Network>());
    let _: usize = cp_core::Network::stored_numbers(any::<&cp_core::Network>());
    let _: cp_core::Symmetry = cp_core::Network::symmetry(any::<&cp_core::Network>());
    let _: f64 = cp_core::Network::norm(any::<&cp_core::Network>());
    let _: Result<ndarray::Array1<f64>, cp_core::Error> = cp_core::Network::singular_values(any::<&cp_core::Network>());
    let _: Result<cp_core::Network, cp_core::Error> =
        cp_core::Network::truncated(any::<&cp_core::Network>(), any::<usize>());
    let _: Result<(cp_core::Network, f64), cp_core::Error> =
        cp_core::Network::truncated_to_error(any::<&cp_core::Network>(), any::<Option<f64>>(), any::<usize>());
    let _: Result<(cp_core::Network, cp_core::Network), cp_core::Error> =
        cp_core::Network::split(any::<&cp_core::Network>(), any::<usize>());
    implements!(cp_core::Network: Clone, Debug, Send, Sync);
    use cp_core::Observer as _;
    let _: &'static str = any::<cp_core::Progress>().stage;
    let _: usize = any::<cp_core::Progress>().rank;
    let _: usize = any::<cp_core::Progress>().sweep;
    let _: f64 = any::<cp_core::Progress>().relative_error;
    let _: bool = any::<cp_core::Progress>().finished;
    let _: cp_core::Snapshot = cp_core::Progress::snapshot(any::<&cp_core::Progress>());
    let _: Result<cp_core::Side, cp_core::Error> = cp_core::Side::new(any::<&str>(), any::<ndarray::ArrayViewD<f64>>());
    let _: usize = cp_core::Side::terms(any::<&cp_core::Side>());
    let _: &cp_core::Layout = cp_core::Side::layout(any::<&cp_core::Side>());
    let _: &cp_core::Team = cp_core::Side::team(any::<&cp_core::Side>());
    let _: usize = cp_core::Side::stored_numbers(any::<&cp_core::Side>());
    let _: f64 = cp_core::Side::norm(any::<&cp_core::Side>());
    let _: ndarray::ArrayD<f64> = cp_core::Side::to_dense(any::<&cp_core::Side>(), any::<std::ops::Range<usize>>());
    let _: bool = cp_core::Side::is(any::<&cp_core::Side>(), any::<&cp_core::Side>());
    implements!(cp_core::Side: Clone, Debug, Send, Sync);
    let _: Vec<f64> = any::<cp_core::Snapshot>().numbers;
    let _: cp_core::Snapshot = any::<Vec<f64>>().into();
    implements!(cp_core::Snapshot: Clone, Debug, Default, PartialEq, Send, Sync);
    let _ = matches!(any::<cp_core::Solver>(), cp_core::Solver::Fast | cp_core::Solver::Als);
    let _: &'static str = cp_core::Solver::name(any::<cp_core::Solver>());
    implements!(cp_core::Solver: Clone, Copy, Debug, Default, Eq, FromStr, PartialEq, Send, Sync);
    let _: f64 = any::<cp_core::SweepRecord>().error_norm;
    let _: f64 = any::<cp_core::SweepRecord>().seconds;
    implements!(cp_core::SweepRecord: Clone, Copy, Debug, PartialEq, Send, Sync);
    let _: bool = any::<cp_core::Symmetry>().left_pair;
    let _: bool = any::<cp_core::Symmetry>().right_pair;
    let _: bool = any::<cp_core::Symmetry>().exchange;
    let _: usize = cp_core::Symmetry::order(any::<cp_core::Symmetry>());
    let _: Result<cp_core::Cp, cp_core::Error> =
        cp_core::Symmetry::average(any::<cp_core::Symmetry>(), any::<&cp_core::Cp>(), any::<usize>());
    let _: Result<f64, cp_core::Error> =
        cp_core::Symmetry::asymmetry(any::<cp_core::Symmetry>(), any::<&cp_core::Cp>(), any::<usize>());
    implements!(cp_core::Symmetry: Clone, Copy, Debug, Default, Eq, PartialEq, Send, Sync);
    let _ = matches!(any::<cp_core::Target>(), cp_core::Target::Network(_) | cp_core::Target::Dense(_));
    let _: Vec<usize> = cp_core::Target::extents(any::<cp_core::Target>());
    let _: f64 = cp_core::Target::norm(any::<cp_core::Target>());
    let _: Result<f64, cp_core::Error> = cp_core::Target::distance(any::<cp_core::Target>(), any::<&cp_core::Cp>());
    let _: cp_core::Target = any::<&cp_core::Network>().into();
    let _: cp_core::Target = any::<&cp_core::Dense>().into();
    implements!(cp_core::Target: Clone, Copy, Debug, Send, Sync);
    let _: cp_core::Team = cp_core::Team::new(any::<std::sync::Arc<dyn cp_core::Communicator>>());
    let _: usize = cp_core::Team::size(any::<&cp_core::Team>());
    let _: usize = cp_core::Team::index(any::<&cp_core::Team>());
    cp_core::Team::sum(any::<&cp_core::Team>(), any::<&mut [f64]>());
    let _: Vec<f64> = cp_core::Team::gather(any::<&cp_core::Team>(), any::<f64>());
    let _: bool = cp_core::Team::any(any::<&cp_core::Team>(), any::<bool>());
    let _: f64 = cp_core::Team::agree(any::<&cp_core::Team>(), any::<f64>());
    implements!(cp_core::Team: Clone, Debug, Default, Send, Sync);
    let _ = matches!(
        any::<cp_core::Termination>(),
        cp_core::Termination::Converged | cp_core::Termination::TargetReached | cp_core::Termination::OutOfSweeps
    );
    implements!(cp_core::Termination: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);
}
