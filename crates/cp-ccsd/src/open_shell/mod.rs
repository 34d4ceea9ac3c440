//! Unrestricted CCSD, on the iteration, the ladders and the corrections of the closed shell.
//!
//! Each spin has its own B and Fock matrix, dressed with its own singles. The orbitals need not be canonical, so this
//! serves a restricted open-shell determinant too.

mod amplitudes;
mod cheap_rings;
mod residual;
mod rings;
mod share;
mod shell;
mod soft_modes;
mod solution;

pub use amplitudes::{Layout, Spin, SpinAmplitudes};
pub use solution::{UnrestrictedSolution, solve_unrestricted};
