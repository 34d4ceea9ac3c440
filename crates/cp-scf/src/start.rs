//! Starting from the orbitals of a smaller basis.

use crate::error::ScfError;
use crate::filling::Filling;
use crate::open_shell::OpenShell;
use crate::orbitals::{Orbitals, Space};
use crate::solve::Scf;
use crate::subshells;
use cp_basis::{Basis, Molecule};
use cp_linalg::{eigh, gram, product};
use ndarray::{Array2, ArrayView2};

/// At least this share of every starting orbital must lie within the basis that it is projected onto.
const LEAST_NORM: f64 = 0.1;

/// The occupied orbitals of the same molecule in another basis.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Start {
    /// The functions.
    pub basis: Basis,
    /// (functions, orbitals). For an open shell, those of α.
    pub occupied: Array2<f64>,
    /// Those of β, for an open shell.
    pub beta: Option<Array2<f64>>,
}

impl Start {
    /// The `occupied` orbitals (functions, orbitals) over this `basis`.
    pub fn new(basis: Basis, occupied: Array2<f64>) -> Self {
        Self { basis, occupied, beta: None }
    }

    /// The occupied orbitals of a calculation in this `basis`.
    pub fn of(basis: Basis, scf: &Scf) -> Self {
        let occupied = |orbitals: &Orbitals| orbitals.coefficients(Space::Occupied).to_owned();
        match &scf.open_shell {
            Some(OpenShell { spins: [alpha, beta], .. }) => Self::new(basis, occupied(alpha)).with_beta(occupied(beta)),
            None => Self::new(basis, occupied(&scf.orbitals)),
        }
    }

    /// With these occupied `beta` orbitals. The others are then those of α.
    pub fn with_beta(self, beta: Array2<f64>) -> Self {
        Self { beta: Some(beta), ..self }
    }

    /// The occupied orbitals of α and of β.
    pub(crate) fn spins(&self) -> [ArrayView2<'_, f64>; 2] {
        [self.occupied.view(), self.beta.as_ref().unwrap_or(&self.occupied).view()]
    }

    /// A part of `basis` that is large enough for a start: the angular momenta that each atom occupies, and one shell
    /// of polarization functions if that leaves out half of the basis or more.
    pub fn reduced_basis(molecule: &Molecule, basis: &Basis) -> Basis {
        let mut valence = Vec::new();
        let mut polarized = Vec::new();
        for shells in basis.shells().chunk_by(|a, b| a.center() == b.center()) {
            let Some(atom) = molecule.atoms().iter().find(|atom| atom.position == shells[0].center()) else { continue };
            // From lithium on, p orbitals take part in bonds even where the atom has none.
            let valence_l = subshells::highest_l(atom).max(usize::from(atom.element.number() > 2));
            let own = shells.iter().filter(|shell| shell.l() <= valence_l).cloned();
            let polarization: Vec<_> = shells.iter().filter(|shell| shell.l() == valence_l + 1).collect();
            let middle = polarization.get(polarization.len().saturating_sub(1) / 2).map(|&shell| shell.clone());
            valence.extend(own.clone());
            polarized.extend(own.chain(middle));
        }
        let polarized = basis.with_shells(polarized);
        if 2 * polarized.functions() <= basis.functions() { polarized } else { basis.with_shells(valence) }
    }

    /// For each spin, the nearest orthonormal orbitals over the `orthonormal` combinations of other functions, which have
    /// this `overlap` with the start's.
    pub(crate) fn projected(
        &self,
        overlap: &Array2<f64>,
        orthonormal: ArrayView2<f64>,
        filling: Filling,
    ) -> Result<[Array2<f64>; 2], ScfError> {
        let project = |spin: usize| {
            let occupied = self.spins()[spin];
            let count = filling.electrons[spin];
            if occupied.dim() != (self.basis.functions(), count) {
                let electrons = if filling.is_closed() { "electron pairs" } else { "electrons of their spin" };
                return Err(ScfError::Input(format!(
                    "starting orbitals of shape {:?} do not go with {} functions and {count} {electrons}",
                    occupied.dim(),
                    self.basis.functions()
                )));
            }
            let projected = product(orthonormal.t(), product(overlap.view(), occupied).view());
            if eigh(gram(projected.t()).view())?.values.iter().any(|&norm| norm < LEAST_NORM) {
                return Err(ScfError::Input("the starting orbitals lie outside the basis".into()));
            }
            lowdin(&projected)
        };
        Ok([project(0)?, project(1)?])
    }
}

/// The orthonormal columns that are nearest to these `vectors`.
pub fn lowdin(vectors: &Array2<f64>) -> Result<Array2<f64>, ScfError> {
    let metric = eigh(gram(vectors.t()).view())?;
    let inverse_root = product((&metric.vectors / &metric.values.sqrt()).view(), metric.vectors.t());
    Ok(product(vectors.view(), inverse_root.view()))
}
