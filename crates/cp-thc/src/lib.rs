#![doc = include_str!("../README.md")]

mod cost;
mod determinant;
mod factors;
mod fit;
mod lbfgs;
mod objective;
mod one_body;
mod options;
mod phase_estimation;
mod point;
mod preconditioner;
mod schedule;
pub mod squares;
mod terms;

pub use cost::{Circuit, Cost};
pub use determinant::{Determinant, FockCorrection};
pub use factors::Factors;
pub use fit::{Outcome, factorize, factorize_to_error, footprint};
pub use one_body::{OneBody, Shifted};
pub use options::{Options, Symmetry};
pub use phase_estimation::DEFAULT_PRECISION;
