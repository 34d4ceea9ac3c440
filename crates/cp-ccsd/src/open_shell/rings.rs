//! The exact rings of an open shell, a band of rows at a time.
//!
//! Over spin orbitals they are Z\[ia,jb\] − Z\[ib,ja\], with O and K as for [a closed shell](crate::rings) and
//!
//! ```text
//! Z = M + Mᵀ,    M = −(O + ½ T·K)·T,    T[ia,jb] = t[i,j,a,b].
//! ```
//!
//! The excitations (ia) that keep their spin make one such product, and those that flip it another.

use super::amplitudes::{Block, Layout, Spin, SpinAmplitudes};
use crate::bands::{add_with_transpose, band_size, bands};
use crate::rings::{add_times_triangle, write_mixed_integrals};
use crate::signs::Signs;
use crate::vectors::{Scratch, each, zip_transposed};
use cp_linalg::{Arithmetic, Real, Write};
use ndarray::{Array1, ArrayView2, ArrayView3, ArrayViewMut2, Axis, s};
use rayon::prelude::*;
use std::ops::Range;

/// What the rings are made of.
pub struct SpinRings<'a, T> {
    /// B̃\[X,k,i\] and B̃\[X,a,c\] of each spin.
    pub oo: [ArrayView3<'a, T>; 2],
    pub vv: [ArrayView3<'a, T>; 2],
    /// (ia|jb).
    pub integrals: &'a SpinAmplitudes<T>,
    pub t: &'a SpinAmplitudes<T>,
    pub signs: Signs,
    pub arithmetic: Arithmetic,
}

/// Room for two bands, and for the rows of one orbital on each thread.
struct Workspace<T> {
    factors: Array1<T>,
    work: Array1<T>,
    panels: Scratch<T, 1>,
}

fn as_matrix<T>(buffer: &mut Array1<T>, shape: (usize, usize)) -> ArrayViewMut2<'_, T> {
    buffer.slice_mut(s![..shape.0 * shape.1]).into_shape_with_order(shape).expect("contiguous")
}

/// The matrices of so many `rows` that make up `band`, for the threads.
fn of_orbitals<T: Real>(
    band: ArrayViewMut2<'_, T>,
    rows: usize,
) -> impl IndexedParallelIterator<Item = ArrayViewMut2<'_, T>> {
    let count = band.nrows() / rows;
    let mut rest = band;
    let mut parts = Vec::new();
    for _ in 0..count {
        let (first, later) = rest.split_at(Axis(0), rows);
        parts.push(first);
        rest = later;
    }
    parts.into_par_iter()
}

/// Adds `block`(i, j), which is over the virtual orbitals of i and then of j, to the pair of i and j for each i of `band`.
///
/// For the same `spins`, the pair (j, i) gets its transpose.
pub fn add_to_pairs<'a, T: Real>(
    out: &mut SpinAmplitudes<T>,
    spins: [Spin; 2],
    band: &Range<usize>,
    block: impl Fn(usize, usize) -> ArrayView2<'a, T> + Sync,
) {
    let layout = out.layout;
    if spins[0] == spins[1] {
        return add_with_transpose(out.doubles_mut(Block::of(spins)), layout.occupied[spins[0]], band, block);
    }
    let pairs = each(out.doubles_mut(Block::Opposite)).zip(layout.pairs(Block::Opposite));
    let touched: Vec<_> = pairs.filter(|(_, (i, j))| band.contains([i, j][spins[0]])).collect();
    touched.into_par_iter().for_each(|(mut out, (i, j))| {
        let term = if spins[0] == Spin::Alpha { block(i, j) } else { block(j, i).reversed_axes() };
        if term.stride_of(Axis(1)) == 1 { out += &term } else { zip_transposed(out, term.t(), |sum, x| sum + x) }
    });
}

