//! The ladder from (ac|bd) ≈ Σ A\[a,r\] A\[c,r\] Z\[r,s\] A\[b,s\] A\[d,s\].

use super::Outer;
use super::weighted::{Leaves, Weighted};
use crate::error::Error;
use crate::vectors::{Scratch, narrowed};
use cp_core::Observer;
use cp_linalg::{Arithmetic, Real, Rows, Write, product};
use ndarray::{Array2, ArrayView2, ArrayView3, ArrayViewMut3, Axis, s};

/// The rows of Aᵀ·t·A that exist at a time, and stay in the cache.
pub const BLOCK: usize = 144;

pub struct Thc<T> {
    /// Of the first and of the second electron.
    leaves: [Outer<T>; 2],
    /// Z\[s,r\], with the second electron first.
    core: Array2<T>,
    scratch: Scratch<T, 2>,
}

impl<T: Real> Thc<T> {
    pub fn fit(weighted: &Weighted, observer: &mut dyn Observer) -> Result<Self, Error> {
        Ok(Self::new([&weighted.leaves(observer)?; 2]))
    }

    /// From the leaves of each electron, which have one rank.
    pub fn new([first, second]: [&Leaves; 2]) -> Self {
        let (v, rank) = first.virtuals.dim();
        Self {
            leaves: [first, second].map(|leaves| Outer::new(&leaves.virtuals, &leaves.occupied)),
            core: narrowed(&product(second.aux.t(), first.aux.view())),
            scratch: Scratch::of_shapes([(v, rank), (BLOCK.min(rank), rank)]),
        }
    }

    /// Ã·(Z ∘ (Aᵀ·t·A))·Ãᵀ for each pair, with the `singles` of each electron.
    pub fn add(
        &mut self,
        arithmetic: Arithmetic,
        singles: [ArrayView2<T>; 2],
        doubles: ArrayView3<T>,
        out: ArrayViewMut3<T>,
    ) {
        let [first_inner, second_inner] = self.leaves.each_ref().map(|leaves| arithmetic.pack(leaves.virtuals.t()));
        let [first_outer, second_outer] =
            [0, 1].map(|electron| arithmetic.pack(self.leaves[electron].dressed(singles[electron])));
        let one = T::one();
        let pairs = out.into_outer_iter_mut().zip(doubles.into_outer_iter());
        self.scratch.for_each(pairs, |[half, block], (out, pair)| {
            Rows::from(pair).times_rows(&second_inner, half.view_mut(), Write::Replace, one);
            for (half, core) in
                half.axis_chunks_iter_mut(Axis(1), BLOCK).zip(self.core.axis_chunks_iter(Axis(0), BLOCK))
            {
                let mut block = block.slice_mut(s![..core.nrows(), ..]);
                Rows::from(half.t()).times_rows(&first_inner, block.view_mut(), Write::Replace, one);
                block *= &core;
                first_outer.times_rows(&block.view().into(), half, Write::Replace, one);
            }
            Rows::from(half.view()).times_rows(&second_outer, out, Write::Add, one);
        });
    }
}
