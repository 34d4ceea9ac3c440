//! The items of `cp-thc` in release 0.1.1.

use crate::*;
use cp_core::{Convergence, Error, Expansion, FitOptions, Network, Observer, Termination};
use cp_thc::*;
use ndarray::{Array2, ArrayView2};

fn items() {
    let _: FitOptions = any::<Options>().fit;
    let _: u64 = any::<Options>().seed;
    let _: Option<f64> = any::<Options>().penalty;
    let _: Option<Symmetry> = any::<Options>().shift;
    let _: Options = any::<Options>().with_fit(any::<FitOptions>());
    let _: Options = any::<Options>().with_seed(any::<u64>());
    let _: Options = any::<Options>().with_penalty(any::<f64>());
    let _: Options = any::<Options>().with_shift(any::<Symmetry>());
    let _: Factors = any::<Outcome>().factors;
    let _: f64 = any::<Outcome>().error_norm;
    let _: f64 = any::<Outcome>().tensor_norm;
    let _: Termination = any::<Outcome>().termination;
    let _: Vec<Convergence> = any::<Outcome>().stages;
    let _: Array2<f64> = any::<Shifted>().matrix;
    let _: f64 = any::<Shifted>().constant;
    let _: f64 = any::<Shifted>().norm;
    let _: Result<Outcome, Error> =
        factorize(any::<&Network>(), any::<usize>(), any::<&Options>(), any::<&mut dyn Observer>());
    let _: Result<Outcome, Error> =
        factorize_to_error(any::<&Network>(), any::<usize>(), any::<&Options>(), any::<&mut dyn Observer>());
    let _: Result<Factors, Error> = Factors::new(any::<Array2<f64>>(), any::<Array2<f64>>(), any::<Array2<f64>>());
    let _: ArrayView2<f64> = any::<&Factors>().leaves();
    let _: ArrayView2<f64> = any::<&Factors>().core();
    let _: ArrayView2<f64> = any::<&Factors>().shift();
    let _: bool = any::<&Factors>().is_shifted();
    let _: usize = any::<&Factors>().stored_numbers();
    let _: f64 = any::<&Factors>().two_body_norm();
    let _: Expansion = any::<&Factors>().expansion();
    let _: Result<Expansion, Error> = any::<&Factors>().unshifted();
    let _: Result<OneBody, Error> = OneBody::new(any::<ArrayView2<f64>>(), 0.0, any::<&Network>());
    let _: Result<Shifted, Error> = any::<&OneBody>().unshifted();
    let _: Result<Shifted, Error> = any::<&OneBody>().shifted(any::<ArrayView2<f64>>(), any::<usize>());
    let _: Symmetry = Symmetry::new(any::<OneBody>(), any::<usize>());
    let _: Result<(), Error> = any::<&Options>().check();
    implements!(Factors: Clone, Debug, PartialEq, Send, Sync);
    implements!(OneBody: Clone, Debug, PartialEq, Send, Sync);
    implements!(Shifted: Clone, Debug, PartialEq, Send, Sync);
    implements!(Symmetry: Clone, Debug, PartialEq, Send, Sync);
    implements!(Options: Clone, Debug, PartialEq, Send, Sync);
}
