//! The normal equations of one update: U·W = M, with W the Hadamard product of the other modes' Gram matrices.
//!
//! W is singular in ordinary runs. So each update solves U·(W + μ) = M + μ·U_old: it stays at the old factor in the
//! directions that W does not see, and does not bias the point of convergence. A ridge λ, which pulls toward zero, is
//! added to the left side alone.

use crate::Error;
use crate::tensor::layout::blocks;
use cp_linalg::{LinalgError, Real, Threads, Write, cholesky, gemm, solve_lower, solve_upper, vectorized};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, Zip, s};
use rayon::prelude::*;

/// The smallest size at which threads speed a Cholesky factorization up.
const PARALLEL_CHOLESKY: usize = 600;

/// Block Gauss-Seidel passes from the old factor. One block is an exact solve.
#[derive(Clone, Copy)]
pub(crate) struct Passes {
    pub block: usize,
    pub count: usize,
}

impl Passes {
    pub fn exact(rank: usize) -> Self {
        Self { block: rank, count: 1 }
    }

    /// Exact solves, or block Gauss-Seidel passes where a factorization would cost more than they do.
    pub fn cheapest(rank: usize, extent: usize) -> Self {
        /// One pass falls behind exact solves at high rank, and three gain nothing over two.
        const COUNT: usize = 2;
        /// Up to this multiple of the largest extent, the factorizations are the smaller part of a sweep's solves.
        const EXACT_UP_TO: usize = 4;
        const WIDE_BLOCKS_FROM: usize = 1024;
        let block = if rank < WIDE_BLOCKS_FROM { 64 } else { 128 };
        if rank > (EXACT_UP_TO * extent).max(2 * block) { Self { block, count: COUNT } } else { Self::exact(rank) }
    }

    pub fn of(fast: bool, rank: usize, extent: usize) -> Self {
        if fast { Self::cheapest(rank, extent) } else { Self::exact(rank) }
    }

    /// The operations of a solve, and of the new factor's Gram matrix.
    pub fn flops(self, rank: f64, extent: f64) -> f64 {
        rank * (self.block as f64).powi(2) / 3.0 + (1.0 + 2.0 * self.count as f64) * extent * rank * rank
    }
}

/// What is added to the diagonal of W.
#[derive(Clone, Copy)]
pub(crate) struct Shifts {
    /// μ.
    pub damping: f64,
    /// λ.
    pub ridge: f64,
}

/// The lower triangle of W, column-major, with each diagonal block replaced by its Cholesky factor.
pub(crate) struct NormalMatrix<T> {
    matrix: Array2<T>,
}

impl<T: Real> NormalMatrix<T> {
    pub fn new(rank: usize) -> Self {
        Self { matrix: Array2::zeros((rank, rank).f()) }
    }

    /// Replaces `u`, which holds U_old, by U. Returns 2⟨U, M⟩ − ⟨U·W, U⟩, which is ‖g‖² − ‖g − ĝ‖².
    ///
    /// `grams` are column-major lower triangles. The damping grows if the factorization fails.
    pub fn solve(
        &mut self,
        grams: &[&Array2<T>],
        mttkrp: ArrayView2<T>,
        mut u: ArrayViewMut2<T>,
        passes: Passes,
        shifts: &mut Shifts,
    ) -> Result<f64, Error> {
        loop {
            self.fill(grams, T::of(shifts.damping + shifts.ridge));
            match self.factorize(passes.block) {
                Ok(()) => break,
                Err(_) if shifts.damping < 1.0 => shifts.damping *= 10.0,
                Err(error) => return Err(error.into()),
            }
        }
        // The rows of U are independent problems.
        let rows = u.nrows().div_ceil(rayon::current_num_threads()).max(8);
        let shares: Vec<_> =
            u.axis_chunks_iter_mut(Axis(0), rows).zip(mttkrp.axis_chunks_iter(Axis(0), rows)).collect();
        let gains: Vec<_> = shares.into_par_iter().map(|(u, m)| self.relax(m, u, passes, *shifts)).collect();
        Ok(gains.iter().sum())
    }

    fn fill(&mut self, grams: &[&Array2<T>], ridge: T) {
        let rank = self.matrix.nrows();
        let grams: Vec<_> = grams.iter().map(|gram| gram.as_slice_memory_order().expect("contiguous")).collect();
        let columns = self.matrix.as_slice_memory_order_mut().expect("contiguous").par_chunks_mut(rank);
        columns.enumerate().with_min_len(1 + 50_000 / rank).for_each(|(k, column)| {
            let column = &mut column[k..];
            vectorized(
                #[inline(always)]
                || {
                    column.copy_from_slice(&grams[0][k * rank + k..(k + 1) * rank]);
                    for gram in &grams[1..] {
                        column.iter_mut().zip(&gram[k * rank + k..]).for_each(|(w, &g)| *w *= g);
                    }
                },
            );
            column[0] += ridge;
        });
    }

