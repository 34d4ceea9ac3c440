//! A closed-shell determinant, with the first two derivatives of its energy under rotations of its orbitals.
//!
//! A rotation is a matrix x\[a, i\] that mixes virtual orbital a into occupied orbital i. To second order the energy
//! changes by 4·(⟨g, x⟩ + ½⟨x, H·x⟩), where g is the virtual-occupied block of the Fock matrix.

use crate::canonical::canonical;
use crate::error::ScfError;
use crate::orbitals::Orbitals;
use crate::problem::Problem;
use cp_linalg::{eigh, gram, product};
use ndarray::{Array2, ArrayView2, Axis, concatenate, s};

pub struct Determinant<'a> {
    problem: &'a Problem<'a>,
    /// Canonical within the occupied and within the virtual space.
    pub orbitals: Orbitals,
    pairs: usize,
    /// The electronic energy.
    pub energy: f64,
    /// The largest element of F·D·S − S·D·F in the orthonormal basis.
    pub residual: f64,
    /// g.
    pub gradient: Array2<f64>,
    /// εₐ − εᵢ, which is most of the diagonal of H.
    pub gaps: Array2<f64>,
}

pub fn dot(a: &Array2<f64>, b: &Array2<f64>) -> f64 {
    ndarray::Zip::from(a).and(b).fold(0.0, |sum, a, b| sum + a * b)
}

impl<'a> Determinant<'a> {
    /// The one that occupies the first `pairs` of the orthonormal `coefficients`.
    pub fn new(problem: &'a Problem<'a>, coefficients: Array2<f64>, pairs: usize) -> Result<Self, ScfError> {
        let field = problem.field(coefficients.slice(s![.., ..pairs]));
        Self::in_field(problem, coefficients, pairs, &field)
    }

    pub fn in_field(
        problem: &'a Problem<'a>,
        coefficients: Array2<f64>,
        pairs: usize,
        field: &crate::problem::Field,
    ) -> Result<Self, ScfError> {
        let team = &problem.team;
        let orbitals = canonical(&field.fock, coefficients, pairs, team)?;
        let (occupied, virtuals) = orbitals.all_coefficients().split_at(Axis(1), pairs);
        let mut gradient = product(virtuals.t(), product(field.fock.view(), occupied).view());
        team.agree_on(&mut gradient);
        let (below, above) = orbitals.all_energies().expect("they were just computed").split_at(Axis(0), pairs);
        let gaps = &above.insert_axis(Axis(1)) - &below;
        let energy = team.agree(field.energy);
        let residual = team.agree(field.residual());
        Ok(Self { problem, orbitals, pairs, energy, residual, gradient, gaps })
    }

    fn spaces(&self) -> (ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
        self.orbitals.all_coefficients().split_at(Axis(1), self.pairs)
    }

    /// H·x for each x: (εₐ − εᵢ)·x\[a, i\] + Σ (4(ai|bj) − (ab|ij) − (aj|bi))·x\[b, j\].
    pub fn hessian_times(&self, rotations: &[Array2<f64>]) -> Vec<Array2<f64>> {
        let (occupied, virtuals) = self.spaces();
        let changes: Vec<_> = rotations.iter().map(|x| product(virtuals, x.view())).collect();
        let responses = self.problem.root.fock_responses(occupied, &changes);
        let image = |(response, x): (&Array2<f64>, &Array2<f64>)| {
            let mut image = product(virtuals.t(), response.view()) + &self.gaps * x;
            self.problem.team.agree_on(&mut image);
            image
        };
        responses.iter().zip(rotations).map(image).collect()
    }

    /// The determinant of the orbitals C_o + C_v·x and C_v − C_o·xᵀ, each set made orthonormal.
    pub fn rotated(&self, x: &Array2<f64>) -> Result<Self, ScfError> {
        let (occupied, virtuals) = self.spaces();
        let orthonormal = |moved: Array2<f64>, x: ArrayView2<f64>| -> Result<Array2<f64>, ScfError> {
            let eigen = eigh(gram(x).view())?;
            Ok(product(moved.view(), (eigen.vectors / (eigen.values + 1.0).sqrt()).view()))
        };
        let new_occupied = orthonormal(product(virtuals, x.view()) + occupied, x.t())?;
        let new_virtuals = orthonormal(&virtuals - &product(occupied, x.t()), x.view())?;
        let mut coefficients = concatenate![Axis(1), new_occupied, new_virtuals];
        self.problem.team.agree_on(&mut coefficients);
        Self::new(self.problem, coefficients, self.pairs)
    }
}
