//! Atoms with their bonds and formal charges, as MOL and MOL2 files list them.

use super::draft::{Centre, Draft};
use super::hydrogens::{least_bonds, valence_electrons};
use super::labels::Species;
use super::state::{Source, Spin};
use crate::bonds::connected_pieces;
use crate::molecule::MAX_ATOMS;
use crate::{Atom, Element, Units};
use cp_text::{Line, TextError};

pub const AROMATIC_ORDER: f64 = 1.5;

pub struct Entry<'a> {
    pub line: Line<'a>,
    /// In angstrom.
    pub atom: Atom,
    pub charge: i32,
    pub unpaired: i32,
    /// The sum of the orders of its bonds as the file states it, hydrogens that are left out included.
    pub valence: Option<f64>,
}

struct Bond {
    entries: [usize; 2],
    /// It is 0 for a coordinate bond.
    order: f64,
}

#[derive(Default)]
pub struct BondTable<'a> {
    pub entries: Vec<Entry<'a>>,
    bonds: Vec<Bond>,
}

impl<'a> BondTable<'a> {
    pub fn add_atom(
        &mut self,
        line: Line<'a>,
        element: Element,
        position: [&str; 3],
    ) -> Result<&mut Entry<'a>, TextError> {
        if self.entries.len() == MAX_ATOMS {
            return Err(line.error(format!("there are more atoms than the limit of {MAX_ATOMS}")));
        }
        let [x, y, z] = position;
        let atom = Atom::new(element, [line.real(x)?, line.real(y)?, line.real(z)?], false);
        self.entries.push(Entry { line, atom, charge: 0, unpaired: 0, valence: None });
        Ok(self.entries.last_mut().expect("one was just added"))
    }

    /// The atom with this `number`, from 1, which the `line` names.
    pub fn entry(&mut self, line: &Line, number: usize) -> Result<&mut Entry<'a>, TextError> {
        self.entries.get_mut(number.wrapping_sub(1)).ok_or(line.error(format!("there is no atom {number}")))
    }

    /// A bond between the atoms with these `numbers`, from 1.
    pub fn add_bond(&mut self, line: &Line, numbers: [usize; 2], order: f64) -> Result<(), TextError> {
        for number in numbers {
            self.entry(line, number)?;
        }
        self.bonds.push(Bond { entries: numbers.map(|number| number - 1), order });
        Ok(())
    }

    /// The atoms that are covalently bonded to the one at this `place`, each with the order of its bond.
    pub fn neighbours(&self, place: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = self.bonds.iter().filter(move |bond| bond.order > 0.0 && bond.entries.contains(&place));
        own.map(move |Bond { entries: [first, second], order }| (first + second - place, *order))
    }

    pub fn bond_orders(&self, place: usize) -> f64 {
        self.neighbours(place).map(|(_, order)| order).sum()
    }

    pub fn pieces(&self) -> Vec<Vec<usize>> {
        connected_pieces(self.entries.len(), self.bonds.iter().map(|bond| bond.entries))
    }

    /// How many more bonds the atom at this `place` needs, at its charge.
    pub fn missing_bonds(&self, place: usize) -> i32 {
        let entry = &self.entries[place];
        let least = least_bonds(entry.atom.element, entry.charge) - f64::from(entry.unpaired);
        (entry.valence.unwrap_or(least) - self.bond_orders(place)).floor().max(0.0) as i32
    }

    pub fn missing_hydrogens(&self, place: usize) -> TextError {
        let Entry { line, atom, .. } = &self.entries[place];
        line.error(format!("this {} has too few bonds: hydrogens are missing; add them", atom.element))
    }

    /// The charge that an atom needs beyond its own for its bonds to pair its electrons: 1 for a neutral N with four,
    /// and -1 for such a B. Aromatic bonds and bonds to metals leave the count open.
    pub fn unstated_charge(&self, place: usize) -> i32 {
        let Entry { atom, charge, unpaired, .. } = &self.entries[place];
        let is_open =
            |(other, order): (usize, f64)| order == AROMATIC_ORDER || self.entries[other].atom.element.is_metal();
        let Some(electrons) = valence_electrons(atom.element).filter(|_| !self.neighbours(place).any(is_open)) else {
            return 0;
        };
        let left = electrons - charge - unpaired - self.bond_orders(place) as i32;
        let has_enough_bonds = self.bond_orders(place) >= least_bonds(atom.element, *charge);
        if has_enough_bonds && left % 2 != 0 { left.signum() } else { 0 }
    }

    /// The doubt about the first atom whose bonds need a charge that the file lacks, unless those of its piece cancel.
    pub fn valence_doubt(&self) -> Option<String> {
        let is_charged = |piece: &Vec<usize>| piece.iter().map(|&place| self.unstated_charge(place)).sum::<i32>() != 0;
        let place = self.pieces().into_iter().find(is_charged)?.into_iter().find(|&n| self.unstated_charge(n) != 0)?;
        let Entry { line, atom, charge, .. } = &self.entries[place];
        Some(format!(
            "The {} on line {} has a valence of {}, which does not fit its charge of {charge}. If the file lacks a \
             charge, set `charge`.",
            atom.element,
            line.number,
            self.bond_orders(place)
        ))
    }

    /// Whether the atoms lie in the plane z = 0 with bonds that no molecule has, or `is_marked` as a drawing.
    pub fn is_drawing(&self, is_marked: bool) -> bool {
        /// Hydrogens further than this from their atoms were drawn, in angstrom.
        const LONGEST_HYDROGEN_BOND: f64 = 1.2;
        const SHORTEST_BOND: f64 = 0.9;
        let is_flat = self.entries.len() > 1 && self.entries.iter().all(|entry| entry.atom.position[2] == 0.0);
        let looks_drawn = |bond: &Bond| {
            let [first, second] = bond.entries.map(|place| self.entries[place].atom);
            let mut numbers = [first, second].map(|atom| atom.element.number());
            numbers.sort_unstable();
            let distance = first.distance(&second);
            match numbers {
                [1, 1] => false,
                [1, 6..=9] => !(SHORTEST_BOND..LONGEST_HYDROGEN_BOND).contains(&distance),
                _ => distance < SHORTEST_BOND,
            }
        };
        let is_flat_carbon =
            |place: usize| self.entries[place].atom.element.number() == 6 && self.neighbours(place).count() > 3;
        let has_odd_bond = self.bonds.iter().filter(|bond| bond.order > 0.0).any(looks_drawn);
        is_flat && (is_marked || has_odd_bond || (0..self.entries.len()).any(is_flat_carbon))
    }

    /// The atoms with the table's pieces as fragments, and with no charges yet.
    pub fn draft(&self) -> Draft {
        let mut draft = Draft::in_units(Units::Angstrom);
        let centre = |Entry { atom, line, .. }: &Entry| {
            Centre::new(Species::Real(atom.element), atom.position, Some(line.number))
        };
        draft.centres = self.entries.iter().map(centre).collect();
        for (piece, fragment) in self.pieces().iter().zip(1..) {
            piece.iter().for_each(|&place| draft.centres[place].fragment = Some(fragment));
            let unpaired = piece.iter().map(|&place| self.entries[place].unpaired).sum::<i32>();
            if unpaired > 0 {
                draft.fragment_states.entry(fragment).or_default().multiplicity = Some(unpaired + 1);
            }
        }
        if let Some(radical) = self.entries.iter().find(|entry| entry.unpaired > 0) {
            let unpaired = self.entries.iter().map(|entry| entry.unpaired).sum::<i32>();
            draft.electrons.spin = Some(Spin::of_multiplicity(unpaired + 1, Some(radical.line.number), Source::File));
        }
        draft
    }

    /// The draft of a file that gives each atom its formal charge.
    pub fn draft_with_formal_charges(&self) -> Result<Draft, TextError> {
        if let Some(place) = (0..self.entries.len()).find(|&place| self.missing_bonds(place) > 0) {
            return Err(self.missing_hydrogens(place));
        }
        let mut draft = self.draft();
        draft.electrons.set_charge(self.entries.iter().map(|entry| entry.charge).sum());
        match self.valence_doubt() {
            Some(doubt) => draft.electrons.charge_doubts.push(doubt),
            None => {
                for (centre, entry) in draft.centres.iter_mut().zip(&self.entries) {
                    centre.formal_charge = Some(entry.charge);
                }
            }
        }
        Ok(draft)
    }
}
