#![doc = include_str!("../README.md")]

mod diis;
mod guess;
mod orbitals;
mod problem;
mod rhf;

pub use orbitals::{Orbitals, Space};
pub use rhf::{Scf, ScfError, ScfOptions, hartree_fock};
