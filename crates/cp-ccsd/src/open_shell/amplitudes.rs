//! The singles of both spins and the three blocks of doubles, in one vector.
//!
//! Two electrons of the same spin have the pairs i ≥ j of a closed shell, each an antisymmetric matrix and zero for i = j.
//! Two of opposite spins have all pairs, with α first.

use crate::amplitudes::{pairs, place};
use crate::shell::Vector;
use crate::vectors::{projected, rows, rows_mut, transpose};
use cp_linalg::{Real, large_zeros, product};
use itertools::iproduct;
use ndarray::{Array1, Array2, Array4, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, s};
use std::ops::{Index, IndexMut, Range};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spin {
    Alpha,
    Beta,
}

pub const SPINS: [Spin; 2] = [Spin::Alpha, Spin::Beta];

impl Spin {
    pub fn other(self) -> Self {
        if self == Self::Alpha { Self::Beta } else { Self::Alpha }
    }
}

impl<T> Index<Spin> for [T; 2] {
    type Output = T;

    fn index(&self, spin: Spin) -> &T {
        &self[spin as usize]
    }
}

impl<T> IndexMut<Spin> for [T; 2] {
    fn index_mut(&mut self, spin: Spin) -> &mut T {
        &mut self[spin as usize]
    }
}

/// The doubles of a pair of spins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Block {
    Same(Spin),
    Opposite,
}

/// In the order that they are stored in.
pub const BLOCKS: [Block; 3] = [Block::Same(Spin::Alpha), Block::Opposite, Block::Same(Spin::Beta)];

impl Block {
    pub fn of([first, second]: [Spin; 2]) -> Self {
        if first == second { Self::Same(first) } else { Self::Opposite }
    }

    /// Those of the first and of the second electron.
    pub fn spins(self) -> [Spin; 2] {
        if let Self::Same(spin) = self { [spin; 2] } else { SPINS }
    }

    pub fn place(self) -> usize {
        self.spins().iter().map(|&spin| spin as usize).sum()
    }
}

/// The orbitals of each spin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub occupied: [usize; 2],
    pub virtuals: [usize; 2],
}

impl Layout {
    /// The single excitations of one spin.
    pub fn excitations(self, spin: Spin) -> usize {
        self.occupied[spin] * self.virtuals[spin]
    }

    /// The spins that can be excited.
    pub fn active_spins(self) -> impl Iterator<Item = Spin> + Clone {
        SPINS.into_iter().filter(move |&spin| self.excitations(spin) > 0)
    }

    /// The blocks that hold any numbers.
    pub fn blocks(self) -> impl Iterator<Item = Block> {
        BLOCKS.into_iter().filter(move |block| block.spins().iter().all(|&spin| self.excitations(spin) > 0))
    }

    pub fn pairs(self, block: Block) -> Vec<(usize, usize)> {
        match block {
            Block::Same(spin) => pairs(self.occupied[spin]),
            Block::Opposite => iproduct!(0..self.occupied[Spin::Alpha], 0..self.occupied[Spin::Beta]).collect(),
        }
    }

    /// (pairs, virtual orbitals of the first electron, those of the second).
    pub fn shape(self, block: Block) -> (usize, usize, usize) {
        let [first, second] = block.spins();
        let count = if first == second { place(self.occupied[first], 0) } else { self.occupied.iter().product() };
        (count, self.virtuals[first], self.virtuals[second])
    }

    fn singles_range(self, spin: Spin) -> Range<usize> {
        let start = if spin == Spin::Alpha { 0 } else { self.excitations(Spin::Alpha) };
        start..start + self.excitations(spin)
    }

    /// The places of the numbers of `block`.
    pub fn range(self, block: Block) -> Range<usize> {
        let length = |&block: &Block| {
            let (count, rows, columns) = self.shape(block);
            count * rows * columns
        };
        let start = self.singles_range(Spin::Beta).end + BLOCKS[..block.place()].iter().map(length).sum::<usize>();
        start..start + length(&block)
    }

    pub fn numbers(self) -> usize {
        self.range(Block::Same(Spin::Beta)).end
    }
}

/// Amplitudes, or anything of their shape.
#[derive(Clone, Debug)]
pub struct SpinAmplitudes<T> {
    pub numbers: Array1<T>,
    pub layout: Layout,
}

impl<T: Real> SpinAmplitudes<T> {
    pub fn zeros(layout: Layout) -> Self {
        Self { numbers: large_zeros(layout.numbers()), layout }
    }

