//! Atoms in space.

use crate::{Element, Error, shells};

/// The most atoms in a molecule.
pub(crate) const MAX_ATOMS: usize = 2000;
/// Atoms closer than this, in bohr, are taken for one atom listed twice.
const COINCIDENT: f64 = 0.1;

/// One atom.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Atom {
    /// Its element.
    pub element: Element,
    /// Its position in bohr.
    pub position: [f64; 3],
    /// A ghost has basis functions, but no nucleus and no electrons.
    pub ghost: bool,
    /// The electrons that a core potential stands for.
    pub replaced_electrons: usize,
    /// The orbitals of its core, with those that a core potential stands for, if they have been chosen.
    pub(crate) core: Option<usize>,
}

impl Atom {
    /// An atom at `position`, in bohr.
    pub fn new(element: Element, position: [f64; 3], ghost: bool) -> Self {
        Self { element, position, ghost, replaced_electrons: 0, core: None }
    }

    /// The nuclear charge that the electrons see: 0 for a ghost, and less than the element's with a core potential.
    pub fn charge(&self) -> usize {
        if self.ghost { 0 } else { self.element.number().saturating_sub(self.replaced_electrons) }
    }

    /// The orbitals of its core, less as many as a core potential stands for. The core is the preceding noble gas,
    /// unless [`Molecule::with_core`] has set another.
    pub fn core_orbitals(&self) -> usize {
        if self.ghost { 0 } else { self.whole_core().saturating_sub(self.replaced_electrons.div_ceil(2)) }
    }

    /// The angular momenta of the shells of those orbitals, outermost first.
    pub fn core_shells(&self) -> Vec<usize> {
        let mut left = self.core_orbitals();
        let mut momenta = Vec::new();
        for &l in shells::core_of(self.whole_core()).unwrap_or_default().iter().rev() {
            if 2 * l + 1 > left {
                break;
            }
            left -= 2 * l + 1;
            momenta.push(l);
        }
        momenta
    }

    fn whole_core(&self) -> usize {
        self.core.unwrap_or(self.element.core_orbitals())
    }

    pub(crate) fn distance(&self, other: &Self) -> f64 {
        self.position.iter().zip(other.position).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
    }
}

/// Atoms, a total charge and a spin.
#[derive(Clone, Debug, PartialEq)]
pub struct Molecule {
    atoms: Vec<Atom>,
    charge: i32,
    /// The pairs of electrons that are broken up, beyond the lowest spin that their count allows.
    broken_pairs: usize,
}

/// The first atom that lies on an earlier one, and that one.
pub(crate) fn coincident(atoms: &[Atom]) -> Option<(usize, usize)> {
    (0..atoms.len()).find_map(|i| Some((i, (0..i).find(|&j| atoms[i].distance(&atoms[j]) < COINCIDENT)?)))
}

/// Says what so many `electrons` can have, unless that is this `multiplicity`.
pub(crate) fn check_multiplicity(electrons: i64, multiplicity: usize) -> Result<(), String> {
    let electrons = electrons.max(0) as usize;
    if (1..=electrons + 1).contains(&multiplicity) && (electrons + multiplicity) % 2 == 1 {
        return Ok(());
    }
    let parity = if electrons % 2 == 1 { "even" } else { "odd" };
    Err(format!(
        "has {electrons} electrons, whose multiplicity must be {parity}, from {} to {}, not {multiplicity}",
        1 + electrons % 2,
        electrons + 1
    ))
}

/// In Hill's order.
pub(crate) fn formula(atoms: &[Atom]) -> String {
    let mut symbols: Vec<_> = atoms.iter().map(|atom| atom.element.to_string()).collect();
    let has_carbon = symbols.iter().any(|symbol| symbol == "C");
    symbols.sort_by_key(|symbol| (!(has_carbon && ["C", "H"].contains(&symbol.as_str())), symbol.clone()));
    let counted = |same: &[String]| if same.len() > 1 { format!("{}{}", same[0], same.len()) } else { same[0].clone() };
    symbols.chunk_by(|a, b| a == b).map(counted).collect()
}

impl Molecule {
    /// Checks that there are 1 to 2000 atoms, in distinct places. It is a singlet or a doublet.
    pub fn new(atoms: Vec<Atom>, charge: i32) -> Result<Self, Error> {
        let refuse = |cause: String| Err(Error::Molecule(cause));
        if !(1..=MAX_ATOMS).contains(&atoms.len()) {
            return refuse(format!("a molecule has 1 to {MAX_ATOMS} atoms, not {}", atoms.len()));
        }
        if let Some(i) = atoms.iter().position(|atom| !atom.position.iter().all(|x| x.abs() < 1e6)) {
            return refuse(format!("atom {} is not within 1e6 bohr of the origin", i + 1));
        }
        if let Some((i, j)) = coincident(&atoms) {
            return refuse(format!("atoms {} and {} are in the same place", j + 1, i + 1));
        }
        Ok(Self { atoms, charge, broken_pairs: 0 })
    }

