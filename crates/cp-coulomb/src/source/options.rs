//! What a file does not say.

use crate::error::{Error, Result, refuse};
use crate::request::Units;
use cp_basis::Element;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::PathBuf;

const DEFAULT_CHOLESKY_THRESHOLD: f64 = 1e-6;

/// A basis set: a name from the library or a file, for all elements or element by element.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a basis name, a file, or a table of them by element")]
#[non_exhaustive]
pub enum BasisChoice {
    /// One for all elements.
    All(String),
    /// By the element's symbol, with `default` for the others.
    ByElement(BTreeMap<String, String>),
}

impl From<&str> for BasisChoice {
    fn from(name: &str) -> Self {
        Self::All(name.into())
    }
}

impl From<String> for BasisChoice {
    fn from(name: String) -> Self {
        Self::All(name)
    }
}

impl BasisChoice {
    pub(crate) fn of(&self, element: Element) -> Result<&str> {
        let table = match self {
            Self::All(name) => return Ok(name),
            Self::ByElement(table) => table,
        };
        let is_known = |key: &str| key.eq_ignore_ascii_case("default") || Element::from_symbol(key).is_some();
        if let Some(key) = table.keys().find(|key| !is_known(key)) {
            return refuse(format!("`{key:.40}` is neither an element nor `default`"));
        }
        let find = |wanted: &str| table.iter().find(|(key, _)| key.eq_ignore_ascii_case(wanted));
        let chosen = find(&element.to_string()).or(find("default")).map(|(_, name)| name.as_str());
        chosen.ok_or_else(|| Error::Input(format!("no basis is given for {element}, and no `default`")))
    }

    pub(crate) fn is_cholesky(&self) -> bool {
        matches!(self, Self::All(name) if name.trim().eq_ignore_ascii_case("cholesky"))
    }
}

/// How to read a system. Start from `default()`, and set what differs with `with_*`.
///
/// A setting that does not apply to the file is refused.
#[derive(Clone, Debug, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct SystemOptions {
    /// The orbital basis of an XYZ file.
    #[setters(into)]
    pub basis: Option<BasisChoice>,
    /// The fitting basis, or `"cholesky"`. Default: the orbital basis's partner.
    #[setters(into)]
    pub fitting: Option<BasisChoice>,
    /// The fitting basis of Hartree-Fock. Default: def2-universal-JKFIT.
    #[setters(into)]
    pub scf_fitting: Option<BasisChoice>,
    /// Cartesian functions in place of spherical ones. Default: no.
    pub cartesian: Option<bool>,
    /// The largest error of a decomposed integral, in the basis that the integrals come in. Default: 1e-6.
    pub cholesky_threshold: Option<f64>,
    /// The total charge. Default: what the comment line says, or 0.
    pub charge: Option<i32>,
    /// Only 1 is supported. Giving it overrides a comment line that says otherwise.
    pub multiplicity: Option<usize>,
    /// The unit of the coordinates. Default: angstrom.
    pub units: Option<Units>,
    /// The frame of an XYZ file with several, from 1; -1 is the last.
    pub frame: Option<i64>,
    /// Atoms, from 1, that keep only their basis functions.
    pub ghosts: Vec<usize>,
    /// PySCF's `_cderi` file that goes with a checkpoint.
    #[setters(into)]
    pub cderi: Option<PathBuf>,
    /// The electrons of a file of integrals. Default: what the file says.
    pub electrons: Option<usize>,
    /// The doubly occupied orbitals of a file of integrals, from 1. Default: those that make the Fock matrix diagonal.
    pub occupied: Option<Vec<usize>>,
    /// Whether to leave out the shells of each atom's preceding noble gas. Default: yes.
    pub frozen_core: bool,
    /// A count of the lowest orbitals to freeze instead.
    pub frozen: Option<usize>,
    /// The size of an active space: so many orbitals above the frozen ones, and none beyond. Default: all.
    pub active_orbitals: Option<usize>,
    /// The electrons of an active space. The lowest orbitals are frozen to hold the others.
    pub active_electrons: Option<usize>,
    /// Whether to take the orbitals and the active space of a checkpoint's CASSCF. Default: only if it has no SCF.
    pub casscf: bool,
    /// Hartree-Fock fails after this many iterations. Default: 200.
    pub scf_iterations: usize,
    /// Whether Hartree-Fock goes downhill from a saddle point until it is stable. Default: no.
    pub follow_instability: bool,
    /// What the names of basis set files are relative to. Default: the current folder.
    #[setters(into)]
    pub folder: PathBuf,
    /// The bytes that the system and each of its computations may take. Default: what the machine allows.
    pub memory: Option<f64>,
}

