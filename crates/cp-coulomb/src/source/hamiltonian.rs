//! Integrals that are in an orthonormal basis already, from a file or from arrays.

use super::options::{Key, ORBITAL_KEYS, ROOT_KEYS, SystemOptions};
use super::origin::{Content, Fingerprint, Origin, Outline, Source};
use crate::error::{Result, refuse};
use crate::machine::Machine;
use crate::monitor::Monitor;
use cp_core::Team;
use cp_core::internal::{Cost, F64};
use cp_df::{RootShape, SquareRoot};
use cp_scf::Orbitals;
use ndarray::{Array2, ArrayView2, ArrayViewD};
use std::ops::Range;
use std::path::Path;

/// The options of integrals that are decomposed here.
pub const MATRIX_KEYS: &[&[Key]] = &[ORBITAL_KEYS, ROOT_KEYS, &[Key::Electrons]];
/// The options of integrals that come decomposed.
pub const VECTOR_KEYS: &[&[Key]] = &[ORBITAL_KEYS, &[Key::Electrons]];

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
    pub fn from_vectors(vectors: ArrayView2<'a, f64>) -> Self {
        let read = move |terms: Range<usize>| Ok(vectors.slice(ndarray::s![terms, ..]).to_owned());
        Self::Vectors { terms: vectors.nrows(), read: Box::new(read) }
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

    /// `label` names the format of the file at `path`.
    pub(super) fn source(self, path: Option<&Path>, label: &str, options: &SystemOptions) -> Result<Source<'a>> {
        if options.fitting.as_ref().is_some_and(|choice| !choice.is_cholesky()) {
            return refuse("a fitting basis needs atoms, which these integrals lack; leave `fitting` out");
        }
        self.check_one_electron().map_err(|error| error.at(path.unwrap_or(Path::new(label)).display()))?;
        let electrons = options.electrons.or(self.electrons).unwrap_or(0);
        if electrons % 2 == 1 {
            return refuse(format!("`electrons` is {electrons}, an odd number, and only closed shells are supported"));
        }
        let mut outline = Outline::of_file(path.unwrap_or(Path::new(label)), label.into());
        outline.facts.n_ao = self.orbitals;
        outline.facts.nuclear_repulsion = self.constant;
        let threshold = self.two_electron.count_terms(&mut outline, options)?;
        if outline.estimated {
            outline.facts.basis = format!("{label} / Cholesky {threshold:e}");
        }
        outline.count_orbitals(options, self.orbitals, electrons / 2, 0)?;
        let place = path.map_or(label.into(), |path| path.display().to_string());
        let origin = Box::new(Integrals { hamiltonian: self, threshold, place });
        Ok(Source { outline, origin, files: path.into_iter().map(Into::into).collect() })
    }
}

struct Integrals<'a> {
    hamiltonian: Hamiltonian<'a>,
    threshold: f64,
    /// What errors call them.
    place: String,
}

impl Integrals<'_> {
    fn orbitals(&self, root: &SquareRoot, outline: &mut Outline) -> Result<Orbitals> {
        let pairs = outline.pairs();
        let Some(core) = self.hamiltonian.one_electron.as_ref().filter(|_| pairs > 0) else {
            return Ok(Orbitals::new(Array2::eye(root.functions()), None, pairs)?);
        };
        let (orbitals, order) = Orbitals::of_integrals(root, core.view(), pairs)?;
        if !order.is_sorted() {
            let numbers = order[..pairs].iter().map(|p| (p + 1).to_string()).collect::<Vec<_>>().join(", ");
            outline.note(format!(
                "The occupied orbitals are numbers {numbers} of the file. Tensors have them first; `mo_coefficients` \
                 gives the order."
            ));
        }
        outline.facts.scf_energy = orbitals.all_energies().map(|energies| {
            (0..pairs).map(|i| core[[order[i]; 2]] + energies[i]).sum::<f64>()
                + self.hamiltonian.constant.unwrap_or(0.0)
        });
        Ok(orbitals)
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
    }

    fn load(&self, outline: &mut Outline, team: &Team, _: &mut dyn Monitor) -> Result<Content> {
        let root = self.hamiltonian.two_electron.square_root(self.threshold, outline, team);
        // A reader of vectors names the file itself.
        let root = root.map_err(|error| if outline.estimated { error.at(&self.place) } else { error })?;
        let orbitals = self.orbitals(&root, outline).map_err(|error| error.at(&self.place))?;
        Ok(Content::Integrals { root, orbitals })
    }
}
