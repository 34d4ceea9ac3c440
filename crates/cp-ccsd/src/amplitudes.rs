//! Singles and doubles in one vector. Doubles are kept for the pairs i ≥ j, since t\[j,i\] = t\[i,j\]ᵀ.

use crate::shell::Vector;
use cp_linalg::{Real, large_zeros};
use ndarray::{Array1, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3};

/// The pairs (i, j) with i ≥ j, in their order.
pub fn pairs(occupied: usize) -> Vec<(usize, usize)> {
    (0..occupied).flat_map(|i| (0..=i).map(move |j| (i, j))).collect()
}

/// The place of (i, j) or (j, i) among the [`pairs`].
pub fn place(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

/// Amplitudes, or anything of their shape.
#[derive(Clone, Debug)]
pub struct Amplitudes<T> {
    pub numbers: Array1<T>,
    pub occupied: usize,
    pub virtuals: usize,
}

cp_core::record!(Amplitudes<f64> { numbers, occupied, virtuals });

impl<T: Real> Amplitudes<T> {
    pub fn zeros(occupied: usize, virtuals: usize) -> Self {
        let length = virtuals * (occupied + place(occupied, 0) * virtuals);
        Self { numbers: large_zeros(length), occupied, virtuals }
    }

    fn pair_shape(&self) -> (usize, usize, usize) {
        (place(self.occupied, 0), self.virtuals, self.virtuals)
    }

    /// (o, v).
    pub fn singles(&self) -> ArrayView2<'_, T> {
        ArrayView2::from_shape((self.occupied, self.virtuals), self.all()).expect("they come first")
    }

    pub fn singles_mut(&mut self) -> ArrayViewMut2<'_, T> {
        ArrayViewMut2::from_shape((self.occupied, self.virtuals), self.all_mut()).expect("they come first")
    }

    /// (pairs, v, v).
    pub fn doubles(&self) -> ArrayView3<'_, T> {
        ArrayView3::from_shape(self.pair_shape(), &self.all()[self.occupied * self.virtuals..]).expect("they come last")
    }

    pub fn doubles_mut(&mut self) -> ArrayViewMut3<'_, T> {
        let shape = self.pair_shape();
        let first = self.occupied * self.virtuals;
        ArrayViewMut3::from_shape(shape, &mut self.all_mut()[first..]).expect("they come last")
    }
}

impl<T: Real> Vector<T> for Amplitudes<T> {
    fn all(&self) -> &[T] {
        self.numbers.as_slice().expect("contiguous")
    }

    fn all_mut(&mut self) -> &mut [T] {
        self.numbers.as_slice_mut().expect("contiguous")
    }

    fn zeros_like(&self) -> Self {
        Self::zeros(self.occupied, self.virtuals)
    }

    fn singles_count(&self) -> usize {
        self.occupied * self.virtuals
    }

    fn t1_diagnostic(&self) -> f64 {
        (self.singles().iter().map(|t| t.wide().powi(2)).sum::<f64>() / (2 * self.occupied).max(1) as f64).sqrt()
    }
}
