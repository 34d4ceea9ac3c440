//! B\[X, p, q\] = Σ C\[μ, p\] · B\[X, μ, ν\] · C′\[ν, q\].

use crate::root::{DfError, RootShape, SquareRoot, unpack};
use cp_core::kit::{Cost, F64, TERM_BLOCK};
use cp_core::{Layout, Side};
use cp_linalg::{Threads, Write, gemm};
use ndarray::{Array2, ArrayView1, ArrayView2};
use rayon::prelude::*;
use std::borrow::Borrow;

/// Transforms packed symmetric matrices on the calling thread, reusing its buffers.
pub(crate) struct Sandwich<'a> {
    orbitals: [ArrayView2<'a, f64>; 2],
    square: Array2<f64>,
    half: Array2<f64>,
    out: Array2<f64>,
}

impl<'a> Sandwich<'a> {
    pub fn new(orbitals: [ArrayView2<'a, f64>; 2]) -> Self {
        let (n, p, q) = (orbitals[0].nrows(), orbitals[0].ncols(), orbitals[1].ncols());
        Self { orbitals, square: Array2::zeros((n, n)), half: Array2::zeros((p.min(q), n)), out: Array2::zeros((p, q)) }
    }

    /// Cᵀ·M·C′, row-major. The narrower set of orbitals goes first.
    pub fn apply(&mut self, packed: ArrayView1<f64>) -> &[f64] {
        unpack(packed, &mut self.square);
        let [first, second] = self.orbitals;
        let (narrow, wide, out) = if first.ncols() <= second.ncols() {
            (first, second, self.out.view_mut())
        } else {
            (second, first, self.out.view_mut().reversed_axes())
        };
        gemm(self.half.view_mut(), Write::Replace, 1.0, narrow.t(), self.square.view(), Threads::One);
        gemm(out, Write::Replace, 1.0, self.half.view(), wide, Threads::One);
        self.out.as_slice().expect("row-major")
    }
}

pub(crate) fn check_orbitals(functions: usize, orbitals: &[ArrayView2<f64>]) -> Result<(), DfError> {
    match orbitals.iter().find(|c| c.nrows() != functions || c.ncols() == 0) {
        Some(c) => Err(DfError::Input(format!("orbitals of shape {:?} do not fit {functions} functions", c.dim()))),
        None => Ok(()),
    }
}

impl SquareRoot {
    /// One side for each pair of (functions, orbitals) coefficient matrices; a pair of equal ones is packed.
    ///
    /// It frees its own memory as the sides grow.
    pub fn transform(mut self, pairs: &[[ArrayView2<f64>; 2]]) -> Result<Vec<Side>, DfError> {
        let blocks = std::mem::take(&mut self.blocks);
        self.transform_blocks(blocks, pairs)
    }

    /// As [`Self::transform`], keeping the square root for more.
    pub fn sides(&self, pairs: &[[ArrayView2<f64>; 2]]) -> Result<Vec<Side>, DfError> {
        self.transform_blocks(&self.blocks, pairs)
    }

    fn transform_blocks(
        &self,
        blocks: impl IntoIterator<Item = impl Borrow<Array2<f64>>>,
        pairs: &[[ArrayView2<f64>; 2]],
    ) -> Result<Vec<Side>, DfError> {
        check_orbitals(self.functions, pairs.as_flattened())?;
        let layout = |[p, q]: &[ArrayView2<f64>; 2]| {
            if p == q { Layout::packed(p.ncols()) } else { Layout::full(&[p.ncols(), q.ncols()]) }
        };
        let layouts: Vec<_> = pairs.iter().map(layout).collect();
        let mut sides: Vec<_> =
            layouts.iter().map(|layout| Side::builder(layout.clone(), self.terms, &self.team)).collect();
        let workers = rayon::current_num_threads().min(TERM_BLOCK);
        let sandwiches = |&pair| (0..workers).map(|_| Sandwich::new(pair)).collect::<Vec<_>>();
        let (mut sandwiches, mut rows) = (pairs.iter().map(sandwiches).collect::<Vec<_>>(), Vec::new());
        for block in blocks {
            let block: &Array2<f64> = block.borrow();
            let share = block.nrows().div_ceil(workers).max(1);
            for ((side, layout), sandwiches) in sides.iter_mut().zip(&layouts).zip(&mut sandwiches) {
                rows.resize(block.nrows() * layout.columns(), 0.0);
                rows.par_chunks_mut(share * layout.columns()).zip(sandwiches).enumerate().for_each(
                    |(i, (rows, sandwich))| {
                        for (row, packed) in rows.chunks_mut(layout.columns()).zip(block.outer_iter().skip(i * share)) {
                            layout.pack(sandwich.apply(packed), row);
                        }
                    },
                );
                side.push(&rows);
            }
        }
        Ok(sides.into_iter().map(|side| side.finish()).collect())
    }
}

impl RootShape {
    /// Of [`SquareRoot::transform`] to sides of `side_bytes` for each member, whose widest index has `extent`.
    pub fn transformation_cost(self, side_bytes: f64, extent: f64) -> Cost {
        /// The allocator keeps freed blocks below this size, so that the root does not shrink as the sides grow.
        const RETURNED_FROM: f64 = (32 << 20) as f64;
        let (n, workers) = (self.functions, rayon::current_num_threads().min(TERM_BLOCK) as f64);
        let block = F64 * TERM_BLOCK as f64 * cp_core::kit::pairs(n);
        let held = if block < RETURNED_FROM { side_bytes + self.bytes() } else { side_bytes.max(self.bytes()) };
        // A block is transformed, split among the members and received. A sandwich has three matrices, for two sides.
        let buffers = 3.0 * block + F64 * workers * 6.0 * n * n;
        Cost { bytes: held + buffers, flops: 4.0 * self.terms * n * n * extent }
    }
}
