//! A block Gauss-Seidel pass on the normal equations and one back, where a factorization of W would cost more.
//! One pass alone falls behind exact solves at high rank, and a third gains nothing.
//!
//! U has few rows, so the time goes into reading W. The threads therefore share out W, and each uses all rows of U.

use cp_linalg::{Real, Threads, Write, dot, gemm, solve_lower, solve_upper};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, Zip, s};
use rayon::prelude::*;

/// A thread takes at least this many columns of a product, and rows of a triangular solve.
const FEWEST_COLUMNS: usize = 96;
const FEWEST_ROWS: usize = 16;
/// Up to this rank a triangle of W stays in the cache, and the threads take rows of U, which need no waiting.
const MOST_UNSHARED: usize = 1280;

/// The columns of U that are solved for together. One block of all columns is an exact solve.
#[derive(Clone, Copy)]
pub(crate) struct Blocks {
    pub size: usize,
}

impl Blocks {
    pub fn exact(rank: usize) -> Self {
        Self { size: rank }
    }

    /// Exact solves for `als`, and for `fast` where a factorization costs less than the passes.
    pub fn of(fast: bool, rank: usize, extent: usize) -> Self {
        /// Up to this multiple of the largest extent, the factorizations are the smaller part of a sweep's solves.
        const EXACT_UP_TO: usize = 4;
        const WIDE_BLOCKS_FROM: usize = 1024;
        let size = if rank < WIDE_BLOCKS_FROM { 64 } else { 128 };
        if fast && rank > (EXACT_UP_TO * extent).max(2 * size) { Self { size } } else { Self::exact(rank) }
    }

    /// The operations of a solve, and of the new factor's Gram matrix.
    pub fn flops(self, rank: f64, extent: f64) -> f64 {
        let triangles = if (self.size as f64) < rank { 4.0 } else { 3.0 };
        rank * (self.size as f64).powi(2) / 3.0 + triangles * extent * rank * rank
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

/// Improves `u`, and returns 2⟨U, M⟩ − ⟨U·W, U⟩.
///
/// `w` is the column-major lower triangle of W, with each diagonal block replaced by its shifted Cholesky factor.
pub(crate) fn relax<T: Real>(
    w: ArrayView2<T>,
    mttkrp: ArrayView2<T>,
    mut u: ArrayViewMut2<T>,
    blocks: Blocks,
    shifts: Shifts,
) -> f64 {
    let mut start = Array2::zeros(u.dim());
    let damping = T::of(shifts.damping);
    let mut old = Array2::zeros(u.dim().f());
    old.assign(&u);
    subtract_later_blocks(w, mttkrp, old.view(), blocks.size, damping, start.view_mut());
    let mut rhs = start.clone();
    Columns { w: w.view(), rhs: rhs.view_mut(), u: u.view_mut() }.substitute(
        blocks.size,
        Direction::Forward,
        Threads::All,
    );
    // The way back starts from what the earlier blocks have just given, which saves a product.
    Zip::from(&mut start).and(&mut rhs).and(mttkrp).and(&u).for_each(|start, rhs, &m, &u| {
        *start = m + damping * u - (*start - *rhs);
        *rhs = *start;
    });
    Columns { w: w.view(), rhs: rhs.view_mut(), u: u.view_mut() }.substitute(
        blocks.size,
        Direction::Backward,
        Threads::All,
    );
    // With L = start − rhs for what the later blocks give, ⟨U·W, U⟩ = 2⟨U, L⟩ + ⟨U, rhs − (μ + λ)·U⟩.
    let shift = T::of(shifts.damping + shifts.ridge);
    Zip::from(&mut rhs).and(mttkrp).and(&start).and(&u).for_each(|rhs, &m, &start, &u| {
        *rhs += (m - start) + (m - start) + shift * u;
    });
    dot(u.as_slice().expect("row-major"), rhs.as_slice().expect("row-major"))
}

/// For each block of columns, `out` = M + μ·`old` less what the later blocks of the column-major `old` give through W.
fn subtract_later_blocks<T: Real>(
    w: ArrayView2<T>,
    mttkrp: ArrayView2<T>,
    old: ArrayView2<T>,
    block: usize,
    damping: T,
    mut out: ArrayViewMut2<T>,
) {
    let blocks: Vec<_> = out.axis_chunks_iter_mut(Axis(1), block).enumerate().collect();
    blocks.into_par_iter().with_max_len(1).for_each(|(place, out)| {
        let own = place * block..place * block + out.ncols();
        let mut sum = Array2::zeros(out.dim().f());
        sum.scaled_add(damping, &old.slice(s![.., own.clone()]));
        let later = w.slice(s![own.end.., own.clone()]);
        gemm(sum.view_mut(), Write::Add, -T::one(), old.slice(s![.., own.end..]), later, Threads::One);
        Zip::from(out).and(mttkrp.slice(s![.., own])).and(&sum).for_each(|out, &m, &sum| *out = m + sum);
    });
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Backward,
}

/// Some columns of the right-hand side and of U, with their diagonal block of W.
struct Columns<'a, T> {
    w: ArrayView2<'a, T>,
    rhs: ArrayViewMut2<'a, T>,
    u: ArrayViewMut2<'a, T>,
}

impl<'a, T: Real> Columns<'a, T> {
    /// The half that comes first in this `direction`, the other half, and W as (first half, other half).
    fn halves(self, block: usize, direction: Direction) -> (Self, Self, ArrayView2<'a, T>) {
        let middle = (self.w.nrows() / 2).next_multiple_of(block);
        let (low_rhs, high_rhs) = self.rhs.split_at(Axis(1), middle);
        let (low_u, high_u) = self.u.split_at(Axis(1), middle);
        let low = Self { w: self.w.slice_move(s![..middle, ..middle]), rhs: low_rhs, u: low_u };
        let high = Self { w: self.w.slice_move(s![middle.., middle..]), rhs: high_rhs, u: high_u };
        let below = self.w.slice_move(s![middle.., ..middle]);
        match direction {
            Direction::Forward => (low, high, below.reversed_axes()),
            Direction::Backward => (high, low, below),
        }
    }

