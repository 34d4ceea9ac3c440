#![doc = include_str!("../README.md")]

mod arithmetic;
mod backend;
mod decompose;
mod diis;
mod error;
mod integer;
mod lanes;
mod layered;
mod modes;
mod packed;
mod pages;
mod product;
mod real;
mod stored;
mod triangle;
mod vector;

pub use arithmetic::{Arithmetic, Rows};
pub use decompose::{Eigen, eigh};
pub use diis::Diis;
pub use error::LinalgError;
pub use modes::{Threads, Write};
pub use packed::PackedProduct;
pub use pages::{keep_freed_pages, large_zeros};
pub use product::{gemm, product};
pub use real::Real;
pub use triangle::{cholesky, gram, gram_lower, lower_times, mirror_lower, product_lower, solve_lower, solve_upper};
pub use vector::{combine, dot, narrow_into};

/// Runs `kernel` compiled for the widest vector instructions of the processor at hand.
///
/// Only code inlined into the closure gains, so mark it and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}
