//! ‖g − ½ (S⊗1 + 1⊗S) − Σ L⊗L‖² and its gradient, through the leading terms of the network.

use super::point::{Group, Point, add_outer, add_scaled_rows, row_products};
use crate::objective::times;
use cp_core::kit::LeadingTerms;
use cp_linalg::{Real, Threads, Write, gemm};
use ndarray::{Array2, Axis, s};
use rayon::prelude::*;

pub struct Misfit<'a, T> {
    pub terms: LeadingTerms<'a, T>,
    /// ‖g‖².
    pub square: f64,
    /// J\[p,q\] = Σ g\[p,q,r,r\], of the terms in use.
    pub coulomb: Array2<f64>,
}

/// ‖Σ L⊗L‖² = ‖Wᵀ·(O ∘ O)·W‖², where O holds the overlaps of the leaves, and W the weights as diagonal blocks.
fn add_model(point: &Point, slope: &mut Point) -> f64 {
    let (all, shape) = (point.all_leaves(), point.shape());
    let of_groups = slope.for_each_group(|r, leaf_slope, weight_slope| {
        let Group { leaves, weights } = point.group(r);
        let overlaps = times(leaves, all.t());
        let (squares, mut weighted) = (overlaps.pow2(), Array2::zeros((shape.leaves, shape.groups * shape.copies)));
        let blocks =
            weighted.axis_chunks_iter_mut(Axis(1), shape.copies).zip(squares.axis_chunks_iter(Axis(1), shape.leaves));
        for ((out, squares), other) in blocks.zip(point.weights.outer_iter()) {
            gemm(out, Write::Replace, 1.0, squares, other, Threads::One);
        }
        // The inner products of this group's L with all.
        let products = times(weights.t(), weighted.view());
        gemm(weight_slope, Write::Add, 4.0, weighted.view(), products.t(), Threads::One);
        let mut back = Array2::zeros((shape.copies, all.nrows()));
        let blocks =
            back.axis_chunks_iter_mut(Axis(1), shape.leaves).zip(products.axis_chunks_iter(Axis(1), shape.copies));
        for ((out, products), other) in blocks.zip(point.weights.outer_iter()) {
            gemm(out, Write::Replace, 1.0, products, other.t(), Threads::One);
        }
        gemm(leaf_slope, Write::Add, 8.0, (times(weights, back.view()) * overlaps).view(), all, Threads::One);
        products.pow2().sum()
    });
    of_groups.iter().sum()
}

impl<T: Real> Misfit<'_, T> {
    /// Adds the gradient to `slope`. The leaves must have unit length.
    pub fn evaluate(&mut self, point: &Point, slope: &mut Point) -> f64 {
        self.square + add_model(point, slope) + self.add_overlap(point, slope) + self.add_shift(point, slope)
    }

    /// −2 Σ ⟨B\[X\], L⟩².
    fn add_overlap(&mut self, point: &Point, slope: &mut Point) -> f64 {
        let leaves = point.all_leaves().t().as_standard_layout().mapv(T::narrow);
        let (pair, size) = ([leaves.clone(), leaves], point.shape().leaves);
        let mut projected = self.terms.project(&pair);
        let groups: Vec<_> =
            projected.axis_chunks_iter_mut(Axis(1), size).zip(slope.weights.outer_iter_mut()).collect();
        let of_group = |(r, (mut own, weight_slope)): (usize, (ndarray::ArrayViewMut2<T>, _))| {
            let (wide, weights) = (own.mapv(T::wide), point.group(r).weights);
            let products = times(wide.view(), weights);
            gemm(weight_slope, Write::Add, -4.0, wide.t(), products.view(), Threads::One);
            own.zip_mut_with(&times(products.view(), weights.t()), |to, &x| *to = T::narrow(x));
            products.pow2().sum()
        };
        let of_groups: Vec<_> = groups.into_par_iter().enumerate().map(of_group).collect();
        let expanded = self.terms.expand(projected.view(), &pair);
        slope.for_each_group(|r, mut leaves, _| {
            leaves.zip_mut_with(&expanded.slice(s![.., r * size..(r + 1) * size]).t(), |to, x| *to -= 8.0 * x.wide());
        });
        -2.0 * of_groups.iter().sum::<f64>()
    }

    /// ½ (n‖S‖² + (tr S)²) − 2 ⟨S, J⟩ + 2 Σ ⟨S, L⟩ tr L.
    fn add_shift(&self, point: &Point, slope: &mut Point) -> f64 {
        let (shift, n) = (&point.shift, point.shift.nrows());
        let of_groups = slope.for_each_group(|r, leaf_slope, mut weight_slope| {
            let Group { leaves, weights } = point.group(r);
            let (moved, traces) = (times(leaves, shift.view()), weights.sum_axis(Axis(0)));
            let (diagonal, pulls) = (row_products(moved.view(), leaves), weights.dot(&traces));
            add_scaled_rows(leaf_slope, &(4.0 * &pulls), moved.view());
            weight_slope += &(2.0 * diagonal.dot(&weights));
            add_outer(weight_slope, &(2.0 * diagonal), &traces);
            times((&leaves.t() * &pulls).view(), leaves)
        });
        let linear = 2.0 * of_groups.into_iter().fold(-&self.coulomb, |sum, part| sum + part);
        let curved = n as f64 * shift + shift.diag().sum() * Array2::<f64>::eye(n);
        slope.shift += &(&curved + &linear);
        ((0.5 * curved + linear) * shift).sum()
    }
}
