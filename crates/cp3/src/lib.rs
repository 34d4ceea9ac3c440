#![doc = include_str!("../README.md")]

mod approximant;
mod factorize;
mod optimal;
mod side;

pub use approximant::{Approximant, Form};
pub use factorize::{Options, Outcome, approximate, approximate_to_error, decompose};
pub use optimal::footprint as optimal_footprint;
