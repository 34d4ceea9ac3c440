//! The iteration to a stationary point: DIIS, and where that fails Newton's method.

use crate::determinant::Determinant;
use crate::error::ScfError;
use crate::filling::Filling;
use crate::fock_builder::FockBuilder;
use crate::newton::TrustRegion;
use crate::problem::{DIIS_DEPTH, Field, Problem};
use crate::solve::ScfOptions;
use cp_linalg::Diis;
use ndarray::Array2;

/// The largest gradient element at convergence. Correlation energies are then good to about as much.
const CONVERGED: f64 = 2e-8;
/// Below this gradient, which is at most this share of the one before, one more step converges without a check.
const NEARLY_CONVERGED: f64 = 1.5e-7;
const STEADY_FALL: f64 = 0.35;
/// Accepted where rounding in a nearly dependent basis keeps the gradient from falling further.
const STALLED: f64 = 1e-6;
/// Iterations without a new best gradient after which something is changed.
const PATIENCE: usize = 12;
const NEWTON_PATIENCE: usize = 4;
/// A gradient below this share of the best is a new best.
const PROGRESS: f64 = 0.9;
/// What is added to the virtual levels each time that DIIS stalls, in Eh.
const LEVEL_SHIFT: f64 = 0.25;
/// DIIS gives way to Newton's method after so many shifts or iterations.
const MOST_SHIFTS: usize = 2;
const MOST_DIIS_ITERATIONS: usize = 100;

/// Counts the iterations, and reports them.
pub struct Counter<'a> {
    pub done: usize,
    options: &'a ScfOptions,
    progress: &'a mut dyn FnMut(usize, f64) -> bool,
    /// The best gradient of late, and the iterations since then.
    best: f64,
    since_best: usize,
}

impl<'a> Counter<'a> {
    pub fn new(options: &'a ScfOptions, progress: &'a mut dyn FnMut(usize, f64) -> bool) -> Self {
        Self { done: 0, options, progress, best: f64::MAX, since_best: 0 }
    }

    /// Takes note of an iteration, and says whether it has converged.
    fn has_converged(&mut self, gradient: f64, patience: usize) -> Result<bool, ScfError> {
        self.done += 1;
        if self.options.team.any(!(self.progress)(self.done, gradient)) {
            return Err(ScfError::Interrupted);
        }
        (self.best, self.since_best) =
            if gradient < PROGRESS * self.best { (gradient, 0) } else { (self.best, self.since_best + 1) };
        let converged = gradient < CONVERGED || (self.since_best >= patience && gradient < STALLED);
        if !converged && self.done >= self.options.max_iterations {
            return Err(ScfError::NotConverged { iterations: self.done, gradient });
        }
        Ok(converged)
    }

    fn forget_best(&mut self) {
        (self.best, self.since_best) = (f64::MAX, 0);
    }
}

/// DIIS from `fock`, and where that fails Newton's method from its lowest point.
pub fn converge<'a, D: Determinant<'a>>(
    problem: &'a Problem<'a>,
    filling: Filling,
    mut fock: Array2<f64>,
    mut builder: FockBuilder,
    counter: &mut Counter,
) -> Result<D, ScfError> {
    let team = &problem.team;
    let mut diis = Diis::new(DIIS_DEPTH);
    let mut shifts = 0;
    let mut lowest_energy = f64::MAX;
    let mut lowest = filling.joined([(); 2].map(|()| problem.orthonormal.clone()));
    let mut previous = f64::MAX;
    while shifts <= MOST_SHIFTS && counter.done < MOST_DIIS_ITERATIONS {
        let mut coefficients = filling.orbitals(&fock, problem.orthonormal.view())?;
        team.agree_on(&mut coefficients);
        let occupied = filling.occupied(&coefficients);
        let field = builder.field(occupied)?;
        let residual = team.agree(field.residual());
        if counter.has_converged(residual, PATIENCE)? {
            return D::in_field(problem, filling, coefficients, field);
        }
        let is_steady = shifts == 0 && residual < NEARLY_CONVERGED && residual < STEADY_FALL * previous;
        if builder.is_costly() && filling.is_closed() && is_steady {
            // The next orbitals are converged, and the extrapolated Fock matrix is theirs to that accuracy.
            let mut last = Field { fock: field.clone().extrapolated(&mut diis)?, ..field };
            team.agree_on(&mut last.fock);
            return D::in_field(problem, filling, filling.orbitals(&last.fock, problem.orthonormal.view())?, last);
        }
        previous = residual;
        if team.agree(field.energy) < lowest_energy {
            (lowest_energy, lowest) = (team.agree(field.energy), coefficients.clone());
        }
        if counter.since_best >= PATIENCE {
            // Occupations that flip back and forth settle once the virtual orbitals are raised.
            diis.clear();
            shifts += 1;
            counter.forget_best();
        }
        fock = field.extrapolated(&mut diis)?;
        if shifts > 0 {
            fock.scaled_add(-LEVEL_SHIFT * shifts as f64, &filling.projector(occupied, &problem.overlap));
        }
    }
    minimize(D::new(problem, filling, lowest)?, counter)
}

pub fn minimize<'a, D: Determinant<'a>>(mut determinant: D, counter: &mut Counter) -> Result<D, ScfError> {
    let mut region = TrustRegion::default();
    counter.forget_best();
    while !counter.has_converged(determinant.slope().residual, NEWTON_PATIENCE)? {
        determinant = region.step(determinant)?;
    }
    Ok(determinant)
}
