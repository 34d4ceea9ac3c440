#![doc = include_str!("../README.md")]

mod diis;
mod error;
mod guess;
mod orbitals;
mod problem;
mod rhf;

pub use error::ScfError;
pub use orbitals::{Orbitals, Space};
#[doc(hidden)]
pub use rhf::cost;
pub use rhf::{Scf, ScfOptions, hartree_fock};
