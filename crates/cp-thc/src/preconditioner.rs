//! The inverse curvature of each block of variables, with the others fixed.

use crate::objective::{Penalty, times};
use crate::point::{Point, Shape};
use cp_core::Error;
use cp_linalg::{Real, eigh, gram, product};
use ndarray::{Array1, Array2, Axis};

/// What is added to the curvature of the leaves, as a share of its mean.
const LEAF_DAMPING: f64 = 0.01;
/// The core follows the leaves, which undoes much of their coupling. So their diagonal counts this many times.
const DIAGONAL_WEIGHT: f64 = 4.0;
/// The least curvature of the core, as a multiple of the precision.
const LEAST_CURVATURE: f64 = 1e3;

pub struct Preconditioner<T> {
    shape: Shape,
    /// The inverse of 4 (Z·W·Z) ∘ (χᵀχ), which is the normal matrix of alternating least squares.
    leaves: Array2<T>,
    /// The eigenvectors of W, and in their basis the inverse of W⊗W plus the mean curvature of the penalty.
    vectors: Array2<T>,
    core: Array2<T>,
}

impl<T: Real> Preconditioner<T> {
    /// At a point with unit leaves.
    pub fn new(shape: Shape, vector: &Array1<f64>, Penalty { strength, smoothing }: Penalty) -> Result<Self, Error> {
        let Point { leaves, core, .. } = shape.unpack::<f64>(vector);
        let overlaps = gram(leaves.t());
        let squares = overlaps.pow2();
        let mut normal = 4.0 * product(product(core.view(), squares.view()).view(), core.view()) * overlaps;
        let damping = LEAF_DAMPING * normal.diag().mean().unwrap_or(0.0) + f64::EPSILON;
        normal.diag_mut().mapv_inplace(|x| DIAGONAL_WEIGHT * x + damping);
        let (eigen, inverse) = rayon::join(
            || eigh(squares.view()),
            || cp_core::kit::solve_normal(&normal, Array2::eye(shape.rank).view(), Array2::zeros(normal.dim())),
        );
        let eigen = eigen?;
        let bend = core.mapv(|z| smoothing.powi(2) / (z * z + smoothing.powi(2)).powi(3).sqrt()).mean().unwrap_or(0.0);
        let floor = (0.5 * strength * bend).max(LEAST_CURVATURE * T::EPSILON);
        let curvature = (&eigen.values * &eigen.values.view().insert_axis(Axis(1))).abs() + floor;
        let vectors = eigen.vectors.as_standard_layout().mapv(T::of);
        Ok(Self {
            shape,
            leaves: inverse?.mapv(|x| T::of(DIAGONAL_WEIGHT * x)),
            vectors,
            core: curvature.recip().mapv(T::of),
        })
    }

    pub fn apply(&self, direction: &Array1<f64>) -> Array1<f64> {
        // Gradients are small, and their products would be lost as subnormal.
        let size = direction.dot(direction).sqrt().max(f64::MIN_POSITIVE);
        let Point { leaves, core, shift } = self.shape.unpack::<T>(&(direction / size));
        let vectors = self.vectors.view();
        let rotated = product(product(vectors.t(), core.t()).view(), vectors) * &self.core;
        let core = product(product(vectors, rotated.t()).view(), vectors.t());
        let shift = shift * T::of(2.0 / self.shape.orbitals as f64);
        self.shape.pack(&Point { leaves: times(leaves.view(), self.leaves.t()), core, shift }) * size
    }
}
