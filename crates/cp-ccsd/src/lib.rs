#![doc = include_str!("../README.md")]

mod amplitudes;
mod bands;
mod closed_shell;
mod correction;
mod cost;
mod defect;
mod dressed;
mod error;
mod gaps;
mod integrals;
mod intermediates;
mod iterate;
mod ladder;
mod metric;
mod open_shell;
mod options;
mod portion;
mod residual;
mod rings;
mod rounding;
mod share;
mod shell;
mod signs;
mod size;
mod solution;
mod state;
mod summary;
mod triples;
mod truncation;
mod vectors;

pub use error::Error;
pub use integrals::Integrals;
pub use iterate::STAGE;
pub use metric::Metric;
pub use open_shell::{UnrestrictedSolution, solve_unrestricted};
pub use options::{Ladder, Options};
pub use size::Size;
pub use solution::{Solution, solve};
pub use summary::Summary;
pub use triples::{
    TRIPLES_STAGE, Triples, TriplesOptions, TriplesProblem, TriplesSum, triples, triples_of_sum, triples_of_sums,
};
