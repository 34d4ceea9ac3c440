//! A level of theory, as a weighted sum of methods in basis sets.

mod parse;
mod series;
mod stage;

pub use stage::LevelPart;

use super::methods::{CCSD, CCSD_T, MP2, Method};
use crate::error::{Error, Result, refuse};
use crate::request::{BasisChoice, CcsdRequest, SystemOptions};
use cp_basis::{BasisSet, Molecule};
use cp_text::Remark;
use itertools::Itertools;
use stage::Stage;
use std::fmt;
use std::str::FromStr;

/// The recipe of the original S66 values.
const CBS: &str = "mp2/aug-cc-pV[TQ]Z + d:ccsd(t)/aug-cc-pVDZ";
/// The nearest recipe in sets that have every element but the lanthanides.
const KARLSRUHE_CBS: &str = "mp2/def2-[TQ]ZVPPD + d:ccsd(t)/def2-SVPD";
/// From quadruple zeta on, the basis leaves about as much error in a Hartree-Fock interaction as the usual fitting set.
const CARDINAL_NEAR_LIMIT: usize = 4;

/// A level of theory, parsed from Psi4's notation.
///
/// - One method in one basis: `ccsd(t)/aug-cc-pVTZ`. The methods are `hf`, `mp2`, `ccsd` and `ccsd(t)`, and a method
///   alone takes the `basis` of the options.
/// - An extrapolation from two sets of a series: `mp2/aug-cc-pv[tq]z`.
/// - Either of those with corrections, each of which adds its method less the one before it:
///   `mp2/aug-cc-pv[tq]z + d:ccsd(t)/aug-cc-pvdz`. That level is also called `cbs`.
#[derive(Clone, Debug, PartialEq)]
pub struct Level {
    text: String,
    stages: Vec<Stage>,
}

impl Level {
    fn of_method(method: &'static Method) -> Self {
        Self { text: method.name.into(), stages: vec![Stage { method, bases: Vec::new() }] }
    }

    /// The `level` if there is one, which the settings of `ccsd` must not contradict. Otherwise MP2, or what those ask.
    pub(super) fn choose(level: Option<Self>, ccsd: Option<&CcsdRequest>) -> Result<Self> {
        let asked = ccsd.map_or(&MP2, |ccsd| if ccsd.triples { &CCSD_T } else { &CCSD });
        match level {
            None => Ok(Self::of_method(asked)),
            Some(level) if ccsd.is_none() || level.highest().includes(asked) => Ok(level),
            Some(level) => {
                refuse(format!("{} is asked for, or has settings, but the level `{level}` has none", asked.title))
            }
        }
    }

    /// Whether any of its methods is CCSD, or builds on that.
    pub fn has_ccsd(&self) -> bool {
        self.highest().includes(&CCSD)
    }

    fn highest(&self) -> &'static Method {
        self.stages.last().expect("a level has a stage").method
    }

    /// Whether it is more than one method in one basis.
    pub(super) fn is_composite(&self) -> bool {
        self.stages.len() > 1 || self.stages[0].bases.len() > 1
    }

    /// What adds up to the energy. One method in one basis is one part.
    pub(super) fn parts(&self) -> Vec<LevelPart> {
        if self.is_composite() { stage::parts(&self.stages) } else { vec![self.stages[0].alone()] }
    }

    fn basis_names(&self) -> impl Iterator<Item = &str> {
        self.stages.iter().flat_map(|stage| &stage.bases).map(|basis| basis.name.as_str()).unique()
    }

    /// Refuses a `molecule` with an element that the sets of a composite level lack.
    pub(super) fn check_covers(&self, molecule: &Molecule) -> Result {
        let elements: Vec<_> = molecule.atoms().iter().map(|atom| atom.element).unique().collect();
        for set in self.basis_names().filter(|_| self.is_composite()).filter_map(|name| BasisSet::named(name).ok()) {
            let lacks = |&&element: &&_| !set.elements().contains(&element) && set.counterpart_for(element).is_none();
            if let Some(element) = elements.iter().find(lacks) {
                return refuse(format!(
                    "the level `{self}` needs {}, which has no functions for {element}. `{KARLSRUHE_CBS}` covers H to \
                     Rn but for the lanthanides, and the sets without the last D cover those too",
                    set.name()
                ));
            }
        }
        Ok(())
    }

    /// A warning if the `options` give one fitting set for all of several orbital sets.
    pub(super) fn fitting_remark(&self, options: &SystemOptions) -> Option<Remark> {
        let fitting = options.fitting.as_ref().filter(|fitting| !fitting.suits_any_basis())?;
        (self.basis_names().count() > 1).then(|| {
            Remark::warning(format!(
                "The fitting set {fitting} is used with every orbital set of the level. One that is too small for the \
                 largest spoils the result; without `fitting`, each gets its own."
            ))
        })
    }

    /// Whether the set `name` is one of a series, and so large that a fitting error of Hartree-Fock would show.
    fn is_near_limit(&self, name: &str) -> bool {
        let mut bases = self.stages.iter().flat_map(|stage| &stage.bases);
        bases.any(|basis| basis.name == name && basis.cardinal >= CARDINAL_NEAR_LIMIT)
    }

    /// The `options` with the basis of one of its terms.
    pub(super) fn options_in(&self, basis: Option<&str>, options: &SystemOptions) -> Result<SystemOptions> {
        match (basis, &options.basis) {
            (Some(_), Some(other)) => {
                refuse(format!("the level `{self}` names its basis, and `{other}` is given too; leave one of them out"))
            }
            (Some(name), None) => {
                let options = SystemOptions { is_near_limit: self.is_near_limit(name), ..options.clone() };
                Ok(options.with_basis(BasisChoice::from(name)))
            }
            (None, Some(_)) => Ok(options.clone()),
            (None, None) => refuse(format!(
                "a molecule needs a basis, as in the level `{self}/aug-cc-pVDZ`, `--basis aug-cc-pVDZ`, or `orbital` \
                 in [basis]"
            )),
        }
    }

    /// As a result names it, with any basis that the `options` give.
    pub(super) fn label(&self, options: &SystemOptions) -> String {
        options.basis.as_ref().map_or(self.text.clone(), |basis| format!("{self}/{basis}"))
    }
}

impl FromStr for Level {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let recipe = if text.eq_ignore_ascii_case("cbs") { CBS } else { text };
        Ok(Self { text: text.into(), stages: parse::stages(recipe)? })
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.text)
    }
}

crate::request::serialize_as_text!(Level);
