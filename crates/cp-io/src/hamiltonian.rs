//! The Hamiltonian files of OpenFermion and QMCPACK.

use crate::IoError;
use crate::archive::Archive;
use crate::pairs::pair_matrix;
use ndarray::{Array2, Ix1, Ix2, IxDyn};
use std::path::Path;

const QMCPACK_VECTORS: &str = "Hamiltonian/DenseFactorized/L";
/// The vectors are of order one, and computed to at least single precision.
const SYMMETRY_TOLERANCE: f64 = 1e-6;

/// Two-electron integrals as a file holds them.
pub enum StoredIntegrals {
    /// (pq|rs) over the pairs p ≥ q and r ≥ s.
    Matrix(Array2<f64>),
    /// B as (X, pairs p ≥ q).
    Vectors(Array2<f64>),
}

/// A Hamiltonian over real restricted orbitals.
pub struct HamiltonianFile {
    /// The count of orbitals.
    pub orbitals: usize,
    /// (pq|rs).
    pub two_electron: StoredIntegrals,
    /// h.
    pub one_electron: Option<Array2<f64>>,
    /// The constant energy.
    pub constant: Option<f64>,
    /// The electrons of each spin.
    pub electrons: Option<[usize; 2]>,
}

impl Archive {
    /// The first of `names` that the file has.
    fn first_of<'a>(&self, names: &[&'a str]) -> Option<&'a str> {
        names.iter().copied().find(|name| self.has(name))
    }

    fn number(&self, names: &[&str]) -> Result<Option<f64>, IoError> {
        let first =
            |name| self.array::<IxDyn>(name)?.first().copied().ok_or_else(|| self.error(format!("`{name}` is empty")));
        self.first_of(names).map(first).transpose()
    }

    fn as_count(&self, name: &str, number: f64) -> Result<usize, IoError> {
        let whole = number.fract() == 0.0 && (0.0..1e9).contains(&number);
        whole.then_some(number as usize).ok_or_else(|| self.error(format!("`{name}` holds {number}, not a count")))
    }

    fn count(&self, name: &str) -> Result<Option<usize>, IoError> {
        self.number(&[name])?.map(|number| self.as_count(name, number)).transpose()
    }

    /// A four-index array in the order `axes`, with the count of its orbitals.
    fn pairs(&self, name: &str, axes: [usize; 4]) -> Result<(usize, StoredIntegrals), IoError> {
        let shape = self.shape(name)?;
        // The array as read, reordered and packed.
        self.check_size(name, &shape, self.max_bytes / 3)?;
        let &[n @ (1..), _, _, _] = &shape[..] else {
            return Err(self.error(format!("`{name}` has shape {shape:?}, and holds no integrals (n, n, n, n)")));
        };
        let matrix = pair_matrix(name, self.array::<IxDyn>(name)?.permuted_axes(&axes[..]).view(), n);
        Ok((n, StoredIntegrals::Matrix(matrix.map_err(|error| self.error(error))?)))
    }
}

impl HamiltonianFile {
    /// Reads the layout of OpenFermion's resource estimates, or its `MolecularData`.
    pub fn read_openfermion(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        let (orbitals, two_electron) = match archive.has("eri") {
            true => archive.pairs("eri", [0, 1, 2, 3])?,
            // Element [p, q, r, s] is (ps|qr).
            false => archive.pairs("two_body_integrals", [0, 3, 1, 2])?,
        };
        let one_electron = archive.first_of(&["h0", "hcore", "h1", "one_body_integrals"]);
        let by_spin = archive.count("active_nalpha")?.zip(archive.count("active_nbeta")?).map(<[usize; 2]>::from);
        let unpaired = archive.count("multiplicity")?.map(|multiplicity| multiplicity.saturating_sub(1));
        let in_all = archive.count("n_electrons")?.map(|all| {
            let beta = all.saturating_sub(unpaired.unwrap_or(0)) / 2;
            [all - beta, beta]
        });
        Ok(Self {
            orbitals,
            two_electron,
            one_electron: one_electron.map(|name| archive.array(name)).transpose()?,
            constant: archive.number(&["ecore", "enuc", "nuclear_repulsion"])?,
            electrons: by_spin.or(in_all),
        })
    }

    /// Reads QMCPACK's dense Cholesky Hamiltonian.
    pub fn read_qmcpack(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        if !archive.has(QMCPACK_VECTORS) {
            return Err(archive
                .error("is a QMCPACK Hamiltonian in its sparse, k-point or THC form; only the dense one is read"));
        }
        let dims = archive.array::<Ix1>("Hamiltonian/dims")?.to_vec();
        let shape = archive.shape(QMCPACK_VECTORS)?;
        let [_, _, _, n, alpha, beta, _, terms] = dims[..] else {
            return Err(archive.error("`Hamiltonian/dims` needs 8 entries"));
        };
        let [n, alpha, beta, terms] = [n, alpha, beta, terms].map(|entry| archive.as_count("Hamiltonian/dims", entry));
        let n = n?;
        let terms = terms?;
        if shape.len() == 3 || archive.shape("Hamiltonian/hcore")?.len() == 3 {
            return Err(archive.error("holds complex integrals, and only real orbitals are supported"));
        }
        if shape != [n * n, terms] {
            return Err(
                archive.error(format!("`{QMCPACK_VECTORS}` has shape {shape:?}, but `dims` says ({n}², {terms})"))
            );
        }
        archive.check_size(QMCPACK_VECTORS, &shape, max_bytes / 2)?;
        let stored = archive.array::<Ix2>(QMCPACK_VECTORS)?;
        let mut vectors = Array2::zeros((terms, n * (n + 1) / 2));
        for (mut column, (p, q)) in
            vectors.columns_mut().into_iter().zip((0..n).flat_map(|p| (0..=p).map(move |q| (p, q))))
        {
            let one = stored.row(p * n + q);
            let other = stored.row(q * n + p);
            if one.iter().zip(other).any(|(a, b)| (a - b).abs() > SYMMETRY_TOLERANCE) {
                let cause = format!(
                    "`{QMCPACK_VECTORS}` is not symmetric in the orbitals {p} and {q}; only real ones are supported"
                );
                return Err(archive.error(cause));
            }
            column.assign(&(0.5 * (&one + &other)));
        }
        Ok(Self {
            orbitals: n,
            two_electron: StoredIntegrals::Vectors(vectors),
            one_electron: Some(archive.array("Hamiltonian/hcore")?),
            constant: archive.number(&["Hamiltonian/Energies"])?,
            electrons: Some([alpha?, beta?]),
        })
    }
}