    /// The atoms.
    pub fn atoms(&self) -> &[Atom] {
        &self.atoms
    }

    /// The total charge.
    pub fn charge(&self) -> i32 {
        self.charge
    }

    /// The `atoms` at these places, from 0 and without repeats, with this `charge` and the lowest spin.
    ///
    /// It panics on any other place.
    pub fn part(&self, atoms: &[usize], charge: i32) -> Self {
        Self { atoms: atoms.iter().map(|&place| self.atoms[place]).collect(), charge, broken_pairs: 0 }
    }

    /// As [`Self::part`], with all other atoms as ghosts.
    pub fn part_among_ghosts(&self, atoms: &[usize], charge: i32) -> Self {
        let mut all: Vec<_> = self.atoms.iter().map(|&atom| Atom { ghost: true, ..atom }).collect();
        atoms.iter().for_each(|&place| all[place] = self.atoms[place]);
        Self { atoms: all, charge, broken_pairs: 0 }
    }

    /// The formula of the real atoms in Hill's order, such as `CH4O`.
    pub fn formula(&self) -> String {
        formula(&Vec::from_iter(self.atoms.iter().copied().filter(|atom| !atom.ghost)))
    }

    /// Whether it is one nucleus without electrons, as a proton is.
    pub fn is_bare_nucleus(&self) -> bool {
        let real: Vec<_> = self.atoms.iter().filter(|atom| !atom.ghost).collect();
        matches!(real[..], [atom] if atom.element.number() as i32 == self.charge)
    }

    fn electrons(&self) -> i64 {
        self.atoms.iter().map(Atom::charge).sum::<usize>() as i64 - i64::from(self.charge)
    }

    /// 2S + 1.
    pub fn multiplicity(&self) -> usize {
        1 + 2 * self.broken_pairs + (self.electrons().max(0) % 2) as usize
    }

    /// With this `multiplicity`, 2S + 1, if its electrons can have it.
    pub fn with_multiplicity(self, multiplicity: usize) -> Result<Self, Error> {
        check_multiplicity(self.electrons(), multiplicity).map_err(|cause| {
            Error::Molecule(format!(
                "{} with charge {} {cause}; check `charge` and `multiplicity`",
                self.formula(),
                self.charge
            ))
        })?;
        Ok(Self { broken_pairs: (multiplicity - 1) / 2, ..self })
    }

    /// The counts of α and of β electrons, of which α has no fewer. Fails if there are none.
    pub fn electrons_by_spin(&self) -> Result<[usize; 2], Error> {
        if self.electrons() <= 0 {
            return Err(Error::Molecule(format!(
                "with charge {} the molecule has no electrons; check `charge`",
                self.charge
            )));
        }
        // Core potentials may have taken electrons since the multiplicity was set.
        self.clone().with_multiplicity(self.multiplicity())?;
        let beta = self.electrons() as usize / 2 - self.broken_pairs;
        Ok([self.electrons() as usize - beta, beta])
    }

    /// Half the electron count. Fails unless it is a closed shell with electrons.
    pub fn electron_pairs(&self) -> Result<usize, Error> {
        let cause = match self.electrons_by_spin()? {
            [alpha, beta] if alpha == beta => return Ok(alpha),
            [alpha, beta] if (alpha + beta) % 2 == 1 => format!("an odd number of electrons, {}", alpha + beta),
            _ => format!("the multiplicity {}", self.multiplicity()),
        };
        Err(Error::Molecule(format!("with charge {} the molecule has {cause}, so it is no closed shell", self.charge)))
    }

    /// With so many `orbitals` in the core of each element, those that a core potential stands for included.
    pub fn with_core(mut self, orbitals: impl Fn(Element) -> usize) -> Result<Self, Error> {
        for atom in &mut self.atoms {
            let core = *atom.core.insert(orbitals(atom.element));
            let sizes = shells::core_sizes(atom.element.number() / 2);
            if !sizes.contains(&core) {
                return Err(Error::Molecule(format!(
                    "{core} orbitals are no core of {}: its whole shells hold one of {sizes:?}",
                    atom.element
                )));
            }
        }
        Ok(self)
    }

    /// With so many `electrons` of each element replaced by a core potential.
    pub fn with_replaced_electrons(mut self, electrons: impl Fn(Element) -> usize) -> Self {
        self.atoms.iter_mut().for_each(|atom| atom.replaced_electrons = electrons(atom.element));
        self
    }

    /// The core orbitals of every real atom.
    pub fn core_orbitals(&self) -> usize {
        self.atoms.iter().map(Atom::core_orbitals).sum()
    }

    /// Σ ZₐZ_b / r, in Eh.
    pub fn nuclear_repulsion(&self) -> f64 {
        let pairs = self.atoms.iter().enumerate().flat_map(|(i, a)| self.atoms[..i].iter().map(move |b| (a, b)));
        pairs.fold(0.0, |sum, (a, b)| sum + (a.charge() * b.charge()) as f64 / a.distance(b))
    }
}
