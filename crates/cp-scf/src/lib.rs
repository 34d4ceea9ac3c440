#![doc = include_str!("../README.md")]

mod atomic_trial;
mod canonical;
mod converge;
mod core_orbitals;
mod determinant;
mod direct;
mod error;
mod filling;
mod fock_builder;
mod guess;
mod newton;
mod occupation;
mod open_determinant;
mod open_shell;
mod orbitals;
mod problem;
mod solve;
mod stability;
mod start;
mod subshells;

pub use atomic_trial::atomic_fitting_error;
pub use core_orbitals::core_character;
pub use direct::{DirectProblem, DirectProgress, DirectScf, direct_cost, direct_hartree_fock};
pub use error::ScfError;
pub use open_shell::{OpenShell, Reference, spin_squared};
pub use orbitals::{Orbitals, Space};
pub use solve::cost;
pub use solve::{Scf, ScfOptions, check_molecule, hartree_fock, hartree_fock_with};
pub use stability::Stability;
pub use start::Start;
