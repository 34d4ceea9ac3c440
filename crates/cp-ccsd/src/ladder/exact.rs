//! The exact ladder, from one small tile of (ac|bd) at a time.
//!
//! The parts of t that are symmetric and antisymmetric in (c, d) give parts of the result that are so in (a, b).
//! So only a ≥ b and c ≥ d are needed, which is half of the integrals and a quarter of the contraction.

use crate::amplitudes::place;
use crate::dressed::Dressed;
use crate::vectors::{Scratch, Workers, set_product, transpose};
use cp_core::Team;
use cp_linalg::{Arithmetic, Real, Rows, Write};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut1, ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Mutex;

/// The values of a, and of b, in a tile.
pub const TILE: usize = 8;
/// The values of a whose part of B is held at a time.
pub const BAND: usize = 5 * TILE;

/// The pairs whose amplitudes are packed together.
pub const PACKED_PAIRS: usize = 96;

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

/// t + tᵀ and t − tᵀ over c ≥ d, for each of some pairs.
fn parts<T: Real>(arithmetic: Arithmetic, doubles: ArrayView3<T>) -> [Rows<'static, T>; 2] {
    let (count, v, _) = doubles.dim();
    let [mut sums, mut differences] = [(); 2].map(|()| Array2::zeros((count, place(v, 0))));
    let lines = sums.outer_iter_mut().zip(differences.outer_iter_mut()).zip(doubles.outer_iter());
    Scratch::of_shapes([(v, v)]).for_each(lines, |[swapped], ((mut sum, difference), pair)| {
        transpose(swapped.view_mut(), pair);
        split(pair, swapped.view(), [sum.view_mut(), difference]);
        // The sum over c ≥ d stands for both triangles, which share the diagonal.
        (0..v).for_each(|c| sum[place(c, c)] *= T::of(0.5));
    });
    let (sums, differences) = rayon::join(|| arithmetic.pack(sums), || arithmetic.pack(differences));
    [sums, differences]
}

/// The numbers that it holds.
pub fn exact_ladder_numbers(terms: f64, o: f64, v: f64, threads: f64) -> f64 {
    let of_thread = TILE as f64 * (TILE as f64 * (2.25 * v * v + o * o) + 1.5 * terms * v);
    cp_core::kit::pairs(o) * v * v + threads * of_thread + terms * v * v.min(BAND as f64)
}

/// The ladder of doubles that may be given over fewer orbitals than it acts on.
pub struct ExactLadder<'a, T> {
    electron: Electron<'a, T>,
    /// For all pairs.
    doubles: ArrayView3<'a, T>,
    /// Whether the doubles are those of two electrons of the same spin, and so have no symmetric part.
    is_antisymmetric: bool,
}

/// One of the two electrons of a ladder.
#[derive(Clone, Copy)]
pub struct Electron<'a, T> {
    pub dressed: &'a Dressed<T>,
    /// The orbitals that are summed over, as columns, unless they are the virtual ones.
    pub inner: Option<ArrayView2<'a, T>>,
}

/// Some values of an outer index, with B̃ for them as (values × inner orbitals, X).
pub struct Side<T: 'static> {
    pub values: Range<usize>,
    pub b: Rows<'static, T>,
}

/// The buffers of one thread.
struct Workspace<T> {
    /// (ac|bd) of a tile, and the transpose of one (a, b) of that.
    integrals: Array2<T>,
    swapped: Array2<T>,
    /// The symmetric and the antisymmetric part of each (a, b), and their products with those of each pair.
    parts: [Array2<T>; 2],
    products: [Array2<T>; 2],
}

impl<T: Real> Electron<'_, T> {
    /// The tile of values from `first` on. If it `is_signed`, the negative terms of B change their sign.
    pub fn side(&self, first: usize, is_signed: bool) -> Side<T> {
        let Dressed { vv, signs, arithmetic, .. } = self.dressed;
        let values = first..vv.dim().1.min(first + TILE);
        let width = self.inner.map_or(vv.dim().2, |inner| inner.ncols());
        let mut b = Array3::zeros((signs.terms, values.len(), width));
        for (mut out, term) in b.outer_iter_mut().zip(vv.slice(s![.., values.clone(), ..]).outer_iter()) {
            match self.inner {
                Some(inner) => set_product(out, term, inner),
                None => out.assign(&term),
            }
        }
        if is_signed {
            b.slice_mut(s![signs.positive.., .., ..]).mapv_inplace(|x| -x);
        }
        let b = b.into_shape_with_order((signs.terms, values.len() * width)).expect("row-major");
        Side { values, b: arithmetic.pack(b.reversed_axes()) }
    }
}

