//! Species with an even number of electrons whose ground state is no singlet.

use crate::bonds::{APART, BONDED, connected_pieces, pairs, stretch};
use crate::molecule::formula;
use crate::{Atom, Molecule};
use cp_text::Remark;

/// The warning for a molecule, or for a piece of a neutral one, that nobody said to be a singlet.
pub(crate) fn singlet_warning(molecule: &Molecule) -> Option<Remark> {
    let atoms: Vec<_> = molecule.atoms().iter().copied().filter(|atom| !atom.ghost).collect();
    let mut doubt = unlikely_singlet(&atoms, molecule.charge());
    if doubt.is_none() && molecule.charge() == 0 {
        // An atom beyond Rn has no radius here, and so may be bonded to any other.
        let is_near = |&[i, j]: &[usize; 2]| stretch(&atoms[i], &atoms[j]).is_none_or(|stretch| stretch < APART);
        let pieces = connected_pieces(atoms.len(), pairs(atoms.len()).filter(is_near));
        let members = |piece: &Vec<usize>| Vec::from_iter(piece.iter().map(|&place| atoms[place]));
        doubt = pieces.iter().find_map(|piece| unlikely_singlet(&members(piece), 0));
    }
    doubt.map(|doubt| {
        Remark::warning(format!("{doubt}. Set `multiplicity`; `multiplicity = 1` confirms that the singlet is meant."))
    })
}

/// A sentence without its full stop, if these `atoms` with this `charge` are likely to have unpaired electrons.
pub(crate) fn unlikely_singlet(atoms: &[Atom], charge: i32) -> Option<String> {
    let electrons = atoms.iter().map(|atom| atom.element.number() as i32).sum::<i32>() - charge;
    if electrons <= 0 || electrons % 2 == 1 {
        return None;
    }
    let is_open = match atoms {
        [atom] => !is_closed_atom(atom.element.number() as i32, electrons),
        _ => is_main_group_triplet(atoms, charge) || has_open_d_shell(atoms, charge),
    };
    let ion = if charge == 0 { String::new() } else { format!(" with charge {charge}") };
    is_open
        .then(|| format!("The ground state of {}{ion} is unlikely to be the singlet that is computed", formula(atoms)))
}

/// Whether so many `electrons` fill whole subshells around so many `protons`. In a cation, d fills before the next s.
fn is_closed_atom(protons: i32, electrons: i32) -> bool {
    match electrons {
        2 | 4 | 10 | 12 | 18 | 36 | 46 | 48 | 54 | 68 | 70 | 80 | 86 => true,
        20 | 38 | 56 | 88 => protons <= electrons,
        28 | 78 => protons > electrons,
        30 => protons >= 29,
        _ => false,
    }
}

/// Small molecules with two electrons for two orbitals of nearly one energy.
fn is_main_group_triplet(atoms: &[Atom], charge: i32) -> bool {
    let Some(valence) = atoms.iter().map(|atom| atom.element.outer_electrons()).sum::<Option<i32>>() else {
        return false;
    };
    let mut numbers: Vec<_> = atoms.iter().map(|atom| atom.element.number()).collect();
    numbers.sort_unstable();
    match (&numbers[..], valence - charge) {
        // NH and OH⁺; CH₂ and NH₂⁺.
        ([1, _], 6) | ([1, 1, 6 | 7], 6) => true,
        ([1, ..], _) => false,
        // C₂ and CN⁺ are singlets, unlike BN and Si₂.
        ([6, 6 | 7], 8) => false,
        // B₂; BN; O₂, SO and NF.
        ([_, _], 6 | 8 | 12) => true,
        // CCO and NCN.
        ([6, 6, 8 | 16] | [6, 7, 7], 14) => true,
        _ => false,
    }
}

/// Whether one metal from Ti to Ni keeps d electrons among ligands of a weak field, which leave them unpaired.
fn has_open_d_shell(atoms: &[Atom], charge: i32) -> bool {
    const ARGON: i32 = 18;
    const FULL_D_SHELL: i32 = 10;
    let is_bonded =
        |first: &Atom, second: &Atom| first != second && stretch(first, second).is_some_and(|stretch| stretch < BONDED);
    let metals: Vec<_> = atoms.iter().filter(|atom| (22..=28).contains(&atom.element.number())).collect();
    let [metal] = metals[..] else { return false };
    let mut oxidation_state = charge;
    for ligand in atoms.iter().filter(|atom| is_bonded(metal, atom)) {
        // Carbon and phosphorus make a strong field.
        let Some(valence) = ligand.element.outer_electrons().filter(|_| ![6, 15].contains(&ligand.element.number()))
        else {
            return false;
        };
        let full_shell = if ligand.element.number() == 1 { 2 } else { 8 };
        let other_bonds = atoms.iter().filter(|other| *other != metal && is_bonded(ligand, other)).count() as i32;
        oxidation_state += (full_shell - valence - other_bonds).max(0);
    }
    (1..FULL_D_SHELL).contains(&(metal.element.number() as i32 - ARGON - oxidation_state))
}
