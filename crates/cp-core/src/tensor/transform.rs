//! Sides of two indices in another basis.

use super::layout::Layout;
use crate::{Side, Team};
use cp_linalg::{Threads, Write, gemm};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Ix3};
use rayon::prelude::*;
use std::ops::Range;

fn times(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    gemm(out.view_mut(), Write::Replace, 1.0, a, b, Threads::One);
    out
}

impl Side {
    /// A copy of `stack` (X, p, q) that is not packed, whatever its symmetry.
    pub fn full(stack: ArrayView3<f64>) -> Self {
        let read = |terms: Range<usize>| stack.slice(ndarray::s![terms, .., ..]).to_owned();
        Self::from_matrices(Layout::full(&stack.shape()[1..]), stack.dim().0, &Team::default(), [None; 2], read)
    }

    /// The side whose terms are P·M·Qᵀ for the matrices M that `read` gives, with square `bases` P and Q, if any.
    ///
    /// Every member calls `read` for every block.
    pub fn from_matrices(
        layout: Layout,
        terms: usize,
        team: &Team,
        [first, second]: [Option<ArrayView2<f64>>; 2],
        read: impl Fn(Range<usize>) -> Array3<f64>,
    ) -> Self {
        let mut side = Self::builder(layout.clone(), terms, team);
        let mut rows = Vec::new();
        let dealt: Vec<_> = (0..team.size()).map(|member| team.term_blocks(member, terms)).collect();
        for round in 0..dealt[0].len() {
            let own =
                dealt.iter().map(|blocks| read(blocks[round].clone())).collect::<Vec<_>>().swap_remove(team.index());
            rows.resize(own.dim().0 * layout.columns(), 0.0);
            rows.par_chunks_mut(layout.columns()).zip(own.outer_iter().collect::<Vec<_>>()).for_each(
                |(row, matrix)| {
                    let half = first.map_or_else(|| matrix.to_owned(), |basis| times(basis, matrix));
                    let whole = second.map(|basis| times(half.view(), basis.t())).unwrap_or(half);
                    layout.pack(whole.as_standard_layout().as_slice().expect("row-major"), row);
                },
            );
            side.push(&rows);
        }
        side.finish()
    }

    /// This side of two indices with each multiplied by its matrix, if it has one. Those of a packed pair are equal.
    pub fn transformed(&self, bases: [Option<ArrayView2<f64>>; 2]) -> Self {
        let read = |terms| self.to_dense(terms).into_dimensionality::<Ix3>().expect("two indices");
        Self::from_matrices(self.layout().clone(), self.terms(), self.team(), bases, read)
    }
}
