//! *Project* and *expand*: the only two ways in which a sweep touches a big tensor.
//!
//! Both are sums over blocks of columns. Threads split the rank, so they share nothing that is written; the members
//! of a team split the columns, and add up their results.

use super::kernel::{FactorTile, contract, fill_panel};
use super::layout::{Layout, Run, blocks};
use super::which::WhichSide;
use crate::{Side, Team};
use cp_linalg::{Arithmetic, Real, Rows, Threads, Write, gemm};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, Zip, concatenate, s};
use rayon::prelude::*;
use std::ops::Range;

/// Columns per block, and the most terms of the rank per tile: a block of a tile stays in the L2 cache.
const BLOCK: usize = 192;
const WIDEST_TILE: usize = 384;
/// Each tile reads all of a side. Up to this many bytes that is from a cache, so tiles in f64 are narrow: they stay
/// nearer the core, and threads that run unevenly can share them out.
const CACHED_SIDE: usize = 16 << 20;
const NARROW_TILE: usize = 48;
/// A narrower tile uses each element of a side too few times to pay for its rounding to integers.
const FEWEST_PACKED_RANKS: usize = 96;

/// One side as a sweep reads it.
#[derive(Clone, Copy)]
pub(crate) struct Operand<'a, T> {
    pub layout: &'a Layout,
    /// This member's columns, or `None` for the identity.
    pub data: Option<ArrayView2<'a, T>>,
    pub first_column: usize,
    pub frame: Option<Frame<'a, T>>,
}

/// Data in another basis, the same for each index, and with its columns in another order.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'a, T> {
    /// Orthonormal rows.
    pub basis: ArrayView2<'a, T>,
    /// The layout's column for each column of the data.
    pub columns: &'a [usize],
}

impl<'a> Operand<'a, f64> {
    pub fn stored(side: &'a Side) -> Self {
        Self { layout: side.layout(), data: Some(side.data()), first_column: side.own_columns().start, frame: None }
    }

    pub fn identity(layout: &'a Layout) -> Self {
        Self { layout, data: None, first_column: 0, frame: None }
    }
}

impl<T> Operand<'_, T> {
    pub fn terms(&self) -> usize {
        self.data.as_ref().map_or(self.layout.columns(), ArrayView2::nrows)
    }

    /// This member's columns that screening leaves out.
    pub fn skipped_pairs(&self) -> usize {
        self.frame.as_ref().zip(self.data.as_ref()).map_or(0, |(frame, data)| frame.columns.len() - data.ncols())
    }

    /// The indices of some of this member's columns.
    fn runs(&self, own: Range<usize>) -> Vec<Run> {
        let Some(frame) = &self.frame else {
            return self.layout.runs(self.first_column + own.start..self.first_column + own.end).collect();
        };
        let single = |(offset, &column)| self.layout.runs(column..column + 1).map(move |run| Run { offset, ..run });
        frame.columns[own].iter().enumerate().flat_map(single).collect()
    }
}

/// The buffers of one tile of the rank, each row-major with the tile's width.
struct Tile<T> {
    ranks: Range<usize>,
    /// (X, tile): what crosses the joining index.
    across: Vec<T>,
    /// (cached columns, tile): the expanded array, which the updates of one side share.
    expanded: Vec<T>,
    block: Vec<T>,
    out: Vec<T>,
    lead: Vec<T>,
}

/// The workspace of the contractions, allocated once for a fit.
pub(crate) struct Mttkrp<T> {
    tiles: Vec<Tile<T>>,
    cached_columns: usize,
    team: Team,
    message: Vec<f64>,
    /// The factors of a side in its frame.
    rotated: Vec<Array2<T>>,
    /// For the products with the tensor.
    pub arithmetic: Arithmetic,
}

/// `factors` as `side` needs them: as they are, or rotated into its frame in `buffers`.
fn in_frame<'a, T: Real>(
    side: Operand<T>,
    factors: &'a [Array2<T>],
    buffers: &'a mut Vec<Array2<T>>,
) -> &'a [Array2<T>] {
    let Some(frame) = side.frame else { return factors };
    if buffers.first().map(Array2::dim) != Some(factors[0].dim()) {
        *buffers = factors.to_vec();
    }
    for (rotated, factor) in buffers.iter_mut().zip(factors) {
        gemm(rotated.view_mut(), Write::Replace, T::one(), frame.basis, factor.view(), Threads::All);
    }
    buffers
}

