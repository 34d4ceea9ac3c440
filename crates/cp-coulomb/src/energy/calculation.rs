//! Single points, and weighted sums of them.

use super::methods::Method;
use crate::digest::Fingerprint;
use crate::error::Result;
use crate::metadata::Metadata;
use crate::request::SystemOptions;
use crate::source::HartreeFock;
use cp_basis::{Atom, Molecule};
use std::sync::Arc;

/// Some of the atoms of a geometry.
#[derive(Clone, Debug)]
pub struct Part {
    /// The places of the atoms in the geometry, from 0.
    pub atoms: Vec<usize>,
    pub charge: i32,
    pub multiplicity: usize,
    /// Whether the other atoms stay as ghosts, as the counterpoise correction has it.
    pub is_among_ghosts: bool,
}

/// A molecule. The parts of a complex share its geometry, so that planning many of them takes little memory.
#[derive(Clone, Debug)]
pub struct Species {
    pub name: String,
    pub geometry: Arc<Molecule>,
    /// `None` for all of the geometry.
    pub part: Option<Part>,
}

impl Species {
    pub fn whole(name: String, molecule: Molecule) -> Self {
        Self { name, geometry: Arc::new(molecule), part: None }
    }

    pub fn molecule(&self) -> Molecule {
        let Some(Part { atoms, charge, multiplicity, is_among_ghosts }) = &self.part else {
            return Molecule::clone(&self.geometry);
        };
        let part = if *is_among_ghosts {
            self.geometry.part_among_ghosts(atoms, *charge)
        } else {
            self.geometry.part(atoms, *charge)
        };
        part.with_multiplicity(*multiplicity).expect("those of the fragments have been checked")
    }

    /// Whether this is the complex of which `other` is an open-shell part, among the ghosts of the rest.
    pub fn sets_state_of(&self, other: &Self) -> bool {
        let is_open_part = other.part.as_ref().is_some_and(|part| part.is_among_ghosts && part.multiplicity > 1);
        is_open_part && self.part.is_none() && self.geometry == other.geometry && self.geometry.multiplicity() > 1
    }
}

/// A molecule in a basis.
#[derive(Debug)]
pub struct Model {
    pub species: Species,
    pub options: SystemOptions,
    /// A digest that is equal for models whose energies are the same.
    pub identity: String,
    /// A digest that is equal for models of one molecule, whatever their basis.
    pub molecule: String,
    /// A digest that is equal for models with the same functions, which can share integrals and probes.
    pub functions: String,
    /// A digest that is equal for models that differ only in the positions of their atoms, and so cost the same.
    pub composition: String,
}

impl Model {
    pub fn new(species: Species, options: SystemOptions) -> Self {
        let options = options.without_reading();
        let settings = format!("{options:?}");
        let molecule = species.molecule();
        let digest = |numbers: &mut dyn Iterator<Item = f64>| {
            let mut digest = Fingerprint::default();
            digest.text(&settings);
            digest.numbers(numbers);
            digest.finish()
        };
        let state = [f64::from(molecule.charge()), molecule.multiplicity() as f64];
        let signed_number = |atom: &Atom| atom.element.number() as f64 * if atom.ghost { -1.0 } else { 1.0 };
        let mut kinds: Vec<_> = molecule.atoms().iter().map(signed_number).collect();
        let centre = |atom: &Atom| [atom.element.number() as f64].into_iter().chain(atom.position);
        let functions = digest(&mut molecule.atoms().iter().flat_map(centre));
        let identity = functions.clone() + &digest(&mut kinds.iter().copied().chain(state));
        let mut of_molecule = Fingerprint::default();
        of_molecule.numbers(molecule.atoms().iter().flat_map(centre).chain(kinds.iter().copied()).chain(state));
        kinds.sort_by(f64::total_cmp);
        let composition = digest(&mut kinds.into_iter().chain(state));
        Self { species, options, identity, molecule: of_molecule.finish(), functions, composition }
    }

    pub fn name(&self) -> &str {
        &self.species.name
    }

    /// Places the functions, and checks all that can be checked without integrals.
    pub fn prepare(&self) -> Result<(HartreeFock, Metadata)> {
        HartreeFock::prepare(self.name().into(), self.species.molecule(), Vec::new(), &self.options)
    }
}

/// One single point.
#[derive(Clone)]
pub struct Calculation {
    pub model: Arc<Model>,
    pub method: &'static Method,
}

/// Σ coefficient · the total energy of a calculation: a level, a counterpoise, a many-body term or a reaction.
#[derive(Clone, Default)]
pub struct Sum {
    pub terms: Vec<(f64, Calculation)>,
}

impl Sum {
    pub fn of(calculation: Calculation) -> Self {
        Self { terms: vec![(1.0, calculation)] }
    }

    /// Adds `coefficient` times `other`.
    pub fn add(&mut self, coefficient: f64, other: &Self) {
        self.terms.extend(other.terms.iter().map(|(own, calculation)| (coefficient * own, calculation.clone())));
    }

    /// The same sum with no method beyond `highest`. Of a composite level, this gives the limit of that method.
    pub fn up_to(&self, highest: &Method) -> Self {
        let mut sum = self.clone();
        for (_, calculation) in &mut sum.terms {
            calculation.method = calculation.method.at_most(highest);
        }
        sum
    }

    pub fn uses(&self, method: &Method) -> bool {
        self.terms.iter().any(|(_, calculation)| calculation.method.includes(method))
    }
}
