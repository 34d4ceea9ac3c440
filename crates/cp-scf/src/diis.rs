//! Pulay's direct inversion in the iterative subspace.

use cp_linalg::{LinalgError, eigh};
use ndarray::{Array1, Array2};

pub const DEPTH: usize = 10;

/// The latest Fock matrices with their gradients.
#[derive(Default)]
pub struct Diis {
    history: Vec<(Array2<f64>, Array1<f64>)>,
}

impl Diis {
    /// The combination of Fock matrices, with coefficients that sum to one, whose gradient is smallest.
    pub fn extrapolate(&mut self, fock: Array2<f64>, gradient: Array2<f64>) -> Result<Array2<f64>, LinalgError> {
        self.history.drain(..self.history.len().saturating_sub(DEPTH - 1));
        self.history.push((fock, gradient.flatten().into_owned()));
        let n = self.history.len();
        let overlaps = Array2::from_shape_fn((n, n), |(i, j)| self.history[i].1.dot(&self.history[j].1));
        // Gradients span many orders of magnitude; unit ones keep the small from being lost in rounding.
        let scales = overlaps.diag().mapv(|square| square.max(1e-100).sqrt().recip());
        let eigen = eigh(Array2::from_shape_fn((n, n), |(i, j)| overlaps[[i, j]] * scales[i] * scales[j]).view())?;
        let components: Array1<f64> =
            eigen.vectors.t().dot(&scales) / eigen.values.mapv(|value| value.max(0.0) + 1e-13);
        let weights = eigen.vectors.dot(&components) * &scales;
        let mut mixed = Array2::zeros(self.history[0].0.dim());
        self.history
            .iter()
            .zip(&weights)
            .for_each(|((fock, _), weight)| mixed.scaled_add(weight / weights.sum(), fock));
        Ok(mixed)
    }
}
