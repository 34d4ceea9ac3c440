//! Orbitals in the order that they were given in, and their Fock matrix.

use super::roles::{OrbitalRole, Roles};
use cp_scf::Space;
use ndarray::{Array1, Array2, Axis};

/// The user's orbitals, in the user's order.
#[derive(Clone, Debug)]
pub struct Orbitals {
    /// (functions, orbitals).
    pub coefficients: Array2<f64>,
    /// In Eh.
    pub energies: Option<Array1<f64>>,
    pub roles: Roles,
    /// With those beyond an active window.
    pub count_as_given: usize,
}

impl Orbitals {
    /// Leaves out the orbitals that lie beyond the end of the `roles`.
    pub fn new(coefficients: &Array2<f64>, energies: Option<&Array1<f64>>, roles: Roles) -> Self {
        let kept = ndarray::Slice::from(..roles.all().len());
        Self {
            coefficients: coefficients.slice_axis(Axis(1), kept).to_owned(),
            energies: energies.map(|energies| energies.slice_axis(Axis(0), kept).to_owned()),
            roles,
            count_as_given: coefficients.ncols(),
        }
    }

    /// (functions, orbitals of `space`).
    pub fn of_space(&self, space: Space) -> Array2<f64> {
        self.columns(&self.roles.of_space(space))
    }

    /// (functions, frozen orbitals).
    pub fn frozen(&self) -> Array2<f64> {
        self.columns(&self.roles.with(OrbitalRole::Frozen))
    }

    /// (functions, doubly occupied orbitals), with the frozen ones.
    pub fn all_occupied(&self) -> Array2<f64> {
        self.columns(&self.roles.full())
    }

    pub fn energies_of(&self, space: Space) -> Option<Array1<f64>> {
        Some(self.energies.as_ref()?.select(Axis(0), &self.roles.of_space(space)))
    }

    fn columns(&self, chosen: &[usize]) -> Array2<f64> {
        self.coefficients.select(Axis(1), chosen).as_standard_layout().into_owned()
    }
}

/// The Fock matrix of a closed shell, or of one spin.
#[derive(Clone, Debug)]
pub enum Fock {
    /// The orbital energies are all of it.
    Diagonal,
    /// Over all orbitals, which need not be canonical.
    Full(Array2<f64>),
    /// With the reason.
    Unknown(&'static str),
}

impl Fock {
    pub const OPEN_SHELL: Self = Self::Unknown("the calculation is an open shell");
    pub const OTHER_DETERMINANT: Self =
        Self::Unknown("the active window does not hold the determinant that the orbitals were made for");

    /// All of `matrix`, without the asymmetry that rounding in a file may have left.
    pub fn whole(matrix: &Array2<f64>) -> Self {
        Self::Full(0.5 * (matrix + &matrix.t()))
    }

    /// Over the `chosen` of its `orbitals`, or else why it is unknown.
    pub fn block(&self, orbitals: &Orbitals, chosen: &[usize]) -> Result<Array2<f64>, &'static str> {
        match (self, &orbitals.energies) {
            (Self::Diagonal, Some(energies)) => Ok(Array2::from_diag(&energies.select(Axis(0), chosen))),
            (Self::Diagonal, None) => Err("the orbitals have no energies"),
            (Self::Full(matrix), _) => Ok(matrix.select(Axis(0), chosen).select(Axis(1), chosen)),
            (Self::Unknown(cause), _) => Err(cause),
        }
    }
}
