//! Pulay's extrapolation: the mix of the last few points whose mix of steps is shortest.

use crate::{LinalgError, Real, Write, combine, dot, eigh};
use ndarray::{Array1, Array2};
use std::collections::VecDeque;

/// Among steps of unit length, a direction with less weight than this is rounding.
const DEPENDENT: f64 = 1e-12;

struct Entry<T> {
    point: Vec<T>,
    step: Vec<T>,
    /// With the steps from the oldest kept when this was added, up to its own.
    overlaps: Vec<f64>,
}

/// Pulay's direct inversion in the iterative subspace.
pub struct Diis<T> {
    depth: usize,
    entries: VecDeque<Entry<T>>,
}

impl<T: Real> Diis<T> {
    /// It keeps the last `depth` points, and at least one.
    pub fn new(depth: usize) -> Self {
        Self { depth: depth.max(1), entries: VecDeque::new() }
    }

    /// Forgets every point.
    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// Follows equations that have changed by a constant, which moves every point and every step by `shift`.
    pub fn shift(&mut self, shift: &[T]) {
        for newest in 0..self.entries.len() {
            let Entry { point, step, .. } = &mut self.entries[newest];
            [point, step].into_iter().for_each(|vector| combine(vector, Write::Add, &[(1.0, shift)]));
            self.measure(newest);
        }
    }

    fn measure(&mut self, newest: usize) {
        let step = &self.entries[newest].step;
        self.entries[newest].overlaps = self.entries.range(..=newest).map(|older| dot(&older.step, step)).collect();
    }

    /// Keeps `point` with the `step` that led to it, or with any other measure of its error, and replaces it by the
    /// extrapolated one. Each of the two must always have the same length.
    pub fn extrapolate(&mut self, point: &mut [T], step: &[T]) -> Result<(), LinalgError> {
        let reused = if self.entries.len() == self.depth { self.entries.pop_front() } else { None };
        let mut entry = reused.unwrap_or(Entry { point: Vec::new(), step: Vec::new(), overlaps: Vec::new() });
        (*point).clone_into(&mut entry.point);
        step.clone_into(&mut entry.step);
        self.entries.push_back(entry);
        self.measure(self.entries.len() - 1);
        let terms: Vec<_> = self.shares()?.into_iter().zip(self.entries.iter().map(|entry| &entry.point[..])).collect();
        combine(point, Write::Replace, &terms);
        Ok(())
    }

    /// The shares that sum to one and minimize the length of the mixed step.
    fn shares(&self) -> Result<Array1<f64>, LinalgError> {
        let overlap = |a: usize, b: usize| {
            let known = &self.entries[a.max(b)].overlaps;
            known[known.len() - 1 - a.abs_diff(b)]
        };
        let count = self.entries.len();
        let scales = Array1::from_shape_fn(count, |a| 1.0 / overlap(a, a).sqrt().max(1e-100));
        let scaled = |(a, b)| if a == b { 1.0 } else { overlap(a, b) * scales[a] * scales[b] };
        let eigen = eigh(Array2::from_shape_fn((count, count), scaled).view())?;
        let along = eigen.vectors.t().dot(&scales) / eigen.values.mapv(|value| value.max(DEPENDENT));
        let shares = eigen.vectors.dot(&along) * &scales;
        Ok(&shares / shares.sum())
    }
}
