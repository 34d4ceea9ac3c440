//! Integrals that are in an orthonormal basis already, from a file or from arrays.

use super::one_electron::OneElectron;
use super::options::{Key, ORBITAL_KEYS, ROOT_KEYS, SystemOptions};
use super::origin::{Content, Fingerprint, Fock, Origin, Outline, Source};
use super::reference::OPEN_SHELL;
use crate::error::{Result, refuse};
use crate::machine::Machine;
use crate::monitor::Monitor;
use cp_core::Team;
use cp_core::internal::{Cost, F64};
use cp_df::{RootShape, SquareRoot};
use cp_io::{HamiltonianFile, StoredIntegrals};
use cp_scf::Orbitals;
use ndarray::{Array2, ArrayViewD, Axis, CowArray, Ix2};
use std::ops::Range;
use std::path::Path;

/// The options of integrals that are decomposed here.
pub const MATRIX_KEYS: &[&[Key]] = &[ORBITAL_KEYS, ROOT_KEYS, &[Key::Electrons, Key::Occupied]];
/// The options of integrals that come decomposed.
pub const VECTOR_KEYS: &[&[Key]] = &[ORBITAL_KEYS, &[Key::Electrons, Key::Occupied]];

/// Gives some terms of B, as (terms, pairs p ≥ q).
pub type ReadTerms<'a> = Box<dyn Fn(Range<usize>) -> Result<Array2<f64>> + 'a>;

/// Two-electron integrals of real functions.
pub enum TwoElectron<'a> {
    /// (pq|rs) over the pairs p ≥ q and r ≥ s.
    Matrix(Array2<f64>),
    /// A square root.
    Vectors {
        /// X.
        terms: usize,
        /// Where they come from.
        read: ReadTerms<'a>,
    },
}

impl<'a> TwoElectron<'a> {
    /// From (pq|rs) as (n, n, n, n), or packed as PySCF does with four- or eightfold symmetry.
    pub fn from_array(name: &str, array: ArrayViewD<f64>, functions: usize, machine: &Machine) -> Result<Self> {
        machine.admit(&format!("`{name}`"), F64 * cp_core::internal::pairs(functions as f64).powi(2), "")?;
        Ok(Self::Matrix(cp_io::pair_matrix(name, array, functions)?))
    }

    /// From B as (X, pairs p ≥ q).
    pub fn from_vectors(vectors: CowArray<'a, f64, Ix2>) -> Self {
        let terms = vectors.nrows();
        let read = move |terms: Range<usize>| Ok(vectors.slice(ndarray::s![terms, ..]).to_owned());
        Self::Vectors { terms, read: Box::new(read) }
    }

    /// Sets X or its estimate, and returns the threshold of a decomposition.
    pub(super) fn count_terms(&self, outline: &mut Outline, options: &SystemOptions) -> Result<f64> {
        let threshold = options.threshold()?;
        outline.estimated = matches!(self, Self::Matrix(_));
        outline.facts.n_aux = match self {
            Self::Matrix(_) => RootShape::cholesky_terms(outline.facts.n_ao, threshold),
            Self::Vectors { terms, .. } => *terms,
        };
        Ok(threshold)
    }

    pub(super) fn cost(&self, shape: RootShape) -> Cost {
        match self {
            Self::Matrix(_) => shape.matrix_cost(),
            Self::Vectors { .. } => shape.reading_cost(),
        }
    }

    pub(super) fn held_bytes(&self) -> f64 {
        match self {
            Self::Matrix(matrix) => F64 * matrix.len() as f64,
            Self::Vectors { .. } => 0.0,
        }
    }

    pub(super) fn square_root(&self, threshold: f64, outline: &mut Outline, team: &Team) -> Result<SquareRoot> {
        let matrix = match self {
            Self::Matrix(matrix) => matrix,
            Self::Vectors { terms, read } => return SquareRoot::read(outline.facts.n_ao, *terms, team, read),
        };
        let (root, missed) = SquareRoot::from_matrix(matrix.view(), threshold, team)?;
        if missed > threshold {
            outline
                .note(format!("Rounding in the file limits the Cholesky decomposition to an error of {missed:.1e}."));
        }
        Ok(root)
    }
}

/// A Hamiltonian over real orthonormal orbitals.
pub struct Hamiltonian<'a> {
    /// The count of orbitals.
    pub orbitals: usize,
    /// (pq|rs).
    pub two_electron: TwoElectron<'a>,
    /// h, if it is known.
    pub one_electron: Option<Array2<f64>>,
    /// The constant energy in Eh, if it is known.
    pub constant: Option<f64>,
    /// The electrons, if the data say.
    pub electrons: Option<usize>,
    /// Those of one spin less those of the other.
    pub unpaired: usize,
}

