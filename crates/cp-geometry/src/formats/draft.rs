//! What a reader has found, and the rules that make a molecule of it for every format.

use super::labels::Species;
use super::state::{Electrons, Source, Spin, State};
use crate::molecule::{MAX_ATOMS, coincident};
use crate::structure::ChargedGroup;
use crate::{Atom, BOHR, Fragments, Molecule, Structure, Units, XyzOptions};
use cp_text::{Line, Remark, Text, TextError};
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub struct Centre {
    /// `None` for a dummy.
    pub atom: Option<Atom>,
    pub line: Option<usize>,
    /// The number of its fragment, from 1.
    pub fragment: Option<usize>,
    /// Only in a file that gives one to every atom.
    pub formal_charge: Option<i32>,
}

impl Centre {
    pub fn new(species: Species, position: [f64; 3], line: Option<usize>) -> Self {
        let atom = match species {
            Species::Real(element) => Some(Atom::new(element, position, false)),
            Species::Ghost(element) => Some(Atom::new(element, position, true)),
            Species::Dummy => None,
        };
        Self { atom, line, fragment: None, formal_charge: None }
    }

    pub fn make_ghost(&mut self) {
        self.atom.iter_mut().for_each(|atom| atom.ghost = true);
    }

    pub fn is_real(&self) -> bool {
        self.atom.is_some_and(|atom| !atom.ghost)
    }
}

/// What a file gives one of its fragments.
#[derive(Clone, Copy, Debug, Default)]
pub struct FragmentState {
    pub charge: Option<i32>,
    pub multiplicity: Option<i32>,
}

