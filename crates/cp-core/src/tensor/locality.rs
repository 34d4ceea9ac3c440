//! A basis in which a few symmetric matrices are all nearly diagonal.
//!
//! The leading terms of a network of integrals are the matrices of smooth potentials, so this basis is one of local
//! orbitals, found without a geometry. Pairs of distant orbitals then hold next to nothing, in the later terms too.

use crate::Error;
use cp_linalg::{Threads, Write, cholesky, eigh, gemm, gram, product, solve_lower};
use ndarray::{Array2, ArrayView2, ArrayViewMut1, Axis, Zip, concatenate, s};
use rayon::prelude::*;

/// More steps of [`polish`] leave the same pairs negligible.
const POLISHING_STEPS: usize = 4;
/// A thread is not worth waking for matrices with fewer elements in all.
const FEWEST_SHARED_ELEMENTS: usize = 16_000;

/// Orthonormal rows V that make each V·A·Vᵀ of the `matrices` nearly diagonal.
pub fn local_basis(matrices: &[Array2<f64>]) -> Result<Array2<f64>, Error> {
    (0..POLISHING_STEPS).try_fold(bisect(matrices)?, |basis, _| polish(matrices, basis))
}

fn rotated(matrices: &[Array2<f64>], rows: ArrayView2<f64>) -> Vec<Array2<f64>> {
    // The basis is only as local as it happens to be, so single precision is plenty.
    let narrow = |matrix: ArrayView2<f64>| matrix.mapv(super::rounding::narrow);
    let rows = narrow(rows);
    let rotate = |matrix: &Array2<f64>| {
        let mut half = Array2::zeros(rows.dim());
        let mut whole = Array2::zeros((rows.nrows(), rows.nrows()));
        gemm(half.view_mut(), Write::Replace, 1.0, rows.view(), narrow(matrix.view()).view(), Threads::One);
        gemm(whole.view_mut(), Write::Replace, 1.0, half.view(), rows.t(), Threads::One);
        whole.mapv(f64::from)
    };
    let fewest = FEWEST_SHARED_ELEMENTS.div_ceil(matrices[0].len());
    matrices.par_iter().with_min_len(fewest).map(rotate).collect()
}

/// Rounding decides the sign of an eigenvector, and so would decide which half of an odd space is the larger. This rule
/// has no ties under a symmetry, as the sign of the largest element has.
fn fix_sign(mut vector: ArrayViewMut1<f64>) {
    if vector.iter().zip(1_u32..).map(|(x, place)| x / f64::from(place).sqrt()).sum::<f64>() < 0.0 {
        vector *= -1.0;
    }
}

/// Halves the space along the combination of the matrices that varies most, and then each half in turn.
fn bisect(matrices: &[Array2<f64>]) -> Result<Array2<f64>, Error> {
    let n = matrices[0].nrows();
    if n == 1 {
        return Ok(Array2::eye(1));
    }
    let mut traceless = Array2::zeros((matrices.len(), n * n));
    for (mut row, matrix) in traceless.outer_iter_mut().zip(matrices) {
        row.iter_mut().zip(matrix).for_each(|(to, &from)| *to = from);
        let mean = matrix.diag().sum() / n as f64;
        row.slice_mut(s![..;n + 1]).mapv_inplace(|x| x - mean);
    }
    let directions = eigh(gram(traceless.view()).view())?.vectors;
    let mut widest = product(directions.slice(s![.., -1..]).t(), traceless.view());
    fix_sign(widest.row_mut(0));
    let mut vectors = eigh(widest.into_shape_with_order((n, n)).expect("one row of n² numbers").view())?.vectors;
    vectors.columns_mut().into_iter().for_each(fix_sign);
    let (low, high) = vectors.t().split_at(Axis(0), n / 2);
    let refined = |half| Ok::<_, Error>(product(bisect(&rotated(matrices, half))?.view(), half));
    let (low, high) = rayon::join(|| refined(low), || refined(high));
    Ok(concatenate![Axis(0), low?, high?])
}

/// Rotates every pair of vectors at once, each by a little less than its Jacobi angle.
fn polish(matrices: &[Array2<f64>], basis: Array2<f64>) -> Result<Array2<f64>, Error> {
    let n = basis.nrows();
    let mut slope = Array2::zeros((n, n));
    let mut curvature = Array2::from_elem((n, n), f64::MIN_POSITIVE);
    for matrix in rotated(matrices, basis.view()) {
        let diagonal = matrix.diag().to_vec();
        Zip::indexed(&mut slope).and(&mut curvature).and(&matrix).for_each(|(p, q), slope, curvature, &element| {
            let gap = diagonal[p] - diagonal[q];
            *slope += element * gap;
            *curvature += gap * gap + 4.0 * element * element;
        });
    }
    let step: Array2<f64> = Array2::<f64>::eye(n) + 0.9 * slope / curvature;
    let mut moved = product(step.view(), basis.view());
    let mut root = gram(moved.view()).reversed_axes();
    cholesky(root.view_mut(), Threads::One)?;
    solve_lower(root.view(), moved.view_mut(), Threads::All);
    Ok(moved)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_signs_of_the_matrices_do_not_change_the_basis() {
        let matrix = |k: usize| Array2::from_shape_fn((9, 9), |(p, q)| (((p + 1) * (q + 1) * (k + 2)) as f64).sin());
        let basis = |negated: usize| {
            let sign = |k: usize| if negated >> k & 1 == 1 { -1.0 } else { 1.0 };
            local_basis(&[0, 1, 2].map(|k| sign(k) * matrix(k))).unwrap()
        };
        for negated in 1..8 {
            assert!((basis(negated) - basis(0)).pow2().sum() < 1e-8, "{negated}");
        }
    }
}
