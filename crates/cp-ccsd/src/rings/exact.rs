//! The exact rings, a band of rows at a time.
//!
//! Only M + Mᵀ counts, so ½ K may be replaced by its lower triangle of blocks L. That halves two of the four products,
//! and those blocks are the pairs of (ia|jb) as they are stored.

use crate::amplitudes::place;
use crate::bands::{Form, add_with_transpose, band_size, bands};
use crate::signs::Signs;
use crate::vectors::{Scratch, rows, zip_transposed};
use cp_linalg::{Arithmetic, Real, Threads, Write};
use ndarray::{Array2, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use std::cmp::Ordering;
use std::ops::Range;

/// The triangle of blocks is cut so that its products sum over at least so many terms.
const FEWEST_TERMS: usize = 300;

/// What the rings are made of.
pub struct ExactRings<'a, T> {
    /// B̃\[X,k,i\] and B̃\[X,a,c\].
    pub oo: ArrayView3<'a, T>,
    pub vv: ArrayView3<'a, T>,
    /// (ia|jb) and t, for all pairs.
    pub integrals: ArrayView3<'a, T>,
    pub doubles: ArrayView3<'a, T>,
    pub signs: Signs,
    pub arithmetic: Arithmetic,
}

/// The numbers that they hold, and their operations.
pub fn exact_cost(terms: f64, o: f64, v: f64, threads: f64) -> [f64; 2] {
    let rows = o.min(band_size(v as usize) as f64) * v;
    [(5.0 * rows + threads * v) * o * v, 6.0 * (o * v).powi(3) + 2.0 * terms * (o * v).powi(2)]
}

/// The rows of the direct ring, and below them those of the crossed one.
fn halves<T>(both: ArrayViewMut2<T>) -> (ArrayViewMut2<T>, ArrayViewMut2<T>) {
    let middle = both.nrows() / 2;
    both.split_at(Axis(0), middle)
}

/// Writes O as (ik, ac), for the `holes` B̃\[X,k,i\] of some i.
pub fn write_mixed_integrals<T: Real>(
    arithmetic: Arithmetic,
    signs: Signs,
    holes: ArrayView3<T>,
    vv: ArrayView3<T>,
    out: ArrayViewMut2<T>,
) {
    let holes = holes.permuted_axes([0, 2, 1]);
    let holes = holes.as_standard_layout();
    signs.join_into(arithmetic, out, Write::Replace, [rows(holes.view()), rows(vv)], Threads::All);
}

/// Adds some rows of `amplitudes` times L to `factors`. The `integrals` are (ia|jb) for the pairs i ≥ j, and the `panels`
/// have at least the shape (v, ov).
pub fn add_times_triangle<T: Real>(
    arithmetic: Arithmetic,
    amplitudes: ArrayView2<T>,
    integrals: ArrayView3<T>,
    panels: &mut Scratch<T, 1>,
    mut factors: ArrayViewMut2<T>,
) {
    let v = integrals.dim().1;
    let o = amplitudes.ncols() / v;
    let together = FEWEST_TERMS.div_ceil(v);
    let chunks: Vec<_> = amplitudes.axis_chunks_iter(Axis(1), together * v).collect();
    let chunks: Vec<_> = chunks.into_par_iter().map(|chunk| arithmetic.pack(chunk)).collect();
    panels.for_each(factors.axis_chunks_iter_mut(Axis(1), v).enumerate(), |[panel], (l, mut out)| {
        for (chunk, first) in chunks.iter().zip((0..o).step_by(together)).skip(l / together) {
            let mut panel = panel.slice_mut(s![..v, ..chunk.dim().1]);
            for (mut block, k) in panel.axis_chunks_iter_mut(Axis(1), v).zip(first..) {
                let share = T::of(match k.cmp(&l) {
                    Ordering::Less => 0.0,
                    Ordering::Equal => 0.5,
                    Ordering::Greater => 1.0,
                });
                block.zip_mut_with(&integrals.index_axis(Axis(0), place(k, l)), |to, &x| *to = share * x);
            }
            chunk.times_rows(&panel.view().into(), out.view_mut(), Write::Add, T::one());
        }
    });
}

