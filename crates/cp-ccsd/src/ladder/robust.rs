//! The ladder from g ≈ B̂ᵀ·B + Bᵀ·B̂ − B̂ᵀ·B̂, which is the symmetric part of Σ A\[a,r\] A\[c,r\] G\[r,b,d\] with
//! G = χᵀ·(2B − B̂).

use super::weighted::{Leaves, Weighted};
use super::{Matrices, Outer};
use crate::dressed::Dressed;
use crate::error::Error;
use crate::vectors::{add_product, each, narrowed, rows, rows_mut, set_product};
use cp_core::Observer;
use cp_linalg::{Real, Threads, Write, gemm, gram};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut3, Axis, s};
use rayon::prelude::*;

/// The pairs that share one pass over G.
pub const BATCH: usize = 24;

pub struct Robust<T> {
    leaves: Outer<T>,
    partners: Matrices<T>,
    /// (R, twice the pairs of a batch, v), before and after G.
    buffers: [Array3<T>; 2],
}

/// G\[r,p,d\] for the `block` of B whose first index has the `outer` factor.
fn partners<T: Real>(block: &Array3<T>, outer: &Array2<f64>, leaves: &Leaves) -> Array3<T> {
    let core = gram(leaves.aux.t());
    let (_, height, v) = block.dim();
    let (aux, inner): (Array2<T>, Array2<T>) = (narrowed(&leaves.aux), narrowed(&leaves.virtuals));
    let mut partners = Array3::zeros((core.nrows(), height, v));
    gemm(rows_mut(partners.view_mut()), Write::Replace, T::of(2.0), aux.t(), rows(block.view()), Threads::All);
    each(partners.view_mut())
        .enumerate()
        .for_each(|(r, out)| add_product(out, -1.0, narrowed(&(outer * &core.row(r))).view(), inner.t()));
    partners
}

impl<T: Real> Robust<T> {
    pub fn fit(weighted: &Weighted, bare: &Dressed<T>, observer: &mut dyn Observer) -> Result<Self, Error> {
        let leaves = weighted.leaves(observer)?;
        let (v, rank) = leaves.virtuals.dim();
        Ok(Self {
            partners: Matrices::new(
                partners(&bare.vv, &leaves.virtuals, &leaves),
                partners(&bare.ov, &leaves.occupied, &leaves),
            ),
            leaves: Outer::new(&leaves.virtuals, &leaves.occupied),
            buffers: [(); 2].map(|()| Array3::zeros((rank, 2 * BATCH, v))),
        })
    }

    /// ½ (f(t) + f(tᵀ)ᵀ) for each pair, with f(t)\[a,b\] = Σ Ã\[a,r\] G̃\[r,b,d\] (Aᵀ·t)\[r,d\].
    pub fn add(&mut self, singles: ArrayView2<T>, doubles: ArrayView3<T>, mut out: ArrayViewMut3<T>) {
        self.partners.dress(singles);
        let inner = self.leaves.virtuals.t();
        let outer = self.leaves.dressed(singles);
        for (batch, out) in out.axis_chunks_iter_mut(Axis(0), BATCH).enumerate() {
            let [mut before, mut after] =
                self.buffers.each_mut().map(|buffer| buffer.slice_mut(s![.., ..2 * out.dim().0, ..]));
            each(before.view_mut().permuted_axes([1, 0, 2])).enumerate().for_each(|(slot, half)| {
                let pair = doubles.index_axis(Axis(0), batch * BATCH + slot / 2);
                set_product(half, inner, if slot % 2 == 0 { pair } else { pair.reversed_axes() });
            });
            each(after.view_mut()).enumerate().for_each(|(r, after)| {
                set_product(after, before.index_axis(Axis(0), r), self.partners.dressed.index_axis(Axis(0), r).t());
            });
            each(out).enumerate().for_each(|(n, mut out)| {
                add_product(out.view_mut(), 0.5, outer.view(), after.index_axis(Axis(1), 2 * n));
                add_product(out, 0.5, after.index_axis(Axis(1), 2 * n + 1).t(), outer.t());
            });
        }
    }
}
