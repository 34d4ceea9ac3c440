#![doc = include_str!("../README.md")]

mod factorize;
mod factors;
mod guess;

pub use factorize::{Options, Outcome, factorize, factorize_to_error};
pub use factors::Factors;
pub use guess::Guess;
