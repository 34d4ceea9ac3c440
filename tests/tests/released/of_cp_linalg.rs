//! The items of `cp-linalg` in release 0.1.0.

use crate::*;

fn items() {
    let _: ndarray::Array1<f64> = any::<cp_linalg::Eigen>().values;
    let _: ndarray::Array2<f64> = any::<cp_linalg::Eigen>().vectors;
    implements!(cp_linalg::Eigen: Clone, Debug, Send, Sync);
    let _ = matches!(
        any::<cp_linalg::LinalgError>(),
        cp_linalg::LinalgError::NonPositivePivot { index: _ } | cp_linalg::LinalgError::NoConvergence
    );
    implements!(cp_linalg::LinalgError: Clone, Copy, Debug, Display, Eq, Error, PartialEq, Send, Sync);
    use cp_linalg::Real as _;
    let _ = matches!(any::<cp_linalg::Threads>(), cp_linalg::Threads::One | cp_linalg::Threads::All);
    implements!(cp_linalg::Threads: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);
    let _ = matches!(any::<cp_linalg::Write>(), cp_linalg::Write::Replace | cp_linalg::Write::Add);
    implements!(cp_linalg::Write: Clone, Copy, Debug, Eq, PartialEq, Send, Sync);
    let _: Result<cp_linalg::Eigen, cp_linalg::LinalgError> = cp_linalg::eigh(any::<ndarray::ArrayView2<f64>>());
}
