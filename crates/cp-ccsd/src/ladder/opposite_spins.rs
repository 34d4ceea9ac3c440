//! The exact ladder of two electrons with orbitals of their own, which has no symmetry to use.

use super::exact::{BAND, Electron, PACKED_PAIRS, TILE};
use crate::vectors::{Scratch, rows};
use cp_core::Team;
use cp_linalg::{Real, Write};
use itertools::iproduct;
use ndarray::{ArrayView3, ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use std::sync::Mutex;

/// Adds this member's tiles of Σ B̃\[X,a,c\] B̃\[X,b,d\] t\[i,j,c,d\] to `out`, for the `doubles` of all pairs.
pub fn add_opposite_spins<T: Real>(
    [first, second]: [Electron<T>; 2],
    doubles: ArrayView3<T>,
    team: &Team,
    out: ArrayViewMut3<T>,
) {
    let arithmetic = first.dressed.arithmetic;
    let (count, height, width) = doubles.dim();
    let (_, first_virtuals, second_virtuals) = out.dim();
    let amplitudes: Vec<_> = doubles.axis_chunks_iter(Axis(0), PACKED_PAIRS).map(rows).collect();
    let amplitudes: Vec<_> = amplitudes.into_par_iter().map(|some| arithmetic.pack(some)).collect();
    let out = Mutex::new(out);
    let mut scratch =
        Scratch::of_shapes([(TILE * height, TILE * width), (TILE * TILE, height * width), (TILE * TILE, count)]);
    for (band_number, start) in (0..first_virtuals).step_by(BAND).enumerate() {
        let firsts = (start..first_virtuals.min(start + BAND)).into_par_iter().step_by(TILE);
        let band: Vec<_> = firsts.map(|lowest| first.side(lowest, false)).collect();
        let own =
            (0..second_virtuals).step_by(TILE).skip((team.index() + band_number) % team.size()).step_by(team.size());
        scratch.for_each(own, |[integrals, lines, products], lowest| {
            let right = second.side(lowest, true);
            for left in &band {
                let mut tile = integrals.slice_mut(s![..left.b.dim().0, ..right.b.dim().0]);
                left.b.times_rows(&right.b, tile.view_mut(), Write::Replace, T::one());
                let used = s![..left.values.len() * right.values.len(), ..];
                for (line, block) in lines.outer_iter_mut().zip(tile.exact_chunks((height, width))) {
                    line.into_shape_with_order((height, width)).expect("contiguous").assign(&block);
                }
                let lines = arithmetic.pack(lines.slice(used));
                for (out, pairs) in
                    products.slice_mut(used).axis_chunks_iter_mut(Axis(1), PACKED_PAIRS).zip(&amplitudes)
                {
                    lines.times_rows(pairs, out, Write::Replace, T::one());
                }
                for (mut out, sums) in out.lock().expect("no writer panics").outer_iter_mut().zip(products.columns()) {
                    iproduct!(left.values.clone(), right.values.clone())
                        .zip(sums)
                        .for_each(|((a, b), &sum)| out[[a, b]] += sum);
                }
            }
        });
    }
}
