#![doc = include_str!("../README.md")]

mod cost;
mod cp;
mod engine;
mod error;
mod expansion;
mod snapshot;
mod team;
mod tensor;

pub use cp::Cp;
pub use engine::fit::fit;
pub use engine::observer::{Observer, Progress};
pub use engine::options::{FitOptions, Purpose, Solver};
pub use engine::outcome::{Convergence, Fit, SweepRecord, Termination};
pub use error::Error;
pub use expansion::Expansion;
pub use expansion::symmetry::Symmetry;
pub use snapshot::Snapshot;
pub use team::{Communicator, Team};
pub use tensor::dense::Dense;
pub use tensor::layout::Layout;
pub use tensor::network::Network;
pub use tensor::side::Side;
pub use tensor::target::Target;

/// The name that [`kit`] had in 0.1.1.
#[doc(no_inline)]
pub use kit as internal;

/// What a new solver is built from: contractions, normal equations, the rank search, checkpoints and costs.
pub mod kit {
    pub use crate::cost::{Cost, F32, F64, pairs};
    pub use crate::cp::derived_seed;
    pub use crate::engine::fit::{Extras, fit_with};
    pub use crate::engine::footprint::{FitShape, Footprint};
    pub use crate::engine::gauge::Gauge;
    pub use crate::engine::normal::solve_normal;
    pub use crate::engine::observer::Report;
    pub use crate::engine::search::{Attempt, find_rank};
    pub use crate::expansion::rounded::ROUNDED_ELEMENTS;
    pub use crate::expansion::{Core, Half};
    pub use crate::snapshot::{Record, SnapshotReader};
    pub use crate::team::TERM_BLOCK;
    pub use crate::tensor::leading::LeadingTerms;
    pub use crate::tensor::mttkrp::{expand, project};
    pub use crate::tensor::side::SideBuilder;
    pub use crate::tensor::sites::sites;
}
