//! The steps of an open shell from pass to pass: DIIS, on Fock matrices whose virtual block stays that of the first pass.
//!
//! All matrices are over orthonormal combinations of the functions, unless they are said to be over the functions.

use super::DirectScf;
use super::iteration::{ALLOWED_CORRELATION_ERROR, CORRELATION_SENSITIVITY, Iteration, Shared};
use crate::error::ScfError;
use crate::filling::{Filling, stacked};
use crate::problem::{DIIS_DEPTH, Matrices, in_basis};
use crate::solve::Scf;
use crate::stability::Stability;
use cp_basis::{Basis, Molecule};
use cp_df::HalfTransformed;
use cp_linalg::{Diis, product};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate};
use std::ops::Range;

/// A step is taken to gain at least the squared gradient over this curvature, in Eh, however short DIIS makes it.
const USUAL_CURVATURE: f64 = 1.0;
/// Spin polarization is a soft mode that the correlation energy feels, so its error is so many times a closed shell's.
const SOFTNESS: f64 = 3.0;

pub struct OpenIteration<'a> {
    shared: &'a Shared<'a>,
    filling: Filling,
    core: Array2<f64>,
    nuclear_repulsion: f64,
    /// The occupied orbitals of each spin, and the same side by side over the functions.
    orbitals: [Array2<f64>; 2],
    occupied: Array2<f64>,
    /// Of both spins together.
    fitted_density: Array1<f64>,
    first_fock: Option<[Array2<f64>; 2]>,
    diis: Diis<f64>,
    passes: usize,
}

/// `fock`, changed in the rows and columns of the `occupied` orbitals so that it turns those into `applied`.
fn patched(fock: &Array2<f64>, occupied: &Array2<f64>, applied: &Array2<f64>) -> Array2<f64> {
    let missing = applied - product(fock.view(), occupied.view());
    let within = product(occupied.view(), product(occupied.t(), missing.view()).view());
    let half = product((missing - 0.5 * within).view(), occupied.t());
    fock + &half + half.t()
}

impl<'a> OpenIteration<'a> {
    /// From the orthonormal `orbitals` of each spin, whose density is about the `fitted_density`.
    pub fn new(
        molecule: &Molecule,
        basis: &Basis,
        filling: Filling,
        mut orbitals: [Array2<f64>; 2],
        fitted_density: Array1<f64>,
        shared: &'a Shared,
    ) -> Self {
        orbitals.iter_mut().for_each(|own| shared.options.team.agree_on(own));
        Self {
            shared,
            filling,
            core: in_basis(&cp_integrals::core_hamiltonian(basis, molecule), shared.orthonormal.view()),
            nuclear_repulsion: molecule.nuclear_repulsion(),
            occupied: product(shared.orthonormal.view(), concatenate![Axis(1), orbitals[0], orbitals[1]].view()),
            orbitals,
            fitted_density,
            first_fock: None,
            diis: Diis::new(DIIS_DEPTH),
            passes: 0,
        }
    }

    /// The places of each spin's orbitals, within the `range` of all.
    fn ranges(&self, range: &Range<usize>) -> [Range<usize>; 2] {
        let border = range.start + self.filling.electrons[0];
        [range.start..border, border..range.end]
    }

    /// F·C of each spin, which a pass gives exactly.
    fn applied(&self, halves: &HalfTransformed, range: &Range<usize>) -> [Array2<f64>; 2] {
        let ranges = self.ranges(range);
        let occupied: [_; 2] = self.occupied.view().split_at(Axis(1), self.filling.electrons[0]).into();
        let densities = [0, 1].map(|spin| halves.fitted_density(ranges[spin].clone(), occupied[spin]));
        [0, 1].map(|spin| {
            let mut applied = product(self.core.view(), self.orbitals[spin].view());
            if !ranges[spin].is_empty() {
                let as_closed_shell = halves.fock_times_occupied(ranges[spin].clone(), occupied[spin]);
                let of_spin_density =
                    halves.coulomb_times_occupied(ranges[spin].clone(), &(&densities[1 - spin] - &densities[spin]));
                applied += &product(self.shared.orthonormal.t(), (as_closed_shell + of_spin_density).view());
            }
            applied
        })
    }

    /// The Fock matrix of each spin, with the `coulomb` matrix of the density that was foreseen.
    fn whole_fock(&self, halves: &HalfTransformed, range: &Range<usize>, coulomb: &Array2<f64>) -> [Array2<f64>; 2] {
        self.ranges(range)
            .map(|own| in_basis(&(coulomb - halves.exchange(own)), self.shared.orthonormal.view()) + &self.core)
    }

