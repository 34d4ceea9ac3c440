//! The steps of a closed shell from pass to pass: Newton's with a rough Hessian, and then DIIS.

use super::DirectScf;
use super::frame::{Frame, virtual_levels};
use crate::error::ScfError;
use crate::orbitals::Orbitals;
use crate::problem::{DIIS_DEPTH, in_basis};
use crate::solve::{Scf, ScfOptions};
use crate::stability::Stability;
use crate::start::lowdin;
use cp_basis::{Basis, Molecule};
use cp_df::HalfTransformed;
use cp_linalg::{Diis, eigh, product};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate};
use std::ops::Range;

/// The passes end when a correlation energy is expected to be within this of the converged one, in Eh.
pub const ALLOWED_CORRELATION_ERROR: f64 = 5e-6;
/// A correlation energy is linear in the error of the orbitals. Its error is estimated as this share of √(o·ΔE), where
/// ΔE is what the last step has gained, both in Eh, and o counts the occupied orbitals. Most molecules have a tenth of
/// that, and ozone, with its large amplitudes, nearly twice as much.
pub const CORRELATION_SENSITIVITY: f64 = 0.03;
/// The frame is made anew once an element of x is beyond this.
const FARTHEST_FROM_FRAME: f64 = 0.3;

/// What the molecules of a calculation have in common.
pub struct Shared<'a> {
    /// Orthonormal combinations of the functions, as columns. All orbitals but those of a pass are over these.
    pub orthonormal: Array2<f64>,
    pub overlap: Array2<f64>,
    pub options: &'a ScfOptions,
    pub dropped_fitting: usize,
}

/// One molecule on its way.
pub trait Iteration {
    /// The orbitals that the next pass takes, over the functions.
    fn occupied(&self) -> ArrayView2<'_, f64>;

    /// Their density, as far as it is known before that pass. It only serves the virtual block of the Fock matrix.
    fn fitted_density(&self) -> &Array1<f64>;

    /// Takes the result of a pass, in which its orbitals have this `range` and its density this `coulomb` matrix.
    /// Returns the calculation once it has converged.
    fn step(
        &mut self,
        halves: &HalfTransformed,
        range: Range<usize>,
        coulomb: Array2<f64>,
    ) -> Result<Option<DirectScf>, ScfError>;
}

pub struct ClosedIteration<'a> {
    shared: &'a Shared<'a>,
    core: Array2<f64>,
    nuclear_repulsion: f64,
    orbitals: Array2<f64>,
    /// The same orbitals over the functions.
    occupied: Array2<f64>,
    fitted_density: Array1<f64>,
    frame: Option<Frame>,
    passes: usize,
}

impl<'a> ClosedIteration<'a> {
    /// From orthonormal `orbitals` whose density is about the `fitted_density`.
    pub fn new(
        molecule: &Molecule,
        basis: &Basis,
        mut orbitals: Array2<f64>,
        fitted_density: Array1<f64>,
        shared: &'a Shared,
    ) -> Self {
        shared.options.team.agree_on(&mut orbitals);
        Self {
            shared,
            core: cp_integrals::core_hamiltonian(basis, molecule),
            nuclear_repulsion: molecule.nuclear_repulsion(),
            occupied: product(shared.orthonormal.view(), orbitals.view()),
            orbitals,
            fitted_density,
            frame: None,
            passes: 0,
        }
    }

    /// The calculation whose occupied space is that of these `orbitals`, with this electronic `energy`.
    fn canonical(&self, fock: &Array2<f64>, orbitals: &Array2<f64>, energy: f64) -> Result<Scf, ScfError> {
        let team = &self.shared.options.team;
        let occupied = eigh(in_basis(fock, orbitals.view()).view())?;
        let virtuals = virtual_levels(fock, orbitals)?;
        let all = concatenate![Axis(1), product(orbitals.view(), occupied.vectors.view()), virtuals.orbitals];
        let mut coefficients = product(self.shared.orthonormal.view(), all.view());
        let mut energies = concatenate![Axis(0), occupied.values, virtuals.energies];
        team.agree_on(&mut coefficients);
        team.agree_on(&mut energies);
        Ok(Scf {
            energy: team.agree(energy) + self.nuclear_repulsion,
            orbitals: Orbitals::new(coefficients, Some(energies), orbitals.ncols())?,
            open_shell: None,
            iterations: self.passes,
            dropped_fitting: self.shared.dropped_fitting,
            stability: Stability::Unchecked,
        })
    }
}