impl From<State> for FragmentState {
    fn from(state: State) -> Self {
        Self { charge: Some(state.charge), multiplicity: Some(state.multiplicity) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Draft {
    /// With positions in the file's unit.
    pub centres: Vec<Centre>,
    /// What the file states, or its format fixes. Otherwise the user's, or angstrom.
    pub units: Option<Units>,
    /// Whether the file names its unit in words, so that odd bond lengths are meant.
    pub is_unit_named: bool,
    pub electrons: Electrons,
    /// By the number of the fragment.
    pub fragment_states: BTreeMap<usize, FragmentState>,
    /// In kcal/mol.
    pub reference_interaction: Option<f64>,
    pub remarks: Vec<Remark>,
}

impl Draft {
    pub fn in_units(units: Units) -> Self {
        Self { units: Some(units), ..Self::default() }
    }

    /// The note for an input of another `program`.
    pub fn note_unused(&mut self, program: &str) {
        self.remarks.push(Remark::note(format!(
            "Only the atoms, charges and fragments of the {program} input are read. Its method, basis and other \
             settings are not used."
        )));
    }

    /// The warning for a `statement` on this `line` that may change the molecule, and that the reader does not follow.
    pub fn warn_unread(&mut self, line: &Line, statement: &str) {
        let warning = Remark::warning(format!(
            "`{statement:.60}` on line {} may change the molecule, but was not followed.",
            line.number
        ));
        if !self.remarks.contains(&warning) {
            self.remarks.push(warning);
        }
    }

    /// The warning for a centre that its program gives functions by a rule of its own.
    pub fn warn_bare_ghost(&mut self, line: &Line, label: &str, example: &str) {
        self.remarks.push(Remark::warning(format!(
            "The {label} on line {} has no element, so it gets no basis functions; write such as {example} for those.",
            line.number
        )));
    }

    /// The atoms, with their positions in bohr.
    pub fn atoms(&self, options: &XyzOptions) -> Vec<Atom> {
        let scale = if self.units.or(options.units) == Some(Units::Bohr) { 1.0 } else { 1.0 / BOHR };
        let scaled = |atom: Atom| Atom { position: atom.position.map(|x| x * scale), ..atom };
        self.centres.iter().filter_map(|centre| centre.atom).map(scaled).collect()
    }

    pub fn protons(&self) -> i32 {
        self.centres.iter().filter_map(|centre| centre.atom).map(|atom| atom.charge() as i32).sum()
    }

    /// The molecule, after checking what the file states against the `options`.
    pub fn assemble(mut self, text: &Text, options: &XyzOptions) -> Result<Structure, TextError> {
        if let Some((stated, set)) = self.units.zip(options.units).filter(|(stated, set)| stated != set) {
            let cause = format!("has its lengths in {stated:?}, but `units` says {set:?}; leave that out");
            return Err(text.error(None, cause.to_lowercase()));
        }
        let count = self.centres.len();
        if count > MAX_ATOMS {
            return Err(text.error(None, format!("{count} atoms are more than the limit of {MAX_ATOMS}")));
        }
        self.remarks.extend(self.electrons.charge_remarks(options));
        if self.electrons.is_overridden(options) {
            self.fragment_states.clear();
            self.centres.iter_mut().for_each(|centre| centre.formal_charge = None);
        }
        self.make_ghosts(text, options)?;
        let numbers: Vec<_> = (1..=count).filter(|number| self.centres[number - 1].atom.is_some()).collect();
        self.centres.retain(|centre| centre.atom.is_some());
        let atoms = self.atoms(options);
        if atoms.len() < count {
            let dummies = count - atoms.len();
            self.remarks
                .push(Remark::note(format!("{dummies} dummy centres were left out; they get no basis functions.")));
        }
        if let Some([Some(line), Some(earlier)]) = coincident(&atoms).map(|(i, j)| [i, j].map(|n| self.centres[n].line))
        {
            return Err(text.error(Some(line), format!("this atom is in the same place as the one on line {earlier}")));
        }
        let charge = options.charge.or(self.electrons.stated_charge()).unwrap_or(0);
        let molecule = Molecule::new(atoms, charge).map_err(|error| text.error(None, error.to_string()))?;
        let fragments = self.fragments(&numbers, charge);
        self.electrons.spin = self.electrons.spin.take().or_else(|| Self::high_spin(&molecule, fragments.as_ref()?));
        let molecule = self.electrons.with_spin(molecule, text, options)?;
        self.remarks.extend(self.electrons.spin_remarks(&molecule, options));
        Ok(Structure {
            molecule,
            charged_groups: self.charged_groups(&numbers, fragments.as_ref()),
            fragments,
            is_charge_stated: self.electrons.charge.is_some(),
            is_multiplicity_stated: self.electrons.valid_spin(options).is_some(),
            is_singlet_set: options.multiplicity == Some(1),
            frame: None,
            reference_interaction: self.reference_interaction,
            remarks: self.remarks,
            numbers,
        })
    }

    fn make_ghosts(&mut self, text: &Text, options: &XyzOptions) -> Result<(), TextError> {
        let count = self.centres.len();
        for &number in &options.ghosts {
            let cause = format!("`ghosts` names atom {number}, but the atoms count from 1 to {count}");
            self.centres.get_mut(number.wrapping_sub(1)).ok_or(text.error(None, cause))?.make_ghost();
        }
        // A program's own input gives the charge of its real atoms. A comment may have been copied from the complex.
        let has_ghosts = self.centres.iter().any(|centre| centre.atom.is_some_and(|atom| atom.ghost));
        let may_be_of_whole = |source| !options.ghosts.is_empty() || (has_ghosts && source != Source::File);
        if let Some(stated) = self.electrons.charge.filter(|charge| may_be_of_whole(charge.source))
            && stated.value != 0
            && options.charge.is_none()
        {
            self.remarks.push(Remark::warning(format!(
                "The file's charge of {} may be that of the whole complex, but was given to the atoms that are not \
                 ghosts. Set `charge` to theirs.",
                stated.value
            )));
        }
        if let Some(spin) = self.electrons.valid_spin(options).filter(|spin| may_be_of_whole(spin.source))
            && spin.multiplicity > Some(2)
            && options.multiplicity.is_none()
        {
            self.remarks.push(Remark::warning(
                "The file's multiplicity may be that of the whole complex, but was given to the atoms that are not \
                 ghosts. Set `multiplicity` to theirs.",
            ));
        }
        Ok(())
    }

    /// The real centres, each with its number among the `numbers` of all.
    fn real_centres(&self, numbers: &[usize]) -> impl Iterator<Item = (&Centre, usize)> {
        self.centres.iter().zip(numbers.iter().copied()).filter(|(centre, _)| centre.is_real())
    }

    /// The file's fragments of a molecule with this total `charge`.
    fn fragments(&self, numbers: &[usize], charge: i32) -> Option<Fragments> {
        let mut members = BTreeMap::<usize, Vec<usize>>::new();
        let mut formal_charges = BTreeMap::<usize, i32>::new();
        let mut is_any_left_out = false;
        for (centre, number) in self.real_centres(numbers) {
            let Some(fragment) = centre.fragment else {
                is_any_left_out = true;
                continue;
            };
            members.entry(fragment).or_default().push(number);
            if let Some(formal) = centre.formal_charge {
                *formal_charges.entry(fragment).or_default() += formal;
            }
        }
        if members.is_empty() || (members.len() == 1 && !is_any_left_out) {
            return None;
        }
        let state = |fragment: &usize| self.fragment_states.get(fragment).copied().unwrap_or_default();
        let mut charges: Vec<_> =
            members.keys().map(|fragment| state(fragment).charge.or(formal_charges.get(fragment).copied())).collect();
        let remainder = charge - charges.iter().flatten().sum::<i32>();
        if let [only_unstated] = &mut charges.iter_mut().filter(|charge| charge.is_none()).collect::<Vec<_>>()[..] {
            **only_unstated = Some(remainder);
        }
        // Gaussian gives a fragment with β spin a negative one.
        let multiplicity = |fragment: &usize| Some(state(fragment).multiplicity?.unsigned_abs() as usize);
        Some(Fragments {
            charges: charges.into_iter().collect(),
            multiplicities: members.keys().map(multiplicity).collect(),
            atoms: members.into_values().collect(),
        })
    }

    /// The spin of a complex whose file gives only those of its `fragments`: they are parallel, as in Psi4.
    fn high_spin(molecule: &Molecule, fragments: &Fragments) -> Option<Spin> {
        fragments.multiplicities.iter().flatten().next()?;
        let stated: usize = fragments.multiplicities.iter().flatten().map(|own| own.saturating_sub(1)).sum();
        let has_unstated = fragments.multiplicities.contains(&None);
        let odd_electron = usize::from(has_unstated && (stated + molecule.multiplicity()).is_multiple_of(2));
        let mut spin = Spin::of_unpaired((stated + odd_electron) as i32, None, Source::File);
        spin.wording = format!("{} in the fragments", spin.wording);
        Some(spin)
    }

    /// The smallest groups of atoms whose charges the file gives: single atoms, or else its `fragments`.
    fn charged_groups(&self, numbers: &[usize], fragments: Option<&Fragments>) -> Vec<ChargedGroup> {
        let of_atom = |(centre, number): (&Centre, usize)| {
            centre.formal_charge.map(|charge| ChargedGroup { atoms: vec![number], charge })
        };
        if let Some(groups) = self.real_centres(numbers).map(of_atom).collect() {
            return groups;
        }
        let Some(Fragments { atoms, charges: Some(charges), .. }) = fragments else { return Vec::new() };
        atoms.iter().zip(charges).map(|(atoms, &charge)| ChargedGroup { atoms: atoms.clone(), charge }).collect()
    }
}
