//! A stored tensor, and the contraction of two.

use crate::layout::{Permutation, common, count, multiply, without};
use crate::wide::{Wide, exponent_of, power_of_two};
use cp_linalg::Threads;
use ndarray::{ArrayView2, ArrayViewD};
use std::borrow::Cow;

/// From this many multiplications, threads speed a product up.
const PARALLEL_PRODUCT: usize = 1 << 21;

/// `numbers` · 2^`exponent`, row-major. The largest number is about 1, so no chain of products leaves the range of f64.
#[derive(Clone, Debug)]
pub struct Block {
    pub numbers: Vec<f64>,
    pub exponent: i32,
}

/// A block with the index of each axis.
pub struct Labelled<'a> {
    pub block: Cow<'a, Block>,
    pub axes: Vec<usize>,
}

impl Block {
    pub fn new(mut numbers: Vec<f64>, exponent: i32) -> Self {
        let own = exponent_of(numbers.iter().fold(0.0, |largest: f64, x| largest.max(x.abs())));
        let scale = power_of_two(-own);
        numbers.iter_mut().for_each(|x| *x *= scale);
        Self { numbers, exponent: exponent + own }
    }

    /// The `array` with these `axes`, along the diagonal of any repeated index, and summed over those that are not `kept`.
    pub fn reduced(array: ArrayViewD<f64>, axes: &[usize], kept: &[usize], extents: &[usize]) -> Self {
        let numbers = array.as_standard_layout();
        let whole = Self::new(numbers.as_slice().expect("row-major").to_vec(), 0);
        let mut summed = without(axes, kept);
        summed.sort_unstable();
        summed.dedup();
        let Some(permutation) = Permutation::between(axes, &[kept, &summed].concat(), extents) else {
            return whole.summed_in_runs(count(&summed, extents));
        };
        Self { numbers: permutation.apply(&whole.numbers, 1), ..whole }.summed_in_runs(count(&summed, extents))
    }

    fn summed_in_runs(self, run: usize) -> Self {
        let sums = if run == 1 { self.numbers } else { self.numbers.chunks(run).map(|run| run.iter().sum()).collect() };
        Self::new(sums, self.exponent)
    }

    /// The one element of a block without indices.
    pub fn scalar(&self) -> Wide {
        Wide::new(self.numbers[0], self.exponent)
    }
}

impl Labelled<'_> {
    /// Its numbers with the axes in another `order`.
    pub fn arranged(&self, order: &[usize], extents: &[usize]) -> Cow<'_, [f64]> {
        match Permutation::between(&self.axes, order, extents) {
            Some(permutation) => permutation.apply(&self.block.numbers, 1).into(),
            None => (&self.block.numbers).into(),
        }
    }

    /// The product with `other`, summed over the indices of both that are not `kept`.
    pub fn contract(&self, other: &Self, kept: &[usize], extents: &[usize]) -> Labelled<'static> {
        let shared = common(&self.axes, &other.axes);
        let batch = common(&shared, kept);
        let summed = without(&shared, kept);
        let rows = without(&self.axes, &shared);
        let columns = without(&other.axes, &shared);
        let left = self.arranged(&[&batch[..], &rows, &summed].concat(), extents);
        let right = other.arranged(&[&batch[..], &summed, &columns].concat(), extents);
        let [height, depth, width] = [&rows, &summed, &columns].map(|indices| count(indices, extents));
        let threads = if height * depth * width < PARALLEL_PRODUCT { Threads::One } else { Threads::All };
        let mut numbers = vec![0.0; count(&batch, extents) * height * width];
        let operands = left.chunks_exact(height * depth).zip(right.chunks_exact(depth * width));
        for (out, (left, right)) in numbers.chunks_exact_mut(height * width).zip(operands) {
            multiply(out, ArrayView2::from_shape((height, depth), left).expect("whole rows"), right, threads);
        }
        let block = Block::new(numbers, self.block.exponent + other.block.exponent);
        Labelled { block: Cow::Owned(block), axes: [batch, rows, columns].concat() }
    }
}
