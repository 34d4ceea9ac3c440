//! Threaded work on long vectors, with results that do not depend on the threads.

use crate::{Real, Write, vectorized};
use rayon::prelude::*;

/// The numbers that a task takes at a time.
const CHUNK: usize = 8192;
/// The partial sums of an inner product: a few registers' worth.
const LANES: usize = 16;

/// The inner product, summed in double precision.
pub fn dot<T: Real>(a: &[T], b: &[T]) -> f64 {
    let part = |(a, b): (&[T], &[T])| {
        let (a, a_rest) = a.as_chunks::<LANES>();
        let (b, b_rest) = b.as_chunks::<LANES>();
        let mut sums = [0.0; LANES];
        vectorized(
            #[inline(always)]
            || {
                for (a, b) in a.iter().zip(b) {
                    for lane in 0..LANES {
                        sums[lane] += a[lane].wide() * b[lane].wide();
                    }
                }
            },
        );
        sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a.wide() * b.wide()).sum::<f64>()
    };
    a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK)).map(part).collect::<Vec<_>>().iter().sum()
}

/// Writes or adds Σ factor · vector to `out`.
pub fn combine<T: Real>(out: &mut [T], write: Write, terms: &[(f64, &[T])]) {
    out.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, out)| {
        if write == Write::Replace {
            out.fill(T::zero());
        }
        for &(factor, vector) in terms {
            let factor = T::of(factor);
            out.iter_mut().zip(&vector[chunk * CHUNK..]).for_each(|(out, &x)| *out += factor * x);
        }
    });
}

/// Writes [`Real::narrow`] of `factor` times each of the `values`, on this thread.
pub fn narrow_into<T: Real>(out: &mut [T], factor: f64, values: &[f64]) {
    let values = &values[..out.len()];
    vectorized(
        #[inline(always)]
        || {
            // An iterator's `for_each` would be compiled apart, without the wide instructions.
            for index in 0..out.len() {
                out[index] = T::narrow(factor * values[index]);
            }
        },
    );
}
