//! The denominators of a Jacobi step.

use crate::integrals::Levels;
use cp_linalg::Real;
use ndarray::{Array1, ArrayViewMut2, Zip};

/// The levels of one spin, with the virtual ones raised by any shift.
pub struct Gaps<'a, T> {
    occupied: &'a Array1<f64>,
    virtuals: Array1<f64>,
    narrow: Array1<T>,
}

impl Levels {
    /// With `shift` added to the gap of a double excitation.
    pub fn gaps<T: Real>(&self, shift: f64) -> Gaps<'_, T> {
        let virtuals = &self.virtuals + 0.5 * shift;
        Gaps { occupied: &self.occupied, narrow: virtuals.mapv(T::of), virtuals }
    }
}

impl<T: Real> Gaps<'_, T> {
    /// Divides by ε_i − ε_a.
    pub fn divide_singles(&self, singles: ArrayViewMut2<T>) {
        Zip::indexed(singles).for_each(|(i, a), r| *r /= T::of(self.occupied[i] - self.virtuals[a]));
    }

    /// Divides by ε_i + ε_j − ε_a − ε_b, where j and b have the levels of `second`.
    pub fn divide_pair(&self, second: &Self, (i, j): (usize, usize), mut pair: ArrayViewMut2<T>) {
        for (mut row, level) in pair.outer_iter_mut().zip(&self.virtuals) {
            let rest = T::of(self.occupied[i] + second.occupied[j] - level);
            row.zip_mut_with(&second.narrow, |r, &last| *r /= rest - last);
        }
    }
}
