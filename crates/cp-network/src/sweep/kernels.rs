//! Work on messages, whose last axis is the column and so fills the vector lanes.

use crate::layout::{common, offsets, without};
use crate::wide::{EXPONENT_OF_ZERO, exponent_of, power_of_two};
use cp_linalg::{Real, vectorized};

/// The columns of a tile are a multiple of this.
pub const LANES: usize = 16;
/// The rows of a pair's result that are summed together, and so share the loads of the other operand.
const ROWS_AT_ONCE: usize = 4;
/// The powers of two that f32 holds.
const MOST_RESCALING: i32 = 120;

/// `x`, or zero if products of such numbers would be subnormal, and so slow. The numbers beside it are about 1.
#[inline(always)]
pub fn flushed<T: Real>(x: T) -> T {
    const NEGLIGIBLE_IN_SINGLE: f64 = 1e-12;
    const NEGLIGIBLE_IN_DOUBLE: f64 = 1e-140;
    let negligible = if T::EPSILON > f64::EPSILON { NEGLIGIBLE_IN_SINGLE } else { NEGLIGIBLE_IN_DOUBLE };
    if x.abs() < T::of(negligible) { T::zero() } else { x }
}

/// Where one value of some indices lies in the two operands and in the result.
#[derive(Clone, Copy, Debug)]
struct Offset {
    first: usize,
    second: usize,
    out: usize,
}

/// The contraction of two messages for each column.
#[derive(Debug)]
pub struct Pair {
    /// The values of the indices that the result has of the first operand alone, and of its other ones.
    rows: Vec<Offset>,
    others: Vec<Offset>,
    summed: Vec<Offset>,
}

impl Pair {
    /// For operands and a result with these axes.
    pub fn new(first: &[usize], second: &[usize], out: &[usize], extents: &[usize]) -> Self {
        let table = |indices: Vec<usize>| {
            let [first, second, out] = [first, second, out].map(|axes| offsets(&indices, axes, extents));
            Vec::from_iter((0..out.len()).map(|k| Offset { first: first[k], second: second[k], out: out[k] }))
        };
        Self {
            rows: table(without(out, second)),
            others: table(common(out, second)),
            summed: table(without(first, out)),
        }
    }

    pub fn contract<T: Real>(&self, first: &[T], second: &[T], width: usize) -> Vec<T> {
        let mut out = vec![T::zero(); self.rows.len() * self.others.len() * width];
        let operands = Operands { first: first.as_chunks().0, second: second.as_chunks().0, stride: width / LANES };
        let results = out.as_chunks_mut().0;
        let (groups, rest) = self.rows.as_chunks::<ROWS_AT_ONCE>();
        vectorized(
            #[inline(always)]
            || {
                for other in &self.others {
                    for rows in groups {
                        operands.write(rows, other, &self.summed, results);
                    }
                    for row in rest {
                        operands.write(&[*row], other, &self.summed, results);
                    }
                }
            },
        );
        out
    }
}

struct Operands<'a, T> {
    first: &'a [[T; LANES]],
    second: &'a [[T; LANES]],
    /// The groups of lanes in the columns of a tile.
    stride: usize,
}

impl<T: Real> Operands<'_, T> {
    #[inline(always)]
    fn write<const N: usize>(&self, rows: &[Offset; N], other: &Offset, summed: &[Offset], out: &mut [[T; LANES]]) {
        for group in 0..self.stride {
            let mut sums = [[T::zero(); LANES]; N];
            for term in summed {
                let second = self.second[(other.second + term.second) * self.stride + group];
                for row in 0..N {
                    let first = self.first[(other.first + term.first + rows[row].first) * self.stride + group];
                    sums[row] = std::array::from_fn(|lane| sums[row][lane] + first[lane] * second[lane]);
                }
            }
            for row in 0..N {
                out[(other.out + rows[row].out) * self.stride + group] = sums[row];
            }
        }
    }
}

/// Brings the largest number of each column near 1, and adds what that has divided it by to its power of two.
pub fn rescale<T: Real>(numbers: &mut [T], exponents: &mut [i32]) {
    let width = exponents.len();
    let mut scales = vec![T::zero(); width];
    vectorized(
        #[inline(always)]
        || {
            for row in numbers.chunks_exact(width) {
                for (largest, x) in scales.iter_mut().zip(row) {
                    *largest = if x.abs() > *largest { x.abs() } else { *largest };
                }
            }
            for (scale, exponent) in scales.iter_mut().zip(exponents) {
                let own = exponent_of(scale.wide()).clamp(-MOST_RESCALING, MOST_RESCALING);
                *exponent += if *scale == T::zero() { EXPONENT_OF_ZERO } else { own };
                *scale = T::of(power_of_two(-own));
            }
            for row in numbers.chunks_exact_mut(width) {
                for (x, &scale) in row.iter_mut().zip(&scales) {
                    *x = flushed(*x * scale);
                }
            }
        },
    );
}