impl<T: Real> SpinRings<'_, T> {
    /// Adds the part of the rings that comes from the rows of these `orbitals` of each spin to `out`.
    pub fn add(&self, orbitals: &[Range<usize>; 2], out: &mut SpinAmplitudes<T>) {
        let layout = self.t.layout;
        let [o, v] = [layout.occupied, layout.virtuals].map(|counts| counts.into_iter().max().unwrap_or(0));
        let width = (o * v).max(layout.active_spins().map(|spin| layout.excitations(spin)).sum());
        let [factors, work] = [(); 2].map(|()| Array1::zeros(band_size(v).min(o) * v * width));
        let mut workspace = Workspace { factors, work, panels: Scratch::of_shapes([(v, width)]) };
        for spin in layout.active_spins() {
            for band in bands(orbitals[spin].clone(), v) {
                self.add_keeping_spin(spin, &band, &mut workspace, out);
                if layout.excitations(spin.other()) > 0 {
                    self.add_flipping_spin(spin, &band, &mut workspace, out);
                }
            }
        }
    }

    /// Writes O\[ia,kc\] for the i of `band`, where i and k have the first of the `spins`, and a and c the second.
    fn write_linear(
        &self,
        [holes, particles]: [Spin; 2],
        band: &Range<usize>,
        work: &mut Array1<T>,
        out: ArrayViewMut2<T>,
    ) {
        let o = self.t.layout.occupied[holes];
        let v = self.t.layout.virtuals[particles];
        let mut mixed = as_matrix(work, (band.len() * o, v * v));
        let of_band = self.oo[holes].slice(s![.., .., band.clone()]);
        write_mixed_integrals(self.arithmetic, self.signs, of_band, self.vv[particles].view(), mixed.view_mut());
        of_orbitals(out, v).enumerate().for_each(|(n, mut out)| {
            for (k, mut block) in out.axis_chunks_iter_mut(Axis(1), v).enumerate() {
                block.assign(&mixed.row(n * o + k).into_shape_with_order((v, v)).expect("contiguous"));
            }
        });
    }

    /// The columns of one spin among all excitations that keep their spin.
    fn columns(layout: Layout, spin: Spin) -> Range<usize> {
        let start = if spin == Spin::Alpha { 0 } else { layout.excitations(Spin::Alpha) };
        start..start + layout.excitations(spin)
    }

    /// Writes the rows of T for orbital `i` of one `spin`, over the excitations of both.
    fn write_rows(&self, spin: Spin, i: usize, mut out: ArrayViewMut2<T>) {
        for partner in self.t.layout.active_spins() {
            self.t.write_rows([spin, partner], i, out.slice_mut(s![.., Self::columns(self.t.layout, partner)]));
        }
    }

    /// M = −(O + T·L)·T, where L is the lower triangle of ½ K, which joins only excitations of one spin.
    fn add_keeping_spin(
        &self,
        spin: Spin,
        band: &Range<usize>,
        workspace: &mut Workspace<T>,
        out: &mut SpinAmplitudes<T>,
    ) {
        let Workspace { factors, work, panels } = workspace;
        let layout = self.t.layout;
        let v = layout.virtuals[spin];
        let shape = (band.len() * v, Self::columns(layout, Spin::Beta).end);
        let mut factors = as_matrix(factors, shape);
        factors.slice_mut(s![.., Self::columns(layout, spin.other())]).fill(T::zero());
        self.write_linear([spin; 2], band, work, factors.slice_mut(s![.., Self::columns(layout, spin)]));
        let mut work = as_matrix(work, shape);
        of_orbitals(work.view_mut(), v).zip(band.clone()).for_each(|(out, i)| self.write_rows(spin, i, out));
        for partner in layout.active_spins() {
            let columns = s![.., Self::columns(layout, partner)];
            let integrals = self.integrals.doubles(Block::Same(partner));
            add_times_triangle(self.arithmetic, work.slice(columns), integrals, panels, factors.slice_mut(columns));
        }
        let factors = self.arithmetic.pack(factors.view());
        for partner in layout.active_spins() {
            let width = layout.virtuals[partner];
            let mut product = work.slice_mut(s![.., Self::columns(layout, partner)]);
            panels.for_each(product.axis_chunks_iter_mut(Axis(1), width).enumerate(), |[panel], (j, mut out)| {
                let mut rows = panel.slice_mut(s![..width, ..shape.1]);
                self.write_rows(partner, j, rows.view_mut());
                factors.times_rows(&rows.view().into(), out.view_mut(), Write::Replace, -T::one());
                for block in out.axis_chunks_iter_mut(Axis(0), v).filter(|_| partner == spin) {
                    let mut direct = panel.slice_mut(s![..v, ..v]);
                    direct.assign(&block);
                    zip_transposed(block, direct.view(), |direct, exchanged| direct - exchanged);
                }
            });
            let first_row = |i: usize| (i - band.start) * v;
            let block =
                |i: usize, j: usize| product.slice(s![first_row(i)..first_row(i + 1), j * width..(j + 1) * width]);
            add_to_pairs(out, [spin, partner], band, block);
        }
    }

    /// The pair of i and j gets −C\[ib,ja\], with C = (O − S·K)·S and S\[ib,ja\] = t\[i,j,a,b\] for opposite spins.
    ///
    /// S·K·S is its own mirror image, so only the rows of α have it.
    fn add_flipping_spin(
        &self,
        spin: Spin,
        band: &Range<usize>,
        workspace: &mut Workspace<T>,
        out: &mut SpinAmplitudes<T>,
    ) {
        let Workspace { factors, work, panels } = workspace;
        let layout = self.t.layout;
        let spins = [spin, spin.other()];
        let [own_count, other_count] = spins.map(|spin| layout.occupied[spin]);
        let [own_width, other_width] = spins.map(|spin| layout.virtuals[spin]);
        let height = band.len() * other_width;
        let mut factors = as_matrix(factors, (height, own_count * other_width));
        self.write_linear(spins, band, work, factors.view_mut());
        let mut work = as_matrix(work, (height, other_count * own_width));
        if spin == Spin::Alpha {
            of_orbitals(work.view_mut(), other_width)
                .zip(band.clone())
                .for_each(|(out, i)| self.t.write_swapped_rows(spins, i, out));
            let swapped = self.arithmetic.pack(work.view());
            panels.for_each(factors.axis_chunks_iter_mut(Axis(1), other_width).enumerate(), |[panel], (k, out)| {
                let mut rows = panel.slice_mut(s![..other_width, ..other_count * own_width]);
                self.integrals.write_swapped_rows(spins, k, rows.view_mut());
                swapped.times_rows(&rows.view().into(), out, Write::Add, -T::one());
            });
        }
        let factors = self.arithmetic.pack(factors.view());
        panels.for_each(work.axis_chunks_iter_mut(Axis(1), own_width).enumerate(), |[panel], (j, out)| {
            let mut rows = panel.slice_mut(s![..own_width, ..own_count * other_width]);
            self.t.write_swapped_rows([spin.other(), spin], j, rows.view_mut());
            factors.times_rows(&rows.view().into(), out, Write::Replace, -T::one());
        });
        let first_row = |i: usize| (i - band.start) * other_width;
        let block =
            |i: usize, j: usize| work.slice(s![first_row(i)..first_row(i + 1), j * own_width..(j + 1) * own_width]);
        add_to_pairs(out, spins, band, |i, j| block(i, j).reversed_axes());
    }
}
