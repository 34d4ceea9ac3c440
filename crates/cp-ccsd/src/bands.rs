//! Matrices over (i,a) and (j,b), which exist only a few i at a time: between such bands of rows and the stored pairs.

use crate::amplitudes::{pairs, place};
use crate::vectors::{each, transpose, zip_transposed};
use cp_linalg::Real;
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis};
use rayon::prelude::*;
use std::ops::Range;

/// A band has about this many rows. Fewer would slow its products.
const ROWS: usize = 640;

/// How the doubles make a symmetric matrix.
#[derive(Clone, Copy)]
pub enum Form {
    /// T\[ia,jb\] = t\[i,j,a,b\].
    Plain,
    /// S\[ia,jb\] = t\[i,j,b,a\].
    Swapped,
    /// U = 2 T − S.
    Contravariant,
}

impl Form {
    /// Writes the block (i, j).
    pub fn write_block<T: Real>(self, doubles: ArrayView3<T>, i: usize, j: usize, mut out: ArrayViewMut2<T>) {
        let stored = doubles.index_axis(Axis(0), place(i, j));
        match (self, i >= j) {
            (Self::Plain, true) | (Self::Swapped, false) => out.assign(&stored),
            (Self::Plain, false) | (Self::Swapped, true) => transpose(out, stored),
            (Self::Contravariant, is_stored) => {
                out.assign(&stored);
                if is_stored {
                    zip_transposed(out, stored, |t, swapped| t + t - swapped);
                } else {
                    zip_transposed(out, stored, |swapped, t| t + t - swapped);
                }
            }
        }
    }

    /// Writes the rows of orbital `i`, (v, ov).
    pub fn write_rows<T: Real>(self, doubles: ArrayView3<T>, i: usize, mut out: ArrayViewMut2<T>) {
        let blocks = out.axis_chunks_iter_mut(Axis(1), doubles.dim().1);
        blocks.enumerate().for_each(|(j, block)| self.write_block(doubles, i, j, block));
    }
}

/// The most occupied orbitals in a band.
pub fn band_size(virtuals: usize) -> usize {
    ROWS.div_ceil(virtuals.max(1))
}

/// `orbitals` in bands of about equal size.
pub fn bands(orbitals: Range<usize>, virtuals: usize) -> impl Iterator<Item = Range<usize>> {
    let count = orbitals.len().div_ceil(band_size(virtuals));
    let start = move |band: usize| orbitals.start + orbitals.len() * band / count;
    (0..count).map(move |band| start(band)..start(band + 1))
}

/// Adds M + Mᵀ to the `doubles`, for a matrix M that has only the rows of `band`. `block` gives its block (i, j).
pub fn add_with_transpose<'a, T: Real>(
    doubles: ArrayViewMut3<T>,
    occupied: usize,
    band: &Range<usize>,
    block: impl Fn(usize, usize) -> ArrayView2<'a, T> + Sync,
) {
    let touched: Vec<_> =
        each(doubles).zip(pairs(occupied)).filter(|(_, (i, j))| band.contains(i) || band.contains(j)).collect();
    touched.into_par_iter().for_each(|(mut out, (i, j))| {
        if band.contains(&i) {
            out += &block(i, j);
        }
        if band.contains(&j) {
            zip_transposed(out, block(j, i), |sum, x| sum + x);
        }
    });
}
