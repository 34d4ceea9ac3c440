#![doc = include_str!("../README.md")]

mod cholesky;
mod exact;
mod fitting;
mod fock;
mod root;
mod transform;

#[doc(hidden)]
pub use exact::ExactPlan;
pub use exact::exact_slabs;
#[doc(hidden)]
pub use root::RootShape;
pub use root::{DfError, SquareRoot};
