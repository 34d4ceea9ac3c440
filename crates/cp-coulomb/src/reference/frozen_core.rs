//! Which orbitals `frozen_core` freezes.

use super::roles::{OrbitalRole, Roles};
use crate::error::Result;
use crate::geometry::Geometry;
use crate::request::SystemOptions;
use cp_basis::{Atom, Element, Molecule};
use cp_io::OrbitalSet;
use cp_text::Remark;
use ndarray::{Array1, Array2, Axis};

/// A frozen orbital with less than this share in the core shells is mixed with the valence.
const PURE_CORE: f64 = 0.95;
/// Elements with up to so many electrons beyond a noble gas give all of them up in their compounds.
const IONIC_VALENCE: usize = 3;
const ASK_SMALL: &str = "`core = \"small\"` correlates that shell";

/// The orbitals that are frozen, from 0, and what puts that choice in doubt.
#[derive(Default)]
pub struct FrozenCore {
    pub orbitals: Vec<usize>,
    pub warning: Option<Remark>,
}

/// Whether the core of `molecule` stays frozen even if it holds every electron. In a difference of energies, an ion
/// must keep the core that it has in the other terms.
fn keeps_bare_core(options: &SystemOptions, molecule: &Molecule) -> bool {
    options.is_energy_job || molecule.atoms().iter().any(|atom| atom.ghost)
}

/// Whether `molecule` is all core, so that nothing is frozen.
fn is_all_core(options: &SystemOptions, molecule: &Molecule, natural: &Roles) -> bool {
    let core = molecule.core_orbitals();
    let counts = natural.counts();
    core > 0 && core >= counts.occupied && !counts.is_open_shell && !keeps_bare_core(options, molecule)
}

/// Whether the `options` leave all the core orbitals of `molecule` uncorrelated.
pub fn is_whole(options: &SystemOptions, molecule: &Molecule) -> bool {
    let core = molecule.core_orbitals();
    let has_valence = molecule.electrons_by_spin().is_ok_and(|[alpha, _]| alpha > core);
    match options.frozen.or(options.frozen_list.as_ref().map(Vec::len)) {
        Some(count) => count >= core,
        None if options.freezes_core_shells() => has_valence || keeps_bare_core(options, molecule),
        None => options.active_electrons.is_some() || options.active_list.is_some(),
    }
}

/// As many of the first full orbitals as the core has. That is all that a plan needs.
pub fn foreseen(options: &SystemOptions, molecule: &Molecule, occupations: &Array1<f64>) -> Vec<usize> {
    let natural = Roles::natural(occupations);
    if !options.freezes_core_shells() || is_all_core(options, molecule, &natural) {
        return Vec::new();
    }
    natural.with(OrbitalRole::Occupied).into_iter().take(molecule.core_orbitals()).collect()
}

/// What a report calls the core.
pub fn label(options: &SystemOptions, molecule: &Molecule, frozen: usize) -> Result<String> {
    Ok(match frozen {
        _ if options.freezes_core_shells() && (frozen > 0 || molecule.core_orbitals() == 0) => {
            options.core_rule()?.label(molecule)
        }
        0 => "none".into(),
        _ => "as given".into(),
    })
}

/// The real atoms whose outer core is frozen, though the small core would correlate it.
fn with_frozen_outer_core<'a>(options: &SystemOptions, molecule: &'a Molecule) -> Vec<&'a Atom> {
    let Ok(rule) = options.core_rule() else { return Vec::new() };
    molecule.atoms().iter().filter(|atom| atom.core_orbitals() > 0 && rule.freezes_outer_core(atom.element)).collect()
}

/// A metal that has given up all that lies outside its frozen core, to a positive charge or to a non-metal.
fn bare_cation(options: &SystemOptions, molecule: &Molecule) -> Option<Element> {
    let takes_electrons = |atom: &Atom| !atom.ghost && !atom.element.is_metal() && !atom.element.is_noble_gas();
    let is_ionic = molecule.charge() > 0 || molecule.atoms().iter().any(takes_electrons);
    let mut elements = with_frozen_outer_core(options, molecule).into_iter().map(|atom| atom.element);
    elements.find(|element| is_ionic && element.number() - 2 * element.core_orbitals() <= IONIC_VALENCE)
}

/// What can be said of the core before there are orbitals.
pub fn remark(options: &SystemOptions, molecule: &Molecule, occupations: &Array1<f64>) -> Option<Remark> {
    if !options.freezes_core_shells() {
        return None;
    }
    if is_all_core(options, molecule, &Roles::natural(occupations)) {
        return Some(Remark::note("Nothing is frozen, since the core shells hold every electron."));
    }
    bare_cation(options, molecule).map(|element| {
        Remark::warning(format!(
            "The large frozen core leaves the cation of {element} nothing to correlate, which can spoil energy \
             differences; {ASK_SMALL}."
        ))
    })
}

/// The full orbitals of `set` with the most core character. Its functions must be normalized as ours are.
///
/// `fock` is over the orbitals; without it their energies stand in.
pub fn by_character(
    options: &SystemOptions,
    geometry: &Geometry,
    set: &OrbitalSet,
    fock: Option<&Array2<f64>>,
) -> Result<FrozenCore> {
    so_many_by_character(foreseen(options, &geometry.molecule, &set.occupations).len(), options, geometry, set, fock)
}

/// As [`by_character`], for a core of `count` orbitals.
pub fn so_many_by_character(
    count: usize,
    options: &SystemOptions,
    geometry: &Geometry,
    set: &OrbitalSet,
    fock: Option<&Array2<f64>>,
) -> Result<FrozenCore> {
    let full = Roles::natural(&set.occupations).with(OrbitalRole::Occupied);
    let first = full[..count].to_vec();
    let levels = set.known_energies().map(Array2::from_diag);
    let Some(fock) = fock.or(levels.as_ref()).filter(|_| !first.is_empty() && first.len() < full.len()) else {
        return Ok(FrozenCore { orbitals: first, warning: None });
    };
    let fock = fock.select(Axis(0), &full).select(Axis(1), &full);
    let has_functions = geometry.basis.functions() == set.coefficients.nrows();
    let scores = if has_functions {
        let occupied = set.coefficients.select(Axis(1), &full);
        cp_scf::core_character(&geometry.molecule, &geometry.basis, occupied.view(), &fock)?
    } else {
        // Functions beyond our limits leave only the energies to go by.
        -&fock.diag()
    };
    let mut order: Vec<_> = (0..full.len()).collect();
    order.sort_by(|&p, &q| scores[q].total_cmp(&scores[p]));
    let mut core: Vec<_> = order[..first.len()].iter().map(|&place| full[place]).collect();
    core.sort_unstable();
    let is_mixed = has_functions && scores[order[first.len() - 1]] < PURE_CORE;
    let is_interleaved = core != first;
    let outer = with_frozen_outer_core(options, &geometry.molecule);
    let warning = outer.first().filter(|_| is_mixed || is_interleaved).map(|atom| {
        Remark::warning(format!(
            "The large frozen core of {} mixes with the valence orbitals, or lies among them, which can spoil energy \
             differences; {ASK_SMALL}.",
            atom.element
        ))
    });
    Ok(FrozenCore { orbitals: core, warning })
}
