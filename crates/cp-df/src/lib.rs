#![doc = include_str!("../README.md")]

mod cholesky;
mod direct;
mod exact;
mod fitting;
mod fock;
mod metric;
mod root;
mod sandwich;
mod spins;
#[cfg(feature = "sides")]
mod transform;

pub use direct::{DirectFitting, HalfTransformed, Passes};
pub use exact::{ExactPlan, exact_slabs, exact_slabs_with_kernel};
pub use fock::FockAnchor;
pub use root::RootShape;
pub use root::{DfError, SquareRoot};
#[cfg(feature = "sides")]
pub use transform::Rounding;
