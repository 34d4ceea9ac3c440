//! Matrix products.

use crate::{Real, gram_lower, layered};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};

/// How many threads an operation may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Threads {
    /// The calling thread, for work that is already split among threads.
    One,
    /// The current rayon pool.
    All,
}

impl Threads {
    pub(crate) fn count(self) -> usize {
        if self == Self::All { rayon::current_num_threads() } else { 1 }
    }

    pub(crate) fn join(self, first: impl FnOnce() + Send, second: impl FnOnce() + Send) {
        if self.count() > 1 {
            rayon::join(first, second);
        } else {
            first();
            second();
        }
    }
}

/// What a product does with the old contents of its output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Write {
    /// Overwrite them.
    Replace,
    /// Add to them.
    Add,
}

/// `out` = `scale` · `a` · `b`, or `out` plus that.
pub fn gemm<T: Real>(
    out: ArrayViewMut2<T>,
    write: Write,
    scale: T,
    a: ArrayView2<T>,
    b: ArrayView2<T>,
    threads: Threads,
) {
    // The kernels want a column-major output.
    if out.strides()[1] == 1 && out.strides()[0] != 1 {
        gemm(out.reversed_axes(), write, scale, b.t(), a.t(), threads);
    } else if layered::pays(a, b) {
        layered::gemm(out, write, scale, a, b, threads.count());
    } else {
        T::gemm(out, write, scale, a, b, threads);
    }
}

/// `a` · `b` as a new row-major matrix, on all threads.
pub fn product<T: Real>(a: ArrayView2<T>, b: ArrayView2<T>) -> Array2<T> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    gemm(out.view_mut(), Write::Replace, T::one(), a, b, Threads::All);
    out
}

/// `a` · `a`ᵀ as a new row-major matrix, on all threads.
pub fn gram<T: Real>(a: ArrayView2<T>) -> Array2<T> {
    let mut out = Array2::zeros((a.nrows(), a.nrows()).f());
    gram_lower(out.view_mut(), Write::Replace, a, Threads::All);
    mirror_lower(out.view_mut());
    out.reversed_axes()
}

/// Copies the lower triangle of a square matrix onto its upper one.
pub fn mirror_lower<T: Real>(mut a: ArrayViewMut2<T>) {
    const TILE: usize = 32;
    let n = a.nrows();
    for first_column in (0..n).step_by(TILE) {
        for i in first_column..n {
            for j in first_column..i.min(first_column + TILE) {
                a[[j, i]] = a[[i, j]];
            }
        }
    }
}
