//! The parts of a complex: as they are given, or as its covalent bonds make them.

use crate::bonds::{APART, BONDED, connected_pieces, pairs, stretch};
use crate::molecule::{MAX_ATOMS, check_multiplicity, formula};
use crate::plausibility::unlikely_singlet;
use crate::{Atom, BOHR, Error, Fragments, Molecule, Structure, spins};
use cp_text::Remark;

const ASK: &str = "give `fragments` and `charges` in [interaction], or as --fragments and --charges";

/// A part of a complex.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fragment {
    /// Its atoms, from 1 as the file has them.
    pub atoms: Vec<usize>,
    /// Its charge.
    pub charge: i32,
    /// In Hill's order, such as `CH4O`.
    pub formula: String,
    /// 2S + 1.
    pub multiplicity: usize,
    /// Whether the user or the file has given that.
    pub(crate) is_spin_given: bool,
}

pub(crate) fn refuse<T>(cause: String) -> Result<T, Error> {
    Err(Error::Molecule(cause))
}

/// The atoms of a list such as `1-3,7`, from 1.
pub(crate) fn atom_numbers(list: &str) -> Result<Vec<usize>, Error> {
    let mut numbers = Vec::new();
    for range in list.split([',', '+', ' ']).filter(|range| !range.is_empty()) {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        match [first, last].map(str::parse::<usize>) {
            [Ok(first), Ok(last)] if 1 <= first && first <= last && last <= MAX_ATOMS => numbers.extend(first..=last),
            _ => return refuse(format!("`{range:.40}` is not an atom from 1 to {MAX_ATOMS} or a range such as 1-3")),
        }
    }
    Ok(numbers)
}

impl Fragments {
    /// The atoms of each fragment in a list such as `1-3,4`. A `+` joins the parts of one fragment, as in `1-2+5,3-4`.
    pub fn parse_atoms(list: &str) -> Result<Vec<Vec<usize>>, Error> {
        list.split(',').map(atom_numbers).collect()
    }
}

impl Structure {
    /// The atoms that are no ghosts, with their numbers.
    fn real_atoms(&self) -> Vec<(usize, Atom)> {
        self.numbers
            .iter()
            .copied()
            .zip(self.molecule.atoms().iter().copied())
            .filter(|(_, atom)| !atom.ghost)
            .collect()
    }

    /// The fragments with these `atoms`, or else the file's, or else the covalently bonded pieces.
    ///
    /// Nothing is guessed: where pieces or `charges` are in doubt, it asks for them.
    pub fn split(&self, atoms: Option<&[Vec<usize>]>, charges: Option<&[i32]>) -> Result<Vec<Fragment>, Error> {
        self.split_with_spins(atoms, charges, None)
    }

    /// As [`Self::split`], with the `multiplicities` of the fragments. Their spins must couple to that of the complex.
    ///
    /// By default they are the file's, or else the only ones that the complex leaves.
    pub fn split_with_spins(
        &self,
        atoms: Option<&[Vec<usize>]>,
        charges: Option<&[i32]>,
        multiplicities: Option<&[usize]>,
    ) -> Result<Vec<Fragment>, Error> {
        let members = match (atoms, &self.fragments) {
            (Some(atoms), _) => atoms.to_vec(),
            (None, Some(own)) => own.atoms.clone(),
            (None, None) => self.pieces()?,
        };
        self.check_cover(&members)?;
        let stated_charges = self.stated_charges(&members);
        // With other charges the fragments are in other states, of which the file says nothing.
        let does_file_hold =
            charges.is_none() || stated_charges.as_deref().is_none_or(|stated| Some(stated) == charges);
        let spins: Vec<_> = match multiplicities {
            Some(set) if set.len() != members.len() => {
                return refuse(format!("there are {} `multiplicities` for {} fragments", set.len(), members.len()));
            }
            Some(set) => set.iter().copied().map(Some).collect(),
            None => members.iter().map(|atoms| self.stated_multiplicity(atoms).filter(|_| does_file_hold)).collect(),
        };
        let charges = match charges.map(<[i32]>::to_vec).or(stated_charges) {
            Some(charges) => charges,
            None => self.neutral_charges(&members, &spins)?,
        };
        let total = self.molecule.charge();
        let sum = charges.iter().map(|&charge| i64::from(charge)).sum::<i64>();
        if charges.len() != members.len() {
            return refuse(format!("there are {} `charges` for {} fragments", charges.len(), members.len()));
        }
        if sum != i64::from(total) {
            return refuse(format!("the `charges` add up to {sum}, but the charge of the complex is {total}"));
        }
        let mut fragments = Vec::new();
        for ((atoms, charge), spin) in members.into_iter().zip(charges).zip(spins) {
            let electrons = self.protons(&atoms) as i64 - i64::from(charge);
            let formula = self.formula(&atoms);
            let name = format!("fragment {} ({formula}) with charge {charge}", fragments.len() + 1);
            if electrons <= 0 {
                return refuse(format!(
                    "{name} has {electrons} electrons, and a bare nucleus has no interaction energy"
                ));
            }
            let multiplicity = spin.unwrap_or(1 + electrons as usize % 2);
            check_multiplicity(electrons, multiplicity)
                .or_else(|cause| refuse(format!("{name} {cause}; check `charges` and `multiplicities`")))?;
            fragments.push(Fragment { atoms, charge, formula, multiplicity, is_spin_given: spin.is_some() });
        }
        spins::couple(&mut fragments, self.molecule.multiplicity())?;
        Ok(fragments)
    }

