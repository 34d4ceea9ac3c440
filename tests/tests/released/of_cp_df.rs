//! The items of `cp-df` in release 0.1.0.

use crate::*;

fn items() {
    let _ = matches!(
        any::<cp_df::DfError>(),
        cp_df::DfError::Input(_)
            | cp_df::DfError::Indefinite { residual: _, allowed: _ }
            | cp_df::DfError::Numerical(_)
    );
    let _: cp_df::DfError = any::<cp_linalg::LinalgError>().into();
    implements!(cp_df::DfError: Clone, Debug, Display, Error, PartialEq, Send, Sync);
    let _: Result<cp_df::SquareRoot, cp_df::DfError> =
        cp_df::SquareRoot::cholesky(any::<&cp_basis::Basis>(), any::<f64>(), any::<&cp_core::Team>());
    let _: Result<(cp_df::SquareRoot, f64), cp_df::DfError> =
        cp_df::SquareRoot::from_matrix(any::<ndarray::ArrayView2<f64>>(), any::<f64>(), any::<&cp_core::Team>());
    let _: Result<cp_df::SquareRoot, cp_df::DfError> =
        cp_df::SquareRoot::fitted(any::<&cp_basis::Basis>(), any::<&cp_basis::Basis>(), any::<&cp_core::Team>());
    let _: ndarray::Array2<f64> =
        cp_df::SquareRoot::two_electron_fock(any::<&cp_df::SquareRoot>(), any::<ndarray::ArrayView2<f64>>());
    let _: ndarray::Array2<f64> = cp_df::SquareRoot::pair_energies(any::<&cp_df::SquareRoot>());
    let _: usize = cp_df::SquareRoot::functions(any::<&cp_df::SquareRoot>());
    let _: usize = cp_df::SquareRoot::terms(any::<&cp_df::SquareRoot>());
    let _: usize = cp_df::SquareRoot::dropped(any::<&cp_df::SquareRoot>());
    let _: ndarray::Array1<f64> = cp_df::SquareRoot::diagonal(any::<&cp_df::SquareRoot>());
    let _: Result<Vec<cp_core::Side>, cp_df::DfError> =
        cp_df::SquareRoot::transform(any::<cp_df::SquareRoot>(), any::<&[[ndarray::ArrayView2<f64>; 2]]>());
    implements!(cp_df::SquareRoot: Clone, Debug, Send, Sync);
}
