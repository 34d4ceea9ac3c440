//! THC with one leaf matrix and a symmetric core.

use cp_core::kit::{Core, Half};
use cp_core::{Error, Expansion, Network};
use ndarray::{Array2, ArrayView2, Axis, stack};
use std::sync::Arc;

/// ĝ\[p,q,r,s\] = Σ χ\[p,k\] χ\[q,k\] Z\[k,l\] χ\[r,l\] χ\[s,l\], which stands for g − ½ (S⊗1 + 1⊗S).
#[derive(Clone, Debug, PartialEq)]
pub struct Factors {
    leaves: Array2<f64>,
    core: Array2<f64>,
    shift: Array2<f64>,
}

impl Factors {
    /// From the leaves χ (n, R), the core Z (R, R) and the shift S (n, n).
    pub fn new(leaves: Array2<f64>, core: Array2<f64>, shift: Array2<f64>) -> Result<Self, Error> {
        let (n, rank) = leaves.dim();
        if leaves.is_empty() || core.dim() != (rank, rank) || shift.dim() != (n, n) {
            let shapes = [leaves.dim(), core.dim(), shift.dim()];
            return Err(Error::Shape(format!(
                "leaves, a core and a shift of the shapes {shapes:?} do not go together"
            )));
        }
        let [leaves, core, shift] = [leaves, core, shift].map(|matrix| matrix.as_standard_layout().into_owned());
        Ok(Self { leaves, core, shift })
    }

    /// χ, (n, R). Those of a fit have unit columns.
    pub fn leaves(&self) -> ArrayView2<'_, f64> {
        self.leaves.view()
    }

    /// Z, (R, R). It may be indefinite.
    pub fn core(&self) -> ArrayView2<'_, f64> {
        self.core.view()
    }

    /// S, (n, n).
    pub fn shift(&self) -> ArrayView2<'_, f64> {
        self.shift.view()
    }

    /// Whether S is not zero.
    pub fn is_shifted(&self) -> bool {
        self.shift.iter().any(|&x| x != 0.0)
    }

    /// The leaves, and the distinct elements of the core.
    pub fn stored_numbers(&self) -> usize {
        self.leaves.len() + (self.core.len() + self.core.nrows()) / 2
    }

    /// ½ Σ |Z|, for leaves of unit length: the two-body part of the 1-norm in OpenFermion's convention.
    pub fn two_body_norm(&self) -> f64 {
        let squares = self.leaves.pow2().sum_axis(Axis(0));
        0.5 * squares.dot(&self.core.abs().dot(&squares))
    }

    /// Σ ĝ\[p,q,r,s\] D\[r,s\].
    pub(crate) fn coulomb(&self, density: &Array2<f64>) -> Array2<f64> {
        let at_leaves = (density.dot(&self.leaves) * &self.leaves).sum_axis(Axis(0));
        (&self.leaves * &self.core.dot(&at_leaves)).dot(&self.leaves.t())
    }

    /// Σ ĝ\[p,r,s,q\] D\[r,s\].
    pub(crate) fn exchange(&self, density: &Array2<f64>) -> Array2<f64> {
        let between = self.leaves.t().dot(&density.dot(&self.leaves)) * &self.core;
        self.leaves.dot(&between).dot(&self.leaves.t())
    }

    /// ĝ, in the form that gives norms, elements and contractions.
    pub fn expansion(&self) -> Expansion {
        let half = || Half::product([self.leaves.view(); 2]);
        Expansion::single(half(), Core::Matrix(Arc::new(self.core.clone())), half())
    }

    /// ĝ + ½ (S⊗1 + 1⊗S), which stands for g itself.
    pub fn unshifted(&self) -> Result<Expansion, Error> {
        if !self.is_shifted() {
            return Ok(self.expansion());
        }
        let half = 0.5 * &self.shift;
        let one = Array2::eye(self.shift.nrows());
        let left = stack![Axis(0), half, one].into_dyn();
        let right = stack![Axis(0), one, half].into_dyn();
        self.expansion().plus(&(&Network::from_arrays(left.view(), right.view())?).into())
    }
}
