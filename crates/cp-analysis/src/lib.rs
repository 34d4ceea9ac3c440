#![doc = include_str!("../README.md")]

mod elements;
mod energy;
mod full_ci;

pub use elements::{ElementStatistics, Histogram};
pub use energy::{Amplitudes, KCAL_PER_HARTREE};
pub use full_ci::{FullCi, GroundState};
