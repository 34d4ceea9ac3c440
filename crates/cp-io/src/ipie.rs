//! ipie's Cholesky file: `LXmn` (X, M, M), `hcore` and `e0`.

use crate::IoError;
use crate::archive::Archive;
use ndarray::{Array2, Array3};
use std::ops::Range;
use std::path::Path;

/// An open ipie file.
pub struct IpieFile {
    archive: Archive,
    shape: [usize; 2],
}

impl IpieFile {
    /// Reads the shapes only.
    pub fn open(path: &Path, max_bytes: u64) -> Result<Self, IoError> {
        let archive = Archive::open(path, max_bytes)?;
        match archive.shape("LXmn")?[..] {
            [terms, m, n] if m == n && archive.is_hdf5() => Ok(Self { archive, shape: [terms, m] }),
            ref shape => Err(archive.error(format!("`LXmn` has shape {shape:?}, not (X, M, M) in an HDF5 file"))),
        }
    }

    /// X and M.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// The one-electron matrix and the constant energy, where the file has them.
    pub fn one_electron_part(&self) -> Result<(Option<Array2<f64>>, Option<f64>), IoError> {
        let core = self.archive.has("hcore").then(|| self.archive.array("hcore")).transpose()?;
        let constant = self.archive.has("e0").then(|| self.archive.array::<ndarray::IxDyn>("e0")).transpose()?;
        Ok((core, constant.map(|constant| constant.sum())))
    }

    /// The given terms, as (terms, pairs m ≥ n at m(m+1)/2 + n).
    pub fn packed_terms(&self, terms: Range<usize>) -> Result<Array2<f64>, IoError> {
        let (first, block): (_, Array3<f64>) = (terms.start, self.archive.rows("LXmn", Some(terms))?);
        // The vectors are of order one and computed to at least single precision.
        if let Some(((x, m, n), _)) =
            block.indexed_iter().find(|&((x, m, n), value)| (value - block[[x, n, m]]).abs() > 1e-6)
        {
            let index = [first + x, m, n];
            return Err(self
                .archive
                .error(format!("`LXmn` is not symmetric at {index:?}; only real orbitals are supported")));
        }
        let pairs: Vec<_> = (0..self.shape[1]).flat_map(|m| (0..=m).map(move |n| (m, n))).collect();
        Ok(Array2::from_shape_fn((block.dim().0, pairs.len()), |(x, pair)| {
            let (m, n) = pairs[pair];
            0.5 * (block[[x, m, n]] + block[[x, n, m]])
        }))
    }
}
