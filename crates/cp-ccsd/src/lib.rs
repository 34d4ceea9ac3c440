#![doc = include_str!("../README.md")]

mod amplitudes;
mod cost;
mod defect;
mod diis;
mod dressed;
mod error;
mod integrals;
mod iterate;
mod ladder;
mod metric;
mod options;
mod residual;
mod rings;
mod signs;
mod solution;
mod vectors;

pub use error::Error;
pub use integrals::Integrals;
pub use options::{Ladder, Options};
pub use solution::{Solution, solve};

/// Building blocks for the other crates of this workspace. They are outside the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::cost::Size;
    pub use crate::iterate::STAGE;
    pub use crate::metric::Metric;
}