impl<'a, T: Real> ExactLadder<'a, T> {
    /// For `doubles` over the `inner` orbitals of an [`Electron`].
    pub fn new(dressed: &'a Dressed<T>, inner: Option<ArrayView2<'a, T>>, doubles: ArrayView3<'a, T>) -> Self {
        Self { electron: Electron { dressed, inner }, doubles, is_antisymmetric: false }
    }

    /// For the `doubles` of two electrons that are both like this one.
    pub fn of_same_spin(electron: Electron<'a, T>, doubles: ArrayView3<'a, T>) -> Self {
        Self { electron, doubles, is_antisymmetric: true }
    }

    /// Adds the part that comes from this member's tiles to `out`.
    pub fn add(&self, team: &Team, out: ArrayViewMut3<T>) {
        let (count, width, _) = self.doubles.dim();
        let v = self.electron.dressed.vv.dim().1;
        let some_pairs = self.doubles.axis_chunks_iter(Axis(0), PACKED_PAIRS);
        let amplitudes: Vec<_> = some_pairs.map(|doubles| parts(self.electron.dressed.arithmetic, doubles)).collect();
        let out = Mutex::new(out);
        let mut workers = Workers::new(|| Workspace {
            integrals: Array2::zeros((TILE * width, TILE * width)),
            swapped: Array2::zeros((width, width)),
            parts: [(); 2].map(|()| Array2::zeros((TILE * TILE, place(width, 0)))),
            products: [(); 2].map(|()| Array2::zeros((TILE * TILE, count))),
        });
        for (band_number, start) in (0..v).step_by(BAND).enumerate() {
            let end = v.min(start + BAND);
            let band: Vec<_> =
                (start..end).into_par_iter().step_by(TILE).map(|first| self.electron.side(first, false)).collect();
            let own = (0..end).step_by(TILE).skip((team.index() + band_number) % team.size()).step_by(team.size());
            workers.for_each(own, |workspace, lowest| {
                let second = self.electron.side(lowest, true);
                for first in band.iter().filter(|first| first.values.start >= lowest) {
                    self.add_tile([first, &second], &amplitudes, workspace, &out);
                }
            });
        }
    }

    fn add_tile(
        &self,
        [first, second]: [&Side<T>; 2],
        amplitudes: &[[Rows<T>; 2]],
        Workspace { integrals, swapped, parts, products }: &mut Workspace<T>,
        out: &Mutex<ArrayViewMut3<T>>,
    ) {
        let width = swapped.nrows();
        let tile = integrals.slice_mut(s![..first.b.dim().0, ..second.b.dim().0]);
        first.b.times_rows(&second.b, tile, Write::Replace, T::one());
        let below = |a: usize| second.values.clone().filter(move |&b| b <= a).map(move |b| (a, b));
        let wanted: Vec<_> = first.values.clone().flat_map(below).collect();
        for (line, (a, b)) in wanted.iter().enumerate() {
            let top = (a - first.values.start) * width;
            let left = (b - second.values.start) * width;
            let block = integrals.slice(s![top..top + width, left..left + width]);
            transpose(swapped.view_mut(), block);
            split(block, swapped.view(), parts.each_mut().map(|part| part.row_mut(line)));
        }
        let lines = s![..wanted.len(), ..];
        let vanishing = usize::from(self.is_antisymmetric);
        for (parity, (part, product)) in parts.iter().zip(products.iter_mut()).enumerate().skip(vanishing) {
            let part = self.electron.dressed.arithmetic.pack(part.slice(lines));
            for (out, pairs) in product.slice_mut(lines).axis_chunks_iter_mut(Axis(1), PACKED_PAIRS).zip(amplitudes) {
                part.times_rows(&pairs[parity], out, Write::Replace, T::one());
            }
        }
        let [even, odd] = products;
        for (n, mut out) in out.lock().expect("no writer panics").outer_iter_mut().enumerate() {
            for (line, &(a, b)) in wanted.iter().enumerate() {
                out[[a, b]] += T::of(0.5) * (even[[line, n]] + odd[[line, n]]);
                if a != b {
                    out[[b, a]] += T::of(0.5) * (even[[line, n]] - odd[[line, n]]);
                }
            }
        }
    }
}
