//! Integrals over all four indices, as a matrix over pairs.

use cp_core::Error;
use ndarray::{Array2, ArrayViewD};

/// Two elements that symmetry makes equal may differ by this share of the largest: the rounding of six decimals.
const SYMMETRY_TOLERANCE: f64 = 2e-6;

fn packed(p: usize, q: usize) -> usize {
    p.max(q) * (p.max(q) + 1) / 2 + p.min(q)
}

/// (pq|rs) over the pairs p ≥ q and r ≥ s of `n` real orbitals.
///
/// `array` is in chemists' order: (n, n, n, n) or (n², n²), or packed as PySCF does, to (pairs, pairs) or to the
/// triangle of that. Integrals that lack the eightfold symmetry are refused.
pub fn pair_matrix(name: &str, array: ArrayViewD<f64>, n: usize) -> Result<Array2<f64>, Error> {
    Error::check_finite(name, array.view())?;
    let count = packed(n, 0);
    let allowed = SYMMETRY_TOLERANCE * array.fold(0.0, |largest: f64, x| largest.max(x.abs()));
    let asymmetric = |index: &[usize]| {
        Error::Shape(format!(
            "`{name}` lacks the symmetry (pq|rs) = (qp|rs) = (rs|pq) at {index:?}; it must be in chemists' order, \
             over real orbitals"
        ))
    };
    let matrix = match *array.shape() {
        [length] if length == packed(count, 0) => Array2::from_shape_fn((count, count), |(a, b)| array[[packed(a, b)]]),
        [rows, columns] if [rows, columns] == [count; 2] => {
            Array2::from_shape_fn((count, count), |(a, b)| array[[a, b]])
        }
        ref shape if shape == [n; 4] || shape == [n * n; 2] => {
            let full = array.to_shape([n; 4]).expect("as many elements");
            let differs = |(p, q, r, s): (usize, usize, usize, usize), x: f64| {
                (x - full[[q, p, r, s]]).abs() > allowed || (x - full[[p, q, s, r]]).abs() > allowed
            };
            if let Some(((p, q, r, s), _)) = full.indexed_iter().find(|&(index, &x)| differs(index, x)) {
                return Err(asymmetric(&[p, q, r, s]));
            }
            let pairs: Vec<_> = (0..n).flat_map(|p| (0..=p).map(move |q| (p, q))).collect();
            Array2::from_shape_fn((count, count), |(a, b)| full[[pairs[a].0, pairs[a].1, pairs[b].0, pairs[b].1]])
        }
        ref shape => return Err(Error::Shape(format!("`{name}` of shape {shape:?} is not (pq|rs) of {n} orbitals"))),
    };
    if let Some(((a, b), _)) = matrix.indexed_iter().find(|&((a, b), x)| (x - matrix[[b, a]]).abs() > allowed) {
        let orbitals = |pair: usize| {
            let p = ((8 * pair + 1).isqrt() - 1) / 2;
            [p, pair - packed(p, 0)]
        };
        return Err(asymmetric(&[orbitals(a), orbitals(b)].concat()));
    }
    Ok(matrix)
}

/// Whether the integrals `matrix` and `core` of `n` orbitals are over spin orbitals, interleaved or in two blocks.
///
/// Nothing then couples the two spins, although their orbitals lie in the same places.
pub fn is_over_spin_orbitals(matrix: &Array2<f64>, core: Option<&Array2<f64>>, n: usize) -> bool {
    const ZERO: f64 = 1e-9;
    /// Two densities whose repulsion is this share of their own coincide. Those of distinct spatial orbitals cannot
    /// without an exchange integral.
    const COINCIDENT: f64 = 0.98;
    let coulomb = |p: usize, q: usize| matrix[[packed(p, p), packed(q, q)]];
    let splits = |spin: &dyn Fn(usize) -> bool| {
        let unlike = |p: usize| (0..n).filter(move |&q| spin(q) != spin(p));
        let uncoupled =
            |p: usize, q: usize| matrix[[packed(p, q); 2]].abs() < ZERO && core.is_none_or(|h| h[[p, q]].abs() < ZERO);
        let has_twin =
            |&p: &usize| unlike(p).any(|q| coulomb(p, q) > COINCIDENT * (coulomb(p, p) * coulomb(q, q)).sqrt());
        (0..n).all(|p| unlike(p).all(|q| uncoupled(p, q))) && 2 * (0..n).filter(has_twin).count() >= n
    };
    n >= 2 && n.is_multiple_of(2) && (splits(&|p| p % 2 == 1) || splits(&|p| p >= n / 2))
}
