//! What a file does not say.

use super::core::{Core, CoreRule};
use super::keywords::{ScfReference, Units};
use crate::error::{Error, Result, refuse};
use cp_basis::Element;
use cp_integrals::Kernel;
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

impl std::fmt::Display for BasisChoice {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::All(name) => f.write_str(name),
            Self::ByElement(table) => {
                let each: Vec<_> = table.iter().map(|(element, name)| format!("{element}: {name}")).collect();
                write!(f, "({})", each.join(", "))
            }
        }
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

    /// Whether, as a choice of fitting functions, it follows the orbital basis.
    pub(crate) fn suits_any_basis(&self) -> bool {
        self.is_cholesky() || matches!(self, Self::All(name) if name.trim().eq_ignore_ascii_case("generated"))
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
    /// The fitting basis of Hartree-Fock. Default: def2-universal-JKFIT, and cc-pVTZ-JKFIT near the basis-set limit.
    #[setters(into)]
    pub scf_fitting: Option<BasisChoice>,
    /// Cartesian functions in place of spherical ones. Default: no.
    pub cartesian: Option<bool>,
    /// The largest error of a decomposed integral, in the basis that the integrals come in. Default: 1e-6.
    pub cholesky_threshold: Option<f64>,
    /// Gives the tensors the kernel erf(ωr)/r, or below zero erfc(|ω|r)/r, with ω in 1/bohr. The orbitals stay those
    /// of 1/r. Default: 0, for 1/r.
    pub omega: Option<f64>,
    /// The total charge. Default: what the comment line says, or 0.
    pub charge: Option<i32>,
    /// 2S + 1. Default: what the file says, or else 1 or 2.
    pub multiplicity: Option<usize>,
    /// The kind of Hartree-Fock. Default: RHF for a singlet, ROHF for an active space, and else UHF.
    pub reference: Option<ScfReference>,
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
    /// Whether to leave out the shells of each atom's `core`. Default: yes.
    pub frozen_core: bool,
    /// The shells of that core. Default: the small core in a [`Job`](crate::Job), and the large one for a
    /// [`System`](crate::System).
    pub core: Option<Core>,
    /// Whether the energies may go into differences. The default core is then the small one, and it is frozen even where
    /// it holds every electron.
    #[setters(skip)]
    pub(crate) is_energy_job: bool,
    /// Whether the energies stand for the basis-set limit. Hartree-Fock then has a larger default fitting set.
    #[setters(skip)]
    pub(crate) is_near_limit: bool,
    /// A count of the lowest orbitals to freeze instead.
    pub frozen: Option<usize>,
    /// The orbitals to freeze instead, from 1. Virtual ones may be among them.
    pub frozen_list: Option<Vec<usize>>,
    /// The size of an active space: the first so many orbitals that are not frozen. Default: all.
    pub active_orbitals: Option<usize>,
    /// The orbitals of an active space instead, from 1. Their occupations give its electrons.
    pub active_list: Option<Vec<usize>>,
    /// The electrons of an active space. The first orbitals are frozen to hold the others.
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
            omega: None,
            charge: None,
            multiplicity: None,
            reference: None,
            units: None,
            frame: None,
            ghosts: Vec::new(),
            cderi: None,
            electrons: None,
            occupied: None,
            frozen_core: true,
            core: None,
            is_energy_job: false,
            is_near_limit: false,
            frozen: None,
            frozen_list: None,
            active_list: None,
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
    Reference,
    Occupied,
    FollowInstability,
    ActiveOrbitals,
    ActiveElectrons,
    Casscf,
    Core,
    Omega,
}

/// What every source with orbitals takes.
pub const ORBITAL_KEYS: &[Key] =
    &[Key::FrozenCore, Key::Frozen, Key::ScfIterations, Key::ActiveOrbitals, Key::ActiveElectrons];
/// What chooses B.
pub const ROOT_KEYS: &[Key] = &[Key::Fitting, Key::CholeskyThreshold, Key::Omega];

impl SystemOptions {
    fn is_set(&self, key: Key) -> bool {
        match key {
            Key::Basis => self.basis.is_some(),
            Key::Fitting => self.fitting.is_some(),
            Key::ScfFitting => self.scf_fitting.is_some(),
            Key::Cartesian => self.cartesian.is_some(),
            Key::CholeskyThreshold => self.cholesky_threshold.is_some(),
            Key::Omega => self.omega.is_some(),
            Key::Charge => self.charge.is_some(),
            Key::Units => self.units.is_some(),
            Key::Frame => self.frame.is_some(),
            Key::Ghosts => !self.ghosts.is_empty(),
            Key::Cderi => self.cderi.is_some(),
            Key::Electrons => self.electrons.is_some(),
            Key::FrozenCore => !self.frozen_core,
            Key::Multiplicity => self.multiplicity.is_some(),
            Key::Reference => self.reference.is_some(),
            Key::Occupied => self.occupied.is_some(),
            Key::FollowInstability => self.follow_instability,
            Key::ActiveOrbitals => self.active_orbitals.is_some() || self.active_list.is_some(),
            Key::ActiveElectrons => self.active_electrons.is_some(),
            Key::Casscf => self.casscf,
            Key::Core => self.core.is_some(),
            Key::Frozen => self.frozen.is_some() || self.frozen_list.is_some(),
            Key::ScfIterations => self.scf_iterations != Self::default().scf_iterations,
        }
    }

