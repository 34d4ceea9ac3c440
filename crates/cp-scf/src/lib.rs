#![doc = include_str!("../README.md")]

mod canonical;
mod core_orbitals;
mod determinant;
mod error;
mod guess;
mod newton;
mod occupation;
mod orbitals;
mod problem;
mod rhf;
mod stability;

pub use core_orbitals::core_character;
pub use error::ScfError;
pub use orbitals::{Orbitals, Space};
pub use rhf::cost;
pub use rhf::{Scf, ScfOptions, hartree_fock};
pub use stability::Stability;