impl From<HamiltonianFile> for Hamiltonian<'static> {
    fn from(file: HamiltonianFile) -> Self {
        Self {
            orbitals: file.orbitals,
            two_electron: match file.two_electron {
                StoredIntegrals::Matrix(matrix) => TwoElectron::Matrix(matrix),
                StoredIntegrals::Vectors(vectors) => TwoElectron::from_vectors(vectors.into()),
            },
            one_electron: file.one_electron,
            constant: file.constant,
            electrons: file.electrons.map(|[alpha, beta]| alpha + beta),
            unpaired: file.electrons.map_or(0, |[alpha, beta]| alpha.abs_diff(beta)),
        }
    }
}

impl<'a> Hamiltonian<'a> {
    /// The source of a Hamiltonian that is in memory.
    pub fn into_source(self, options: &SystemOptions) -> Result<Source<'a>> {
        options.check_applies(MATRIX_KEYS, "arrays of integrals")?;
        self.source(None, "arrays", options)
    }

    fn check_one_electron(&self) -> Result {
        /// The rounding of a file with six decimals.
        const ROUNDING: f64 = 2e-6;
        if self.constant.is_some_and(|constant| !constant.is_finite()) {
            return refuse("the constant energy is not a finite number");
        }
        let (Some(core), n) = (&self.one_electron, self.orbitals) else { return Ok(()) };
        cp_core::Error::check_finite("h1", core.view().into_dyn())?;
        if core.dim() != (n, n) {
            return refuse(format!("the one-electron matrix has shape {:?}, but there are {n} orbitals", core.dim()));
        }
        match core.indexed_iter().find(|&((p, q), h)| (h - core[[q, p]]).abs() > ROUNDING * h.abs().max(1.0)) {
            Some((index, _)) => refuse(format!("the one-electron matrix is not symmetric at {index:?}")),
            None => Ok(()),
        }
    }

    fn filling(&self, options: &SystemOptions) -> Result<Filling> {
        let named = options.occupied.as_deref();
        let electrons = options.electrons.or(self.electrons).or(named.map(|list| 2 * list.len())).unwrap_or(0);
        // The file's spin belongs to its own count of electrons.
        let unpaired = if Some(electrons) == self.electrons { self.unpaired.max(electrons % 2) } else { electrons % 2 };
        let pairs = electrons.checked_sub(unpaired).filter(|paired| paired % 2 == 0).map(|paired| paired / 2);
        let Some(pairs) = pairs.filter(|pairs| pairs + unpaired <= self.orbitals) else {
            return refuse(format!(
                "{electrons} electrons, {unpaired} of them unpaired, do not fit in {} orbitals",
                self.orbitals
            ));
        };
        let Some(named) = named else { return Ok(Filling { pairs, unpaired, order: None }) };
        let (mut order, rest): (Vec<_>, Vec<_>) = (0..self.orbitals).partition(|p| named.contains(&(p + 1)));
        if [order.len(), named.len()] != [pairs; 2] {
            return refuse(format!(
                "`occupied` must name {pairs} different orbitals from 1 to {}, not {named:?}",
                self.orbitals
            ));
        }
        order.extend(rest);
        Ok(Filling { pairs, unpaired, order: Some(order) })
    }

    /// `label` names the format of the file at `path`.
    pub(super) fn source(self, path: Option<&Path>, label: &str, options: &SystemOptions) -> Result<Source<'a>> {
        if options.fitting.as_ref().is_some_and(|choice| !choice.is_cholesky()) {
            return refuse("a fitting basis needs atoms, which these integrals lack; leave `fitting` out");
        }
        let place = path.map_or(label.into(), |path| path.display().to_string());
        let filling =
            self.check_one_electron().and_then(|()| self.filling(options)).map_err(|error| error.at(&place))?;
        if let TwoElectron::Matrix(matrix) = &self.two_electron
            && cp_io::is_over_spin_orbitals(matrix, self.one_electron.as_ref(), self.orbitals)
        {
            return refuse(format!("{place}: the integrals are over spin orbitals; write them over spatial ones"));
        }
        let mut outline = Outline::of_file(path.unwrap_or(Path::new(label)), label.into());
        outline.facts.n_ao = self.orbitals;
        outline.facts.nuclear_repulsion = self.constant;
        let threshold = self.two_electron.count_terms(&mut outline, options)?;
        if outline.estimated {
            outline.facts.basis = format!("{label} / Cholesky {threshold:e}");
        }
        outline.open_shell = (filling.unpaired > 0).then_some(2 * filling.pairs + filling.unpaired);
        outline.count_orbitals(options, self.orbitals, filling.pairs, 0)?;
        let origin = Box::new(Integrals { hamiltonian: self, threshold, occupied: filling.order, place });
        Ok(Source { outline, origin, files: path.into_iter().map(Into::into).collect() })
    }
}

