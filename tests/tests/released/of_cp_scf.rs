//! The items of `cp-scf` in release 0.1.0.

use crate::*;

fn items() {
    let _: Result<cp_scf::Orbitals, cp_scf::ScfError> =
        cp_scf::Orbitals::new(any::<ndarray::Array2<f64>>(), any::<Option<ndarray::Array1<f64>>>(), any::<usize>());
    let _: Result<(cp_scf::Orbitals, Vec<usize>), cp_scf::ScfError> =
        cp_scf::Orbitals::of_integrals(any::<&cp_df::SquareRoot>(), any::<ndarray::ArrayView2<f64>>(), any::<usize>());
    let _: Result<cp_scf::Orbitals, cp_scf::ScfError> =
        cp_scf::Orbitals::freeze(any::<cp_scf::Orbitals>(), any::<usize>());
    let _: usize = cp_scf::Orbitals::frozen(any::<&cp_scf::Orbitals>());
    let _: std::ops::Range<usize> = cp_scf::Orbitals::range(any::<&cp_scf::Orbitals>(), any::<cp_scf::Space>());
    let _: ndarray::ArrayView2<f64> = cp_scf::Orbitals::all_coefficients(any::<&cp_scf::Orbitals>());
    let _: Option<ndarray::ArrayView1<f64>> = cp_scf::Orbitals::all_energies(any::<&cp_scf::Orbitals>());
    let _: ndarray::ArrayView2<f64> =
        cp_scf::Orbitals::coefficients(any::<&cp_scf::Orbitals>(), any::<cp_scf::Space>());
    let _: Option<ndarray::ArrayView1<f64>> =
        cp_scf::Orbitals::energies(any::<&cp_scf::Orbitals>(), any::<cp_scf::Space>());
    implements!(cp_scf::Orbitals: Clone, Debug, PartialEq, Send, Sync);
    let _: f64 = any::<cp_scf::Scf>().energy;
    let _: cp_scf::Orbitals = any::<cp_scf::Scf>().orbitals;
    let _: usize = any::<cp_scf::Scf>().iterations;
    let _: usize = any::<cp_scf::Scf>().dropped_fitting;
    implements!(cp_scf::Scf: Clone, Debug, Send, Sync);
    let _ = matches!(
        any::<cp_scf::ScfError>(),
        cp_scf::ScfError::Input(_)
            | cp_scf::ScfError::NotConverged { iterations: _, gradient: _ }
            | cp_scf::ScfError::Interrupted
            | cp_scf::ScfError::Numerical(_)
    );
    let _: cp_scf::ScfError = any::<cp_basis::BasisError>().into();
    let _: cp_scf::ScfError = any::<cp_df::DfError>().into();
    let _: cp_scf::ScfError = any::<cp_linalg::LinalgError>().into();
    implements!(cp_scf::ScfError: Clone, Debug, Display, Error, PartialEq, Send, Sync);
    let _: usize = any::<cp_scf::ScfOptions>().max_iterations;
    let _: cp_core::Team = any::<cp_scf::ScfOptions>().team;
    implements!(cp_scf::ScfOptions: Clone, Debug, Default, Send, Sync);
    let _ = matches!(any::<cp_scf::Space>(), cp_scf::Space::Occupied | cp_scf::Space::Virtual | cp_scf::Space::Active);
    implements!(cp_scf::Space: Clone, Copy, Debug, Eq, Ord, PartialEq, Send, Sync);
}
