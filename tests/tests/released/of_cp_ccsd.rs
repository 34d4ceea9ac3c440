//! The items of `cp-ccsd` in release 0.1.1.

use crate::*;
use cp_ccsd::{Error, *};
use cp_core::Observer;
use ndarray::{Array2, Array4, ArrayView2, ArrayView3};
use std::error::Error as StdError;

fn items() {
    let _: Ladder = any::<Options>().ladder;
    let _: Option<usize> = any::<Options>().rank;
    let _: Option<f64> = any::<Options>().tolerance;
    let _: usize = any::<Options>().max_iterations;
    let _: u64 = any::<Options>().seed;
    let _: Options = any::<Options>().with_ladder(any::<Ladder>());
    let _: Options = any::<Options>().with_rank(any::<usize>());
    let _: Options = any::<Options>().with_tolerance(any::<f64>());
    let _: Options = any::<Options>().with_max_iterations(any::<usize>());
    let _: Options = any::<Options>().with_seed(any::<u64>());
    let _: f64 = any::<Solution>().correlation_energy;
    let _: usize = any::<Solution>().iterations;
    let _: Option<usize> = any::<Solution>().rank;
    let _: usize = any::<Solution>().corrections;
    let _: f64 = any::<Solution>().correction;
    let _: Result<(), Error> = any::<&Options>().check();
    let _: Result<Integrals, Error> =
        Integrals::new(any::<ArrayView3<f64>>(), any::<ArrayView2<f64>>(), any::<usize>());
    let _: Result<Solution, Error> = solve(any::<&Integrals>(), any::<&Options>(), any::<&mut dyn Observer>());
    let _: Array2<f64> = any::<&Solution>().t1();
    let _: Array4<f64> = any::<&Solution>().t2();
    let _: f64 = any::<&Solution>().t1_diagnostic();
    let _: Error = any::<cp_core::Error>().into();
    let _: Error = any::<cp_linalg::LinalgError>().into();
    let _ = matches!(any::<Ladder>(), Ladder::Thc | Ladder::Cp4 | Ladder::Robust | Ladder::Exact);
    let _ =
        matches!(any::<Error>(), Error::Input(_) | Error::NotConverged { iterations: _, step: _, .. } | Error::Core(_));
    implements!(Options: Clone, Debug, Default, PartialEq, Send, Sync);
    implements!(Ladder: Clone, Copy, Debug, Default, Eq);
    implements!(Integrals: Clone, Debug, Send, Sync);
    implements!(Solution: Clone, Debug, Send, Sync);
    implements!(Error: Clone, StdError, PartialEq, Send, Sync);
}
