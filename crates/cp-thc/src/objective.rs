//! f = ½‖g − ½ (S⊗1 + 1⊗S) − K·Z·Kᵀ‖² + ρλ, where the columns of K are the squares χ⊗χ of the normalized leaves.
//!
//! In λ, each |x| is smoothed to √(x² + ε²). Everything is for the network over its norm.

use crate::lbfgs::Evaluation;
use crate::one_body::median;
use crate::point::{Point, Shape};
use crate::terms::Terms;
use cp_core::Error;
use cp_core::kit::LeadingTerms;
use cp_linalg::{Real, Threads, Write, eigh, gemm, product};
use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};

/// The eigenvalues of T are smoothed by this share of their spread.
const LEVEL_SMOOTHING: f64 = 1e-3;

/// ρ and ε.
#[derive(Clone, Copy)]
pub struct Penalty {
    pub strength: f64,
    pub smoothing: f64,
}

/// T + `response`·S is what the shift leaves of the one-body part, up to a constant.
#[derive(Clone)]
pub struct ShiftedLevels {
    pub effective: Array2<f64>,
    pub response: f64,
}

pub struct Objective<'a, T> {
    pub shape: Shape,
    pub terms: Terms<'a, T>,
    /// Without them the shift stays zero.
    levels: Option<ShiftedLevels>,
}

/// `a`·`b` on this thread.
pub fn times<T: Real>(a: ArrayView2<T>, b: ArrayView2<T>) -> Array2<T> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    gemm(out.view_mut(), Write::Replace, T::one(), a, b, Threads::One);
    out
}

pub fn inner<T: Real>(a: &Array2<T>, b: &Array2<T>) -> f64 {
    a.outer_iter().zip(b.outer_iter()).map(|(a, b)| a.dot(&b).wide()).sum()
}

impl ShiftedLevels {
    /// Σ |t − μ| over the eigenvalues t, at the best μ, and its gradient in S.
    fn norm(&self, shift: &Array2<f64>, spread: f64) -> Result<(f64, Array2<f64>), Error> {
        const BISECTIONS: usize = 50;
        let eigen = eigh((&self.effective + self.response * shift).view())?;
        let levels = &eigen.values;
        let smoothing = LEVEL_SMOOTHING * spread;
        let slopes = |middle: f64| {
            levels.mapv(|level| (level - middle) / ((level - middle).powi(2) + smoothing * smoothing).sqrt())
        };
        let mut low = levels[0];
        let mut high = levels[levels.len() - 1];
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            if slopes(middle).sum() > 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
        let gradient = self.response * product((&eigen.vectors * &slopes(low)).view(), eigen.vectors.t());
        Ok((levels.iter().map(|level| (level - low).hypot(smoothing)).sum(), gradient))
    }

    /// The mean distance of the unshifted eigenvalues from their median, or of the norm of g if they have none.
    pub fn spread(&self) -> Result<f64, Error> {
        let levels = eigh(self.effective.view())?.values;
        Ok((&levels - median(&levels)).abs().mean().unwrap_or(0.0).max(1.0 / levels.len() as f64))
    }
}

impl<'a, T: Real> Objective<'a, T> {
    pub fn new(shape: Shape, terms: LeadingTerms<'a, T>, levels: Option<ShiftedLevels>) -> Self {
        Self { shape, terms: Terms::new(terms), levels }
    }

    /// The shift that leaves the least of g: (2J − tr J / n) / n.
    pub fn least_squares_shift(&self) -> Array2<f64> {
        let n = self.shape.orbitals as f64;
        let shift = (2.0 * &self.terms.coulomb
            - self.terms.coulomb.diag().sum() / n * Array2::<f64>::eye(self.shape.orbitals))
            / n;
        shift * f64::from(self.levels.is_some())
    }

    /// `spread` is that of the [`ShiftedLevels`].
    pub fn evaluate(&mut self, vector: &Array1<f64>, penalty: Penalty, spread: f64) -> Result<Evaluation, Error> {
        let mut point = self.shape.unpack::<T>(vector);
        let lengths = point.normalize();
        let (mut misfit, mut slope) = self.misfit(&point);
        if self.levels.is_some() {
            misfit += self.add_shift(&point, &mut slope);
        }
        // The length of a leaf does not count.
        let along = (&slope.leaves * &point.leaves).sum_axis(Axis(0));
        slope.leaves = (slope.leaves - &point.leaves * &along) / &lengths;
        let misfit_gradient = self.shape.pack(&slope);
        let mut gradient = misfit_gradient.clone();
        let penalty = self.add_penalty(vector, penalty, spread, &mut gradient)?;
        Ok(Evaluation { misfit, penalty, misfit_gradient, gradient })
    }

