//! The items of `cp3` in release 0.1.0.

use crate::*;

fn items() {
    let _: Result<cp3::Approximant, cp_core::Error> =
        cp3::Approximant::pseudospectral(any::<cp_core::Cp>(), any::<cp_core::Side>());
    let _: Result<cp3::Approximant, cp_core::Error> = cp3::Approximant::thc(any::<cp_core::Cp>(), any::<cp_core::Cp>());
    let _: Result<cp3::Approximant, cp_core::Error> =
        cp3::Approximant::robust(any::<cp_core::Cp>(), any::<cp_core::Cp>(), any::<cp_core::Network>());
    let _: &cp_core::Cp = cp3::Approximant::left(any::<&cp3::Approximant>());
    let _: Option<&cp_core::Cp> = cp3::Approximant::right(any::<&cp3::Approximant>());
    let _: [Option<&cp_core::Side>; 2] = cp3::Approximant::exact_sides(any::<&cp3::Approximant>());
    let _: Option<ndarray::Array2<f64>> = cp3::Approximant::core(any::<&cp3::Approximant>());
    let _: cp_core::Expansion = cp3::Approximant::expansion(any::<&cp3::Approximant>());
    let _: usize = cp3::Approximant::stored_numbers(any::<&cp3::Approximant>());
    implements!(cp3::Approximant: Clone, Debug, Send, Sync);
    let _ = matches!(
        any::<cp3::Form>(),
        cp3::Form::Pseudospectral | cp3::Form::Thc | cp3::Form::Robust | cp3::Form::Optimal
    );
    implements!(cp3::Form: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);
    let _: cp_core::FitOptions = any::<cp3::Options>().fit;
    let _: u64 = any::<cp3::Options>().seed;
    implements!(cp3::Options: Clone, Debug, Default, PartialEq, Send, Sync);
    let _: cp3::Approximant = any::<cp3::Outcome>().approximant;
    let _: f64 = any::<cp3::Outcome>().error_norm;
    let _: f64 = any::<cp3::Outcome>().tensor_norm;
    let _: cp_core::Termination = any::<cp3::Outcome>().termination;
    let _: Vec<cp_core::Convergence> = any::<cp3::Outcome>().stages;
    implements!(cp3::Outcome: Clone, Debug, Send, Sync);
    let _: Result<cp3::Outcome, cp_core::Error> = cp3::approximate(
        any::<&cp_core::Network>(),
        any::<cp3::Form>(),
        any::<usize>(),
        any::<&cp3::Options>(),
        any::<&mut dyn cp_core::Observer>(),
    );
    let _: Result<cp3::Outcome, cp_core::Error> = cp3::approximate_to_error(
        any::<&cp_core::Network>(),
        any::<cp3::Form>(),
        any::<usize>(),
        any::<&cp3::Options>(),
        any::<&mut dyn cp_core::Observer>(),
    );
    let _: Result<cp_core::Fit, cp_core::Error> = cp3::decompose(
        any::<&cp_core::Side>(),
        any::<usize>(),
        any::<&cp3::Options>(),
        any::<&mut dyn cp_core::Observer>(),
    );
}