impl Iteration for ClosedIteration<'_> {
    fn occupied(&self) -> ArrayView2<'_, f64> {
        self.occupied.view()
    }

    fn fitted_density(&self) -> &Array1<f64> {
        &self.fitted_density
    }

    fn step(
        &mut self,
        halves: &HalfTransformed,
        range: Range<usize>,
        coulomb: Array2<f64>,
    ) -> Result<Option<DirectScf>, ScfError> {
        let Shared { orthonormal, options, .. } = self.shared;
        let team = &options.team;
        self.passes += 1;
        let of_core = product(self.core.view(), self.occupied.view());
        let applied = halves.fock_times_occupied(range.clone(), self.occupied.view()) + &of_core;
        let energy = ((of_core + &applied) * &self.occupied).sum();
        let applied = product(orthonormal.t(), applied.view());
        let occupied_block = product(self.orbitals.t(), applied.view());
        let residual = applied - product(self.orbitals.view(), occupied_block.view());
        let whole_fock =
            || in_basis(&(2.0 * &coulomb - halves.exchange(range.clone()) + &self.core), orthonormal.view());

        let mut frame = match self.frame.take() {
            Some(frame) => frame,
            None => {
                let virtuals = virtual_levels(&whole_fock(), &self.orbitals)?;
                let rotation = Array2::zeros((virtuals.energies.len(), self.orbitals.ncols()));
                Frame { occupied: self.orbitals.clone(), virtuals, rotation, diis: Diis::new(DIIS_DEPTH) }
            }
        };
        let gradient = product(frame.virtuals.orbitals.t(), residual.view());
        let virtuals = frame.virtuals.orbitals.view();
        let response = |step: &Array2<f64>| {
            let moved = product(orthonormal.view(), product(virtuals, step.view()).view());
            let applied =
                halves.coulomb_times_occupied(range.clone(), &halves.fitted_density(range.clone(), moved.view()));
            product(virtuals.t(), product(orthonormal.t(), applied.view()).view())
        };
        let step = frame.step(&gradient, &occupied_block, response, team)?;
        let gain = -2.0 * (&gradient * &step).sum();
        let mut rotation = &frame.rotation + &step;
        frame.diis.extrapolate(rotation.as_slice_mut().expect("row-major"), step.as_slice().expect("row-major"))?;
        let energy = energy + 2.0 * (&gradient * &(&rotation - &frame.rotation)).sum();
        let mut orbitals = lowdin(&(product(frame.virtuals.orbitals.view(), rotation.view()) + &frame.occupied))?;
        team.agree_on(&mut orbitals);

        let correlation_error = team.agree(CORRELATION_SENSITIVITY * (orbitals.ncols() as f64 * gain.abs()).sqrt());
        // The first pass has the Coulomb matrix of the start, which will not do for the virtual orbitals.
        if self.passes > 1 && correlation_error <= ALLOWED_CORRELATION_ERROR {
            drop(frame);
            let scf = self.canonical(&whole_fock(), &orbitals, energy)?;
            return Ok(Some(DirectScf { scf, correlation_error }));
        }
        if self.passes >= options.max_iterations || !correlation_error.is_finite() {
            let gradient = 2.0 * gradient.fold(0.0, |largest: f64, x| largest.max(x.abs()));
            return Err(ScfError::NotConverged { iterations: self.passes, gradient });
        }
        let occupied = product(orthonormal.view(), orbitals.view());
        // To first order in the step δ, the next density is Σ (C + 2δ)·C.
        self.fitted_density = halves.fitted_density(range, (2.0 * &occupied - &self.occupied).view());
        self.occupied = occupied;
        self.orbitals = orbitals;
        let is_far = team.any(rotation.iter().any(|x| x.abs() > FARTHEST_FROM_FRAME));
        self.frame = (!is_far).then_some(Frame { rotation, ..frame });
        Ok(None)
    }
}
