//! A determinant, with the first two derivatives of its energy under rotations of its orbitals.
//!
//! For a closed shell, a rotation is a matrix x\[a, i\] that mixes virtual orbital a into occupied orbital i. To second order the energy
//! changes by 4·(⟨g, x⟩ + ½⟨x, H·x⟩), where g is the virtual-occupied block of the Fock matrix.

use crate::canonical::canonical;
use crate::error::ScfError;
use crate::filling::Filling;
use crate::open_shell::OpenShell;
use crate::orbitals::Orbitals;
use crate::problem::{Field, Problem};
use cp_linalg::{eigh, gram, product};
use ndarray::{Array2, ArrayView2, Axis, concatenate};

/// The energy at one point, with its slope.
pub struct Slope {
    /// The electronic energy.
    pub energy: f64,
    /// The largest element of F·D·S − S·D·F in the orthonormal basis.
    pub residual: f64,
    /// g.
    pub gradient: Array2<f64>,
    /// εₐ − εᵢ, which is most of the diagonal of H.
    pub gaps: Array2<f64>,
}

/// What Newton's method and the check of stability ask of a closed or an open shell.
pub trait Determinant<'a>: Sized {
    /// The energy changes by this times ⟨g, x⟩ + ½⟨x, H·x⟩.
    const ENERGY_FACTOR: f64;

    /// The one that fills the first of the orthonormal `coefficients`, which have this `field`.
    fn in_field(
        problem: &'a Problem<'a>,
        filling: Filling,
        coefficients: Array2<f64>,
        field: Field,
    ) -> Result<Self, ScfError>;

    fn new(problem: &'a Problem<'a>, filling: Filling, coefficients: Array2<f64>) -> Result<Self, ScfError> {
        let field = filling.exact_field(problem, filling.occupied(&coefficients));
        Self::in_field(problem, filling, coefficients, field)
    }

    fn slope(&self) -> &Slope;

    /// The occupied orbitals of α and of β.
    fn occupied(&self) -> [ArrayView2<'_, f64>; 2];

    /// H·x for each x.
    fn hessian_times(&self, rotations: &[Array2<f64>]) -> Vec<Array2<f64>>;

    fn rotated(&self, x: &Array2<f64>) -> Result<Self, ScfError>;

    fn into_orbitals(self) -> Result<(Orbitals, Option<OpenShell>), ScfError>;
}

pub struct ClosedDeterminant<'a> {
    problem: &'a Problem<'a>,
    filling: Filling,
    /// Canonical within the occupied and within the virtual space.
    orbitals: Orbitals,
    slope: Slope,
}

pub fn dot(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    ndarray::Zip::from(a).and(b).fold(0.0, |sum, a, b| sum + a * b)
}

impl ClosedDeterminant<'_> {
    fn spaces(&self) -> (ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
        self.orbitals.all_coefficients().split_at(Axis(1), self.filling.electrons[0])
    }
}

impl<'a> Determinant<'a> for ClosedDeterminant<'a> {
    const ENERGY_FACTOR: f64 = 4.0;

    fn in_field(
        problem: &'a Problem<'a>,
        filling: Filling,
        coefficients: Array2<f64>,
        field: Field,
    ) -> Result<Self, ScfError> {
        let team = &problem.team;
        let pairs = filling.electrons[0];
        let orbitals = canonical(&field.fock, coefficients, pairs, team)?;
        let (occupied, virtuals) = orbitals.all_coefficients().split_at(Axis(1), pairs);
        let mut gradient = product(virtuals.t(), product(field.fock.view(), occupied).view());
        team.agree_on(&mut gradient);
        let (below, above) = orbitals.all_energies().expect("they were just computed").split_at(Axis(0), pairs);
        let gaps = &above.insert_axis(Axis(1)) - &below;
        let energy = team.agree(field.energy);
        let residual = team.agree(field.residual());
        Ok(Self { problem, filling, orbitals, slope: Slope { energy, residual, gradient, gaps } })
    }

    fn slope(&self) -> &Slope {
        &self.slope
    }

    fn occupied(&self) -> [ArrayView2<'_, f64>; 2] {
        [self.spaces().0; 2]
    }

    /// (εₐ − εᵢ)·x\[a, i\] + Σ (4(ai|bj) − (ab|ij) − (aj|bi))·x\[b, j\].
    fn hessian_times(&self, rotations: &[Array2<f64>]) -> Vec<Array2<f64>> {
        let (occupied, virtuals) = self.spaces();
        let changes: Vec<_> = rotations.iter().map(|x| product(virtuals, x.view())).collect();
        let responses = self.problem.root.fock_responses(occupied, &changes);
        let image = |(response, x): (&Array2<f64>, &Array2<f64>)| {
            let mut image = product(virtuals.t(), response.view()) + &self.slope.gaps * x;
            self.problem.team.agree_on(&mut image);
            image
        };
        responses.iter().zip(rotations).map(image).collect()
    }

    /// The determinant of the orbitals C_o + C_v·x and C_v − C_o·xᵀ, each set made orthonormal.
    fn rotated(&self, x: &Array2<f64>) -> Result<Self, ScfError> {
        let (occupied, virtuals) = self.spaces();
        let orthonormal = |moved: Array2<f64>, x: ArrayView2<f64>| -> Result<Array2<f64>, ScfError> {
            let eigen = eigh(gram(x).view())?;
            Ok(product(moved.view(), (eigen.vectors / (eigen.values + 1.0).sqrt()).view()))
        };
        let new_occupied = orthonormal(product(virtuals, x.view()) + occupied, x.t())?;
        let new_virtuals = orthonormal(&virtuals - &product(occupied, x.t()), x.view())?;
        let mut coefficients = concatenate![Axis(1), new_occupied, new_virtuals];
        self.problem.team.agree_on(&mut coefficients);
        Self::new(self.problem, self.filling, coefficients)
    }

    fn into_orbitals(self) -> Result<(Orbitals, Option<OpenShell>), ScfError> {
        Ok((self.orbitals, None))
    }
}