fn matrix<T>(data: &[T], rows: usize, width: usize) -> ArrayView2<'_, T> {
    ArrayView2::from_shape((rows, width), &data[..rows * width]).expect("the slice has that length")
}

fn matrix_mut<T>(data: &mut [T], rows: usize, width: usize) -> ArrayViewMut2<'_, T> {
    ArrayViewMut2::from_shape((rows, width), &mut data[..rows * width]).expect("the slice has that length")
}

impl<T: Real> Mttkrp<T> {
    /// Expanded columns beyond `cache_bytes` are computed again for each mode that needs them.
    pub fn new<U>(operands: &[Operand<U>], rank: usize, cache_bytes: usize, team: &Team) -> Self {
        let terms = operands[0].terms();
        let extent = operands.iter().flat_map(|o| o.layout.extents()).copied().max().unwrap_or(0);
        let shared = operands.iter().filter(|o| o.layout.order() > 1).filter_map(|o| o.data.as_ref());
        let wanted = shared.map(|data| data.ncols()).max().unwrap_or(0);
        let cached_columns = wanted.min(cache_bytes / (rank * size_of::<T>()));
        let count = rank.div_ceil(WIDEST_TILE).next_multiple_of(rayon::current_num_threads());
        let largest = operands.iter().filter_map(|o| o.data.as_ref()).map(|data| data.len()).max().unwrap_or(0);
        let widest = if size_of::<T>() == 8 && 8 * largest <= CACHED_SIDE { NARROW_TILE } else { usize::MAX };
        let tiles = blocks(0..rank, rank.div_ceil(count).next_multiple_of(8).min(widest)).map(|ranks| {
            let buffer = |rows: usize| vec![T::zero(); rows * ranks.len()];
            let across = buffer(terms);
            let expanded = buffer(cached_columns);
            Tile { across, expanded, block: buffer(BLOCK), out: buffer(extent), lead: buffer(1), ranks }
        });
        Self {
            tiles: tiles.collect(),
            cached_columns,
            team: team.clone(),
            message: Vec::new(),
            rotated: Vec::new(),
            arithmetic: Arithmetic::Float,
        }
    }

    /// Y\[X, k\] = Σ B\[X, p, q, ...\] · F₀\[p, k\] · F₁\[q, k\] ⋯, kept for [`Self::expand`].
    pub fn project(&mut self, side: Operand<T>, factors: &[Array2<T>]) {
        let terms = side.terms();
        let factors = in_frame(side, factors, &mut self.rotated);
        self.tiles.par_iter_mut().with_max_len(1).for_each(|tile| {
            let f = FactorTile { factors, tile: &tile.ranks };
            let width = tile.ranks.len();
            let Some(data) = side.data else {
                return fill_panel(side.layout, &side.runs(0..terms), f, &mut tile.across, &mut tile.lead);
            };
            tile.across[..terms * width].fill(T::zero());
            for own in blocks(0..data.ncols(), BLOCK) {
                fill_panel(side.layout, &side.runs(own.clone()), f, &mut tile.block, &mut tile.lead);
                let across = matrix_mut(&mut tile.across, terms, width);
                let panel = matrix(&tile.block, own.len(), width);
                self.arithmetic.gemm(across, Write::Add, T::one(), data.slice(s![.., own]), panel, Threads::One);
            }
        });
        if side.data.is_some() {
            for tile in &mut self.tiles {
                self.team.sum_reals(&mut tile.across[..terms * tile.ranks.len()], &mut self.message);
            }
        }
    }

    /// What [`Self::project`] has kept, (X, R).
    pub fn across(&self, terms: usize, rank: usize) -> Array2<T> {
        let mut out = Array2::zeros((terms, rank));
        for tile in &self.tiles {
            out.slice_mut(s![.., tile.ranks.clone()]).assign(&matrix(&tile.across, terms, tile.ranks.len()));
        }
        out
    }

    /// Puts `across` in its place.
    pub fn set_across(&mut self, across: ArrayView2<T>) {
        for tile in &mut self.tiles {
            matrix_mut(&mut tile.across, across.nrows(), tile.ranks.len())
                .assign(&across.slice(s![.., tile.ranks.clone()]));
        }
    }

