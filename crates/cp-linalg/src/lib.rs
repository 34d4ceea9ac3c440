#![doc = include_str!("../README.md")]

mod backend;
mod decompose;
mod product;
mod real;

pub use decompose::{Eigen, LinalgError, cholesky, eigh, solve_lower, solve_upper};
pub use product::{Threads, Write, gemm, gram, gram_lower, mirror_lower, product};
pub use real::Real;

/// Runs `kernel` compiled for the widest vector instructions of the processor at hand.
///
/// Only code inlined into the closure gains, so mark it and its callees `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<R>(kernel: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(kernel)
}
