#![doc = include_str!("../README.md")]

mod factorize;
mod factors;
mod guess;
mod options;

pub use factorize::{Outcome, factorize, factorize_to_error};
pub use factors::Factors;
pub use options::{Guess, Options};