    /// What puts the states of these `fragments` in doubt: a charge that is not the file's, an unlikely singlet, or
    /// spins that are not parallel.
    pub fn doubts_about(&self, fragments: &[Fragment]) -> Vec<Remark> {
        let members: Vec<_> = fragments.iter().map(|fragment| fragment.atoms.clone()).collect();
        let charges: Vec<_> = fragments.iter().map(|fragment| fragment.charge).collect();
        let mut remarks = Vec::new();
        if let Some(stated) = self.stated_charges(&members).filter(|stated| *stated != charges) {
            remarks.push(Remark::note(format!(
                "The fragments' charges are {charges:?} as set, not {stated:?} as the file has them."
            )));
        }
        let is_assumed_singlet =
            |fragment: &Fragment| fragment.multiplicity == 1 && !fragment.is_spin_given && !self.is_singlet_set;
        for (Fragment { atoms, charge, .. }, number) in
            fragments.iter().zip(1..).filter(|(own, _)| is_assumed_singlet(own))
        {
            let is_told = |doubt: &String| self.remarks.iter().any(|remark| remark.text().starts_with(doubt));
            if let Some(doubt) = unlikely_singlet(&self.members(atoms), *charge).filter(|doubt| !is_told(doubt)) {
                let advice = "Set `multiplicities`; `multiplicity = 1` confirms that all are singlets";
                remarks.push(Remark::warning(format!("{doubt} for fragment {number}. {advice}.")));
            }
        }
        remarks.extend(spins::low_spin_warning(fragments, self.molecule.multiplicity()));
        remarks
    }

    /// The multiplicity that the file gives a fragment of just these `atoms`.
    fn stated_multiplicity(&self, atoms: &[usize]) -> Option<usize> {
        let own = self.fragments.as_ref()?;
        let is_same = |other: &Vec<usize>| other.len() == atoms.len() && atoms.iter().all(|atom| other.contains(atom));
        own.multiplicities.get(own.atoms.iter().position(is_same)?).copied()?
    }

    /// The charges of the `fragments` by the file, if none of them cuts a group whose charge it gives.
    fn stated_charges(&self, fragments: &[Vec<usize>]) -> Option<Vec<i32>> {
        if let Some(own) = self.fragments.as_ref().filter(|own| own.atoms == fragments && own.charges.is_some()) {
            return own.charges.clone();
        }
        let mut charges = vec![0; fragments.len()];
        for group in &self.charged_groups {
            let holder = fragments.iter().position(|atoms| group.atoms.iter().all(|atom| atoms.contains(atom)))?;
            charges[holder] += group.charge;
        }
        (!self.charged_groups.is_empty()).then_some(charges)
    }

    /// The complex, with the atoms of all other fragments as ghosts.
    pub fn among_ghosts(&self, fragment: &Fragment) -> Result<Molecule, Error> {
        let ghosted = |(atom, number): (&Atom, &usize)| Atom { ghost: !fragment.atoms.contains(number), ..*atom };
        Molecule::new(self.molecule.atoms().iter().zip(&self.numbers).map(ghosted).collect(), fragment.charge)?
            .with_multiplicity(fragment.multiplicity)
    }

    /// The shortest distance between atoms of different `fragments`, in angstrom.
    pub fn separation(&self, fragments: &[Fragment]) -> f64 {
        let atoms = self.real_atoms();
        let mut shortest = f64::INFINITY;
        for Fragment { atoms: members, .. } in fragments {
            let (inside, outside): (Vec<_>, Vec<_>) = atoms.iter().partition(|(number, _)| members.contains(number));
            for (_, first) in inside {
                shortest =
                    outside.iter().map(|(_, second): &(usize, Atom)| first.distance(second)).fold(shortest, f64::min);
            }
        }
        BOHR * shortest
    }

    fn members(&self, numbers: &[usize]) -> Vec<Atom> {
        let atom = |number| Some(self.molecule.atoms()[self.numbers.binary_search(number).ok()?]);
        numbers.iter().filter_map(atom).filter(|atom| !atom.ghost).collect()
    }

