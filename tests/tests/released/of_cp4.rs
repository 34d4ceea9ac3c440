//! The items of `cp4` in release 0.1.0.

use crate::*;

fn items() {
    let _: Result<cp4::Factors, cp_core::Error> =
        cp4::Factors::new(any::<cp_core::Cp>(), any::<usize>(), any::<Option<cp_core::Network>>());
    let _: &cp_core::Cp = cp4::Factors::cp(any::<&cp4::Factors>());
    let _: usize = cp4::Factors::left_order(any::<&cp4::Factors>());
    let _: Option<&cp_core::Network> = cp4::Factors::kept(any::<&cp4::Factors>());
    let _: usize = cp4::Factors::stored_numbers(any::<&cp4::Factors>());
    let _: cp_core::Expansion = cp4::Factors::expansion(any::<&cp4::Factors>());
    let _: Result<cp4::Factors, cp_core::Error> =
        cp4::Factors::symmetrized(any::<&cp4::Factors>(), any::<cp_core::Symmetry>());
    let _: Result<f64, cp_core::Error> =
        cp4::Factors::asymmetry_norm(any::<&cp4::Factors>(), any::<cp_core::Symmetry>());
    implements!(cp4::Factors: Clone, Debug, Send, Sync);
    let _ = matches!(
        any::<cp4::Guess>(),
        cp4::Guess::Automatic | cp4::Guess::Random | cp4::Guess::SqrtCp3 | cp4::Guess::FullCp3
    );
    implements!(cp4::Guess: Clone, Copy, Debug, Default, Eq, PartialEq, Send, Sync);
    let _: cp_core::FitOptions = any::<cp4::Options>().fit;
    let _: u64 = any::<cp4::Options>().seed;
    let _: cp4::Guess = any::<cp4::Options>().guess;
    let _: usize = any::<cp4::Options>().keep;
    let _: bool = any::<cp4::Options>().dense;
    implements!(cp4::Options: Clone, Debug, Default, PartialEq, Send, Sync);
    let _: cp4::Factors = any::<cp4::Outcome>().factors;
    let _: f64 = any::<cp4::Outcome>().error_norm;
    let _: f64 = any::<cp4::Outcome>().tensor_norm;
    let _: cp_core::Termination = any::<cp4::Outcome>().termination;
    let _: Vec<cp_core::Convergence> = any::<cp4::Outcome>().stages;
    implements!(cp4::Outcome: Clone, Debug, Send, Sync);
}