    /// Refuses an option that is not among the `keys` of `what`.
    pub(crate) fn check_applies(&self, keys: &[&[Key]], what: &str) -> Result {
        let mut all = <Key as strum::VariantArray>::VARIANTS.iter();
        match all.find(|&key| self.is_set(*key) && !keys.iter().any(|group| group.contains(key))) {
            Some(key) => refuse(format!("`{key}` does not apply to {what}; leave it out")),
            None => Ok(()),
        }
    }

    /// Refuses ways of choosing the orbitals that exclude each other.
    pub(crate) fn check_orbital_choice(&self) -> Result {
        if self.frozen.is_some() && self.frozen_list.is_some() {
            return refuse("give `frozen` as a count or as a list, not both");
        }
        if self.active_orbitals.is_some() && self.active_list.is_some() {
            return refuse("give `active_orbitals` as a count or as a list, not both");
        }
        if self.core.is_some() && !self.freezes_core_shells() {
            return refuse(
                "`core` says what `frozen_core` freezes, so it cannot go with `frozen_core = false`, `frozen`, \
                 `active_electrons` or a list of `active_orbitals`",
            );
        }
        if self.active_list.as_ref().is_some_and(Vec::is_empty) {
            return refuse("the list `active_orbitals` is empty");
        }
        if self.active_electrons.is_some() && self.active_list.is_none() && self.is_set(Key::Frozen) {
            return refuse("`active_electrons` sets the frozen orbitals, so leave `frozen` out");
        }
        Ok(())
    }

    /// Without the settings that only say how a file of atoms is read, or how much memory the work may take.
    pub(crate) fn without_reading(self) -> Self {
        Self { charge: None, multiplicity: None, units: None, frame: None, ghosts: Vec::new(), memory: None, ..self }
    }

    /// Whether `frozen` or `active_*` is set.
    pub(crate) fn chooses_orbitals(&self) -> bool {
        [Key::Frozen, Key::ActiveOrbitals, Key::ActiveElectrons].into_iter().any(|key| self.is_set(key))
    }

    /// Whether it sets the active orbitals by more than a frozen core.
    pub(crate) fn has_active_space(&self) -> bool {
        self.is_set(Key::ActiveOrbitals) || self.active_electrons.is_some() || self.frozen_list.is_some()
    }

    /// The determinant for a molecule of this `multiplicity`. `None` for RHF.
    pub(crate) fn reference_for(&self, multiplicity: usize) -> Option<ScfReference> {
        match self.reference {
            Some(ScfReference::Uhf) => self.reference,
            _ if multiplicity == 1 => None,
            None if !self.has_active_space() => Some(ScfReference::Uhf),
            _ => Some(ScfReference::Rohf),
        }
    }

    /// Whether the frozen orbitals are the atoms' core shells, which no other option overrides.
    pub(crate) fn freezes_core_shells(&self) -> bool {
        self.frozen_core && !self.is_set(Key::Frozen) && self.active_electrons.is_none() && self.active_list.is_none()
    }

    pub(crate) fn core_rule(&self) -> Result<CoreRule> {
        CoreRule::new(self.core.as_ref(), self.is_energy_job)
    }

    /// Every setting that gives the orbitals their roles, for a digest.
    pub(crate) fn orbital_choice(&self) -> String {
        let Self { frozen_core, frozen, frozen_list, active_orbitals, active_list, active_electrons, .. } = self;
        let active = format!("{active_orbitals:?} {active_list:?} {active_electrons:?}");
        format!("{frozen_core} {:?} {frozen:?} {frozen_list:?} {active}", self.core_rule().ok())
    }

    pub(crate) fn kernel(&self) -> Result<Kernel> {
        /// Beyond these sizes, one of the two ranges is lost in the rounding of the other.
        const SIZES: std::ops::RangeInclusive<f64> = 1e-6..=1e3;
        let omega = self.omega.unwrap_or(0.0);
        match Kernel::with_omega(omega).filter(|_| omega == 0.0 || SIZES.contains(&omega.abs())) {
            Some(kernel) if kernel != Kernel::COULOMB && self.is_energy_job => {
                refuse("`omega` is for factors: an energy needs the whole interaction")
            }
            Some(kernel) => Ok(kernel),
            None => {
                refuse(format!("`omega` is in 1/bohr, and must be 0 or of a size between 1e-6 and 1e3, not {omega}"))
            }
        }
    }

    pub(crate) fn threshold(&self) -> Result<f64> {
        match self.cholesky_threshold.unwrap_or(DEFAULT_CHOLESKY_THRESHOLD) {
            threshold if (1e-13..1.0).contains(&threshold) => Ok(threshold),
            threshold => refuse(format!("`cholesky_threshold` must lie between 1e-13 and 1, not {threshold:e}")),
        }
    }
}

/// A count of orbitals or a list of them, as the keys `frozen` and `active_orbitals` take.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a count, or a list of orbitals that count from 1")]
#[non_exhaustive]
pub enum OrbitalChoice {
    /// So many.
    Count(usize),
    /// These orbitals, from 1.
    List(Vec<usize>),
}

impl SystemOptions {
    /// Sets `frozen` or `frozen_list`, and `active_orbitals` or `active_list`, as each choice is a count or a list.
    pub fn with_orbitals(mut self, frozen: Option<OrbitalChoice>, active: Option<OrbitalChoice>) -> Self {
        match frozen {
            Some(OrbitalChoice::Count(count)) => self.frozen = Some(count),
            Some(OrbitalChoice::List(list)) => self.frozen_list = Some(list),
            None => {}
        }
        match active {
            Some(OrbitalChoice::Count(count)) => self.active_orbitals = Some(count),
            Some(OrbitalChoice::List(list)) => self.active_list = Some(list),
            None => {}
        }
        self
    }
}
