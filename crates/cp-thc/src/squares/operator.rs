//! The Hamiltonian that a circuit encodes.

use super::cost::{Cost, Precision, Shape, effective_one_norm};
use crate::determinant::Determinant;
use crate::factors::Factors;
use cp_core::Error;
use cp_linalg::eigh;
use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayView3, Axis, s};

/// A whole Hamiltonian, in the form that [the module](super) gives. It holds for one count of electrons.
#[derive(Clone, Debug, PartialEq)]
pub struct SumOfSquares {
    leaves: Array3<f64>,
    weights: Array3<f64>,
    offsets: Array2<f64>,
    one_body: Array2<f64>,
    shift: Array2<f64>,
    lower_bound: f64,
}

impl SumOfSquares {
    /// From u (R, B, n), w (R, B, C), w₀ (R, C), h′ (n, n), S (n, n) and the lower bound.
    pub fn new(
        leaves: Array3<f64>,
        weights: Array3<f64>,
        offsets: Array2<f64>,
        one_body: Array2<f64>,
        shift: Array2<f64>,
        lower_bound: f64,
    ) -> Result<Self, Error> {
        let (groups, size, copies) = weights.dim();
        let n = leaves.dim().2;
        let found = (leaves.dim(), offsets.dim(), one_body.dim(), shift.dim());
        if leaves.is_empty() || weights.is_empty() || found != ((groups, size, n), (groups, copies), (n, n), (n, n)) {
            return Err(Error::Shape(format!(
                "weights {:?}, and leaves, offsets, h and a shift {found:?}, do not make a sum of squares",
                weights.dim()
            )));
        }
        let [leaves, weights] = [leaves, weights].map(|array| array.as_standard_layout().into_owned());
        Ok(Self { leaves, weights, offsets, one_body, shift, lower_bound })
    }

    /// With the h′ and the bound that give the `determinant` its exact energy and Fock matrix, for the least λ_eff.
    pub(super) fn completed(mut self, determinant: &Determinant) -> Result<Self, Error> {
        let thc = self.as_thc();
        let electrons = determinant.electrons();
        let n = self.orbitals();
        let shifted = determinant.one_body.shifted(self.shift.view(), electrons)?;
        let plain = shifted.corrected(&determinant.correction(&thc)?, &thc)?;
        // ½ (w₀ + L·Q)² = ½ (L·E)² + (w₀ − tr L) L·E + ½ (w₀ − tr L)², and ½ (L·E)² holds ½ L²·E beside ĝ.
        let excess = &self.offsets - self.weights.sum_axis(Axis(1));
        let pulls = (&self.weights * &excess.view().insert_axis(Axis(1))).sum_axis(Axis(2));
        let linear = (&thc.leaves() * &pulls.flatten()).dot(&thc.leaves().t());
        let matrix = plain.matrix - 0.5 * thc.exchange(&Array2::eye(n)) - linear;
        let levels = eigh(matrix.view())?.values;
        let constant = plain.constant - 0.5 * excess.pow2().sum();

        // A level β can move between h′ and the constant. λ_eff is least where it makes an eigenvalue zero.
        let size = |level: f64| (&levels + level).abs().sum();
        let bound = |level: f64| constant + levels.sum() + level * (n as f64 - electrons as f64) - size(level);
        let energy = determinant.energy();
        let of_squares = self.one_norm_of_squares();
        let effective = |level: f64| effective_one_norm(size(level) + of_squares, energy - bound(level));
        let best = levels.iter().map(|e| -e).min_by(|&a, &b| effective(a).total_cmp(&effective(b))).unwrap_or(0.0);
        self.one_body = 0.5 * (&matrix + &matrix.t()) + best * Array2::<f64>::eye(n);
        self.lower_bound = bound(best);
        Ok(self)
    }

    /// R, B and C.
    pub fn shape(&self) -> Shape {
        let (groups, leaves, copies) = self.weights.dim();
        Shape { groups, leaves, copies }
    }

    /// n.
    pub fn orbitals(&self) -> usize {
        self.leaves.dim().2
    }

    /// u, (R, B, n). Those of a fit have unit length.
    pub fn leaves(&self) -> ArrayView3<'_, f64> {
        self.leaves.view()
    }

    /// w, (R, B, C).
    pub fn weights(&self) -> ArrayView3<'_, f64> {
        self.weights.view()
    }

    /// w₀, (R, C).
    pub fn offsets(&self) -> ArrayView2<'_, f64> {
        self.offsets.view()
    }

    /// h′, (n, n).
    pub fn one_body(&self) -> ArrayView2<'_, f64> {
        self.one_body.view()
    }

    /// S, (n, n).
    pub fn shift(&self) -> ArrayView2<'_, f64> {
        self.shift.view()
    }

    /// No eigenvalue is below this, in Eh.
    pub fn lower_bound(&self) -> f64 {
        self.lower_bound
    }

    /// The leaves and the weights.
    pub fn stored_numbers(&self) -> usize {
        self.leaves.len() + self.weights.len()
    }

    fn one_norm_of_squares(&self) -> f64 {
        0.25 * (self.weights.abs().sum_axis(Axis(1)) + self.offsets.abs()).pow2().sum()
    }

    /// Λ, for leaves of unit length.
    pub fn one_norm(&self) -> Result<f64, Error> {
        let levels: Array1<f64> = eigh(self.one_body.view())?.values;
        Ok(levels.abs().sum() + self.one_norm_of_squares())
    }

    /// The cost of phase estimation to 1 mEh, given an upper bound on the `ground_energy` in Eh.
    pub fn cost(&self, ground_energy: f64, precision: Precision) -> Result<Cost, Error> {
        self.cost_to(crate::DEFAULT_PRECISION, ground_energy, precision)
    }

    /// As [`Self::cost`], for another `energy_precision` in Eh.
    pub fn cost_to(&self, energy_precision: f64, ground_energy: f64, bits: Precision) -> Result<Cost, Error> {
        /// The share of the energy that rounding may put it below the bound.
        const ROUNDING: f64 = 1e-12;
        let gap = ground_energy - self.lower_bound;
        if gap.is_nan() || gap < -ROUNDING * ground_energy.abs() {
            return Err(Error::Option(format!(
                "`ground_energy` is {ground_energy} Eh, below the lower bound of {:.6} Eh that no state can pass; it \
                 must be a total energy, with the constant",
                self.lower_bound
            )));
        }
        Ok(self.shape().cost(self.orbitals(), self.one_norm()?, gap.max(0.0), bits, energy_precision))
    }

    /// Its two-electron part, as THC of rank RB with a block-diagonal core.
    pub fn as_thc(&self) -> Factors {
        let (groups, size, n) = self.leaves.dim();
        let mut core = Array2::zeros((groups * size, groups * size));
        for (r, weights) in self.weights.outer_iter().enumerate() {
            core.slice_mut(s![r * size..(r + 1) * size, r * size..(r + 1) * size]).assign(&weights.dot(&weights.t()));
        }
        let leaves = self.leaves.to_shape((groups * size, n)).expect("row-major").t().to_owned();
        Factors::new(leaves, core, self.shift.clone()).expect("the shapes were checked")
    }
}