impl<T: Real> ExactRings<'_, T> {
    fn occupied(&self) -> usize {
        self.oo.dim().1
    }

    fn virtuals(&self) -> usize {
        self.vv.dim().1
    }

    /// Adds the part of the rings that comes from the rows of these `orbitals` to the doubles `out`.
    pub fn add(&self, orbitals: Range<usize>, mut out: ArrayViewMut3<T>) {
        let o = self.occupied();
        let v = self.virtuals();
        let most_rows = 2 * v * band_size(v).min(orbitals.len());
        let [mut factors, mut work] = [(); 2].map(|()| Array2::zeros((most_rows, o * v)));
        let mut panels = Scratch::of_shapes([(v, o * v)]);
        for band in bands(orbitals, v) {
            let rows = s![..2 * v * band.len(), ..];
            let mut factors = factors.slice_mut(rows);
            let mut work = work.slice_mut(rows);
            self.set_linear(&band, work.view_mut(), factors.view_mut());
            self.add_quadratic(&band, work.view_mut(), &mut panels, factors.view_mut());
            self.multiply(factors.view(), &mut panels, work.view_mut());
            let first_row = |i: usize| (i - band.start) * v;
            let block = |i: usize, j: usize| work.slice(s![first_row(i)..first_row(i + 1), j * v..(j + 1) * v]);
            add_with_transpose(out.view_mut(), o, &band, block);
        }
    }

    /// Starts both `factors` with O.
    fn set_linear(&self, band: &Range<usize>, work: ArrayViewMut2<T>, factors: ArrayViewMut2<T>) {
        let o = self.occupied();
        let v = self.virtuals();
        let mut mixed = halves(work).0.into_shape_with_order((band.len() * o, v * v)).expect("row-major");
        write_mixed_integrals(
            self.arithmetic,
            self.signs,
            self.oo.slice(s![.., .., band.clone()]),
            self.vv,
            mixed.view_mut(),
        );
        let mixed = mixed.view().into_shape_with_order((band.len(), o, v, v)).expect("row-major");
        let mut factors = factors.into_shape_with_order((2 * band.len(), v, o, v)).expect("row-major");
        factors.outer_iter_mut().collect::<Vec<_>>().into_par_iter().enumerate().for_each(|(n, mut out)| {
            out.assign(&mixed.index_axis(Axis(0), n % band.len()).permuted_axes([1, 0, 2]));
        });
    }

    /// Adds U·L to the direct factor, and −S·L to the crossed one.
    fn add_quadratic(
        &self,
        band: &Range<usize>,
        mut work: ArrayViewMut2<T>,
        panels: &mut Scratch<T, 1>,
        factors: ArrayViewMut2<T>,
    ) {
        let v = self.virtuals();
        let of_orbitals: Vec<_> = work.axis_chunks_iter_mut(Axis(0), v).collect();
        of_orbitals.into_par_iter().enumerate().for_each(|(n, mut out)| {
            let i = band.start + n % band.len();
            if n < band.len() {
                Form::Contravariant.write_rows(self.doubles, i, out);
            } else {
                Form::Swapped.write_rows(self.doubles, i, out.view_mut());
                out.mapv_inplace(|s| -s);
            }
        });
        add_times_triangle(self.arithmetic, work.view(), self.integrals, panels, factors);
    }

    /// Leaves M in the upper half of `out`.
    fn multiply(&self, factors: ArrayView2<T>, panels: &mut Scratch<T, 1>, mut out: ArrayViewMut2<T>) {
        let v = self.virtuals();
        let half = T::of(-0.5);
        let (direct_factor, crossed_factor) = factors.split_at(Axis(0), factors.nrows() / 2);
        let (direct_factor, crossed_factor) =
            rayon::join(|| self.arithmetic.pack(direct_factor), || self.arithmetic.pack(crossed_factor));
        panels.for_each(out.axis_chunks_iter_mut(Axis(1), v).enumerate(), |[panel], (j, out)| {
            let (mut direct, mut crossed) = halves(out);
            Form::Contravariant.write_rows(self.doubles, j, panel.view_mut());
            direct_factor.times_rows(&panel.view().into(), direct.view_mut(), Write::Replace, T::one());
            Form::Swapped.write_rows(self.doubles, j, panel.view_mut());
            crossed_factor.times_rows(&panel.view().into(), crossed.view_mut(), Write::Replace, T::one());
            for (mut block, crossed) in
                direct.axis_chunks_iter_mut(Axis(0), v).zip(crossed.axis_chunks_iter(Axis(0), v))
            {
                block += &crossed;
                zip_transposed(block, crossed, |sum, swapped| half * (sum + swapped + swapped));
            }
        });
    }
}
