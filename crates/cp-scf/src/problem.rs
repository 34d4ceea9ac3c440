//! The matrices of a Hartree-Fock problem, shared by atoms and molecules.

use crate::error::ScfError;
use cp_basis::{Basis, Molecule};
use cp_df::SquareRoot;
use cp_linalg::{Diis, LinalgError, eigh, product};
use cp_runtime::Team;
use ndarray::{Array2, ArrayView2, Axis, s};

/// Directions of the overlap matrix, scaled to a unit diagonal, below this are linearly dependent.
const DEPENDENT: f64 = 1e-7;

/// The Fock matrices that DIIS keeps.
pub const DIIS_DEPTH: usize = 10;

pub struct Problem<'a> {
    pub overlap: Array2<f64>,
    pub core: Array2<f64>,
    pub root: &'a SquareRoot,
    /// Orthonormal combinations of the functions, as columns.
    pub orthonormal: Array2<f64>,
    pub team: Team,
}

/// The one-electron matrices of a [`Problem`], which Hartree-Fock without a stored B has too.
pub struct Matrices<'a> {
    pub overlap: &'a Array2<f64>,
    pub core: &'a Array2<f64>,
    pub orthonormal: &'a Array2<f64>,
}

/// What follows from one density.
#[derive(Clone)]
pub struct Field {
    /// The matrix whose eigenvectors are the next orbitals. Unrestricted ones have that of α above that of β.
    pub fock: Array2<f64>,
    /// The Fock matrix of each spin, for an open shell.
    pub of_spins: Option<[Array2<f64>; 2]>,
    /// The electronic energy.
    pub energy: f64,
    /// F·D·S − S·D·F in the orthonormal basis.
    pub gradient: Array2<f64>,
}

impl Field {
    /// Of a closed shell with this `fock` matrix, whose orbitals are `occupied`. The other matrices are the `problem`'s.
    pub fn of_closed_shell(fock: Array2<f64>, occupied: ArrayView2<f64>, problem: &Matrices) -> Self {
        let applied = product(fock.view(), occupied);
        let energy = ((product(problem.core.view(), occupied) + &applied) * occupied).sum();
        let [left, right] = [applied, product(problem.overlap.view(), occupied)]
            .map(|half| product(problem.orthonormal.t(), half.view()));
        let half = product(left.view(), right.t());
        Self { fock, of_spins: None, energy, gradient: 2.0 * (&half - &half.t()) }
    }

    /// The mix of this Fock matrix and those before it whose gradient is smallest.
    pub fn extrapolated(mut self, diis: &mut Diis<f64>) -> Result<Array2<f64>, LinalgError> {
        let gradient = self.gradient.as_standard_layout();
        diis.extrapolate(
            self.fock.as_slice_memory_order_mut().expect("contiguous"),
            gradient.as_slice().expect("row-major"),
        )?;
        Ok(self.fock)
    }

    /// The largest element of the gradient.
    pub fn residual(&self) -> f64 {
        self.gradient.fold(0.0, |largest, x| x.abs().max(largest))
    }
}

/// Cᵀ·M·C.
pub fn in_basis(matrix: &Array2<f64>, basis: ArrayView2<f64>) -> Array2<f64> {
    product(basis.t(), product(matrix.view(), basis).view())
}

/// Canonical orthogonalization.
pub fn orthonormalize(overlap: &Array2<f64>) -> Result<Array2<f64>, LinalgError> {
    let scales = overlap.diag().sqrt().recip().insert_axis(Axis(1));
    let eigen = eigh((overlap * &scales * scales.t()).view())?;
    let dropped = eigen.values.iter().take_while(|&&value| value < DEPENDENT).count();
    Ok(&eigen.vectors.slice(s![.., dropped..]) * &scales / eigen.values.slice(s![dropped..]).sqrt())
}

impl<'a> Problem<'a> {
    pub fn new(molecule: &Molecule, orbital: &Basis, root: &'a SquareRoot, team: &Team) -> Result<Self, ScfError> {
        let overlap = cp_integrals::overlap(orbital);
        Ok(Self {
            core: cp_integrals::core_hamiltonian(orbital, molecule),
            root,
            orthonormal: orthonormalize(&overlap)?,
            overlap,
            team: team.clone(),
        })
    }

    /// The field of the density 2·C·Cᵀ, for C = `occupied`.
    pub fn field(&self, occupied: ArrayView2<f64>) -> Field {
        self.field_from(self.root.two_electron_fock(occupied), occupied)
    }

    /// The field of the same density, given its 2J − K.
    pub fn field_from(&self, two_electron: Array2<f64>, occupied: ArrayView2<f64>) -> Field {
        Field::of_closed_shell(two_electron + &self.core, occupied, &self.matrices())
    }

    pub fn matrices(&self) -> Matrices<'_> {
        Matrices { overlap: &self.overlap, core: &self.core, orthonormal: &self.orthonormal }
    }
}
