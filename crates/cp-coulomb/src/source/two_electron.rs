//! Two-electron integrals that a user gives, as a matrix or as its square root.

use crate::error::Result;
use crate::machine::Machine;
use crate::metadata::Terms;
use cp_core::Team;
use cp_core::kit::{Cost, F64};
use cp_df::{RootShape, SquareRoot};
use cp_text::Remark;
use ndarray::{Array2, ArrayViewD, CowArray, Ix2};
use std::ops::Range;

/// Gives some terms of B, as (terms, pairs p ≥ q).
pub type ReadTerms<'a> = Box<dyn Fn(Range<usize>) -> Result<Array2<f64>> + 'a>;

/// Two-electron integrals of real functions.
#[non_exhaustive]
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
        machine.admit(&format!("`{name}`"), F64 * cp_core::kit::pairs(functions as f64).powi(2), "")?;
        Ok(Self::Matrix(cp_io::pair_matrix(name, array, functions)?))
    }

    /// From B as (X, pairs p ≥ q).
    pub fn from_vectors(vectors: CowArray<'a, f64, Ix2>) -> Self {
        let terms = vectors.nrows();
        let read = move |terms: Range<usize>| Ok(vectors.slice(ndarray::s![terms, ..]).to_owned());
        Self::Vectors { terms, read: Box::new(read) }
    }

    pub(super) fn terms(&self, functions: usize, threshold: f64) -> Terms {
        match self {
            Self::Matrix(_) => Terms::of_cholesky(functions, threshold),
            Self::Vectors { terms, .. } => Terms::known(*terms),
        }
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

    /// With a note if a decomposition misses its `threshold`.
    pub(super) fn square_root(
        &self,
        functions: usize,
        threshold: f64,
        team: &Team,
    ) -> Result<(SquareRoot, Option<Remark>)> {
        let matrix = match self {
            Self::Matrix(matrix) => matrix,
            Self::Vectors { terms, read } => return Ok((SquareRoot::read(functions, *terms, team, read)?, None)),
        };
        let (root, missed) = SquareRoot::from_matrix(matrix.view(), threshold, team)?;
        let note = format!("Rounding in the file limits the Cholesky decomposition to an error of {missed:.1e}.");
        Ok((root, (missed > threshold).then_some(Remark::Note(note))))
    }
}
