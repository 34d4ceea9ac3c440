//! Molden files, as ORCA, Psi4, Molpro, Turbomole, CFOUR and PySCF write them.

mod conventions;
mod parse;

use crate::IoError;
use crate::wavefunction::{OrbitalSet, Wavefunction};
use cp_basis::{Atom, Molecule};
use cp_text::Text;

/// Sums of occupations are whole to the rounding of the file.
const WHOLE_ELECTRONS: f64 = 0.02;

impl Wavefunction {
    /// Parses a Molden file, refusing orbitals that would take more than `max_bytes`.
    pub fn from_molden(text: &Text, max_bytes: u64) -> Result<Self, IoError> {
        let file = parse::read(text, max_bytes)?;
        let fault = |cause: String| IoError::from(text.error(None, cause));
        let (basis, coefficients) = conventions::interpret(&file).map_err(fault)?;
        let (mut notes, mut occupations) = (Vec::new(), file.occupations.clone());
        let protons = file.atoms.iter().map(Atom::charge).sum::<usize>() as f64;
        if occupations.iter().all(|&n| n == 0.0 || n == 1.0) && 2.0 * occupations.sum() == protons && protons > 2.0 {
            notes.push("The file counts one electron in each occupied orbital; they were taken to hold two.".into());
            occupations *= 2.0;
        }
        if (occupations.sum() - occupations.sum().round()).abs() > WHOLE_ELECTRONS || occupations.sum() < 0.5 {
            return Err(fault(format!(
                "the occupations add up to {:.3} electrons; is the file cut off?",
                occupations.sum()
            )));
        }
        let orbitals = OrbitalSet { coefficients, energies: file.energies.clone(), occupations }.sorted();
        let charge = (protons - orbitals.electrons() as f64) as i32;
        if charge != 0 {
            notes.push(format!("The nuclei and the occupations of the file give a charge of {charge}."));
        }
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
            notes,
        })
    }
}
