//! Exact integrals in the MO basis, a slab at a time.

use crate::DfError;
use crate::transform::{Sandwich, check_orbitals};
use cp_basis::Basis;
use cp_integrals::FourCenter;
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, aview1, s};
use rayon::prelude::*;

/// Calls `visit` with each p and the exact (pq|rs) as (q, r, s), for the four sets of `orbitals` (functions, extent).
///
/// Half-transformed integrals are held for as many p as fit in `max_bytes`; each such batch recomputes the AO integrals.
pub fn exact_slabs(
    basis: &Basis,
    orbitals: [ArrayView2<f64>; 4],
    max_bytes: usize,
    mut visit: impl FnMut(usize, ArrayView3<f64>),
) -> Result<(), DfError> {
    check_orbitals(basis.functions(), &orbitals)?;
    let integrals = FourCenter::new(basis);
    let ([np, nq, nr, ns], pairs) = (orbitals.map(|c| c.ncols()), integrals.diagonal().len());
    let batch = (max_bytes / (8 * pairs * nq)).clamp(1, np);
    let mut slab = Array3::zeros((nq, nr, ns));
    for first in (0..np).step_by(batch) {
        let own = orbitals[0].slice(s![.., first..(first + batch).min(np)]);
        let mut half = Array2::zeros((pairs, own.ncols() * nq));
        let mut rows: Vec<_> = half.outer_iter_mut().map(Some).collect();
        let targets = |block| (block, integrals.pairs(block).iter().filter_map(|&pair| rows[pair].take()).collect());
        let blocks: Vec<(usize, Vec<_>)> = (0..integrals.blocks()).map(targets).collect();
        let sandwich = || Sandwich::new([own.view(), orbitals[1].view()]);
        blocks.into_par_iter().for_each_init(sandwich, |sandwich, (block, targets)| {
            for (mut target, row) in targets.into_iter().zip(integrals.rows(block).outer_iter()) {
                target.assign(&aview1(sandwich.apply(row)));
            }
        });
        for p in 0..own.ncols() {
            let columns = half.slice(s![.., p * nq..(p + 1) * nq]).to_owned();
            let matrices = slab.as_slice_mut().expect("row-major").par_chunks_mut(nr * ns).enumerate();
            let sandwich = || Sandwich::new([orbitals[2].view(), orbitals[3].view()]);
            matrices
                .for_each_init(sandwich, |sandwich, (q, out)| out.copy_from_slice(sandwich.apply(columns.column(q))));
            visit(first + p, slab.view());
        }
    }
    Ok(())
}
