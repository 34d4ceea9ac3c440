//! *Project* and *expand* on the leading singular terms of a symmetric network, for solvers in other crates.

use super::mttkrp::{Mttkrp, Operand};
use crate::{Error, Network, Side};
use cp_linalg::{Real, Threads, Write, gemm, product};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// The count of terms in use is rounded up to a multiple of this.
const GROUP: usize = 8;

/// The left side of a network with equal sides, over a scale, with its terms in order of size.
pub struct LeadingTerms<'a, T> {
    network: &'a Network,
    scale: f64,
    rank: usize,
    data: Array2<T>,
    work: Mttkrp<T>,
}

fn operand<'a, T>(side: &'a Side, data: ArrayView2<'a, T>) -> Operand<'a, T> {
    Operand { layout: side.layout(), data: Some(data), first_column: side.own_columns().start, frame: None }
}

impl<'a, T: Real> LeadingTerms<'a, T> {
    /// Without any terms yet, for factors of this `rank`. Each term will be divided by `scale`.
    pub fn new(network: &'a Network, scale: f64, rank: usize) -> Self {
        let side = network.left();
        let data = Array2::zeros((0, network.left().data().ncols()));
        let work = Mttkrp::new(&[operand(side, data.view())], rank, 0, side.team());
        Self { network, scale, rank, data, work }
    }

    /// Uses the fewest terms that leave out at most `tail` of the network, and at least `fewest`. Returns their count.
    pub fn refine(&mut self, tail: f64, fewest: usize) -> Result<usize, Error> {
        let spectrum = self.network.spectrum()?;
        let side = self.network.left();
        let terms = spectrum.terms_for(tail).max(fewest).max(1).next_multiple_of(GROUP).min(side.terms());
        while self.data.nrows() < terms {
            // Fixed groups make a resumed fit round as the first did.
            let first = self.data.nrows();
            let mixed = product(spectrum.left.slice(s![first..side.terms().min(first + GROUP), ..]), side.data());
            let rounded =
                mixed.mapv(|x| T::of(if (x / self.scale).abs() < T::EPSILON.powi(2) { 0.0 } else { x / self.scale }));
            self.data.append(Axis(0), rounded.view()).expect("the columns are the same");
            self.work = Mttkrp::new(&[operand(side, self.data.view())], self.rank, 0, side.team());
        }
        Ok(terms)
    }

    /// Y\[X, k\] = Σ B\[X, p, q\] · F₀\[p, k\] · F₁\[q, k\].
    pub fn project(&mut self, factors: &[Array2<T>; 2]) -> Array2<T> {
        self.work.project(operand(self.network.left(), self.data.view()), factors);
        self.work.across(self.data.nrows(), self.rank)
    }

    /// Σ B\[X, p, q\] · `across`\[X, k\] · F₁\[q, k\], as (p, k).
    pub fn expand(&mut self, across: ArrayView2<T>, factors: &[Array2<T>; 2]) -> Array2<T> {
        let mut out = Array2::zeros(factors[0].dim());
        self.work.set_across(across);
        self.work.expand(operand(self.network.left(), self.data.view()), factors, 0, false, &mut out);
        out
    }

    /// Replaces each symmetric matrix M by Σ g\[p,q,r,s\] M\[r,s\], and returns the sum of its inner products with that.
    ///
    /// Each row of `matrices` holds one, with M\[p,q\] for p ≥ q at p(p+1)/2 + q. The side must be a symmetric pair.
    pub fn apply_to_packed(&self, matrices: &mut Array2<T>) -> f64 {
        let side = self.network.left();
        assert!(side.layout().is_packed() && matrices.ncols() == side.layout().columns(), "the pairs must conform");
        // The stored pairs carry √2 off the diagonal. It is cheaper to scale the diagonal, and the products as a whole.
        let scale_diagonal = |mut matrices: ArrayViewMut2<T>, factor: f64| {
            for p in 0..side.layout().extents()[0] {
                matrices.column_mut(p * (p + 3) / 2).mapv_inplace(|x| x * T::of(factor));
            }
        };
        let own = s![.., side.own_columns()];
        let rows = matrices.nrows().div_ceil(rayon::current_num_threads()).max(1);
        let mut projected = Array2::zeros((matrices.nrows(), self.data.nrows()));
        let parts: Vec<_> =
            matrices.axis_chunks_iter_mut(Axis(0), rows).zip(projected.axis_chunks_iter_mut(Axis(0), rows)).collect();
        parts.into_par_iter().for_each(|(mut matrices, projected)| {
            scale_diagonal(matrices.view_mut(), FRAC_1_SQRT_2);
            gemm(projected, Write::Replace, T::of(SQRT_2), matrices.slice(own), self.data.t(), Threads::One);
        });
        let team = side.team();
        let mut message = Vec::new();
        team.sum_reals(projected.as_slice_mut().expect("row-major"), &mut message);
        if team.size() > 1 {
            matrices.fill(T::zero());
        }
        let parts: Vec<_> =
            matrices.axis_chunks_iter_mut(Axis(0), rows).zip(projected.axis_chunks_iter(Axis(0), rows)).collect();
        parts.into_par_iter().for_each(|(mut matrices, projected)| {
            let factor = T::of(FRAC_1_SQRT_2);
            gemm(matrices.slice_mut(own), Write::Replace, factor, projected, self.data.view(), Threads::One);
            scale_diagonal(matrices, SQRT_2);
        });
        team.sum_reals(matrices.as_slice_mut().expect("row-major"), &mut message);
        let projected = projected.as_slice().expect("row-major");
        cp_linalg::dot(projected, projected)
    }

    /// Σ over r of g\[p, q, r, r\], for the terms in use of a side with two equal indices.
    pub fn partial_trace(&self) -> Array2<f64> {
        let side = self.network.left();
        let layout = self.network.left().layout();
        let mut identity = vec![0.0; layout.columns()];
        layout.pack(Array2::<f64>::eye(layout.extents()[0]).as_slice().expect("row-major"), &mut identity);
        let own = ndarray::aview1(&identity[side.own_columns()]);
        let mut traces = self.data.map_axis(Axis(1), |term| term.mapv(T::wide).dot(&own));
        side.team().sum_array(&mut traces);
        let mut packed = ndarray::Array1::zeros(layout.columns());
        for (term, &trace) in self.data.outer_iter().zip(&traces) {
            packed.slice_mut(s![side.own_columns()]).scaled_add(trace, &term.mapv(T::wide));
        }
        side.team().sum_array(&mut packed);
        layout.unpack(packed.as_slice().expect("contiguous"))
    }
}
