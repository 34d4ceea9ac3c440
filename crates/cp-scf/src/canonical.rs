//! Orbitals that do not depend on rounding: their rotation within a degenerate level and their signs are fixed.

use crate::error::ScfError;
use crate::orbitals::Orbitals;
use crate::problem::in_basis;
use cp_linalg::{eigh, product};
use cp_runtime::Team;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};

/// Levels closer than this, in Eh, are one. Convergence leaves degenerate ones split by a tenth of it.
const DEGENERATE: f64 = 3e-7;
/// The first coefficient above this share of the largest is made positive. Symmetry ties the largest ones, and
/// rounding would break such a tie either way.
const SIGN_SHARE: f64 = 0.6;

/// The eigenvalues and eigenvectors of `fock` within the span of the orthonormal columns `space`.
pub fn diagonalize(fock: &Array2<f64>, space: ArrayView2<f64>) -> Result<(Array1<f64>, Array2<f64>), ScfError> {
    let eigen = eigh(in_basis(fock, space).view())?;
    let mut vectors = product(space, eigen.vectors.view());
    let mut start = 0;
    // Weights of the functions that no symmetry respects.
    let weights = Array1::from_shape_fn(space.nrows(), |function| (function as f64 + 1.0).sqrt()).insert_axis(Axis(1));
    for level in eigen.values.to_vec().chunk_by(|below, above| above - below < DEGENERATE) {
        let mut members = vectors.slice_mut(s![.., start..start + level.len()]);
        if level.len() > 1 {
            let rotation = eigh(product(members.t(), (&members * &weights).view()).view())?.vectors;
            let rotated = product(members.view(), rotation.view());
            members.assign(&rotated);
        }
        start += level.len();
    }
    Ok((eigen.values, vectors))
}

/// Diagonalizes within the occupied and the virtual space, which keeps the density.
pub fn canonical(
    fock: &Array2<f64>,
    coefficients: Array2<f64>,
    pairs: usize,
    team: &Team,
) -> Result<Orbitals, ScfError> {
    canonical_within(fock, coefficients, &[pairs], team)
}

/// Diagonalizes within the spaces that these `borders` divide the orbitals into. The first space counts as occupied.
pub fn canonical_within(
    fock: &Array2<f64>,
    mut coefficients: Array2<f64>,
    borders: &[usize],
    team: &Team,
) -> Result<Orbitals, ScfError> {
    let mut energies = Array1::zeros(coefficients.ncols());
    let bounds = [&[0], borders, &[coefficients.ncols()]].concat();
    for space in bounds.windows(2).map(|ends| ends[0]..ends[1]).filter(|space| !space.is_empty()) {
        let (values, vectors) = diagonalize(fock, coefficients.slice(s![.., space.clone()]))?;
        energies.slice_mut(s![space.clone()]).assign(&values);
        coefficients.slice_mut(s![.., space]).assign(&vectors);
    }
    for mut orbital in coefficients.columns_mut() {
        let largest = orbital.fold(0.0, |largest, x| x.abs().max(largest));
        let sign = orbital.iter().find(|x| x.abs() > SIGN_SHARE * largest).map_or(1.0, |x| x.signum());
        orbital *= sign;
    }
    team.agree_on(&mut coefficients);
    team.agree_on(&mut energies);
    Orbitals::new(coefficients, Some(energies), borders[0])
}
