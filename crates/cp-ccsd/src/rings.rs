//! The ring terms, which are products of matrices over (i,a) and (j,b): the o³v³ part of CCSD.

use crate::amplitudes::{Amplitudes, pairs, place};
use crate::dressed::Dressed;
use crate::vectors::{Scratch, rows, rows_mut, transpose};
use cp_linalg::{Real, Threads, Write, gemm};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, Zip, s};
use rayon::prelude::*;

pub struct Rings<T> {
    /// S\[ia,jb\] = t\[i,j,b,a\].
    swapped: Array2<T>,
    /// U\[ia,jb\] = 2 t\[i,j,a,b\] − t\[i,j,b,a\].
    pub contravariant: Array2<T>,
    /// K\[kc,ld\] = (kd|lc).
    exchange: Array2<T>,
    /// S·K and U·K.
    quadratic: [Array2<T>; 2],
    /// O\[ia,kc\] = Σ B̃\[X,k,i\] B̃\[X,a,c\], stored as (ki, a, c).
    mixed: Array3<T>,
    factor: Array2<T>,
    product: Array2<T>,
    scratch: Scratch<T, 2>,
    virtuals: usize,
}

/// Lets `fill` write each block (i, j) of `matrix`, of size `v` by `v`.
fn for_each_block<T: Real>(matrix: &mut Array2<T>, v: usize, fill: impl Fn(usize, usize, ArrayViewMut2<T>) + Sync) {
    let bands: Vec<_> = matrix.axis_chunks_iter_mut(Axis(0), v).collect();
    bands.into_par_iter().enumerate().for_each(|(i, mut band)| {
        band.axis_chunks_iter_mut(Axis(1), v).enumerate().for_each(|(j, block)| fill(i, j, block));
    });
}

fn block<T>(matrix: &Array2<T>, v: usize, i: usize, j: usize) -> ArrayView2<'_, T> {
    matrix.slice(s![i * v..(i + 1) * v, j * v..(j + 1) * v])
}

/// The matrix of any pair (i, j), from those of the pairs i ≥ j and their transposes.
fn of_pair<'a, T>([plain, transposed]: [ArrayView3<'a, T>; 2], i: usize, j: usize) -> ArrayView2<'a, T> {
    if i >= j { plain } else { transposed }.index_axis_move(Axis(0), place(i, j))
}

impl<T: Real> Rings<T> {
    /// The matrices of size ov by ov that it holds.
    pub const MATRICES: f64 = 8.0;

    /// `integrals` is (kc|ld) for the pairs k ≥ l, and its transpose.
    pub fn new(o: usize, v: usize, integrals: [ArrayView3<T>; 2]) -> Self {
        let square = || Array2::zeros((o * v, o * v));
        let mut exchange = square();
        for_each_block(&mut exchange, v, |k, l, mut out| out.assign(&of_pair([integrals[1], integrals[0]], k, l)));
        Self {
            swapped: square(),
            contravariant: square(),
            exchange,
            quadratic: [square(), square()],
            mixed: Array3::zeros((o * o, v, v)),
            factor: square(),
            product: square(),
            scratch: Scratch::of_shapes([(v, v); 2]),
            virtuals: v,
        }
    }

    /// Forms S and U.
    pub fn load(&mut self, t: &Amplitudes<T>, transposed: &Array3<T>) {
        let (plain, swapped, v) = ([t.doubles(), transposed.view()], [transposed.view(), t.doubles()], self.virtuals);
        for_each_block(&mut self.swapped, v, |i, j, mut out| out.assign(&of_pair(swapped, i, j)));
        for_each_block(&mut self.contravariant, v, |i, j, out| {
            Zip::from(out).and(of_pair(plain, i, j)).and(of_pair(swapped, i, j)).for_each(|u, &t, &s| *u = t + t - s);
        });
    }

    /// Forms S·K and U·K, which otherwise stay as they were.
    pub fn refresh(&mut self) {
        for (out, amplitudes) in self.quadratic.iter_mut().zip([&self.swapped, &self.contravariant]) {
            // K is symmetric, and its transpose is the faster operand.
            gemm(out.view_mut(), Write::Replace, T::one(), amplitudes.view(), self.exchange.t(), Threads::All);
        }
    }

    /// Adds both ring terms to the doubles `out`.
    pub fn add(&mut self, dressed: &Dressed<T>, mut out: ArrayViewMut3<T>) {
        let (oo, vv) = (rows(dressed.oo.view()), rows(dressed.vv.view()));
        dressed.signs.join_into(rows_mut(self.mixed.view_mut()), Write::Replace, 1.0, [oo, vv], Threads::All);
        self.add_direct_ring(out.view_mut());
        self.add_crossed_ring(out);
    }

    /// −½ (G + Gᵀ), with G = (O + ½ U·K)·U.
    fn add_direct_ring(&mut self, out: ArrayViewMut3<T>) {
        self.set_factor(0.5, 1);
        gemm(
            self.product.view_mut(),
            Write::Replace,
            T::one(),
            self.factor.view(),
            self.contravariant.t(),
            Threads::All,
        );
        self.gather(out, false);
    }

    /// −½ H\[ia,jb\] − H\[ib,ja\], with H = G + Gᵀ and G = (O − ½ S·K)·S.
    fn add_crossed_ring(&mut self, out: ArrayViewMut3<T>) {
        self.set_factor(-0.5, 0);
        gemm(self.product.view_mut(), Write::Replace, T::one(), self.factor.view(), self.swapped.t(), Threads::All);
        self.gather(out, true);
    }

    /// O + `share` times the quadratic part of that `index`.
    fn set_factor(&mut self, share: f64, index: usize) {
        let (v, share) = (self.virtuals, T::of(share));
        let o = self.factor.nrows() / v;
        for_each_block(&mut self.factor, v, |i, k, out| {
            let parts = Zip::from(out).and(self.mixed.index_axis(Axis(0), k * o + i)).and(block(
                &self.quadratic[index],
                v,
                i,
                k,
            ));
            parts.for_each(|out, &linear, &quadratic| *out = linear + share * quadratic);
        });
    }

    fn gather(&mut self, out: ArrayViewMut3<T>, crossed: bool) {
        let (v, product) = (self.virtuals, &self.product);
        let tasks = out.into_outer_iter_mut().zip(pairs(product.nrows() / v));
        self.scratch.for_each(tasks, |[sum, transposed], (mut out, (i, j))| {
            transpose(sum.view_mut(), block(product, v, j, i));
            *sum += &block(product, v, i, j);
            out.scaled_add(T::of(-0.5), sum);
            if crossed {
                transpose(transposed.view_mut(), sum.view());
                out -= &*transposed;
            }
        });
    }
}
