//! The iteration: Jacobi steps with DIIS, and the corrections of a fitted ladder.

use crate::amplitudes::{Amplitudes, pairs};
use crate::defect::Defect;
use crate::error::Error;
use crate::integrals::{Integrals, Levels};
use crate::ladder::{ExactLadder, FittedLadder};
use crate::options::Options;
use crate::residual::Equations;
use crate::vectors::each;
use cp_core::kit::{Record, Report, SnapshotReader};
use cp_core::{Observer, Snapshot, Team};
use cp_linalg::{Diis, Real, Write, combine, dot};
use ndarray::{Array1, Zip};
use rayon::prelude::*;

/// The `stage` of the progress that the iterations report.
pub const STAGE: &str = "CCSD";
/// The first correction comes once a step is this share of the amplitudes, or else at this iteration.
const FIRST_CORRECTION: f64 = 0.02;
const LATEST_CORRECTION: usize = 10;
/// The ladder is corrected again while ‖d‖·‖t − c‖ is above this, in Eh. The error in the energy is far below it.
const ALLOWED_ESTIMATE: f64 = 5e-5;
/// The model of the defect leaves the singles out, so beyond this T1 diagnostic less is allowed.
const USUAL_T1: f64 = 0.015;
/// A correction waits until a step is this share of ‖t − c‖.
const SETTLED: f64 = 0.05;
/// A fitted ladder that needs more corrections than this gives way to the exact one.
const MOST_CORRECTIONS: usize = 4;
/// While each step is at most this share of the one before, the quadratic ring factors serve two iterations.
const FAST_RATE: f64 = 0.5;
/// The points that DIIS keeps.
pub const HISTORY: usize = 7;
/// With a larger double amplitude the energy is so sensitive that it needs the exact ladder, and this much of the
/// default tolerance.
const STRONG_AMPLITUDE: f64 = 0.2;
const STRONG_TOLERANCE: f64 = 0.1;
/// The last step may change the energy by this many Eh for each unit of the tolerance.
const ENERGY_PER_STEP: f64 = 0.2;
/// A pair's correlation energy above this, in Eh, marks an excited root.
const EXCITED_PAIR: f64 = 1e-3;
/// What a second try for the ground state adds to the gaps of its steps, in Eh.
const CAUTIOUS_SHIFT: f64 = 0.5;
/// A longer step means that the amplitudes grow without bound.
const DIVERGED: f64 = 1e6;

/// How far the iteration has come.
#[derive(Clone, Default)]
pub struct State {
    pub iterations: usize,
    pub corrections: usize,
    /// What the corrections added to the energy, to first order.
    pub correction: f64,
    /// The norms of the last step and of the one before.
    step: f64,
    earlier_step: f64,
    converged: bool,
}

cp_core::record!(State { iterations, corrections, correction, step, earlier_step, converged });

/// What a hard case has needed. It comes last in a snapshot, and those of 0.1.1 end without it.
#[derive(Clone, Copy, Default)]
pub struct Remedies {
    /// Whether the exact ladder has taken over from a fitted one.
    pub fell_back: bool,
    /// Whether this is the second try, after the first ended on an excited root.
    is_cautious: bool,
}

cp_core::record!(Remedies { fell_back, is_cautious });

pub struct Iteration<'a, T> {
    options: &'a Options,
    levels: &'a Levels,
    equations: Equations<T>,
    exact: ExactLadder<T>,
    fitted: Option<FittedLadder<T>>,
    defect: Defect<T>,
    diis: Diis<T>,
    residual: Amplitudes<T>,
    /// Whether the quadratic ring factors are those of the last iteration.
    fresh_rings: bool,
    pub t: Amplitudes<T>,
    pub state: State,
    pub remedies: Remedies,
}

/// Turns a residual into a Jacobi step.
fn divide_by_gaps<T: Real>(residual: &mut Amplitudes<T>, levels: &Levels, shift: f64) {
    let (occupied, virtuals) = (&levels.occupied, &(&levels.virtuals + 0.5 * shift));
    Zip::indexed(residual.singles_mut()).for_each(|(i, a), r| *r /= T::of(occupied[i] - virtuals[a]));
    let narrow = virtuals.mapv(T::of);
    each(residual.doubles_mut()).zip(pairs(occupied.len())).for_each(|(mut pair, (i, j))| {
        for (mut row, level) in pair.outer_iter_mut().zip(virtuals) {
            let rest = T::of(occupied[i] + occupied[j] - level);
            row.zip_mut_with(&narrow, |r, &last| *r /= rest - last);
        }
        // Rounding must not seed an antisymmetric part, which the equations do not restore.
        if i == j {
            let mean = (&pair + &pair.t()) * T::of(0.5);
            pair.assign(&mean);
        }
    });
}

