//! The fitting functions of a molecule: the user's, else the library's where they suit, else generated ones.

use crate::basis_sets::{find, label};
use crate::digest::key;
use crate::error::Result;
use crate::geometry::Geometry;
use crate::reference::frozen_core;
use crate::request::{BasisChoice, SystemOptions};
use cp_basis::{Atom, Basis, BasisSet, Element, Molecule, Shell, generate_fitting};
use cp_io::Mole;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// The name that asks for functions made from the orbital basis.
const GENERATED: &str = "generated";
const SCF_FITTING: &str = "def2-universal-JKFIT";
/// The universal set weakens a hydrogen bond by up to 0.006 kcal/mol, which shows only beside the basis-set limit.
const SCF_FITTING_NEAR_LIMIT: &str = "cc-pVTZ-JKFIT";
/// A set suits if it moves the MP2 energy of the free atom by no more than this, in Eh.
const ALLOWED_ATOMIC_ERROR: f64 = 2.5e-4;
/// And if its lowest exponent is at most so many times that of the most diffuse product. A neutral atom does not show
/// a lack of diffuse functions, which an anion needs. Optimized sets reach 1.5, and 2.5 for H, He and the metals.
const ALLOWED_LOWEST_EXPONENT: f64 = 1.7;
const ALLOWED_LOWEST_EXPONENT_WITHOUT_ANIONS: f64 = 2.7;

fn shells_at(basis: &Basis, centre: [f64; 3]) -> Vec<Shell> {
    basis.shells().iter().filter(|shell| shell.center() == centre).cloned().collect()
}

fn placed(set: &BasisSet, atom: &Atom, cartesian: bool) -> Result<Vec<Shell>> {
    Ok(Basis::new(&Molecule::new(vec![*atom], 0)?, set, cartesian)?.shells().to_vec())
}

/// One atom of each element.
fn representatives(molecule: &Molecule) -> BTreeMap<Element, &Atom> {
    molecule.atoms().iter().rev().map(|atom| (atom.element, atom)).collect()
}

fn by_element(names: impl IntoIterator<Item = (Element, &'static str)>) -> BasisChoice {
    BasisChoice::ByElement(names.into_iter().map(|(element, name)| (element.to_string(), name.into())).collect())
}

/// The fitting functions that `choice` gives for `geometry`, and their label. Those of dummy centres are generated.
pub fn fitting_basis(choice: &BasisChoice, geometry: &Geometry, folder: &Path) -> Result<(Basis, String)> {
    let Geometry { molecule, basis, cartesian } = geometry;
    let mut sets = BTreeMap::new();
    for &element in representatives(molecule).keys() {
        let name = choice.of(element)?;
        let is_generated = name.trim().eq_ignore_ascii_case(GENERATED);
        sets.insert(element, (!is_generated).then(|| find(name, folder)).transpose()?);
    }
    let mut shells = Vec::new();
    for atom in molecule.atoms() {
        shells.extend(match &sets[&atom.element] {
            Some(set) => placed(set, atom, *cartesian)?,
            None => generate_fitting(&shells_at(basis, atom.position), Some(atom.element), *cartesian)?,
        });
    }
    for centre in geometry.dummy_centres() {
        shells.extend(generate_fitting(&shells_at(basis, centre), None, *cartesian)?);
    }
    let names = sets.iter().map(|(&element, set)| (element, set.as_ref().map_or(GENERATED, BasisSet::name)));
    Ok((Basis::from_shells(shells), label(&names.collect())))
}

/// The default of Hartree-Fock.
pub fn default_for_scf(molecule: &Molecule) -> BasisChoice {
    by_element(representatives(molecule).into_iter().map(|(element, atom)| (element, usual_set_for_scf(atom))))
}

/// The default of Hartree-Fock in the largest sets of an extrapolation.
pub fn default_for_scf_near_limit(molecule: &Molecule) -> Result<BasisChoice> {
    let covered: Vec<_> = BasisSet::named(SCF_FITTING_NEAR_LIMIT)?.elements().collect();
    let name =
        |atom: &Atom| if covered.contains(&atom.element) { SCF_FITTING_NEAR_LIMIT } else { usual_set_for_scf(atom) };
    Ok(by_element(representatives(molecule).into_iter().map(|(element, atom)| (element, name(atom)))))
}

fn usual_set_for_scf(atom: &Atom) -> &'static str {
    if suits_universal_set(atom) { SCF_FITTING } else { GENERATED }
}

fn suits_universal_set(atom: &Atom) -> bool {
    match atom.element.number() {
        // Helium's set is so small that two distant atoms attract each other.
        2 => false,
        ..=36 => true,
        // The heavier sets have no functions for the electrons that Karlsruhe's core potentials replace.
        ..=54 | 58..=71 => atom.replaced_electrons >= 28,
        55..=57 => atom.replaced_electrons >= 46,
        72..=86 => atom.replaced_electrons >= 60,
        _ => false,
    }
}

