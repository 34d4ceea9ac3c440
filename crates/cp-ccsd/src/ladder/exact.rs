//! The exact ladder, from one small tile of (ac|bd) at a time.
//!
//! The parts of t that are symmetric and antisymmetric in (c, d) give parts of the result that are so in (a, b).
//! So only a ≥ b and c ≥ d are needed, which is half of the integrals and a quarter of the contraction.

use crate::amplitudes::{Amplitudes, pairs, place};
use crate::dressed::Dressed;
use crate::vectors::{Scratch, rows, set_product, transpose};
use cp_linalg::{Real, Threads, Write};
use ndarray::{Array2, Array3, ArrayView2, ArrayViewMut1, ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Mutex;

/// The values of a, and of b, in a tile.
const TILE: usize = 8;

pub struct ExactLadder<T> {
    /// t + tᵀ and t − tᵀ over c ≥ d, for each pair.
    parts: [Array2<T>; 2],
    scratch: Scratch<T, 6>,
}

/// Writes M + Mᵀ and M − Mᵀ over the lower triangle.
fn split<T: Real>(matrix: ArrayView2<T>, transposed: ArrayView2<T>, [sum, difference]: [ArrayViewMut1<T>; 2]) {
    let [sum, difference] = [sum, difference].map(|line| line.into_slice().expect("contiguous"));
    for (c, (row, column)) in matrix.outer_iter().zip(transposed.outer_iter()).enumerate() {
        let elements = row.to_slice().expect("contiguous").iter().zip(column.to_slice().expect("contiguous"));
        let packed = place(c, 0)..place(c + 1, 0);
        for ((sum, difference), (&x, &y)) in sum[packed.clone()].iter_mut().zip(&mut difference[packed]).zip(elements) {
            (*sum, *difference) = (x + y, x - y);
        }
    }
}

impl<T: Real> ExactLadder<T> {
    pub fn new(o: usize, v: usize) -> Self {
        let (count, packed, area) = (place(o, 0), place(v, 0), TILE * TILE);
        let scratch = Scratch::of_shapes([
            (TILE * v, TILE * v),
            (v, v),
            (area, packed),
            (area, packed),
            (area, count),
            (area, count),
        ]);
        Self { parts: [(); 2].map(|()| Array2::zeros((count, packed))), scratch }
    }

    /// What each thread holds.
    pub fn scratch_numbers(o: f64, v: f64) -> f64 {
        (TILE * TILE) as f64 * (2.0 * v * v + o * o)
    }

    fn load(&mut self, t: &Amplitudes<T>, transposed: &Array3<T>) {
        let [sums, differences] = &mut self.parts;
        let lines: Vec<_> = sums.outer_iter_mut().zip(differences.outer_iter_mut()).collect();
        lines.into_par_iter().enumerate().for_each(|(n, (mut sum, difference))| {
            split(t.doubles().index_axis(Axis(0), n), transposed.index_axis(Axis(0), n), [sum.view_mut(), difference]);
            // The sum over c ≥ d stands for both triangles, which share the diagonal.
            (0..t.virtuals).for_each(|c| sum[place(c, c)] *= T::of(0.5));
        });
    }

    /// Adds the ladder of `t`, which has these `transposed` doubles, to `out`.
    pub fn add(&mut self, dressed: &Dressed<T>, t: &Amplitudes<T>, transposed: &Array3<T>, out: ArrayViewMut3<T>) {
        self.load(t, transposed);
        let (v, b, out) = (t.virtuals, rows(dressed.vv.view()), Mutex::new(out));
        let range = |tile: usize| tile * TILE..v.min((tile + 1) * TILE);
        let columns = |range: &Range<usize>| b.slice_move(s![.., range.start * v..range.end * v]);
        let tiles = pairs(v.div_ceil(TILE)).into_iter().map(|(first, second)| (range(first), range(second)));
        self.scratch.for_each(tiles, |[integrals, swapped, sums, differences, even, odd], (first, second)| {
            let tile = integrals.slice_mut(s![..first.len() * v, ..second.len() * v]);
            dressed.signs.join_into(tile, Write::Replace, 1.0, [columns(&first), columns(&second)], Threads::One);
            let wanted: Vec<_> =
                first.clone().flat_map(|a| second.clone().filter(move |&b| b <= a).map(move |b| (a, b))).collect();
            for (line, (a, b)) in wanted.iter().enumerate() {
                let (top, left) = ((a - first.start) * v, (b - second.start) * v);
                let block = integrals.slice(s![top..top + v, left..left + v]);
                transpose(swapped.view_mut(), block);
                split(block, swapped.view(), [sums.row_mut(line), differences.row_mut(line)]);
            }
            let lines = s![..wanted.len(), ..];
            set_product(even.slice_mut(lines), sums.slice(lines), self.parts[0].t());
            set_product(odd.slice_mut(lines), differences.slice(lines), self.parts[1].t());
            for (n, mut out) in out.lock().expect("no writer panics").outer_iter_mut().enumerate() {
                for (line, &(a, b)) in wanted.iter().enumerate() {
                    out[[a, b]] += T::of(0.5) * (even[[line, n]] + odd[[line, n]]);
                    if a != b {
                        out[[b, a]] += T::of(0.5) * (even[[line, n]] - odd[[line, n]]);
                    }
                }
            }
        });
    }
}
