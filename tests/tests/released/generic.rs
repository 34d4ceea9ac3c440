//! The generic functions of release 0.1.0, and the traits that users implement.

use crate::any;
use cp_basis::{Atom, Basis, BasisError, BasisSet, Molecule, Shell};
use cp_core::{Cp, Dense, Fit, FitOptions, Network, Progress, Side, Team};
use cp_linalg::{Threads, Write};
use ndarray::{Array2, ArrayD, ArrayView2, ArrayView3};
use std::ops::{ControlFlow, Range};

fn fits() {
    let _: Result<Fit, cp_core::Error> = cp_core::fit(any::<&Network>(), any::<Cp>(), any::<&FitOptions>(), &mut ());
    let mut observer = |_: &Progress| ControlFlow::Continue(());
    let _: Result<cp4::Outcome, _> = cp4::factorize(any::<&Dense>(), 1, any::<&cp4::Options>(), &mut observer);
    let _: Result<cp4::Outcome, _> = cp4::factorize_to_error(any::<&Network>(), 1, any::<&cp4::Options>(), &mut ());
    let _: Vec<f64> = any::<cp_core::Expansion>().fold_elements(0.0, |_: &mut f64, _: &[f64]| ());
    let _: Result<Side, cp_core::Error> =
        Side::read("", &[1], any::<&Team>(), |_: Range<usize>| Ok(any::<ArrayD<f64>>()));
}

fn chemistry() {
    let _: Result<Basis, BasisError> = Basis::per_atom(any::<&Molecule>(), |_: &Atom| any::<&BasisSet>(), false);
    let _: Result<Shell, BasisError> = Shell::new(0, [0.0; 3], [(1.0, 1.0)], false);
    let _: Result<cp_df::SquareRoot, cp_df::DfError> =
        cp_df::SquareRoot::read(1, 1, any::<&Team>(), |_: Range<usize>| Ok(any::<Array2<f64>>()));
    let _: Result<(), cp_df::DfError> =
        cp_df::exact_slabs(any::<&Basis>(), any::<[ArrayView2<f64>; 4]>(), 1, |_: usize, _: ArrayView3<f64>| ());
    let _: Result<cp_scf::Scf, cp_scf::ScfError> =
        cp_scf::hartree_fock(any::<&Molecule>(), any::<&Basis>(), any::<&Basis>(), any(), |_: usize, _: f64| true);
}

fn linear_algebra<T: cp_linalg::Real>(mut out: Array2<T>, a: ArrayView2<T>) {
    cp_linalg::gemm(out.view_mut(), Write::Add, T::of(T::EPSILON), a, a, Threads::One);
    cp_linalg::gram_lower(out.view_mut(), Write::Add, a, Threads::One);
    cp_linalg::mirror_lower(out.view_mut());
    cp_linalg::solve_lower(a, out.view_mut(), Threads::One);
    cp_linalg::solve_upper(a, out.view_mut(), Threads::One);
    let _: Result<(), cp_linalg::LinalgError> = cp_linalg::cholesky(out.view_mut(), Threads::All);
    let _: [Array2<T>; 2] = [cp_linalg::gram(a), cp_linalg::product(a, a)];
    let _: f64 = cp_linalg::vectorized(|| any::<T>().wide());
}

fn text() {
    let _: cp_text::TextError = any::<cp_text::Line>().error("");
    let _: cp_text::TextError = any::<cp_text::Text>().error(Some(1), String::new());
    let _: String = cp_text::suggestion("", [""]);
}

struct Own;

impl cp_core::Observer for Own {
    fn sweep(&mut self, _: &Progress) -> ControlFlow<()> {
        any()
    }

    fn resume(&mut self) -> Option<cp_core::Snapshot> {
        any()
    }
}

impl cp_core::Communicator for Own {
    fn size(&self) -> usize {
        any()
    }

    fn index(&self) -> usize {
        any()
    }

    fn sum(&self, _: &mut [f64]) {}

    fn exchange(&self, _: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        any()
    }
}
