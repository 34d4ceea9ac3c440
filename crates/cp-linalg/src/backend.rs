//! Calls into faer. None is generic, so faer is instantiated here and not in every caller.

use crate::{LinalgError, Threads, Write};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::matmul::{matmul, triangular};
use faer::linalg::triangular_solve;
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{ArrayView2, ArrayViewMut2};

#[allow(unsafe_code)]
pub(crate) fn borrow<T>(a: ArrayView2<'_, T>) -> MatRef<'_, T> {
    let strides = a.strides();
    // SAFETY: pointer, shape and strides are those of a live view whose lifetime the result keeps.
    // faer has no safe constructor for general strides, and a copy would double the memory of B.
    unsafe { MatRef::from_raw_parts(a.as_ptr(), a.nrows(), a.ncols(), strides[0], strides[1]) }
}

#[allow(unsafe_code)]
pub(crate) fn borrow_mut<T>(mut a: ArrayViewMut2<'_, T>) -> MatMut<'_, T> {
    let ((rows, columns), down, across) = (a.dim(), a.strides()[0], a.strides()[1]);
    // SAFETY: as in `borrow`. The view is consumed, and ndarray guarantees that it is exclusive
    // and that no two of its elements overlap.
    unsafe { MatMut::from_raw_parts_mut(a.as_mut_ptr(), rows, columns, down, across) }
}

pub(crate) fn parallelism(threads: Threads) -> Par {
    match threads {
        Threads::All if rayon::current_num_threads() > 1 => Par::rayon(0),
        _ => Par::Seq,
    }
}

fn accumulation(write: Write) -> Accum {
    match write {
        Write::Replace => Accum::Replace,
        Write::Add => Accum::Add,
    }
}

pub trait Backend: Sized {
    fn gemm(
        out: ArrayViewMut2<Self>,
        write: Write,
        scale: Self,
        a: ArrayView2<Self>,
        b: ArrayView2<Self>,
        threads: Threads,
    );
    fn gram_lower(out: ArrayViewMut2<Self>, write: Write, a: ArrayView2<Self>, threads: Threads);
    fn cholesky(a: ArrayViewMut2<Self>, threads: Threads) -> Result<(), LinalgError>;
    fn solve_lower(lower: ArrayView2<Self>, rhs: ArrayViewMut2<Self>, threads: Threads);
    fn solve_upper(upper: ArrayView2<Self>, rhs: ArrayViewMut2<Self>, threads: Threads);
}

macro_rules! backend {
    ($real:ty) => {
        impl Backend for $real {
            #[inline(never)]
            fn gemm(
                out: ArrayViewMut2<Self>,
                write: Write,
                scale: Self,
                a: ArrayView2<Self>,
                b: ArrayView2<Self>,
                threads: Threads,
            ) {
                let (write, par) = (accumulation(write), parallelism(threads));
                matmul(borrow_mut(out), write, borrow(a), borrow(b), scale, par);
            }

            #[inline(never)]
            fn gram_lower(out: ArrayViewMut2<Self>, write: Write, a: ArrayView2<Self>, threads: Threads) {
                use triangular::BlockStructure::{Rectangular, TriangularLower};
                let a = borrow(a);
                triangular::matmul(
                    borrow_mut(out),
                    TriangularLower,
                    accumulation(write),
                    a,
                    Rectangular,
                    a.transpose(),
                    Rectangular,
                    1.0,
                    parallelism(threads),
                );
            }

            #[inline(never)]
            fn cholesky(a: ArrayViewMut2<Self>, threads: Threads) -> Result<(), LinalgError> {
                let par = parallelism(threads);
                let need = llt::cholesky_in_place_scratch::<$real>(a.nrows(), par, Default::default());
                let mut scratch = MemBuffer::new(need);
                let stack = MemStack::new(&mut scratch);
                match llt::cholesky_in_place(borrow_mut(a), Default::default(), par, stack, Default::default()) {
                    Ok(_) => Ok(()),
                    Err(llt::LltError::NonPositivePivot { index }) => Err(LinalgError::NonPositivePivot { index }),
                }
            }

            #[inline(never)]
            fn solve_lower(lower: ArrayView2<Self>, rhs: ArrayViewMut2<Self>, threads: Threads) {
                let par = parallelism(threads);
                triangular_solve::solve_lower_triangular_in_place(borrow(lower), borrow_mut(rhs), par);
            }

            #[inline(never)]
            fn solve_upper(upper: ArrayView2<Self>, rhs: ArrayViewMut2<Self>, threads: Threads) {
                let par = parallelism(threads);
                triangular_solve::solve_upper_triangular_in_place(borrow(upper), borrow_mut(rhs), par);
            }
        }
    };
}

backend!(f32);
backend!(f64);
