#![doc = include_str!("../README.md")]

mod closed_shell;
mod open_shell;
mod rounded;

pub use closed_shell::{Energy, cost, energy};
pub use cp_runtime::{Error, Team};
pub use open_shell::{Levels, singles_energy, unrestricted_energy};
pub use rounded::RoundedB;
