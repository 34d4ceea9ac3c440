#![doc = include_str!("../README.md")]

mod cp;
mod engine;
mod error;
mod expansion;
mod team;
mod tensor;

pub use cp::Cp;
pub use engine::fit::{Convergence, Fit, SweepRecord, Termination, fit};
pub use engine::observer::{Observer, Progress, Snapshot};
pub use engine::options::{FitOptions, Solver};
pub use error::Error;
pub use expansion::Expansion;
pub use expansion::symmetry::Symmetry;
pub use team::{Communicator, Team};
pub use tensor::dense::Dense;
pub use tensor::layout::Layout;
pub use tensor::network::Network;
pub use tensor::side::Side;
pub use tensor::target::Target;

/// Building blocks for the other crates of this workspace. They are outside the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::cp::derived_seed;
    pub use crate::engine::footprint::{FitShape, Footprint};
    pub use crate::engine::normal::solve_normal;
    pub use crate::engine::observer::{SnapshotReader, report};
    pub use crate::engine::search::{Attempt, find_rank};
    pub use crate::expansion::rounded::ROUNDED_ELEMENTS;
    pub use crate::expansion::{Core, Half};
    pub use crate::team::TERM_BLOCK;
    pub use crate::tensor::mttkrp::{expand, project};
}
