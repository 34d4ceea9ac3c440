//! The ladder from (ac|bd) ≈ Σ A\[a,r\] A\[c,r\] Z\[r,s\] A\[b,s\] A\[d,s\].

use super::Outer;
use super::weighted::{Leaves, Weighted};
use crate::error::Error;
use crate::vectors::{Scratch, narrowed, zip_transposed};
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
    /// Whether the doubles are antisymmetric. Z is then kept below its diagonal alone, and what that gives, less its
    /// transpose, is the ladder.
    is_antisymmetric: bool,
    scratch: Scratch<T, 3>,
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
            is_antisymmetric: false,
            scratch: Scratch::of_shapes([(v, rank), (BLOCK.min(rank), rank), (v, v)]),
        }
    }

    /// For two electrons that both have these `leaves`.
    pub fn of_same_spin(leaves: &Leaves) -> Self {
        let mut ladder = Self { is_antisymmetric: true, ..Self::new([leaves; 2]) };
        for (row, mut elements) in ladder.core.outer_iter_mut().enumerate() {
            elements.slice_mut(s![row..]).fill(T::zero());
        }
        ladder
    }

    /// The columns of Z that each block of its rows needs. If there is only one count, it serves all blocks.
    fn widths(&self) -> Vec<usize> {
        let rank = self.core.nrows();
        match self.is_antisymmetric {
            true => (0..rank).step_by(BLOCK).map(|first| rank.min(first + BLOCK)).collect(),
            false => vec![rank],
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
        let [first, second] = &self.leaves;
        let first_dressed = first.dressed(singles[0]);
        let widths = self.widths();
        let first_inner: Vec<_> = widths
            .iter()
            .map(|&width| arithmetic.pack(first.virtuals.slice(s![.., ..width]).reversed_axes()))
            .collect();
        let first_outer: Vec<_> =
            widths.iter().map(|&width| arithmetic.pack(first_dressed.slice(s![.., ..width]))).collect();
        let second_inner = arithmetic.pack(second.virtuals.t());
        let second_outer = arithmetic.pack(second.dressed(singles[1]));
        let one = T::one();
        // Two electrons of the same spin in one orbital have a pair of zeros.
        let pairs = out.into_outer_iter_mut().zip(doubles.into_outer_iter());
        let pairs = pairs.filter(|(_, pair)| pair.iter().any(|&amplitude| amplitude != T::zero()));
        self.scratch.for_each(pairs, |[half, block, unsymmetrized], (mut out, pair)| {
            Rows::from(pair).times_rows(&second_inner, half.view_mut(), Write::Replace, one);
            let blocks = half.axis_chunks_iter_mut(Axis(1), BLOCK).zip(self.core.axis_chunks_iter(Axis(0), BLOCK));
            for ((half, core), (inner, outer)) in blocks.zip(first_inner.iter().zip(&first_outer).cycle()) {
                let used = s![..core.nrows(), ..inner.dim().0];
                let mut block = block.slice_mut(used);
                Rows::from(half.t()).times_rows(inner, block.view_mut(), Write::Replace, one);
                block *= &core.slice(used);
                outer.times_rows(&block.view().into(), half, Write::Replace, one);
            }
            let half = Rows::from(half.view());
            if self.is_antisymmetric {
                half.times_rows(&second_outer, unsymmetrized.view_mut(), Write::Replace, one);
                out += &*unsymmetrized;
                zip_transposed(out, unsymmetrized.view(), |sum, exchanged| sum - exchanged);
            } else {
                half.times_rows(&second_outer, out, Write::Add, one);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cp_tests::dense::random;
    use ndarray::{Array3, Ix2, Ix3};

    #[test]
    fn a_triangle_of_several_blocks_gives_the_ladder_of_antisymmetric_doubles() {
        let (o, v, rank) = (2, 5, 2 * BLOCK + 7);
        let matrix = |shape: [usize; 2], seed| random(&shape, seed).into_dimensionality::<Ix2>().unwrap();
        let leaves =
            Leaves { aux: matrix([9, rank], 0), virtuals: matrix([v, rank], 1), occupied: matrix([o, rank], 2) };
        let singles = matrix([o, v], 3);
        let any = random(&[3, v, v], 4).into_dimensionality::<Ix3>().unwrap();
        let doubles = &any - &any.view().permuted_axes([0, 2, 1]);
        let [triangle, whole] = [Thc::<f64>::of_same_spin(&leaves), Thc::new([&leaves; 2])].map(|mut ladder| {
            let mut out = Array3::ones(doubles.dim());
            ladder.add(Arithmetic::Float, [singles.view(); 2], doubles.view(), out.view_mut());
            out
        });
        assert!((&triangle - &whole).pow2().sum() < 1e-24 * whole.pow2().sum());
    }
}