    fn factorize(&mut self, block: usize) -> Result<(), LinalgError> {
        let threads = if block < PARALLEL_CHOLESKY { Threads::One } else { Threads::All };
        if block >= self.matrix.nrows() {
            return cholesky(self.matrix.view_mut(), threads);
        }
        let panels: Vec<_> = self.matrix.axis_chunks_iter_mut(Axis(1), block).enumerate().collect();
        panels.into_par_iter().try_for_each(|(index, panel)| {
            let diagonal = index * block..index * block + panel.ncols();
            cholesky(panel.slice_move(s![diagonal, ..]), Threads::One)
        })
    }

    fn relax(&self, mttkrp: ArrayView2<T>, mut u: ArrayViewMut2<T>, passes: Passes, shifts: Shifts) -> f64 {
        let damping = T::of(shifts.damping);
        let shift = T::of(shifts.damping + shifts.ridge);
        let w = self.matrix.view();
        let rank = u.ncols();
        let mut buffers = [(); 2].map(|()| Array2::<T>::zeros((u.nrows(), passes.block.min(rank))));
        let mut gain = 0.0;
        for _ in 0..passes.count {
            gain = 0.0;
            for b in blocks(0..rank, passes.block) {
                let [mut rhs, mut earlier] = buffers.each_mut().map(|buffer| buffer.slice_mut(s![.., ..b.len()]));
                let m = mttkrp.slice(s![.., b.clone()]);
                let before = (u.slice(s![.., ..b.start]), w.slice(s![b.clone(), ..b.start]));
                gemm(earlier.view_mut(), Write::Replace, T::one(), before.0, before.1.t(), Threads::One);
                Zip::from(&mut rhs).and(m).and(&earlier).and(u.slice(s![.., b.clone()])).for_each(|r, &m, &e, &u| {
                    *r = m - e + damping * u;
                });
                let after = (u.slice(s![.., b.end..]), w.slice(s![b.end.., b.clone()]));
                gemm(rhs.view_mut(), Write::Add, -T::one(), after.0, after.1, Threads::One);
                let mut new = u.slice_mut(s![.., b.clone()]);
                let root = w.slice(s![b.clone(), b]);
                new.assign(&rhs);
                solve_lower(root, new.view_mut().reversed_axes(), Threads::One);
                solve_upper(root.t(), new.view_mut().reversed_axes(), Threads::One);
                // The block's part of ⟨U·W, U⟩ is 2⟨U_b, earlier⟩ + ⟨U_b, rhs − (μ + λ)·U_b⟩.
                gain = Zip::from(&new).and(m).and(&earlier).and(&rhs).fold(gain, |gain, &u, &m, &e, &r| {
                    gain + u.wide() * (2.0 * (m.wide() - e.wide()) - r.wide() + (shift * u).wide())
                });
            }
        }
        gain
    }
}

/// The U that solves U·`normal` = `rhs`, nearest to `old` where the symmetric matrix `normal` is singular.
pub fn solve_normal(normal: &Array2<f64>, rhs: ArrayView2<f64>, mut old: Array2<f64>) -> Result<Array2<f64>, Error> {
    let rank = normal.nrows();
    let scale = normal.diag().iter().fold(1e-250, |largest: f64, &x| largest.max(x));
    let normal = normal / scale;
    let rhs = &rhs / scale;
    NormalMatrix::new(rank).solve(
        &[&normal],
        rhs.view(),
        old.view_mut(),
        Passes::exact(rank),
        &mut Shifts { damping: 1e-12, ridge: 0.0 },
    )?;
    Ok(old)
}

/// wᵀ·(the Hadamard product of `grams`)·w, for column-major lower triangles.
pub(crate) fn quadratic_form<T: Real>(grams: &[&Array2<T>], weights: &[f64]) -> f64 {
    let rank = weights.len();
    let grams: Vec<_> = grams.iter().map(|gram| gram.as_slice_memory_order().expect("contiguous")).collect();
    let column = |buffer: &mut Vec<f64>, k: usize| {
        buffer.clear();
        buffer.extend_from_slice(&weights[k..]);
        for gram in &grams {
            buffer.iter_mut().zip(&gram[k * rank + k..]).for_each(|(product, g)| *product *= g.wide());
        }
        weights[k] * (2.0 * ndarray::aview1(buffer).sum() - buffer[0])
    };
    (0..rank)
        .into_par_iter()
        .with_min_len(1 + 50_000 / rank)
        .map_init(Vec::new, column)
        .collect::<Vec<_>>()
        .iter()
        .sum()
}
