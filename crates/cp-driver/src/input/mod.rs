//! The input: its tables, and what they ask of the library.

mod energy_job;
mod flags;
mod many;
mod molecules;
mod parse;
mod pieces;
mod sources;
mod tables;

pub use energy_job::EnergyJob;
pub use pieces::{Piece, pieces_of};
pub use tables::{Input, OutputTable};
