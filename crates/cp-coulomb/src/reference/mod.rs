//! What a source gives: the user's orbitals, their roles and the one-electron part. It is made once, and only read.

pub mod checks;
pub mod frozen_core;
pub mod imported;
mod one_electron;
mod orbitals;
mod roles;
mod spins;

pub use one_electron::{CoreFock, Folded, OneElectron};
pub use orbitals::{Fock, Orbitals};
pub use roles::{Counts, OrbitalRole, Roles, numbered};
pub use spins::{Channel, Occupied, OpenShell, SPINS, Spin, SpinOrbitals};

use cp_text::Remark;

/// The determinant that a system starts from, with the Hamiltonian's one-electron part.
#[derive(Clone, Debug)]
pub struct Reference {
    /// For UHF, those of α.
    pub orbitals: Orbitals,
    pub fock: Fock,
    /// The orbitals of each spin, if the source tells the determinant of an open shell.
    pub open_shell: Option<OpenShell>,
    pub one_electron: OneElectron,
    /// The energy of the calculation that the orbitals come from, in Eh.
    pub scf_energy: Option<f64>,
    /// The Hartree-Fock energy of their determinant, which for Kohn-Sham orbitals is another.
    pub determinant_energy: Option<f64>,
    pub remarks: Vec<Remark>,
}
