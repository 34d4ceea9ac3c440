#![doc = include_str!("../README.md")]

mod backend;
mod decompose;
mod diis;
mod layered;
mod packed;
mod product;
mod real;
mod stored;
mod triangle;
mod vector;

pub use decompose::{Eigen, LinalgError, eigh};
pub use diis::Diis;
pub use packed::PackedProduct;
pub use product::{Threads, Write, gemm, gram, mirror_lower, product};
pub use real::Real;
pub use triangle::{cholesky, gram_lower, lower_times, product_lower, solve_lower, solve_upper};
pub use vector::{combine, dot};

/// Runs `kernel` compiled for the widest vector instructions of the processor at hand.
///
/// Only code inlined into the closure gains, so mark it and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}
