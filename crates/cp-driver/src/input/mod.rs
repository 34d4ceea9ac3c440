//! The input: its tables, and what they ask of the library.

mod flags;
mod many;
mod parse;
mod pieces;
mod sources;
mod tables;

pub use pieces::Piece;
pub use tables::{Input, OutputTable};
