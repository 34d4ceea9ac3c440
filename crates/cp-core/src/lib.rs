#![doc = include_str!("../README.md")]

mod columns;
mod cp;
mod engine;
mod expansion;
mod tensor;

pub use cp::Cp;
pub use cp_runtime::{Communicator, Error, Snapshot, Team, record};
pub use engine::fit::fit;
pub use engine::observer::{Measure, Observer, Progress};
pub use engine::options::{FitOptions, Purpose, Solver};
pub use engine::outcome::{Convergence, Fit, SweepRecord, Termination};
pub use expansion::Expansion;
pub use tensor::dense::Dense;
pub use tensor::layout::Layout;
pub use tensor::network::Network;
pub use tensor::side::Side;
pub use tensor::symmetry::Symmetry;
pub use tensor::target::Target;

/// The name that [`kit`] had in 0.1.1.
#[doc(no_inline)]
pub use kit as internal;

/// What a new solver is built from: contractions, normal equations, the rank search, checkpoints and costs.
pub mod kit {
    pub use crate::cp::derived_seed;
    pub use crate::engine::criterion::StoppingCriterion;
    pub use crate::engine::fit::fit_with;
    pub use crate::engine::footprint::{FitShape, Footprint};
    pub use crate::engine::run::Extras;
    /// The name that [`StoppingCriterion`] had in 0.1.2.
    pub type Gauge<'a> = StoppingCriterion<'a>;
    pub use crate::engine::normal::solve_normal;
    pub use crate::engine::observer::Report;
    pub use crate::engine::search::{Attempt, find_rank};
    pub use crate::expansion::rounded::ROUNDED_ELEMENTS;
    pub use crate::expansion::{Core, Half, Term};
    pub use crate::tensor::implicit::{Implicit, RightHandSides};
    pub use crate::tensor::leading::LeadingTerms;
    pub use crate::tensor::mttkrp::{expand, project};
    pub use crate::tensor::side::SideBuilder;
    pub use crate::tensor::sites::sites;
    pub use cp_runtime::{Cost, F32, F64, Record, SnapshotReader, TERM_BLOCK, pairs};
}
