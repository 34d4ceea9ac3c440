//! Which functions of an orthonormal basis the Hartree-Fock determinant occupies.

use crate::error::ScfError;
use cp_df::SquareRoot;
use cp_linalg::{eigh, gram};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

/// An order of the functions whose first `pairs` no single swap improves: E = Σ 2hᵢᵢ + Σ `pair_energies`\[i, j\].
pub fn lowest_determinant(core: ArrayView1<f64>, pair_energies: &Array2<f64>, pairs: usize) -> Vec<usize> {
    let mut order: Vec<_> = (0..core.len()).collect();
    loop {
        let level = |p: usize| core[p] + order[..pairs].iter().map(|&j| pair_energies[[p, j]]).sum::<f64>();
        let levels: Vec<_> = order.iter().map(|&p| level(p)).collect();
        let change = |(i, a): (usize, usize)| {
            let p = order[i];
            let q = order[a];
            2.0 * (levels[a] - levels[i] - pair_energies[[p, q]]) + pair_energies[[p, p]] + pair_energies[[q, q]]
        };
        let swaps = (0..pairs).flat_map(|i| (pairs..core.len()).map(move |a| (i, a)));
        let threshold = -1e-7 * levels.iter().fold(1.0, |largest, level| level.abs().max(largest));
        match swaps.filter(|&swap| change(swap) < threshold).min_by(|&x, &y| change(x).total_cmp(&change(y))) {
            Some((i, a)) => order.swap(i, a),
            None => return order,
        }
    }
}

/// An order of the functions whose first `pairs` make the Fock matrix diagonal, if any do.
///
/// Its off-diagonal elements h\[p, q\] + Σⱼ nⱼ·(2(pq|jj) − (pj|jq)) are linear in the occupations n, so least squares
/// finds them. Those that symmetry leaves open stay as in the order `lowest`.
pub fn diagonalizing_determinant(
    root: &SquareRoot,
    core: ArrayView2<f64>,
    lowest: &[usize],
    pairs: usize,
) -> Result<Vec<usize>, ScfError> {
    /// Directions below this share of the largest eigenvalue of the normal equations are left open.
    const OPEN: f64 = 1e-10;
    let n = root.functions();
    let one = Array2::<f64>::eye(root.functions());
    // The last equation fixes the count of pairs.
    let equations = |matrix: ArrayView2<f64>, last: f64| -> Array1<f64> {
        matrix.indexed_iter().filter(|((p, q), _)| p > q).map(|(_, &x)| x).chain([last]).collect()
    };
    let mut slopes = Array2::zeros((n, n * (n - 1) / 2 + 1));
    for (j, mut row) in slopes.outer_iter_mut().enumerate() {
        row.assign(&equations(root.two_electron_fock(one.slice(s![.., j..=j])).view(), 1.0));
    }
    let start = one.select(Axis(1), &lowest[..pairs]).sum_axis(Axis(1));
    let misfit = slopes.t().dot(&start) + equations(core, -(pairs as f64));
    let eigen = eigh(gram(slopes.view()).view())?;
    let inverse = eigen.values.mapv(|value| if value > OPEN * eigen.values[n - 1] { 1.0 / value } else { 0.0 });
    let occupations = start - eigen.vectors.dot(&(eigen.vectors.t().dot(&slopes.dot(&misfit)) * inverse));
    let mut order = lowest.to_vec();
    order.sort_by(|&p, &q| occupations[q].total_cmp(&occupations[p]));
    Ok(order)
}