    /// (o, v).
    pub fn singles(&self, spin: Spin) -> ArrayView2<'_, T> {
        let shape = (self.layout.occupied[spin], self.layout.virtuals[spin]);
        ArrayView2::from_shape(shape, &self.all()[self.layout.singles_range(spin)]).expect("they have that length")
    }

    pub fn singles_mut(&mut self, spin: Spin) -> ArrayViewMut2<'_, T> {
        let layout = self.layout;
        let shape = (layout.occupied[spin], layout.virtuals[spin]);
        ArrayViewMut2::from_shape(shape, &mut self.all_mut()[layout.singles_range(spin)])
            .expect("they have that length")
    }

    pub fn doubles(&self, block: Block) -> ArrayView3<'_, T> {
        ArrayView3::from_shape(self.layout.shape(block), &self.all()[self.layout.range(block)])
            .expect("they have that length")
    }

    pub fn doubles_mut(&mut self, block: Block) -> ArrayViewMut3<'_, T> {
        let layout = self.layout;
        ArrayViewMut3::from_shape(layout.shape(block), &mut self.all_mut()[layout.range(block)])
            .expect("they have that length")
    }

    /// The place in its block of the pair of i and j with these `spins`, and whether it is stored as (j, i).
    pub fn locate(&self, spins: [Spin; 2], i: usize, j: usize) -> (usize, bool) {
        let of_beta = self.layout.occupied[Spin::Beta];
        match spins {
            [Spin::Alpha, Spin::Beta] => (i * of_beta + j, false),
            [Spin::Beta, Spin::Alpha] => (j * of_beta + i, true),
            _ => (place(i, j), i < j),
        }
    }

    /// t\[i,j,a,b\], where i and a have the first of the `spins`.
    pub fn pair(&self, spins: [Spin; 2], i: usize, j: usize) -> ArrayView2<'_, T> {
        let (place, is_exchanged) = self.locate(spins, i, j);
        let stored = self.doubles(Block::of(spins)).index_axis_move(Axis(0), place);
        if is_exchanged { stored.reversed_axes() } else { stored }
    }

    /// Writes T\[ia,jb\] = t\[i,j,a,b\] for one i, as (a, jb).
    pub fn write_rows(&self, spins: [Spin; 2], i: usize, mut out: ArrayViewMut2<T>) {
        let blocks = out.axis_chunks_iter_mut(Axis(1), self.layout.virtuals[spins[1]]);
        blocks.enumerate().for_each(|(j, block)| copy(block, self.pair(spins, i, j)));
    }

    /// Writes S\[ib,ja\] = t\[i,j,a,b\] for one i, as (b, ja).
    pub fn write_swapped_rows(&self, spins: [Spin; 2], i: usize, mut out: ArrayViewMut2<T>) {
        let blocks = out.axis_chunks_iter_mut(Axis(1), self.layout.virtuals[spins[0]]);
        blocks.enumerate().for_each(|(j, block)| copy(block, self.pair(spins, i, j).reversed_axes()));
    }
}

impl SpinAmplitudes<f64> {
    /// t\[i,j,a,b\] of one `block`, for all i and j.
    pub fn all_pairs(&self, block: Block) -> Array4<f64> {
        let spins = block.spins();
        let [first, second] = spins.map(|spin| self.layout.occupied[spin]);
        let (_, height, width) = self.layout.shape(block);
        let mut t2 = Array4::zeros((first, second, height, width));
        iproduct!(0..first, 0..second)
            .for_each(|(i, j)| t2.slice_mut(s![i, j, .., ..]).assign(&self.pair(spins, i, j)));
        t2
    }

    /// Over other orbitals. For each spin, `turns` has the occupied and the virtual ones as columns.
    pub fn rotated(&self, turns: &[[Array2<f64>; 2]; 2]) -> Self {
        let mut out = self.zeros_like();
        for spin in SPINS {
            let [low, high] = &turns[spin];
            out.singles_mut(spin).assign(&low.t().dot(&self.singles(spin)).dot(high));
        }
        for block in self.layout.blocks() {
            let [[first_low, first_high], [second_low, second_high]] = block.spins().map(|spin| &turns[spin]);
            let all = self.all_pairs(block);
            let (first, second, height, width) = all.dim();
            let all = all.into_shape_with_order((first * second, height, width)).expect("row-major");
            let half = projected(all.view(), first_high.view(), second_high.view());
            let stored: Vec<_> = self.layout.pairs(block).iter().map(|(i, j)| i * second + j).collect();
            let of_pairs = ndarray::linalg::kron(first_low, second_low).select(Axis(1), &stored);
            rows_mut(out.doubles_mut(block)).assign(&product(of_pairs.t(), rows(half.view())));
        }
        out
    }
}

/// `out` = `matrix`, which has contiguous rows or contiguous columns.
pub fn copy<T: Real>(mut out: ArrayViewMut2<T>, matrix: ArrayView2<T>) {
    if matrix.is_standard_layout() { out.assign(&matrix) } else { transpose(out, matrix.t()) }
}

impl<T: Real> Vector<T> for SpinAmplitudes<T> {
    fn all(&self) -> &[T] {
        self.numbers.as_slice().expect("contiguous")
    }

    fn all_mut(&mut self) -> &mut [T] {
        self.numbers.as_slice_mut().expect("contiguous")
    }

    fn zeros_like(&self) -> Self {
        Self::zeros(self.layout)
    }

    fn singles_count(&self) -> usize {
        self.layout.singles_range(Spin::Beta).end
    }

    fn t1_diagnostic(&self) -> f64 {
        let squares: f64 = self.all()[..self.singles_count()].iter().map(|t| t.wide().powi(2)).sum();
        (0.5 * squares / self.layout.occupied.iter().sum::<usize>().max(1) as f64).sqrt()
    }
}
