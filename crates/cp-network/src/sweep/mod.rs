//! The right-hand sides of a sweep.
//!
//! The network and the factors are the leaves of one tree. A *message* is the contraction of a branch that has factors, for
//! each of their columns, and the right-hand side of a mode is the message of all but that mode's factor. A message stays valid
//! until a factor in its branch changes. So a walk around the tree computes each only once, and a sweep costs about three
//! contractions, whatever the order of the tensor.

mod kernels;
mod program;
mod schedule;
mod tiles;

pub use program::Program;
pub use schedule::Schedule;
pub use tiles::{Tiles, Tiling};
