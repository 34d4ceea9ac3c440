//! ‖g − ½ (S⊗1 + 1⊗S) − Σ L⊗L‖² and its gradient, through the leading terms of the network.
//!
//! Each function `add_*` adds its part of the gradient to a `slope`, and returns its part of the value.

use super::point::{Group, Point, add_outer, add_scaled_rows, row_products};
use crate::objective::{inner, times};
use cp_core::kit::LeadingTerms;
use cp_linalg::{PackedProduct, Real, Threads, Write, gemm};
use ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2, Axis};
use rayon::prelude::*;

/// The leaves and the weights in the precision of the large products.
pub struct Rounded<T> {
    leaves: Array3<T>,
    weights: Array3<T>,
}

impl<T: Real> Rounded<T> {
    /// The leaves of the `point` must have unit length.
    pub fn new(point: &Point) -> Self {
        Self { leaves: point.leaves.mapv(T::narrow), weights: point.weights.mapv(T::narrow) }
    }

    fn group(&self, r: usize) -> Group<'_, T> {
        Group { leaves: self.leaves.index_axis(Axis(0), r), weights: self.weights.index_axis(Axis(0), r) }
    }
}

fn add_wide<T: Real>(mut out: ArrayViewMut2<f64>, factor: f64, part: ArrayView2<T>) {
    out.zip_mut_with(&part, |to, x| *to += factor * x.wide());
}

/// ‖Σ L⊗L‖² = ‖Wᵀ·(O ∘ O)·W‖², where O holds the overlaps of the leaves, and W the weights as diagonal blocks.
pub fn add_model<T: Real>(point: &Rounded<T>, slope: &mut Point) -> f64 {
    let shape = slope.shape();
    let all = point.leaves.to_shape(slope.all_leaves().dim()).expect("row-major");
    let all = all.view();
    let of_groups = slope.for_each_group(|r, leaf_slope, weight_slope| {
        let Group { leaves, weights } = point.group(r);
        let overlaps = times(all, leaves.t());
        let squares = overlaps.pow2();
        // ⟨u uᵀ, L⟩ of all leaves with this group's L.
        let weighted = times(squares.view(), weights);
        let mut back = Array2::zeros(weighted.dim());
        let mut square = 0.0;
        let blocks =
            weighted.axis_chunks_iter(Axis(0), shape.leaves).zip(back.axis_chunks_iter_mut(Axis(0), shape.leaves));
        for ((weighted, back), other) in blocks.zip(point.weights.outer_iter()) {
            // The inner products of another group's L with this one's.
            let products = times(other.t(), weighted);
            square += inner(&products, &products);
            gemm(back, Write::Replace, T::one(), other, products.view(), Threads::One);
        }
        add_wide(weight_slope, 4.0, times(squares.t(), back.view()).view());
        add_wide(leaf_slope, 8.0, times((times(back.view(), weights.t()) * overlaps).t(), all).view());
        square
    });
    of_groups.iter().sum()
}

/// The lower triangle of u uᵀ for each of the `leaves`, as a row.
fn packed_squares<T: Real>(leaves: ArrayView2<T>) -> Array2<T> {
    let (count, n) = leaves.dim();
    let mut squares = Vec::with_capacity(count * n * (n + 1) / 2);
    for leaf in leaves.outer_iter() {
        let leaf = leaf.to_slice().expect("row-major");
        (0..n).for_each(|p| squares.extend(leaf[..=p].iter().map(|&x| x * leaf[p])));
    }
    Array2::from_shape_vec((count, n * (n + 1) / 2), squares).expect("whole triangles")
}

/// −2 Σ ⟨L, g·L⟩. There are fewer L than leaves, so they are what meets the network, in `operators`: (RC, pairs).
pub fn add_overlap<T: Real>(
    terms: &LeadingTerms<T>,
    point: &Point,
    rounded: &Rounded<T>,
    operators: &mut Array2<T>,
    slope: &mut Point,
) -> f64 {
    let copies = point.shape().copies;
    let groups: Vec<_> = operators.axis_chunks_iter_mut(Axis(0), copies).collect();
    groups.into_par_iter().enumerate().for_each(|(r, operators)| {
        let Group { leaves, weights } = rounded.group(r);
        gemm(operators, Write::Replace, T::one(), weights.t(), packed_squares(leaves).view(), Threads::One);
    });
    let overlap = terms.apply_to_packed(operators);
    slope.for_each_group(|r, leaf_slope, mut weight_slope| {
        let Group { leaves, weights } = rounded.group(r);
        let leaves = leaves.t().as_standard_layout().into_owned();
        let times_leaves = PackedProduct::new(point.group(r).leaves.t());
        let [mut moved, mut pulled] = [(); 2].map(|()| Array2::zeros(leaves.dim()));
        for (c, weights) in weights.t().as_standard_layout().outer_iter().enumerate() {
            times_leaves.apply(operators.row(r * copies + c).to_slice().expect("row-major"), moved.view_mut());
            let diagonal = accumulate(&moved, &leaves, weights.to_slice().expect("row-major"), &mut pulled);
            weight_slope.column_mut(c).iter_mut().zip(diagonal).for_each(|(to, x)| *to -= 4.0 * x.wide());
        }
        add_wide(leaf_slope, -8.0, pulled.t());
    });
    -2.0 * overlap
}

/// With M·u as the columns of `moved`: adds each, times its weight, to `pulled`, and returns each u·M·u.
fn accumulate<T: Real>(moved: &Array2<T>, leaves: &Array2<T>, weights: &[T], pulled: &mut Array2<T>) -> Vec<T> {
    let size = weights.len();
    let mut diagonal = vec![T::zero(); size];
    let [moved, leaves] = [moved, leaves].map(|matrix| matrix.as_slice().expect("row-major").chunks_exact(size));
    for ((moved, leaves), pulled) in
        moved.zip(leaves).zip(pulled.as_slice_mut().expect("row-major").chunks_exact_mut(size))
    {
        for b in 0..size {
            diagonal[b] += moved[b] * leaves[b];
            pulled[b] += moved[b] * weights[b];
        }
    }
    diagonal
}

/// ½ (n‖S‖² + (tr S)²) − 2 ⟨S, J⟩ + 2 Σ ⟨S, L⟩ tr L, with the `coulomb` matrix J\[p,q\] = Σ g\[p,q,r,r\].
pub fn add_shift(coulomb: &Array2<f64>, point: &Point, slope: &mut Point) -> f64 {
    let shift = &point.shift;
    let n = point.shift.nrows();
    let of_groups = slope.for_each_group(|r, leaf_slope, mut weight_slope| {
        let Group { leaves, weights } = point.group(r);
        let moved = times(leaves, shift.view());
        let traces = weights.sum_axis(Axis(0));
        let diagonal = row_products(moved.view(), leaves);
        let pulls = weights.dot(&traces);
        add_scaled_rows(leaf_slope, &(4.0 * &pulls), moved.view());
        weight_slope += &(2.0 * diagonal.dot(&weights));
        add_outer(weight_slope, &(2.0 * diagonal), &traces);
        times((&leaves.t() * &pulls).view(), leaves)
    });
    let linear = 2.0 * of_groups.into_iter().fold(-coulomb, |sum, part| sum + part);
    let curved = n as f64 * shift + shift.diag().sum() * Array2::<f64>::eye(n);
    slope.shift += &(&curved + &linear);
    ((0.5 * curved + linear) * shift).sum()
}
