//! The leaves, the core and the shift as one vector, with each symmetric matrix packed so that it keeps its norm.

use cp_core::Layout;
use cp_linalg::Real;
use ndarray::{Array1, Array2, Axis};
use std::f64::consts::FRAC_1_SQRT_2;

/// A point, a gradient or a direction.
pub struct Point<T> {
    pub leaves: Array2<T>,
    pub core: Array2<T>,
    pub shift: Array2<T>,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub orbitals: usize,
    pub rank: usize,
}

/// Numbers this far below the precision count as zero, since subnormal products are slow.
fn narrow<T: Real>(x: f64) -> T {
    T::of(if x.abs() < T::EPSILON * T::EPSILON { 0.0 } else { x })
}

fn unpack<T: Real>(packed: &[f64], n: usize) -> Array2<T> {
    let mut matrix = Array2::zeros((n, n));
    for (p, row) in matrix.outer_iter_mut().enumerate() {
        let row = row.into_slice().expect("row-major");
        let line = &packed[p * (p + 1) / 2..][..=p];
        row.iter_mut().zip(line).for_each(|(to, &x)| *to = narrow(FRAC_1_SQRT_2 * x));
        row[p] = narrow(line[p]);
    }
    cp_linalg::mirror_lower(matrix.view_mut());
    matrix
}

impl Shape {
    /// The numbers of the leaves, the core and the shift.
    pub fn lengths(self) -> [usize; 3] {
        [self.orbitals * self.rank, Layout::packed(self.rank).columns(), Layout::packed(self.orbitals).columns()]
    }

    pub fn unpack<T: Real>(self, vector: &Array1<f64>) -> Point<T> {
        let (leaves, rest) = vector.as_slice().expect("contiguous").split_at(self.lengths()[0]);
        let (core, shift) = rest.split_at(self.lengths()[1]);
        let leaves = Array2::from_shape_vec((self.orbitals, self.rank), leaves.iter().map(|&x| narrow(x)).collect());
        Point {
            leaves: leaves.expect("they have that length"),
            core: unpack(core, self.rank),
            shift: unpack(shift, self.orbitals),
        }
    }

    /// Takes the symmetric part of each square matrix.
    pub fn pack<T: Real>(self, point: &Point<T>) -> Array1<f64> {
        let mut vector = Array1::zeros(self.lengths().iter().sum::<usize>());
        let (leaves, rest) = vector.as_slice_mut().expect("contiguous").split_at_mut(self.lengths()[0]);
        let (core, shift) = rest.split_at_mut(self.lengths()[1]);
        leaves
            .iter_mut()
            .zip(point.leaves.as_standard_layout().as_slice().expect("row-major"))
            .for_each(|(to, x)| *to = x.wide());
        for (matrix, packed) in [(&point.core, core), (&point.shift, shift)] {
            Layout::packed(matrix.nrows()).pack(matrix.as_slice_memory_order().expect("contiguous"), packed);
        }
        vector
    }
}

impl<T: Real> Point<T> {
    /// Scales the leaves to unit length, and returns the lengths that they had.
    pub fn normalize(&mut self) -> Array1<T> {
        let lengths =
            (&self.leaves * &self.leaves).sum_axis(Axis(0)).mapv(|square| square.sqrt().max(T::of(T::EPSILON)));
        self.leaves /= &lengths;
        lengths
    }
}
