//! Bands of the rows of a matrix, for threads to write side by side.

use cp_basis::{Basis, Shell};
use ndarray::{Array2, ArrayViewMut2, Axis};

/// Consecutive bands of a `matrix`, with these `heights`.
pub fn bands(matrix: &mut Array2<f64>, heights: impl Iterator<Item = usize>) -> Vec<ArrayViewMut2<'_, f64>> {
    let mut rest = matrix.view_mut();
    let mut bands = Vec::new();
    for height in heights {
        let (band, later) = rest.split_at(Axis(0), height);
        bands.push(band);
        rest = later;
    }
    bands
}

/// The rows of a `matrix` for each shell of `basis`.
pub fn rows_by_shell<'a>(basis: &Basis, matrix: &'a mut Array2<f64>) -> Vec<ArrayViewMut2<'a, f64>> {
    bands(matrix, basis.shells().iter().map(Shell::functions))
}
