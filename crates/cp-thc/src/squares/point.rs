//! The variables of the fit, and their place in one vector.

use super::cost::Shape;
use ndarray::{Array1, Array2, Array3, ArrayView2, Axis};

/// The variables, or a gradient in them.
#[derive(Clone)]
pub struct Point {
    /// u, (R, B, n).
    pub leaves: Array3<f64>,
    /// w, (R, B, C).
    pub weights: Array3<f64>,
    /// w₀, (R, C).
    pub offsets: Array2<f64>,
    /// S, (n, n).
    pub shift: Array2<f64>,
    /// The mean eigenvalue of h′.
    pub level: f64,
}

/// The leaves and the weights of one group.
#[derive(Clone, Copy)]
pub struct Group<'a, T = f64> {
    pub leaves: ArrayView2<'a, T>,
    pub weights: ArrayView2<'a, T>,
}

impl Point {
    pub fn zeros(Shape { groups, leaves, copies }: Shape, n: usize) -> Self {
        Self {
            leaves: Array3::zeros((groups, leaves, n)),
            weights: Array3::zeros((groups, leaves, copies)),
            offsets: Array2::zeros((groups, copies)),
            shift: Array2::zeros((n, n)),
            level: 0.0,
        }
    }

    pub fn shape(&self) -> Shape {
        let (groups, leaves, copies) = self.weights.dim();
        Shape { groups, leaves, copies }
    }

    pub fn pack(&self) -> Array1<f64> {
        let parts = [self.leaves.as_slice(), self.weights.as_slice(), self.offsets.as_slice(), self.shift.as_slice()];
        [&parts.map(|part| part.expect("row-major"))[..], &[&[self.level][..]]].concat().concat().into()
    }

    pub fn unpack(vector: &Array1<f64>, shape: Shape, n: usize) -> Self {
        let mut point = Self::zeros(shape, n);
        let mut rest = vector.as_slice().expect("contiguous");
        let Self { leaves, weights, offsets, shift, .. } = &mut point;
        for part in [leaves.as_slice_mut(), weights.as_slice_mut(), offsets.as_slice_mut(), shift.as_slice_mut()] {
            let part = part.expect("row-major");
            part.copy_from_slice(rest.split_off(..part.len()).expect("the vector has this shape"));
        }
        Self { level: rest[0], ..point }
    }

    /// Gives the leaves unit length, and returns the lengths that they had, as (R, B, 1).
    pub fn normalize(&mut self) -> Array3<f64> {
        let lengths = self.leaves.map_axis(Axis(2), |leaf| leaf.dot(&leaf).sqrt()).insert_axis(Axis(2));
        self.leaves /= &lengths;
        lengths
    }

    pub fn group(&self, r: usize) -> Group<'_> {
        Group { leaves: self.leaves.index_axis(Axis(0), r), weights: self.weights.index_axis(Axis(0), r) }
    }

    /// All leaves as rows, (RB, n).
    pub fn all_leaves(&self) -> ArrayView2<'_, f64> {
        let (groups, leaves, n) = self.leaves.dim();
        self.leaves.view().into_shape_with_order((groups * leaves, n)).expect("row-major")
    }

    /// Lets `work` add to the leaves and the weights of each group, on all threads. Returns what it gives for each.
    pub fn for_each_group<R: Send>(
        &mut self,
        work: impl Fn(usize, ndarray::ArrayViewMut2<f64>, ndarray::ArrayViewMut2<f64>) -> R + Sync,
    ) -> Vec<R> {
        use rayon::prelude::*;
        let groups: Vec<_> = self.leaves.outer_iter_mut().zip(self.weights.outer_iter_mut()).collect();
        groups.into_par_iter().enumerate().map(|(r, (leaves, weights))| work(r, leaves, weights)).collect()
    }
}

/// The inner product of each row of `a` with that of `b`.
pub fn row_products(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array1<f64> {
    a.outer_iter().zip(b.outer_iter()).map(|(a, b)| a.dot(&b)).collect()
}

/// Adds to each row of `out` that of `rows` times its number in `factors`.
pub fn add_scaled_rows(mut out: ndarray::ArrayViewMut2<f64>, factors: &Array1<f64>, rows: ArrayView2<f64>) {
    out.outer_iter_mut().zip(rows.outer_iter()).zip(factors).for_each(|((mut out, row), &f)| out.scaled_add(f, &row));
}

/// Adds the outer product of `column` and `row` to `out`.
pub fn add_outer(mut out: ndarray::ArrayViewMut2<f64>, column: &Array1<f64>, row: &Array1<f64>) {
    out.outer_iter_mut().zip(column).for_each(|(mut out, &factor)| out.scaled_add(factor, row));
}
