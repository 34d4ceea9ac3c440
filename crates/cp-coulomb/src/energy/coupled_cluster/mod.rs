//! CCSD and its triples for a [`System`](crate::System) in memory.

mod ccsd;
mod solution;
mod triples;

pub use ccsd::Ccsd;
pub use triples::Sampled;
