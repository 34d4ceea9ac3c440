//! The ladder from (ac|bd) ≈ Σ A\[a,r\] A\[c,r\] Z\[r,s\] A\[b,s\] A\[d,s\].

use super::Outer;
use super::weighted::{Leaves, Weighted};
use crate::error::Error;
use crate::vectors::{Scratch, add_product, narrowed, set_product};
use cp_core::Observer;
use cp_linalg::{Real, gram};
use ndarray::{Array2, ArrayView2, ArrayView3, ArrayViewMut3};

pub struct Thc<T> {
    leaves: Outer<T>,
    core: Array2<T>,
    scratch: Scratch<T, 2>,
}

impl<T: Real> Thc<T> {
    pub fn fit(weighted: &Weighted, observer: &mut dyn Observer) -> Result<Self, Error> {
        let Leaves { aux, virtuals, occupied } = weighted.leaves(observer)?;
        let (v, rank) = virtuals.dim();
        let scratch = Scratch::of_shapes([(v, rank), (rank, rank)]);
        Ok(Self { leaves: Outer::new(&virtuals, &occupied), core: narrowed(&gram(aux.t())), scratch })
    }

    /// Ã·(Z ∘ (Aᵀ·t·A))·Ãᵀ for each pair.
    pub fn add(&mut self, singles: ArrayView2<T>, doubles: ArrayView3<T>, out: ArrayViewMut3<T>) {
        let inner = self.leaves.virtuals.view();
        let outer = self.leaves.dressed(singles);
        self.scratch.for_each(
            out.into_outer_iter_mut().zip(doubles.into_outer_iter()),
            |[half, whole], (out, pair)| {
                set_product(half.view_mut(), pair, inner);
                set_product(whole.view_mut(), inner.t(), half.view());
                *whole *= &self.core;
                set_product(half.view_mut(), outer.view(), whole.view());
                add_product(out, 1.0, half.view(), outer.t());
            },
        );
    }
}
