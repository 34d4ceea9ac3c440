//! Molden files, as ORCA, Psi4, Molpro, Turbomole, CFOUR and PySCF write them.

mod charge;
mod conventions;
mod parse;

use crate::IoError;
use crate::wavefunction::{OrbitalSet, Wavefunction};
use cp_basis::{Atom, Molecule};
use cp_text::Text;

impl Wavefunction {
    /// Parses a Molden file, refusing orbitals that would take more than `max_bytes`.
    ///
    /// A `charge` that is given must be one that the file can mean.
    pub fn from_molden(text: &Text, charge: Option<i32>, max_bytes: u64) -> Result<Self, IoError> {
        let file = parse::read(text, max_bytes)?;
        let fault = |cause: String| IoError::from(text.error(None, cause));
        let (basis, coefficients) = conventions::interpret(&file).map_err(fault)?;
        let protons = file.atoms.iter().map(Atom::charge).sum();
        let charge::State { occupations, charge, remark } =
            charge::interpret(&file.occupations, protons, charge).map_err(fault)?;
        let orbitals = OrbitalSet { coefficients, energies: file.energies.clone(), occupations };
        let core_potential = file.atoms.iter().any(|atom| atom.replaced_electrons > 0);
        let molecule = Molecule::new(file.atoms, charge).map_err(|error| fault(error.to_string()))?;
        Ok(Self {
            molecule,
            basis,
            basis_names: None,
            orbitals,
            energy: None,
            core_potential,
            active_space: None,
            remarks: remark.into_iter().collect(),
        })
    }
}