    /// The calculation with these `coefficients`, `fock` matrices and electronic `energy`, taken back to the functions.
    fn solution(
        &self,
        coefficients: &Array2<f64>,
        fock: [Array2<f64>; 2],
        energy: f64,
        overlap: &Array2<f64>,
    ) -> Result<Scf, ScfError> {
        let Shared { orthonormal, options, dropped_fitting, .. } = self.shared;
        let sets =
            coefficients.axis_chunks_iter(Axis(0), orthonormal.ncols()).map(|set| product(orthonormal.view(), set));
        let dual = product(overlap.view(), orthonormal.view());
        let fock = fock.map(|own| in_basis(&own, dual.t()));
        let (orbitals, open_shell) =
            self.filling.solution(&stacked(&Vec::from_iter(sets)), fock, overlap.view(), &options.team)?;
        Ok(Scf {
            energy: options.team.agree(energy) + self.nuclear_repulsion,
            orbitals,
            open_shell: Some(open_shell),
            iterations: self.passes,
            dropped_fitting: *dropped_fitting,
            stability: Stability::Unchecked,
        })
    }
}

impl Iteration for OpenIteration<'_> {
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
        let Shared { orthonormal, overlap, options, .. } = self.shared;
        let filling = self.filling;
        self.passes += 1;
        let applied = self.applied(halves, &range);
        let exact_on_occupied =
            |fock: &[Array2<f64>; 2]| [0, 1].map(|spin| patched(&fock[spin], &self.orbitals[spin], &applied[spin]));
        let first_fock = self.first_fock.take().unwrap_or_else(|| self.whole_fock(halves, &range, &coulomb));
        let unit = Array2::eye(orthonormal.ncols());
        let matrices = Matrices { overlap: &unit, core: &self.core, orthonormal: &unit };
        let field = filling.open_field(
            exact_on_occupied(&first_fock),
            self.orbitals.each_ref().map(|own| own.view()),
            &matrices,
        );
        let (energy, gradient) = (field.energy, field.residual());
        // The commutator holds each element of the gradient twice, and doubled.
        let least_gain = field.gradient.pow2().sum() / (8.0 * USUAL_CURVATURE);
        let mut coefficients = filling.orbitals(&field.extrapolated(&mut self.diis)?, unit.view())?;
        options.team.agree_on(&mut coefficients);

        // Each spin's new orbitals, turned among themselves to be the old ones plus a step outside those.
        let aligned = [0, 1].map(|spin| {
            let new = filling.occupied(&coefficients)[spin];
            product(new, product(new.t(), self.orbitals[spin].view()).view())
        });
        let slope_of = |spin: usize| {
            let old = &self.orbitals[spin];
            let step = &aligned[spin] - &product(old.view(), product(old.t(), aligned[spin].view()).view());
            (step * &applied[spin]).sum()
        };
        let change = slope_of(0) + slope_of(1);
        let pairs = 0.5 * filling.built_orbitals() as f64;
        let correlation_error =
            options.team.agree(SOFTNESS * CORRELATION_SENSITIVITY * (pairs * change.abs().max(least_gain)).sqrt());
        // The first pass has the Coulomb matrix of the start, which will not do for the virtual orbitals.
        if self.passes > 1 && correlation_error <= ALLOWED_CORRELATION_ERROR {
            let fock = exact_on_occupied(&self.whole_fock(halves, &range, &coulomb));
            return Ok(Some(DirectScf {
                scf: self.solution(&coefficients, fock, energy + change, overlap)?,
                correlation_error,
            }));
        }
        if self.passes >= options.max_iterations || !correlation_error.is_finite() {
            return Err(ScfError::NotConverged { iterations: self.passes, gradient });
        }
        // To first order in the step δ, the next density is Σ (C + 2δ)·C.
        let moved = product(orthonormal.view(), concatenate![Axis(1), aligned[0], aligned[1]].view());
        self.fitted_density = halves.fitted_density(range, (2.0 * moved - &self.occupied).view());
        self.orbitals = filling.occupied(&coefficients).map(|own| own.to_owned());
        self.occupied = product(orthonormal.view(), concatenate![Axis(1), self.orbitals[0], self.orbitals[1]].view());
        self.first_fock = Some(first_fock);
        Ok(None)
    }
}