impl<'a, T: Real> Iteration<'a, T> {
    /// Starts from the amplitudes of MP2.
    pub fn new(integrals: &'a Integrals, fitted: Option<FittedLadder<T>>, options: &'a Options) -> Self {
        let equations = Equations::new(integrals);
        let mut t = equations.integrals.clone();
        divide_by_gaps(&mut t, &integrals.levels, 0.0);
        Self {
            options,
            levels: &integrals.levels,
            exact: ExactLadder::new(t.occupied, t.virtuals),
            defect: Defect { anchor: t.zeros_like(), measured: t.zeros_like(), square: 0.0, energy: 0.0 },
            diis: Diis::new(HISTORY),
            residual: t.zeros_like(),
            fresh_rings: false,
            state: State::default(),
            remedies: Remedies::default(),
            equations,
            fitted,
            t,
        }
    }

    /// Returns the correlation energy.
    pub fn run(&mut self, rank: usize, observer: &mut dyn Observer) -> Result<f64, Error> {
        if let Some(snapshot) = observer.resume() {
            self.restore(&snapshot)?;
        }
        loop {
            if !self.state.converged {
                self.advance()?;
            }
            let State { iterations, step, converged, .. } = self.state;
            if !converged && iterations >= self.options.max_iterations {
                return Err(Error::NotConverged { iterations, step });
            }
            let report = Report { stage: STAGE, rank, sweep: iterations, relative_error: step, finished: converged };
            report.send(observer, &Team::default(), &|| self.snapshot())?;
            if converged {
                return Ok(self.equations.energy(&self.t));
            }
        }
    }

    fn uses_fit(&self) -> bool {
        self.fitted.is_some() && !self.remedies.fell_back
    }

    /// ‖t − c‖, if the ladder's last correction is too far behind to be trusted.
    fn untrusted_drift(&mut self) -> Option<f64> {
        let drift = self.defect.drift(&self.t, &mut self.residual);
        let caution = (self.t.t1_diagnostic() / USUAL_T1).powi(2).max(1.0);
        (caution * drift * self.defect.norm() > ALLOWED_ESTIMATE).then_some(drift)
    }

    fn is_correction_due(&mut self) -> bool {
        let State { iterations, corrections, step, .. } = self.state;
        let is_last = step < self.options.chosen_tolerance();
        match corrections {
            _ if !self.uses_fit() || iterations == 0 => false,
            0 => {
                is_last
                    || iterations >= LATEST_CORRECTION
                    || step < FIRST_CORRECTION * dot(self.t.all(), self.t.all()).sqrt()
            }
            _ => self
                .untrusted_drift()
                .is_some_and(|drift| is_last || step < SETTLED * drift || iterations % LATEST_CORRECTION == 0),
        }
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.equations.load(&self.t);
        if self.uses_fit() && self.t.largest_double() > STRONG_AMPLITUDE {
            self.fall_back();
        }
        if self.is_correction_due() {
            self.correct();
        }
        self.set_ladder();
        let converges_fast = self.uses_fit() && self.state.step < FAST_RATE * self.state.earlier_step;
        self.fresh_rings = !(self.fresh_rings && converges_fast);
        self.equations.add_residual(&self.t, self.fresh_rings, &mut self.residual);
        let shift = self.shift();
        divide_by_gaps(&mut self.residual, self.levels, shift);
        let step = dot(self.residual.all(), self.residual.all()).sqrt();
        let energy_change = self.equations.doubles_energy(&self.residual);
        self.state.iterations += 1;
        self.state.earlier_step = std::mem::replace(&mut self.state.step, step);
        if step.is_nan() || step > DIVERGED {
            return Err(Error::NotConverged { iterations: self.state.iterations, step });
        }
        combine(self.t.all_mut(), Write::Add, &[(1.0, self.residual.all())]);
        self.diis.extrapolate(self.t.all_mut(), self.residual.all())?;
        self.state.converged = step < self.tolerance()
            && energy_change.abs() < ENERGY_PER_STEP * self.options.chosen_tolerance()
            && (!self.uses_fit() || (self.state.corrections > 0 && self.untrusted_drift().is_none()));
        if self.state.converged && !self.remedies.is_cautious && self.is_excited_root() {
            self.try_again();
        }
        Ok(())
    }

