//! Calls into faer. None is generic, so faer is instantiated here and not in every caller.

use crate::{LinalgError, Threads, Write};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::matmul::{matmul, triangular};
use faer::linalg::triangular_solve;
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{ArrayView2, ArrayViewMut2};
use std::cell::RefCell;

#[allow(unsafe_code)]
pub(crate) fn borrow<T>(a: ArrayView2<'_, T>) -> MatRef<'_, T> {
    let strides = a.strides();
    // SAFETY: pointer, shape and strides are those of a live view whose lifetime the result keeps.
    // faer has no safe constructor for general strides, and a copy would double the memory of B.
    unsafe { MatRef::from_raw_parts(a.as_ptr(), a.nrows(), a.ncols(), strides[0], strides[1]) }
}

#[allow(unsafe_code)]
pub(crate) fn borrow_mut<T>(mut a: ArrayViewMut2<'_, T>) -> MatMut<'_, T> {
    let (rows, columns) = a.dim();
    let down = a.strides()[0];
    let across = a.strides()[1];
    // SAFETY: as in `borrow`. The view is consumed, and ndarray guarantees that it is exclusive
    // and that no two of its elements overlap.
    unsafe { MatMut::from_raw_parts_mut(a.as_mut_ptr(), rows, columns, down, across) }
}

pub(crate) fn parallelism(threads: Threads) -> Par {
    if threads.count() > 1 { Par::rayon(0) } else { Par::Seq }
}

fn accumulation(write: Write) -> Accum {
    match write {
        Write::Replace => Accum::Replace,
        Write::Add => Accum::Add,
    }
}

pub trait Backend: Sized {
    /// Lends the calling thread's scratch space.
    fn with_scratch(run: impl FnOnce(&mut Vec<Self>));
    fn gemm(
        out: ArrayViewMut2<Self>,
        write: Write,
        scale: Self,
        a: ArrayView2<Self>,
        b: ArrayView2<Self>,
        threads: Threads,
    );
    fn gram_lower(out: ArrayViewMut2<Self>, write: Write, scale: Self, a: ArrayView2<Self>);
    fn product_lower(out: ArrayViewMut2<Self>, a: ArrayView2<Self>, b: ArrayView2<Self>);
    fn packed_product(task: crate::packed::Task<Self>);
    fn cholesky(a: ArrayViewMut2<Self>) -> Result<(), LinalgError>;
    fn solve_lower(lower: ArrayView2<Self>, rhs: ArrayViewMut2<Self>);
    fn solve_upper(upper: ArrayView2<Self>, rhs: ArrayViewMut2<Self>);
}

macro_rules! backend {
    ($real:ty) => {
        impl Backend for $real {
            fn with_scratch(run: impl FnOnce(&mut Vec<Self>)) {
                thread_local!(static SCRATCH: RefCell<Vec<$real>> = const { RefCell::new(Vec::new()) });
                SCRATCH.with_borrow_mut(run);
            }

            #[inline(never)]
            fn gemm(
                out: ArrayViewMut2<Self>,
                write: Write,
                scale: Self,
                a: ArrayView2<Self>,
                b: ArrayView2<Self>,
                threads: Threads,
            ) {
                let write = accumulation(write);
                let par = parallelism(threads);
                matmul(borrow_mut(out), write, borrow(a), borrow(b), scale, par);
            }

            #[inline(never)]
            fn gram_lower(out: ArrayViewMut2<Self>, write: Write, scale: Self, a: ArrayView2<Self>) {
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
                    scale,
                    Par::Seq,
                );
            }

            #[inline(never)]
            fn product_lower(out: ArrayViewMut2<Self>, a: ArrayView2<Self>, b: ArrayView2<Self>) {
                use triangular::BlockStructure::{Rectangular, TriangularLower};
                let out = borrow_mut(out);
                let a = borrow(a);
                let b = borrow(b);
                triangular::matmul(out, TriangularLower, Accum::Replace, a, Rectangular, b, Rectangular, 1.0, Par::Seq);
            }

            #[inline(never)]
            fn packed_product(task: crate::packed::Task<Self>) {
                pulp::Arch::new().dispatch(task);
            }

            #[inline(never)]
            fn cholesky(a: ArrayViewMut2<Self>) -> Result<(), LinalgError> {
                let par = Par::Seq;
                let need = llt::cholesky_in_place_scratch::<$real>(a.nrows(), par, Default::default());
                let mut scratch = MemBuffer::new(need);
                let stack = MemStack::new(&mut scratch);
                match llt::cholesky_in_place(borrow_mut(a), Default::default(), par, stack, Default::default()) {
                    Ok(_) => Ok(()),
                    Err(llt::LltError::NonPositivePivot { index }) => Err(LinalgError::NonPositivePivot { index }),
                }
            }

            #[inline(never)]
            fn solve_lower(lower: ArrayView2<Self>, rhs: ArrayViewMut2<Self>) {
                triangular_solve::solve_lower_triangular_in_place(borrow(lower), borrow_mut(rhs), Par::Seq);
            }

            #[inline(never)]
            fn solve_upper(upper: ArrayView2<Self>, rhs: ArrayViewMut2<Self>) {
                triangular_solve::solve_upper_triangular_in_place(borrow(upper), borrow_mut(rhs), Par::Seq);
            }
        }
    };
}

backend!(f32);
backend!(f64);
