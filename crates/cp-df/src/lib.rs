#![doc = include_str!("../README.md")]

mod cholesky;
mod exact;
mod fitting;
mod fock;
mod root;
mod transform;

pub use exact::ExactPlan;
pub use exact::exact_slabs;
pub use fock::FockAnchor;
pub use root::RootShape;
pub use root::{DfError, SquareRoot};
pub use transform::Rounding;
