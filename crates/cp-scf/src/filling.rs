//! How the electrons fill the orbitals, which is all that sets the three kinds of Hartree-Fock apart in an iteration.
//!
//! Unrestricted orbitals are held as one matrix, with the coefficients of α above those of β.

use crate::canonical::diagonalize;
use crate::error::ScfError;
use crate::open_shell::Reference;
use crate::problem::{Field, Matrices, Problem};
use cp_basis::Molecule;
use cp_linalg::{gram, product};
use ndarray::{Array2, ArrayView2, Axis, concatenate, s};

#[derive(Clone, Copy)]
pub struct Filling {
    /// Those of α and of β.
    pub electrons: [usize; 2],
    /// Whether both spins have the same orbitals.
    pub is_restricted: bool,
}

pub fn stacked(parts: &[Array2<f64>]) -> Array2<f64> {
    let views: Vec<_> = parts.iter().map(|part| part.view()).collect();
    concatenate(Axis(0), &views).expect("they have one shape").as_standard_layout().into_owned()
}

impl Filling {
    /// By default a closed shell is restricted, and an open one is not.
    pub fn of(molecule: &Molecule, reference: Option<Reference>) -> Result<Self, ScfError> {
        let electrons @ [alpha, beta] = molecule.electrons_by_spin()?;
        Ok(Self { electrons, is_restricted: reference.map_or(alpha == beta, |own| own == Reference::Restricted) })
    }

    pub fn is_closed(self) -> bool {
        self.is_restricted && self.electrons[0] == self.electrons[1]
    }

    /// The orbitals that a Fock build takes, over all spins that have one.
    pub fn built_orbitals(self) -> usize {
        if self.is_closed() { self.electrons[0] } else { self.electrons.iter().sum() }
    }

    pub fn check_room(self, orbitals: usize) -> Result<(), ScfError> {
        match self.electrons {
            [alpha, _] if alpha <= orbitals => Ok(()),
            [pairs, _] if self.is_closed() => Err(ScfError::Input(format!(
                "{pairs} electron pairs do not fit in {orbitals} orbitals; check `charge`"
            ))),
            [alpha, _] => Err(ScfError::Input(format!(
                "{alpha} electrons of one spin do not fit in {orbitals} orbitals; check `charge` and `multiplicity`"
            ))),
        }
    }

    /// The rows of α and those of β in `matrix`, which are the same if it is restricted.
    pub fn of_spins(self, matrix: &Array2<f64>) -> [ArrayView2<'_, f64>; 2] {
        if self.is_restricted { [matrix.view(); 2] } else { matrix.view().split_at(Axis(0), matrix.nrows() / 2).into() }
    }

    /// The occupied orbitals of each spin among all `coefficients`.
    pub fn occupied(self, coefficients: &Array2<f64>) -> [ArrayView2<'_, f64>; 2] {
        let of_spins = self.of_spins(coefficients);
        [0, 1].map(|spin| of_spins[spin].slice_move(s![.., ..self.electrons[spin]]))
    }

    /// A matrix for the next orbitals, from one for each spin.
    pub fn joined(self, [alpha, beta]: [Array2<f64>; 2]) -> Array2<f64> {
        if self.is_restricted { 0.5 * (alpha + beta) } else { stacked(&[alpha, beta]) }
    }

    /// The eigenvectors of the matrix of a [`Field`].
    pub fn orbitals(self, fock: &Array2<f64>, orthonormal: ArrayView2<f64>) -> Result<Array2<f64>, ScfError> {
        if self.is_restricted {
            return Ok(diagonalize(fock, orthonormal)?.1);
        }
        let [alpha, beta] = self.of_spins(fock).map(|own| diagonalize(&own.to_owned(), orthonormal));
        Ok(stacked(&[alpha?.1, beta?.1]))
    }

    /// S·D·S of the `occupied` orbitals, in the shape of the matrix of a [`Field`]. A level shift takes it off.
    pub fn projector(self, occupied: [ArrayView2<f64>; 2], overlap: &Array2<f64>) -> Array2<f64> {
        self.joined(occupied.map(|own| gram(product(overlap.view(), own).view())))
    }

    /// The field of the `occupied` orbitals, from a `build` of 2J − K that gets the number of a spin and its orbitals.
    pub fn field(
        self,
        problem: &Problem,
        occupied: [ArrayView2<f64>; 2],
        mut build: impl FnMut(usize, ArrayView2<f64>) -> Array2<f64>,
    ) -> Field {
        if self.is_closed() {
            return problem.field_from(build(0, occupied[0]), occupied[0]);
        }
        let potentials = problem.root.spin_potentials_from([0, 1].map(|spin| build(spin, occupied[spin])), occupied);
        self.open_field(potentials.map(|potential| potential + &problem.core), occupied, &problem.matrices())
    }

    /// The field in double precision.
    pub fn exact_field(self, problem: &Problem, occupied: [ArrayView2<f64>; 2]) -> Field {
        self.field(problem, occupied, |_, own| problem.root.two_electron_fock(own))
    }

    /// The field of an open shell with the Fock matrices `of_spins`.
    pub fn open_field(self, of_spins: [Array2<f64>; 2], occupied: [ArrayView2<f64>; 2], matrices: &Matrices) -> Field {
        let [alpha, beta] = [0, 1].map(|spin| Field::of_closed_shell(of_spins[spin].clone(), occupied[spin], matrices));
        let fock = match self.is_restricted {
            true => roothaan(&of_spins, occupied, matrices.overlap),
            false => stacked(&of_spins),
        };
        let gradient = self.joined([alpha.gradient, beta.gradient]);
        Field { fock, of_spins: Some(of_spins), energy: 0.5 * (alpha.energy + beta.energy), gradient }
    }
}

/// Roothaan's one matrix for both spins. It is their mean, but has F_β between the closed and the open orbitals, and
/// F_α between the open and the virtual ones, since those are the gradients.
fn roothaan([alpha, beta]: &[Array2<f64>; 2], occupied: [ArrayView2<f64>; 2], overlap: &Array2<f64>) -> Array2<f64> {
    let [of_alpha, closed] = occupied.map(|own| product(product(overlap.view(), own).view(), own.t()));
    let open = &of_alpha - &closed;
    let virtuals_less_closed = Array2::eye(overlap.nrows()) - of_alpha - closed;
    let half = product(product(virtuals_less_closed.view(), (0.5 * (alpha - beta)).view()).view(), open.t());
    0.5 * (alpha + beta) + &half + half.t()
}