    fn reborrow(&mut self) -> Columns<'_, T> {
        Columns { w: self.w.view(), rhs: self.rhs.view_mut(), u: self.u.view_mut() }
    }

    /// Solves for the blocks of U one after another, and takes from the right-hand side what those before give.
    fn substitute(mut self, block: usize, direction: Direction, threads: Threads) {
        let count = if threads == Threads::All { rayon::current_num_threads() } else { 1 };
        let rank = self.w.nrows();
        if rank <= MOST_UNSHARED && count > 1 {
            let share = self.u.nrows().div_ceil(count).max(FEWEST_ROWS);
            let shares = self.rhs.axis_chunks_iter_mut(Axis(0), share).zip(self.u.axis_chunks_iter_mut(Axis(0), share));
            let shares: Vec<_> = shares.map(|(rhs, u)| Columns { w: self.w.view(), rhs, u }).collect();
            return shares.into_par_iter().for_each(|rows| rows.substitute(block, direction, Threads::One));
        }
        if rank <= block {
            self.u.assign(&self.rhs);
            solve_lower(self.w, self.u.view_mut().reversed_axes(), Threads::One);
            return solve_upper(self.w.t(), self.u.reversed_axes(), Threads::One);
        }
        let (mut first, mut second, coupling) = self.halves(block, direction);
        first.reborrow().substitute(block, direction, threads);
        let share = coupling.ncols().div_ceil(count).next_multiple_of(FEWEST_COLUMNS);
        let parts = second.rhs.axis_chunks_iter_mut(Axis(1), share).zip(coupling.axis_chunks_iter(Axis(1), share));
        parts.collect::<Vec<_>>().into_par_iter().for_each(|(out, coupling)| {
            gemm(out, Write::Add, -T::one(), first.u.view(), coupling, Threads::One);
        });
        second.substitute(block, direction, threads);
    }
}