    fn tolerance(&self) -> f64 {
        let is_tightened = self.remedies.fell_back && self.options.tolerance.is_none();
        self.options.chosen_tolerance() * if is_tightened { STRONG_TOLERANCE } else { 1.0 }
    }

    fn shift(&self) -> f64 {
        if self.remedies.is_cautious { CAUTIOUS_SHIFT } else { 0.0 }
    }

    fn fall_back(&mut self) {
        self.remedies.fell_back = self.fitted.is_some();
        self.diis.clear();
    }

    /// In the ground state, every pair of electrons gains by its correlation.
    pub fn is_excited_root(&self) -> bool {
        self.equations.own_pair_energies(&self.t).any(|energy| energy > EXCITED_PAIR)
    }

    /// Starts anew, from amplitudes that a small gap cannot throw beyond the ground state.
    fn try_again(&mut self) {
        self.fall_back();
        self.remedies.is_cautious = true;
        self.state.converged = false;
        self.t.numbers.assign(&self.equations.integrals.numbers);
        divide_by_gaps(&mut self.t, self.levels, CAUTIOUS_SHIFT);
    }

    /// Starts the residual with the ladder term.
    fn set_ladder(&mut self) {
        self.residual.numbers.fill(T::zero());
        let uses_fit = self.uses_fit();
        let Equations { dressed, transposed, .. } = &self.equations;
        match self.fitted.as_mut().filter(|_| uses_fit) {
            Some(fitted) => {
                fitted.add(1.0, &self.t, transposed, self.residual.doubles_mut());
                self.defect.add(1.0, &self.t, transposed, &mut self.residual);
            }
            None => self.exact.add(dressed, &self.t, transposed, self.residual.doubles_mut()),
        }
    }

    /// Measures the defect of the fitted ladder at the current amplitudes.
    fn correct(&mut self) {
        if self.state.corrections == MOST_CORRECTIONS {
            return self.fall_back();
        }
        self.state.corrections += 1;
        let shift = self.shift();
        let Equations { dressed, transposed, .. } = &self.equations;
        let fitted = self.fitted.as_mut().expect("only a fitted ladder is corrected");
        let (t, change) = (&self.t, &mut self.residual);
        change.numbers.fill(T::zero());
        self.defect.add(-1.0, t, transposed, change);
        self.defect.measured.numbers.fill(T::zero());
        self.exact.add(dressed, t, transposed, self.defect.measured.doubles_mut());
        fitted.add(-1.0, t, transposed, self.defect.measured.doubles_mut());
        self.defect.anchor_at(t, transposed);
        combine(change.all_mut(), Write::Add, &[(1.0, self.defect.measured.all())]);
        self.state.correction += t.overlap(transposed, change.doubles());
        divide_by_gaps(change, self.levels, shift);
        self.diis.shift(change.all());
    }

    /// The history of DIIS is left out, as it is several times the rest. Without it an iteration or two are lost.
    fn snapshot(&self) -> Snapshot {
        let mut snapshot = self.state.snapshot();
        snapshot.numbers.reserve(self.t.numbers.len() * if self.has_defect() { 3 } else { 1 } + 16);
        self.t.numbers.write(&mut snapshot);
        if self.has_defect() {
            self.defect.anchor.numbers.write(&mut snapshot);
            self.defect.measured.numbers.write(&mut snapshot);
            vec![self.defect.square, self.defect.energy].write(&mut snapshot);
        }
        self.remedies.write(&mut snapshot);
        snapshot
    }

    fn has_defect(&self) -> bool {
        self.state.corrections > 0 && !self.state.converged
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<(), cp_core::Error> {
        let (mut reader, length) = (SnapshotReader::new(snapshot), self.t.numbers.len());
        self.state = State::read(&mut reader)?;
        let vector = |reader: &mut SnapshotReader| {
            Some(Array1::read(reader)?)
                .filter(|vector: &Array1<T>| vector.len() == length)
                .ok_or(cp_core::Error::ForeignSnapshot)
        };
        self.t.numbers = vector(&mut reader)?;
        if self.has_defect() {
            self.defect.anchor.numbers = vector(&mut reader)?;
            self.defect.measured.numbers = vector(&mut reader)?;
            let [square, energy] = Vec::read(&mut reader)?.try_into().map_err(|_| cp_core::Error::ForeignSnapshot)?;
            (self.defect.square, self.defect.energy) = (square, energy);
        }
        let of_0_1_1 = Remedies { fell_back: self.state.corrections > MOST_CORRECTIONS, is_cautious: false };
        self.remedies = Remedies::read(&mut reader).unwrap_or(of_0_1_1);
        Ok(())
    }
}
