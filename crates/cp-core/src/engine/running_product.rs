//! The normal matrices of a tensor of high order, each from two matrices and not from the Gram matrices of all other modes.
//!
//! One is the Hadamard product over the modes that the sweep has passed. The products over those that are still to come
//! stand in the place of their Gram matrices, each until its mode gets a new one. So a sweep takes time in proportion to the order.

use cp_linalg::{Real, vectorized};
use ndarray::{Array2, ShapeBuilder};
use rayon::prelude::*;

/// A thread takes columns with about so many elements.
const ELEMENTS_PER_TASK: usize = 100_000;

pub struct RunningProduct<T> {
    passed: Array2<T>,
}

/// Replaces each element of the column-major lower triangle `out` by `rule` of it and that of `other`.
fn combine<T: Real>(out: &mut Array2<T>, other: &Array2<T>, rule: impl Fn(T, T) -> T + Sync) {
    let rank = out.nrows();
    let columns = out.as_slice_memory_order_mut().expect("contiguous").par_chunks_mut(rank);
    let others = other.as_slice_memory_order().expect("contiguous").par_chunks(rank);
    columns.zip(others).enumerate().with_min_len(1 + ELEMENTS_PER_TASK / rank).for_each(|(first, (out, other))| {
        vectorized(
            #[inline(always)]
            || {
                for (out, &other) in out[first..].iter_mut().zip(&other[first..]) {
                    *out = rule(*out, other);
                }
            },
        );
    });
}

/// The products of many overlaps would become subnormal, and slow.
#[inline(always)]
fn product<T: Real>(a: T, b: T) -> T {
    if (a * b).abs() < T::of(T::EPSILON * T::EPSILON) { T::zero() } else { a * b }
}

impl<T: Real> RunningProduct<T> {
    /// From this order on, it is less work.
    pub const LOWEST_ORDER: usize = 6;

    pub fn new(rank: usize) -> Self {
        Self { passed: Array2::zeros((rank, rank).f()) }
    }

    /// The matrices whose Hadamard product is the normal matrix of the mode at this `place` in the `order` of a sweep.
    ///
    /// It must be called for each place in turn, and the mode's Gram matrix renewed after each call.
    pub fn advance<'a>(&'a mut self, grams: &'a mut [Array2<T>], order: &[usize], place: usize) -> Vec<&'a Array2<T>> {
        match place {
            0 => {
                for neighbours in order[1..].windows(2).rev() {
                    let [own, later] = grams.get_disjoint_mut([neighbours[0], neighbours[1]]).expect("two modes");
                    combine(own, later, product);
                }
            }
            1 => combine(&mut self.passed, &grams[order[0]], |_, first| first),
            _ => combine(&mut self.passed, &grams[order[place - 1]], product),
        }
        let to_come = order.get(place + 1).map(|&mode| &grams[mode]);
        (place > 0).then_some(&self.passed).into_iter().chain(to_come).collect()
    }
}
