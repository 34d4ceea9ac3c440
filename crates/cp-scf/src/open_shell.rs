//! What a converged open shell has beyond a closed one.

use crate::canonical::{canonical, canonical_within};
use crate::error::ScfError;
use crate::filling::Filling;
use crate::orbitals::Orbitals;
use cp_linalg::product;
use cp_runtime::Team;
use ndarray::{Array2, ArrayView2};

/// Whether the two spins share their orbitals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reference {
    /// They do: RHF for a singlet, and else ROHF.
    Restricted,
    /// They do not: UHF, also for a singlet.
    Unrestricted,
}

/// The orbitals of each spin.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OpenShell {
    /// Those of α and of β, each canonical within its occupied and within its virtual space.
    pub spins: [Orbitals; 2],
    /// The Fock matrix of each spin over the functions.
    pub fock: [Array2<f64>; 2],
    /// ⟨S²⟩.
    pub spin_squared: f64,
    /// Whether they are the semicanonical orbitals of a restricted determinant.
    pub is_restricted: bool,
}

cp_runtime::record!(OpenShell { spins, fock, spin_squared, is_restricted });

/// ⟨S²⟩ of the determinant of the `occupied` α and β orbitals, whose functions have this `overlap`.
pub fn spin_squared([alpha, beta]: [ArrayView2<f64>; 2], overlap: ArrayView2<f64>) -> f64 {
    let projection = 0.5 * (alpha.ncols() as f64 - beta.ncols() as f64);
    let shared = product(alpha.t(), product(overlap, beta).view()).pow2().sum();
    projection * (projection + 1.0) + (beta.ncols() as f64 - shared).max(0.0)
}

impl Filling {
    /// The same determinant in orbitals that make the `fock` matrices as diagonal as they can: those of each spin, or
    /// if it is restricted their mean within the closed, the open and the virtual orbitals.
    pub fn canonical(
        self,
        coefficients: &Array2<f64>,
        fock: &[Array2<f64>; 2],
        team: &Team,
    ) -> Result<Vec<Orbitals>, ScfError> {
        let [alpha, beta] = self.electrons;
        if self.is_restricted {
            return Ok(vec![canonical_within(&self.joined(fock.clone()), coefficients.clone(), &[beta, alpha], team)?]);
        }
        Ok(self.semicanonical(coefficients, fock, team)?.into())
    }

    fn semicanonical(
        self,
        coefficients: &Array2<f64>,
        fock: &[Array2<f64>; 2],
        team: &Team,
    ) -> Result<[Orbitals; 2], ScfError> {
        let of_spins = self.of_spins(coefficients);
        let [alpha, beta] =
            [0, 1].map(|spin| canonical(&fock[spin], of_spins[spin].to_owned(), self.electrons[spin], team));
        Ok([alpha?, beta?])
    }

    /// The orbitals that a calculation shows first, and those of each spin.
    pub fn solution(
        self,
        coefficients: &Array2<f64>,
        mut fock: [Array2<f64>; 2],
        overlap: ArrayView2<f64>,
        team: &Team,
    ) -> Result<(Orbitals, OpenShell), ScfError> {
        fock.iter_mut().for_each(|matrix| team.agree_on(matrix));
        let spins = self.semicanonical(coefficients, &fock, team)?;
        let first =
            if self.is_restricted { self.canonical(coefficients, &fock, team)?.remove(0) } else { spins[0].clone() };
        let spin_squared = team.agree(spin_squared(self.occupied(coefficients), overlap));
        Ok((first, OpenShell { spins, fock, spin_squared, is_restricted: self.is_restricted }))
    }
}
