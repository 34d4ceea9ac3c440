//! Exact integrals in the MO basis, a slab at a time.

use crate::DfError;
use crate::sandwich::{Sandwich, check_orbitals};
use cp_basis::Basis;
use cp_integrals::{FourCenter, Kernel};
use cp_runtime::{Cost, F64, pairs};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut1, s};
use rayon::prelude::*;

/// Calls `visit` with each p and the exact (pq|rs) as (q, r, s), for the four sets of `orbitals` (functions, extent).
///
/// Half-transformed integrals are held for as many p as fit in `max_bytes`; each such batch recomputes the AO integrals.
pub fn exact_slabs(
    basis: &Basis,
    orbitals: [ArrayView2<f64>; 4],
    max_bytes: usize,
    visit: impl FnMut(usize, ArrayView3<f64>),
) -> Result<(), DfError> {
    exact_slabs_with_kernel(basis, Kernel::COULOMB, orbitals, max_bytes, visit)
}

/// As [`exact_slabs`], for the integrals of any `kernel`.
pub fn exact_slabs_with_kernel(
    basis: &Basis,
    kernel: Kernel,
    orbitals: [ArrayView2<f64>; 4],
    max_bytes: usize,
    mut visit: impl FnMut(usize, ArrayView3<f64>),
) -> Result<(), DfError> {
    check_orbitals(basis.functions(), &orbitals)?;
    let integrals = FourCenter::with_kernel(basis, kernel);
    let [np, nq, nr, ns] = orbitals.map(|c| c.ncols());
    let pairs = integrals.diagonal().len();
    let batch = (max_bytes / (8 * pairs * nq)).clamp(1, np);
    let mut slab = Array3::zeros((nq, nr, ns));
    let ket = Sandwich::<f64>::new([orbitals[2].view(), orbitals[3].view()], false);
    for first in (0..np).step_by(batch) {
        let own = orbitals[0].slice(s![.., first..(first + batch).min(np)]);
        let mut half = Array2::zeros((pairs, own.ncols() * nq));
        let mut rows: Vec<_> = half.outer_iter_mut().map(Some).collect();
        let targets = |block| (block, integrals.pairs(block).iter().filter_map(|&pair| rows[pair].take()).collect());
        let blocks: Vec<(usize, Vec<_>)> = (0..integrals.blocks()).map(targets).collect();
        let bra = Sandwich::<f64>::new([own.view(), orbitals[1].view()], false);
        blocks.into_par_iter().for_each_init(
            || bra.buffers(),
            |buffers, (block, targets): (usize, Vec<ArrayViewMut1<f64>>)| {
                for (target, row) in targets.into_iter().zip(integrals.rows(block).outer_iter()) {
                    bra.apply(row.to_slice().expect("row-major"), buffers, target.into_slice().expect("row-major"));
                }
            },
        );
        for p in 0..own.ncols() {
            let columns = half.slice(s![.., p * nq..(p + 1) * nq]).to_owned();
            let matrices = slab.as_slice_mut().expect("row-major").par_chunks_mut(nr * ns).enumerate();
            matrices.for_each_init(
                || ket.buffers(),
                |buffers, (q, out)| ket.apply(&columns.column(q).to_vec(), buffers, out),
            );
            visit(first + p, slab.view());
        }
    }
    Ok(())
}

/// How [`exact_slabs`] is best run in the memory at hand.
pub struct ExactPlan {
    /// Its argument.
    pub max_bytes: usize,
    /// What it then takes.
    pub cost: Cost,
}

impl ExactPlan {
    /// For a tensor of `extents` in a basis of `functions`, with `free_bytes` to spare.
    pub fn new(functions: f64, extents: [f64; 4], free_bytes: f64) -> Self {
        /// More memory than this saves little time.
        const MOST_BYTES: f64 = 4e9;
        let [p, q, r, s] = extents;
        // The exact slab, another to compare it with, and their difference.
        let slabs = 3.0 * F64 * q * r * s;
        let each = F64 * pairs(functions) * q;
        let batch = (free_bytes - slabs - each).min(each * p).min(MOST_BYTES).max(each);
        let integrals = (each * p / batch).ceil() * pairs(functions).powi(2) * FourCenter::FLOPS_PER_INTEGRAL;
        let flops = integrals + 8.0 * functions * p * q * r * s;
        Self { max_bytes: batch as usize, cost: Cost { bytes: slabs + each + batch, flops } }
    }
}
