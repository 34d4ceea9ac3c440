//! Pulay's extrapolation: the mix of the last few points whose mix of steps is shortest.

use crate::stored::{Stored, pieces};
use crate::{LinalgError, Real, Write, combine, dot, eigh};
use ndarray::{Array1, Array2};
use std::collections::VecDeque;
use std::path::PathBuf;

/// Among steps of unit length, a direction with less weight than this is rounding.
const DEPENDENT: f64 = 1e-12;

/// Adds numbers over the processes that share the vectors.
type Sum = dyn Fn(&mut [f64]) + Send + Sync;

struct Entry<T> {
    point: Stored<T>,
    step: Stored<T>,
    /// With the steps from the oldest kept when this was added, up to its own.
    overlaps: Vec<f64>,
}

/// Pulay's direct inversion in the iterative subspace.
pub struct Diis<T> {
    depth: usize,
    entries: VecDeque<Entry<T>>,
    folder: Option<PathBuf>,
    sum: Box<Sum>,
}

impl<T: Real> Diis<T> {
    /// It keeps the last `depth` points, and at least one.
    pub fn new(depth: usize) -> Self {
        Self { depth: depth.max(1), entries: VecDeque::new(), folder: None, sum: Box::new(|_| ()) }
    }

    /// It keeps them in files in `folder`, if there is one. The files have no names, so none is ever left behind.
    pub fn with_folder(self, folder: Option<PathBuf>) -> Self {
        Self { folder, ..self }
    }

    /// For one of several processes that each hold a part of the vectors. `sum` adds numbers over all of them.
    pub fn with_sum(self, sum: impl Fn(&mut [f64]) + Send + Sync + 'static) -> Self {
        Self { sum: Box::new(sum), ..self }
    }

    /// Forgets every point.
    pub fn clear(&mut self) {
        self.entries.clear();
    }

    /// Follows equations that have changed by a constant, which moves every point and every step by `shift`.
    pub fn shift(&mut self, shift: &[T]) -> Result<(), LinalgError> {
        let mut with_shift = self.overlaps_with(shift)?;
        let square = with_shift.pop().expect("its own comes last");
        for (index, Entry { point, step, overlaps }) in self.entries.iter_mut().enumerate() {
            point.add(shift)?;
            step.add(shift)?;
            for (overlap, older) in overlaps.iter_mut().rev().zip(with_shift[..=index].iter().rev()) {
                *overlap += older + with_shift[index] + square;
            }
        }
        Ok(())
    }

    /// The inner products of `vector` with each kept step, and last with itself.
    fn overlaps_with(&self, vector: &[T]) -> Result<Vec<f64>, LinalgError> {
        let mut overlaps = vec![0.0; self.entries.len()];
        let mut buffer = Vec::new();
        for range in pieces(vector.len()) {
            for (overlap, entry) in overlaps.iter_mut().zip(&self.entries) {
                *overlap += dot(entry.step.piece(range.clone(), &mut buffer)?, &vector[range.clone()]);
            }
        }
        overlaps.push(dot(vector, vector));
        (self.sum)(&mut overlaps);
        Ok(overlaps)
    }

    /// Keeps `point` with the `step` that led to it, or with any other measure of its error, and replaces it by the
    /// extrapolated one. Each of the two must always have the same length.
    pub fn extrapolate(&mut self, point: &mut [T], step: &[T]) -> Result<(), LinalgError> {
        let folder = self.folder.as_deref();
        let mut entry = match self.entries.len() == self.depth {
            true => self.entries.pop_front().expect("the depth is at least one"),
            false => Entry { point: Stored::new(folder)?, step: Stored::new(folder)?, overlaps: Vec::new() },
        };
        entry.point.assign(point)?;
        entry.step.assign(step)?;
        entry.overlaps = self.overlaps_with(step)?;
        self.entries.push_back(entry);
        let shares = self.shares()?;
        let mut buffers = vec![Vec::new(); self.entries.len()];
        for range in pieces(point.len()) {
            let mut terms = Vec::new();
            for ((&share, entry), buffer) in shares.iter().zip(&self.entries).zip(&mut buffers) {
                terms.push((share, entry.point.piece(range.clone(), buffer)?));
            }
            combine(&mut point[range], Write::Replace, &terms);
        }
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