/// How the electrons fill the orbitals.
struct Filling {
    pairs: usize,
    unpaired: usize,
    /// The orbitals with the doubly occupied ones first, if the user named those.
    order: Option<Vec<usize>>,
}

struct Integrals<'a> {
    hamiltonian: Hamiltonian<'a>,
    threshold: f64,
    /// As [`Filling::order`].
    occupied: Option<Vec<usize>>,
    /// What errors call them.
    place: String,
}

impl Integrals<'_> {
    fn orbitals(&self, root: &SquareRoot, outline: &mut Outline) -> Result<(Orbitals, Fock)> {
        let (pairs, one) = (outline.pairs(), Array2::eye(root.functions()));
        // An open shell keeps the order of the file, unless its lowest orbitals are to be frozen.
        let ordered =
            pairs > 0 && (outline.open_shell.is_none() || outline.facts.n_frozen > 0 || outline.window.is_some());
        let Some(core) = self.hamiltonian.one_electron.as_ref().filter(|_| ordered) else {
            let coefficients = self.occupied.as_ref().map_or(one.clone(), |order| one.select(Axis(1), order));
            let cause = if outline.open_shell.is_some() {
                OPEN_SHELL
            } else {
                "there are no one-electron integrals or no electrons"
            };
            return Ok((Orbitals::new(coefficients, None, pairs)?, Fock::Unknown(cause)));
        };
        let (orbitals, order) = match &self.occupied {
            Some(order) => Orbitals::occupying(root, core.view(), order.clone(), pairs)?,
            None => Orbitals::of_integrals(root, core.view(), pairs)?,
        };
        if !order.is_sorted() {
            let numbers = order[..pairs].iter().map(|p| (p + 1).to_string()).collect::<Vec<_>>().join(", ");
            outline.note(format!(
                "The occupied orbitals are numbers {numbers} of the file. Tensors have them first; `mo_coefficients` \
                 gives the order."
            ));
        }
        if outline.open_shell.is_some() {
            return Ok((Orbitals::new(one.select(Axis(1), &order), None, pairs)?, Fock::Unknown(OPEN_SHELL)));
        }
        if let Some(energies) = orbitals.all_energies() {
            let electronic = (0..pairs).map(|i| core[[order[i]; 2]] + energies[i]).sum::<f64>();
            outline.facts.scf_energy = Some(electronic + self.hamiltonian.constant.unwrap_or(0.0));
        }
        let fock = root.two_electron_fock(one.select(Axis(1), &order[..pairs]).view()) + core;
        Ok((orbitals, Fock::whole(&fock.select(Axis(0), &order).select(Axis(1), &order))))
    }
}

impl Origin for Integrals<'_> {
    fn cost(&self, outline: &Outline, machine: &Machine) -> Cost {
        self.hamiltonian.two_electron.cost(outline.root_shape(machine))
    }

    fn held_bytes(&self) -> f64 {
        self.hamiltonian.two_electron.held_bytes()
    }

    fn digest(&self, digest: &mut Fingerprint) {
        digest.numbers([self.threshold]);
        digest.numbers(self.occupied.iter().flatten().map(|&orbital| orbital as f64));
    }

    fn load(&self, outline: &mut Outline, team: &Team, _: &mut dyn Monitor) -> Result<Content> {
        let root = self.hamiltonian.two_electron.square_root(self.threshold, outline, team);
        // A reader of vectors names the file itself.
        let root = root.map_err(|error| if outline.estimated { error.at(&self.place) } else { error })?;
        let (orbitals, fock) = self.orbitals(&root, outline).map_err(|error| error.at(&self.place))?;
        let given = |core| OneElectron::Given(core, self.hamiltonian.constant.unwrap_or(0.0));
        let one_electron = self.hamiltonian.one_electron.clone().map_or(OneElectron::Absent, given);
        Ok(Content::Integrals { root, orbitals, fock, one_electron })
    }
}
