#![doc = include_str!("../README.md")]

mod elements;
mod energy;

pub use elements::{ElementStatistics, Histogram};
pub use energy::{Amplitudes, KCAL_PER_HARTREE};