    fn protons(&self, numbers: &[usize]) -> usize {
        self.members(numbers).iter().map(Atom::charge).sum()
    }

    fn formula(&self, numbers: &[usize]) -> String {
        formula(&self.members(numbers))
    }

    fn check_cover(&self, fragments: &[Vec<usize>]) -> Result<(), Error> {
        let real: Vec<_> = self.real_atoms().into_iter().map(|(number, _)| number).collect();
        let mut seen = Vec::new();
        for &number in fragments.iter().flatten() {
            if !real.contains(&number) {
                let last = self.numbers.last().unwrap_or(&0);
                return refuse(format!(
                    "`fragments` names {number}, which is not a real atom; the atoms count from 1 to {last}"
                ));
            }
            if seen.contains(&number) {
                return refuse(format!("atom {number} is in `fragments` twice; they must not overlap"));
            }
            seen.push(number);
        }
        if let Some(missing) = real.iter().find(|number| !seen.contains(number)) {
            return refuse(format!("atom {missing} is missing from `fragments`; each atom must be in one"));
        }
        if fragments.len() < 2 || fragments.iter().any(Vec::is_empty) {
            return refuse("an interaction energy needs two or more `fragments`, each with atoms".into());
        }
        Ok(())
    }

    /// Only a neutral complex leaves no doubt, and only if the `spins` that are given or its own account for any odd
    /// electrons. A metal atom may always be an ion.
    fn neutral_charges(&self, fragments: &[Vec<usize>], spins: &[Option<usize>]) -> Result<Vec<i32>, Error> {
        let is_odd = |atoms: &&Vec<usize>| self.protons(atoms) % 2 == 1;
        let is_radical = |atoms: &Vec<usize>, spin: &Option<usize>| {
            spin.is_some_and(|own| own > 1 && (self.protons(atoms) + own) % 2 == 1)
        };
        let unclear =
            || fragments.iter().zip(spins).filter(|(atoms, spin)| !is_radical(atoms, spin)).map(|(atoms, _)| atoms);
        let are_all_unpaired = fragments.iter().filter(is_odd).count() < self.molecule.multiplicity();
        let odd = unclear().find(is_odd).filter(|_| !are_all_unpaired);
        let has_metal = |atoms: &&Vec<usize>| self.members(atoms).iter().any(|atom| atom.element.is_metal());
        let doubt = match (self.molecule.charge(), odd, unclear().find(has_metal)) {
            (0, None, None) => return Ok(vec![0; fragments.len()]),
            (0, Some(odd), _) => format!("a neutral {} would be an open shell", self.formula(odd)),
            (0, _, Some(metal)) => format!("{} may be an ion", self.formula(metal)),
            (charge, ..) => format!("the complex has a charge of {charge}"),
        };
        refuse(format!("{doubt}, so the charges are in doubt; {ASK}, such as for the fragments {fragments:?}"))
    }

    fn pieces(&self) -> Result<Vec<Vec<usize>>, Error> {
        let atoms = self.real_atoms();
        if let Some((number, atom)) = atoms.iter().find(|(_, atom)| atom.element.is_metal()) {
            return refuse(format!("atom {number} is {}, whose bonds and charge are in doubt; {ASK}", atom.element));
        }
        let stretch = |[i, j]: [usize; 2]| stretch(&atoms[i].1, &atoms[j].1).unwrap_or(f64::INFINITY);
        let pieces = connected_pieces(atoms.len(), pairs(atoms.len()).filter(|&pair| stretch(pair) < BONDED));
        for hydrogen in (0..atoms.len()).filter(|&n| atoms[n].1.element.number() == 1) {
            let holds = |&other: &usize| atoms[other].1.element.number() > 5 && stretch([hydrogen, other]) < APART;
            if (0..atoms.len()).filter(holds).count() > 1 {
                return refuse(format!("atom {} is a proton that two atoms share; {ASK}", atoms[hydrogen].0));
            }
        }
        let is_across = |[i, j]: [usize; 2]| !pieces.iter().any(|piece| piece.contains(&i) && piece.contains(&j));
        if let Some([i, j]) = pairs(atoms.len()).find(|&pair| stretch(pair) < APART && is_across(pair)) {
            return refuse(format!("atoms {} and {} may or may not be bonded; {ASK}", atoms[j].0, atoms[i].0));
        }
        if pieces.len() < 2 {
            return refuse(format!("the atoms are a single covalently bonded piece, with nothing to interact; {ASK}"));
        }
        Ok(pieces.iter().map(|piece| piece.iter().map(|&place| atoms[place].0).collect()).collect())
    }
}
