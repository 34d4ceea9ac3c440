//! Updates that keep a tensor's symmetry.
//!
//! A tied pair has one factor for both its indices. With the exchange of the sides, the model is ½(T + Tᵀ) for the CP
//! terms T, and each update treats the overlap of T with Tᵀ as given.

use crate::Cp;
use crate::columns::normalize;
use cp_linalg::{Real, Threads, Write, gemm};
use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};
use rayon::prelude::*;

/// Moves the terms w·a⊗a of the tied pair `modes` towards `solved`, the weighted factor that is best beside the old a.
///
/// The new term is the best symmetric one for u⊗a: its vector bisects u and a, and its weight may be negative.
/// A `stride` above 1 overshoots.
pub fn move_pair<T: Real>(cp: &mut Cp, first_mode: usize, solved: ArrayView2<T>, scale: f64, stride: f64) {
    let old = &cp.factors[first_mode];
    let mut across = solved.mapv(|u| scale * u.wide());
    let along = (&across * old).sum_axis(Axis(0));
    Zip::from(&mut across).and(old).and_broadcast(&along).for_each(|u, a, along| *u = stride * (*u - along * a));
    let along = &cp.weights + stride * (along - &cp.weights);
    let lengths = (across.pow2().sum_axis(Axis(0)) + along.pow2()).sqrt();
    let sums: Array1<f64> =
        Zip::from(&along).and(&lengths).map_collect(|along, length| along + length.copysign(*along));
    Zip::from(&mut across)
        .and(old)
        .and_broadcast(&sums)
        .for_each(|u, a, &sum| *u = if sum == 0.0 { *a } else { a + *u / sum });
    normalize(&mut across);
    cp.weights = 0.5 * sums;
    cp.factors[first_mode + 1].assign(&across);
    cp.factors[first_mode] = across;
}

/// The update of `als` for CP3: both copies of a move half way to where one alone would go.
pub fn move_pair_halfway<T: Real>(cp: &mut Cp, first_mode: usize, solved: ArrayView2<T>) {
    let mut middle = &cp.factors[first_mode] * &cp.weights + solved.mapv(T::wide);
    cp.weights = 0.5 * normalize(&mut middle);
    cp.factors[first_mode + 1].assign(&middle);
    cp.factors[first_mode] = middle;
}

/// The overlaps of the CP terms with their mirror images.
pub struct Mirror<T> {
    /// For each distinct place in a side, the other side's factor times this side's: (other term, own term).
    overlaps: Vec<Array2<T>>,
    coupling: Array2<T>,
    /// The contraction of Tᵀ with all factors but one.
    pub contraction: Array2<T>,
}

impl<T: Real> Mirror<T> {
    /// The R by R matrices for sides of two indices.
    pub const MOST_MATRICES: f64 = 3.0;

    /// For sides with so many `distinct` factors.
    pub fn new(rank: usize, distinct: usize) -> Self {
        let square = || Array2::zeros((rank, rank));
        Self {
            overlaps: (0..distinct).map(|_| square()).collect(),
            coupling: square(),
            contraction: Array2::zeros((0, 0)),
        }
    }

    /// Contracts Tᵀ with every factor but `own[place]`, for the factors `own` and `other` of the two sides.
    pub fn contract(&mut self, own: &[Array2<T>], other: &[Array2<T>], weights: &Array1<T>, place: usize) {
        const TILE: usize = 32;
        for (overlap, (own, other)) in self.overlaps.iter_mut().zip(own.iter().zip(other)) {
            gemm(overlap.view_mut(), Write::Replace, T::one(), other.t(), own.view(), Threads::All);
        }
        let overlap = |mode: usize| &self.overlaps[mode % self.overlaps.len()];
        let bands: Vec<_> = self.coupling.axis_chunks_iter_mut(Axis(0), TILE).enumerate().collect();
        bands.into_par_iter().for_each(|(band, mut coupling)| {
            let rows = ndarray::Slice::from(band * TILE..band * TILE + coupling.nrows());
            coupling.assign(&weights.slice_axis(Axis(0), rows).insert_axis(Axis(1)));
            for mode in 0..own.len() {
                coupling *= &overlap(mode).slice_axis(Axis(1), rows).t();
                if mode != place {
                    coupling *= &overlap(mode).slice_axis(Axis(0), rows);
                }
            }
        });
        if self.contraction.dim() != own[place].dim() {
            self.contraction = Array2::zeros(own[place].dim());
        }
        gemm(
            self.contraction.view_mut(),
            Write::Replace,
            T::one(),
            other[place].view(),
            self.coupling.view(),
            Threads::All,
        );
    }
}
