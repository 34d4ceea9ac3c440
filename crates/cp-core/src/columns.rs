//! Element-wise work on row-major factors, with one number for each column. It runs on the widest vector instructions.

use cp_linalg::{Real, vectorized};
use ndarray::{Array1, Array2};

/// Factor elements below this share of the precision count as zero: their products would be subnormal, and slow.
const NEGLIGIBLE: f64 = 1e-3;

fn numbers<T, D: ndarray::Dimension>(array: &ndarray::Array<T, D>) -> &[T] {
    array.as_slice().expect("row-major")
}

/// Replaces each element of `out` by `rule` of it, the element of `other` and the column.
#[inline(always)]
fn update<T: Copy, U: Copy>(out: &mut Array2<T>, other: &Array2<U>, rule: impl Fn(T, U, usize) -> T) {
    let rank = out.ncols();
    let rows = out.as_slice_mut().expect("row-major").chunks_exact_mut(rank).zip(numbers(other).chunks_exact(rank));
    vectorized(
        #[inline(always)]
        || {
            for (out, other) in rows {
                for column in 0..rank {
                    out[column] = rule(out[column], other[column], column);
                }
            }
        },
    );
}

/// `out` = `factor`, in its own precision.
pub fn narrow<T: Real>(out: &mut Array2<T>, factor: &Array2<f64>) {
    update(out, factor, |_, x, _| T::of(if x.abs() < NEGLIGIBLE * T::EPSILON { 0.0 } else { x }));
}

pub fn widen<T: Real>(out: &mut Array2<f64>, factor: &Array2<T>) {
    update(out, factor, |_, x, _| x.wide());
}

/// `out` = `factor` with its columns times the `weights`.
pub fn weigh<T: Real>(out: &mut Array2<T>, factor: &Array2<f64>, weights: &Array1<f64>) {
    let weights = &numbers(weights)[..out.ncols()];
    update(out, factor, |_, x, column| T::of(x * weights[column]));
}

/// `new` = `new` · `gains` − `old` · `losses`, column by column.
pub fn mix<T: Real>(new: &mut Array2<f64>, gains: &Array1<f64>, old: &Array2<T>, losses: &Array1<f64>) {
    let [gains, losses] = [gains, losses].map(|weights| &numbers(weights)[..new.ncols()]);
    update(new, old, |new, old, column| gains[column] * new - losses[column] * old.wide());
}

pub fn lengths(factor: &Array2<f64>) -> Array1<f64> {
    let mut squares = vec![0.0; factor.ncols()];
    vectorized(
        #[inline(always)]
        || {
            for row in numbers(factor).chunks_exact(factor.ncols().max(1)) {
                for (sum, x) in squares.iter_mut().zip(row) {
                    *sum += x * x;
                }
            }
        },
    );
    squares.into_iter().map(f64::sqrt).collect()
}

/// Scales the columns to unit length and returns their old lengths. A zero column becomes a constant one.
pub fn normalize(factor: &mut Array2<f64>) -> Array1<f64> {
    const VANISHED: f64 = 1e-150;
    let mut lengths = lengths(factor);
    let scales = Vec::from_iter(lengths.iter().map(|length| 1.0 / length.max(VANISHED)));
    vectorized(
        #[inline(always)]
        || {
            for row in factor.as_slice_mut().expect("row-major").chunks_exact_mut(scales.len().max(1)) {
                for (x, scale) in row.iter_mut().zip(&scales) {
                    *x *= scale;
                }
            }
        },
    );
    let constant = (factor.nrows() as f64).sqrt().recip();
    for (k, length) in lengths.iter_mut().enumerate().filter(|(_, length)| **length <= VANISHED) {
        factor.column_mut(k).fill(constant);
        *length = 0.0;
    }
    lengths
}
