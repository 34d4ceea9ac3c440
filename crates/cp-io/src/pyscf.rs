//! PySCF's checkpoint and `_cderi` files.

use crate::archive::Archive;
use crate::error::Cause;
use crate::mole::{Mole, relative_norms};
use crate::wavefunction::{OrbitalSet, Wavefunction};
use crate::{IoError, casscf};
use cp_basis::{Basis, Molecule};
use ndarray::{Array1, Array2, Axis, Ix1, Ix2, IxDyn, concatenate};
use std::ops::Range;
use std::path::Path;

/// A closed-shell calculation, with its functions normalized as [`cp_basis::Shell`] describes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PyscfCheckpoint {
    /// The molecule.
    pub molecule: Molecule,
    /// The functions, in PySCF's order.
    pub basis: Basis,
    /// The name of the basis, if it was given as one name.
    pub basis_name: Option<String>,
    /// (functions, orbitals), the occupied ones first.
    pub coefficients: Array2<f64>,
    /// The orbital energies in Eh.
    pub energies: Array1<f64>,
    /// The total energy in Eh.
    pub energy: f64,
}

impl PyscfCheckpoint {
    /// Reads the file that `mf.chkfile` names. Open shells, cells and attenuated interactions are refused.
    pub fn read(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let Wavefunction { molecule, basis, basis_names, orbitals, energy, .. } =
            Wavefunction::from_checkpoint(path, max_bytes)?;
        let (Some(energy), true) = (energy, orbitals.is_closed_shell()) else {
            return Err(IoError::read(path, "the calculation is an open shell, and only closed shells are supported"));
        };
        let orbitals = orbitals.sorted();
        let mut names = basis_names.into_iter().flat_map(|names| names.into_values());
        let basis_name = names.next().filter(|first| names.all(|name| name == *first));
        Ok(Self {
            molecule,
            basis,
            basis_name,
            coefficients: orbitals.coefficients,
            energies: orbitals.energies,
            energy,
        })
    }
}

impl Wavefunction {
    /// Reads the restricted calculation in the file that `mf.chkfile` names.
    pub fn from_checkpoint(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        let has = |group: &str| archive.has(&format!("{group}/mo_coeff"));
        let read = if has("mcscf") && !archive.names.iter().any(|name| name.starts_with("scf/")) && !has("scf") {
            casscf::read
        } else {
            Self::from_archive
        };
        let mut file = read(&archive).map_err(|cause| located(&archive, cause))?;
        if has("mcscf") && file.active_space.is_none() {
            let note = "These are the SCF orbitals of the checkpoint; `casscf = true` takes its active space.";
            file.remarks.push(cp_text::Remark::note(note));
        }
        Ok(file)
    }

    /// Reads the CASSCF calculation of a PySCF checkpoint.
    pub fn from_casscf(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        casscf::read(&archive).map_err(|cause| located(&archive, cause))
    }

    fn from_archive(archive: &Archive) -> Result<Self, Cause> {
        let mole = Mole::parse(&archive.text("mol")?)?;
        let basis = mole.basis()?;
        if !archive.names.iter().any(|name| name.starts_with("scf/")) && !archive.has("scf/mo_coeff") {
            return Err("is a PySCF checkpoint without an SCF calculation".into());
        }
        let by_spin = archive.names.iter().any(|name| name.starts_with("scf/mo_coeff__from_list__"));
        if by_spin || !matches!(archive.shape("scf/mo_coeff")?[..], [rows, _] if rows != 2 * basis.functions()) {
            return Err(
                "the calculation is unrestricted (UHF, UKS or GHF), and only restricted orbitals are supported".into(),
            );
        }
        let coefficients = archive.array::<Ix2>("scf/mo_coeff")?;
        let energies = archive.array::<Ix1>("scf/mo_energy")?;
        let occupations = archive.array::<Ix1>("scf/mo_occ")?;
        if coefficients.dim() != (basis.functions(), occupations.len()) || energies.len() != occupations.len() {
            let shape = coefficients.dim();
            let n = basis.functions();
            let m = occupations.len();
            return Err(
                format!("`scf/mo_coeff` has shape {shape:?}, but there are {n} functions and {m} orbitals").into()
            );
        }
        let coefficients = coefficients * relative_norms(&basis).insert_axis(Axis(1));
        let orbitals = OrbitalSet { coefficients, energies, occupations };
        Ok(Self {
            molecule: mole.molecule(orbitals.electrons())?,
            basis,
            basis_names: mole.basis_names(),
            orbitals,
            energy: Some(archive.array::<IxDyn>("scf/e_tot")?.sum()),
            core_potential: mole.has_core_potential(),
            active_space: None,
            remarks: Vec::new(),
        })
    }
}

fn located(archive: &Archive, cause: Cause) -> IoError {
    cause.downcast().map_or_else(|cause| archive.error(cause), |error| *error)
}

/// An open `_cderi` file: B\[X, μ, ν\] with the metric applied.
pub struct CderiFile {
    archive: Archive,
    /// The datasets, to be joined along their columns.
    names: Vec<String>,
    terms: usize,
    norms: Array1<f64>,
}

impl CderiFile {
    /// Reads the shapes, and checks them against the checkpoint's `basis`.
    pub fn open(path: &Path, basis: &Basis, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        let mut names: Vec<_> = archive.names.iter().filter(|name| name.starts_with("j3c/")).cloned().collect();
        names.sort_by_key(|name| name.split('/').map(|part| part.parse::<u64>().ok()).collect::<Vec<_>>());
        names.extend(names.is_empty().then(|| "j3c".into()));
        let shapes = names.iter().map(|name| archive.shape(name)).collect::<Result<Vec<_>, _>>()?;
        let n = basis.functions();
        let terms = shapes[0].first().copied().unwrap_or(0);
        let columns = shapes.iter().map(|shape| (shape.len() == 2 && shape[0] == terms).then(|| shape[1] as u128));
        if columns.sum::<Option<u128>>() != Some((n * (n + 1) / 2) as u128) || !archive.is_hdf5() {
            return Err(archive.error(format!(
                "`j3c` of shapes {shapes:?} does not hold the pairs of the checkpoint's {n} functions"
            )));
        }
        Ok(Self { archive, names, terms, norms: relative_norms(basis) })
    }

    /// The extent of X.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The given terms, as (terms, pairs μ ≥ ν at μ(μ+1)/2 + ν), for functions normalized as [`cp_basis::Shell`] describes.
    pub fn packed_terms(&self, terms: Range<usize>) -> Result<Array2<f64>, IoError> {
        let parts = self.names.iter().map(|name| self.archive.rows::<Ix2>(name, Some(terms.clone())));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let block = concatenate(Axis(1), &parts.iter().map(|part| part.view()).collect::<Vec<_>>())
            .expect("checked when opened");
        let pairs =
            self.norms.iter().enumerate().flat_map(|(mu, a)| self.norms.iter().take(mu + 1).map(move |b| a * b));
        Ok(block / pairs.collect::<Array1<f64>>())
    }
}