/// The default of correlation, for a `geometry` whose elements have these `orbital` sets.
///
/// Ghosts count as real atoms, so that a complex and its fragments get the same functions.
pub fn default_for_correlation(
    orbital: &BTreeMap<Element, BasisSet>,
    geometry: &Geometry,
    options: &SystemOptions,
) -> Result<BasisChoice> {
    let mut names = Vec::new();
    for (element, atom) in representatives(&geometry.molecule) {
        let mut name = GENERATED;
        if let Some((set, partner)) =
            orbital.get(&element).and_then(|set| Some((set, set.fitting_partner_for(element)?)))
        {
            let mut trial = Trial::new(atom, geometry, options);
            if set.core_potential(element).is_some() {
                trial.orbital = trial.with_potential(set, geometry.cartesian)?.unwrap_or(trial.orbital);
            }
            let is_made_for_it = partner.strip_suffix("-RIFIT") == Some(set.name()) && trial.correlates_only_valence();
            match placed(&BasisSet::named(partner)?, atom, false) {
                Ok(fitting) if is_made_for_it || trial.accepts(&fitting)? => name = partner,
                _ => {}
            }
        }
        names.push((element, name));
    }
    Ok(by_element(names))
}

/// Generated shells for each atom whose functions in `fitting` do not suit `molecule` and the core that the `options`
/// freeze. Both are molecules in PySCF's JSON form. Functions beyond our limits are not judged.
pub fn replacements_for_unsuited_fitting(
    molecule: &str,
    fitting: &str,
    electrons: usize,
    options: &SystemOptions,
) -> Result<Vec<Shell>> {
    let read = || {
        let mole = Mole::parse(molecule).ok()?;
        Some((mole.molecule(electrons).ok()?, mole.basis().ok()?, Mole::parse(fitting).ok()?.basis().ok()?))
    };
    let Some((molecule, basis, fitting)) = read() else { return Ok(Vec::new()) };
    let geometry = Geometry { molecule: options.core_rule()?.apply(molecule)?, basis, cartesian: false };
    let mut replacements = Vec::new();
    let mut suited = BTreeMap::new();
    for atom in geometry.molecule.atoms() {
        let trial = Trial::new(atom, &geometry, options);
        let exponents: Vec<_> = trial.orbital.shells().iter().flat_map(Shell::exponents).map(|x| x.to_bits()).collect();
        let suits = match suited.entry((atom.element, exponents)) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => *new.insert(trial.accepts(&shells_at(&fitting, atom.position))?),
        };
        if !suits {
            replacements.extend(trial.generated()?);
        }
    }
    Ok(replacements)
}

/// What a fitting set has to do for one atom.
struct Trial {
    atom: Atom,
    orbital: Basis,
    frozen: usize,
}

impl Trial {
    fn new(atom: &Atom, geometry: &Geometry, options: &SystemOptions) -> Self {
        let mut atom = *atom;
        atom.ghost = false;
        let frozen = if frozen_core::is_whole(options, &geometry.molecule) { atom.core_orbitals() } else { 0 };
        Self { orbital: Basis::from_shells(shells_at(&geometry.basis, atom.position)), frozen, atom }
    }

    /// The atom's functions with the core potential of `set`, unless the atom has another core. A ghost lacks its
    /// potential in the molecule, and must still be judged as a real atom is.
    fn with_potential(&self, set: &BasisSet, cartesian: bool) -> Result<Option<Basis>> {
        let basis = Basis::new(&Molecule::new(vec![self.atom], 0)?, set, cartesian)?;
        let replaced = basis.core_potential_of(&self.atom).map(|potential| potential.electrons());
        Ok((replaced == Some(self.atom.replaced_electrons)).then_some(basis))
    }

    /// Whether only the valence is correlated, which is all that a set's own partner is sure to be made for. Beyond Kr
    /// the small core leaves more than that.
    fn correlates_only_valence(&self) -> bool {
        !self.atom.element.is_beyond_krypton()
            && self.frozen + self.atom.replaced_electrons / 2 >= self.atom.element.small_core_orbitals()
    }

    fn generated(&self) -> Result<Vec<Shell>> {
        Ok(generate_fitting(self.orbital.shells(), Some(self.atom.element), false)?)
    }

    fn accepts(&self, fitting: &[Shell]) -> Result<bool> {
        let lowest = |shells: &[Shell]| shells.iter().flat_map(Shell::exponents).copied().fold(f64::INFINITY, f64::min);
        let forms_anions = self.atom.element.number() > 2 && !self.atom.element.is_metal();
        let allowed = if forms_anions { ALLOWED_LOWEST_EXPONENT } else { ALLOWED_LOWEST_EXPONENT_WITHOUT_ANIONS };
        if lowest(fitting) > allowed * 2.0 * lowest(self.orbital.shells()) {
            return Ok(false);
        }
        // Another program's core potential is not known, so there is no free atom to try.
        let lacks_potential = self.atom.replaced_electrons > 0 && self.orbital.core_potentials().is_empty();
        if self.orbital.shells().is_empty() || lacks_potential {
            return Ok(true);
        }
        Ok(self.atomic_error(fitting)?.abs() <= ALLOWED_ATOMIC_ERROR)
    }

    /// How far `fitting` moves the MP2 energy of the free atom. It is remembered, since a job of many molecules asks
    /// again and again.
    fn atomic_error(&self, fitting: &[Shell]) -> Result<f64> {
        static KNOWN: Mutex<BTreeMap<String, f64>> = Mutex::new(BTreeMap::new());
        let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        let radial = |shells: &[Shell]| {
            Vec::from_iter(shells.iter().map(|s| (s.functions(), s.exponents().to_vec(), s.coefficients().to_vec())))
        };
        let key = key(&(self.atom.element.number(), self.frozen, radial(self.orbital.shells()), radial(fitting)));
        if let Some(&error) = known().get(&key) {
            return Ok(error);
        }
        let error = cp_scf::atomic_fitting_error(&self.atom, &self.orbital, fitting, &self.generated()?, self.frozen)?;
        known().insert(key, error);
        Ok(error)
    }
}