    /// ½ tr (ZW)² − ⟨Z, YᵀY⟩ with W = KᵀK and Y = B·K, and its gradient.
    fn misfit(&mut self, Point { leaves, core, shift }: &Point<T>) -> (f64, Point<T>) {
        let pair = [leaves.clone(), leaves.clone()];
        let mut model = Array2::zeros((0, 0));
        let mut own_leaves = Array2::zeros((0, 0));
        // The network stays on this thread, which alone may talk to the team. The rest fills the gaps that it leaves.
        let (target, network_leaves) = rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                let overlaps = times(leaves.t(), leaves.view());
                let squares = &overlaps * &overlaps;
                let half = times(core.view(), squares.t());
                (model, own_leaves) = rayon::join(
                    || times(squares.view(), half.view()),
                    || times(leaves.view(), (times(half.view(), core.t()) * &overlaps).t()),
                );
            });
            let projected = self.terms.leading.project(&pair);
            let (across, target) =
                rayon::join(|| times(projected.view(), core.t()), || times(projected.t(), projected.view()));
            (target, self.terms.leading.expand(across.view(), &pair))
        });
        let value = 0.5 * inner(core, &model) - inner(core, &target);
        let leaves = (own_leaves - network_leaves) * T::of(4.0);
        (value, Point { leaves, core: model - target, shift: Array2::zeros(shift.dim()) })
    }

    /// Adds the gradient of the terms with S, and returns them:
    /// ¼ (n‖S‖² + (tr S)²) − ⟨S, J⟩ + Σ (χₖᵀ·S·χₖ) Z\[k,l\].
    fn add_shift(&self, Point { leaves, core, shift }: &Point<T>, slope: &mut Point<T>) -> f64 {
        let n = self.shape.orbitals;
        let sums = core.sum_axis(Axis(0));
        let moved = times(shift.view(), leaves.view());
        let diagonal = (&moved * leaves).sum_axis(Axis(0));
        slope.leaves.scaled_add(T::of(2.0), &(moved * &sums));
        let half = &diagonal * T::of(0.5);
        Zip::from(&mut slope.core)
            .and_broadcast(&half)
            .and_broadcast(half.view().insert_axis(Axis(1)))
            .for_each(|z, &a, &b| *z += a + b);
        let shift = shift.mapv(T::wide);
        let curved = 0.5 * (n as f64 * &shift + shift.diag().sum() * Array2::<f64>::eye(n));
        let linear = times((leaves * &sums).view(), leaves.t()).mapv(T::wide) - &self.terms.coulomb;
        slope.shift = (&curved + &linear).mapv(T::of);
        ((0.5 * curved + linear) * shift).sum()
    }

    /// Adds the gradient of ρλ, and returns it.
    fn add_penalty(
        &self,
        vector: &Array1<f64>,
        penalty: Penalty,
        spread: f64,
        gradient: &mut Array1<f64>,
    ) -> Result<f64, Error> {
        let [leaves, core, _] = self.shape.lengths();
        let Penalty { strength, smoothing } = penalty;
        let values = vector.as_slice().expect("contiguous");
        let slopes = gradient.as_slice_mut().expect("contiguous");
        let mut norm = 0.0;
        for k in 0..self.shape.rank {
            let first = leaves + k * (k + 1) / 2;
            // A packed element off the diagonal is √2 Z[k,l], and counts for two.
            for (range, scale) in [(first..first + k, 2.0_f64), (first + k..first + k + 1, 1.0)] {
                let floor = scale * smoothing * smoothing;
                let share = 0.5 * scale.sqrt();
                for (slope, value) in slopes[range.clone()].iter_mut().zip(&values[range]) {
                    let size = (value * value + floor).sqrt();
                    *slope += strength * share * value / size;
                    norm += share * size;
                }
            }
        }
        if let Some(levels) = self.levels.as_ref().filter(|levels| levels.response != 0.0) {
            let (one_body, slope) = levels.norm(&self.shape.unpack::<f64>(vector).shift, spread)?;
            let mut packed = vec![0.0; slopes.len() - leaves - core];
            cp_core::Layout::packed(self.shape.orbitals).pack(slope.as_slice().expect("row-major"), &mut packed);
            slopes[leaves + core..].iter_mut().zip(packed).for_each(|(slope, part)| *slope += strength * part);
            norm += one_body;
        }
        Ok(strength * norm)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cp_core::{Cp, Network};

    #[test]
    fn the_value_is_the_dense_one_and_the_gradient_matches_finite_differences() {
        let n = 5;
        let rank = 9;
        let random = |rows: usize, columns, seed| Cp::random(&[rows], columns, seed).factors()[0].clone();
        let b = random(7, n * n, 0).into_shape_with_order((7, n, n)).unwrap();
        let b = (&b + &b.view().permuted_axes([0, 2, 1])).into_dyn();
        let network = Network::from_arrays(b.view(), b.view()).unwrap();
        let shape = Shape { orbitals: n, rank };
        let levels = ShiftedLevels { effective: random(n, n, 1) + random(n, n, 1).t(), response: -1.5 };
        let mut objective = Objective::<f64>::new(shape, LeadingTerms::new(&network, 1.0, rank), Some(levels));
        objective.terms.refine(0.0, 7).unwrap();
        let start = shape.pack(&Point {
            leaves: 1.3 * random(n, rank, 2),
            core: random(rank, rank, 3),
            shift: random(n, n, 4),
        });
        let mut at = |vector: &Array1<f64>| {
            objective.evaluate(vector, Penalty { strength: 0.3, smoothing: 0.05 }, 20.0).unwrap()
        };

        let here = at(&start);
        let mut point = shape.unpack::<f64>(&start);
        point.normalize();
        let fitted =
            crate::Factors::new(point.leaves, point.core, point.shift).unwrap().unshifted().unwrap().to_dense();
        let dense = cp_core::Expansion::from(&network).to_dense();
        assert!((here.misfit - 0.5 * ((&dense - fitted).pow2().sum() - dense.pow2().sum())).abs() < 1e-10);
        for (index, slope) in here.gradient.iter().enumerate() {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                let mut moved = start.clone();
                moved[index] += step;
                let there = at(&moved);
                there.misfit + there.penalty
            });
            assert!(((above - below) / 2e-5 - slope).abs() < 1e-6, "variable {index}");
        }
    }
}