    /// T\[p, q, ..., k\] = Σ B\[X, p, q, ...\] · Y\[X, k\], contracted with every factor but `mode`, into `out`.
    ///
    /// With `reuse`, T is taken from the call before as far as it was cached.
    pub fn expand(&mut self, side: Operand<T>, factors: &[Array2<T>], mode: usize, reuse: bool, out: &mut Array2<T>) {
        let terms = side.terms();
        let extent = out.nrows();
        let cached_columns = self.cached_columns;
        let factors = in_frame(side, factors, &mut self.rotated);
        self.tiles.par_iter_mut().with_max_len(1).for_each(|tile| {
            let f = FactorTile { factors, tile: &tile.ranks };
            let width = tile.ranks.len();
            tile.out[..extent * width].fill(T::zero());
            let Some(data) = side.data else {
                return contract(
                    side.layout,
                    &side.runs(0..terms),
                    f,
                    mode,
                    &tile.across,
                    &mut tile.out,
                    &mut tile.lead,
                );
            };
            let arithmetic = if width < FEWEST_PACKED_RANKS { Arithmetic::Float } else { self.arithmetic };
            let across = arithmetic.pack(matrix(&tile.across, terms, width).reversed_axes());
            for own in blocks(0..data.ncols(), BLOCK) {
                let cached = own.end <= cached_columns;
                let block = if cached { &mut tile.expanded[own.start * width..] } else { &mut tile.block[..] };
                if !(reuse && cached) {
                    let columns = data.slice(s![.., own.clone()]);
                    let expanded = matrix_mut(block, own.len(), width);
                    Rows::from(columns.t()).times_rows(&across, expanded, Write::Replace, T::one());
                }
                contract(side.layout, &side.runs(own), f, mode, block, &mut tile.out, &mut tile.lead);
            }
        });
        for tile in &self.tiles {
            let mut out = out.slice_mut(s![.., tile.ranks.clone()]);
            let part = matrix(&tile.out, extent, tile.ranks.len());
            match side.frame {
                Some(frame) => gemm(out, Write::Replace, T::one(), frame.basis.t(), part, Threads::All),
                None => out.assign(&part),
            }
        }
        if side.data.is_some() {
            self.team.sum_reals(out.as_slice_mut().expect("row-major"), &mut self.message);
        }
    }
}

pub(crate) fn projected<T: Real>(operand: Operand<T>, factors: &[Array2<T>], team: &Team) -> Array2<T> {
    let mut work = Mttkrp::new(&[operand], factors[0].ncols(), 0, team);
    work.project(operand, factors);
    work.across(operand.terms(), factors[0].ncols())
}

/// The Khatri-Rao product of `factors` in `layout`: (stored columns, R).
pub(crate) fn khatri_rao(layout: &Layout, factors: &[Array2<f64>]) -> Array2<f64> {
    projected(Operand::identity(layout), factors, &Team::default())
}

/// `side` times the Khatri-Rao product of its row-major `factors`: (X, R).
pub fn project(side: &Side, factors: &[Array2<f64>]) -> Array2<f64> {
    projected(Operand::stored(side), factors, side.team())
}

/// `side` contracted with `across` (X, R) and with every factor but `mode`: (extent of `mode`, R).
pub fn expand(side: &Side, across: ArrayView2<f64>, factors: &[Array2<f64>], mode: usize) -> Array2<f64> {
    let operand = Operand::stored(side);
    let mut work = Mttkrp::new(&[operand], across.ncols(), 0, side.team());
    work.set_across(across);
    let mut out = Array2::zeros(factors[mode].dim());
    work.expand(operand, factors, mode, false, &mut out);
    out
}

/// Each term's overlap with a network, from what `project` gives for a side and its factors.
///
/// If the sides `are_one` tensor, that is read once for the `factors` of both.
pub(crate) fn overlaps<T: Real>(
    factors: [&[Array2<T>]; 2],
    are_one: bool,
    project: impl Fn(WhichSide, &[Array2<T>]) -> Array2<T>,
) -> Array1<f64> {
    let [left, right] = factors;
    let summed = |first: ArrayView2<T>, second: ArrayView2<T>| {
        let mut sums = Array1::zeros(first.ncols());
        for (first, second) in first.outer_iter().zip(second.outer_iter()) {
            Zip::from(&mut sums).and(first).and(second).for_each(|sum, &a, &b| *sum += (a * b).wide());
        }
        sums
    };
    if are_one {
        let beside = |(a, b): (&Array2<T>, &Array2<T>)| concatenate![Axis(1), *a, *b].as_standard_layout().into_owned();
        let both = project(WhichSide::Left, &left.iter().zip(right).map(beside).collect::<Vec<_>>());
        let (first, second) = both.view().split_at(Axis(1), left[0].ncols());
        summed(first, second)
    } else {
        summed(project(WhichSide::Left, left).view(), project(WhichSide::Right, right).view())
    }
}
