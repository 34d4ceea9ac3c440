#![doc = include_str!("../README.md")]

mod factors;
mod fit;
mod lbfgs;
mod objective;
mod one_body;
mod options;
mod point;
mod preconditioner;

pub use factors::Factors;
pub use fit::{Outcome, factorize, factorize_to_error};
pub use one_body::{OneBody, Shifted};
pub use options::{Options, Symmetry};

/// Building blocks for the other crates of this workspace. They are outside the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::fit::{USUAL_SWEEPS, footprint};
}