impl Default for SystemOptions {
    fn default() -> Self {
        Self {
            basis: None,
            fitting: None,
            scf_fitting: None,
            cartesian: None,
            cholesky_threshold: None,
            charge: None,
            multiplicity: None,
            units: None,
            frame: None,
            ghosts: Vec::new(),
            cderi: None,
            electrons: None,
            occupied: None,
            frozen_core: true,
            frozen: None,
            active_orbitals: None,
            active_electrons: None,
            casscf: false,
            scf_iterations: cp_scf::ScfOptions::default().max_iterations,
            follow_instability: false,
            folder: PathBuf::new(),
            memory: None,
        }
    }
}

/// An option that applies to some sources only.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Key {
    #[strum(to_string = "basis` or `orbital")]
    Basis,
    Fitting,
    ScfFitting,
    Cartesian,
    CholeskyThreshold,
    Charge,
    Units,
    Frame,
    Ghosts,
    Cderi,
    Electrons,
    FrozenCore,
    Frozen,
    ScfIterations,
    Multiplicity,
    Occupied,
    FollowInstability,
    ActiveOrbitals,
    ActiveElectrons,
    Casscf,
}

/// What every source with orbitals takes.
pub const ORBITAL_KEYS: &[Key] =
    &[Key::FrozenCore, Key::Frozen, Key::ScfIterations, Key::ActiveOrbitals, Key::ActiveElectrons];
/// What chooses B.
pub const ROOT_KEYS: &[Key] = &[Key::Fitting, Key::CholeskyThreshold];

impl SystemOptions {
    fn is_set(&self, key: Key) -> bool {
        match key {
            Key::Basis => self.basis.is_some(),
            Key::Fitting => self.fitting.is_some(),
            Key::ScfFitting => self.scf_fitting.is_some(),
            Key::Cartesian => self.cartesian.is_some(),
            Key::CholeskyThreshold => self.cholesky_threshold.is_some(),
            Key::Charge => self.charge.is_some(),
            Key::Units => self.units.is_some(),
            Key::Frame => self.frame.is_some(),
            Key::Ghosts => !self.ghosts.is_empty(),
            Key::Cderi => self.cderi.is_some(),
            Key::Electrons => self.electrons.is_some(),
            Key::FrozenCore => !self.frozen_core,
            Key::Multiplicity => self.multiplicity.is_some(),
            Key::Occupied => self.occupied.is_some(),
            Key::FollowInstability => self.follow_instability,
            Key::ActiveOrbitals => self.active_orbitals.is_some(),
            Key::ActiveElectrons => self.active_electrons.is_some(),
            Key::Casscf => self.casscf,
            Key::Frozen => self.frozen.is_some(),
            Key::ScfIterations => self.scf_iterations != Self::default().scf_iterations,
        }
    }

    /// Refuses an option that is not among the `keys` of `what`.
    pub(super) fn check_applies(&self, keys: &[&[Key]], what: &str) -> Result {
        let mut all = <Key as strum::VariantArray>::VARIANTS.iter();
        match all.find(|&key| self.is_set(*key) && !keys.iter().any(|group| group.contains(key))) {
            Some(key) => refuse(format!("`{key}` does not apply to {what}; leave it out")),
            None => Ok(()),
        }
    }

    pub(super) fn threshold(&self) -> Result<f64> {
        match self.cholesky_threshold.unwrap_or(DEFAULT_CHOLESKY_THRESHOLD) {
            threshold if (1e-13..1.0).contains(&threshold) => Ok(threshold),
            threshold => refuse(format!("`cholesky_threshold` must lie between 1e-13 and 1, not {threshold:e}")),
        }
    }
}
