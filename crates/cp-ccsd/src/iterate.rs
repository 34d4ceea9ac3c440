//! The iteration: Jacobi steps with DIIS, and the corrections of a fitted ladder.

use crate::amplitudes::{Amplitudes, pairs};
use crate::defect::Defect;
use crate::diis::Diis;
use crate::error::Error;
use crate::integrals::{Integrals, Levels};
use crate::ladder::{ExactLadder, FittedLadder};
use crate::options::Options;
use crate::residual::Equations;
use crate::vectors::{combine, dot, each};
use cp_core::internal::{Record, Report, SnapshotReader};
use cp_core::{Observer, Snapshot, Team};
use cp_linalg::{Real, Write};
use ndarray::{Array1, Zip};
use rayon::prelude::*;

/// The `stage` of the progress that the iterations report.
pub const STAGE: &str = "CCSD";
/// The first correction comes once a step is this share of the amplitudes, or else at this iteration.
const FIRST_CORRECTION: f64 = 0.02;
const LATEST_CORRECTION: usize = 10;
/// The ladder is corrected again while ‖d‖·‖t − c‖ is above this, in Eh. The error in the energy is far below it.
const ALLOWED_DOUBT: f64 = 5e-5;
/// The model of the defect leaves the singles out, so beyond this T1 diagnostic less doubt is allowed.
const USUAL_T1: f64 = 0.015;
/// A correction waits until a step is this share of ‖t − c‖.
const SETTLED: f64 = 0.05;
/// A fitted ladder that needs more corrections than this gives way to the exact one.
const MOST_CORRECTIONS: usize = 4;
/// While each step is at most this share of the one before, the quadratic ring factors serve two iterations.
const BRISK: f64 = 0.5;
/// A longer step means that the amplitudes grow without bound.
const DIVERGED: f64 = 1e6;

/// How far the iteration has come.
#[derive(Clone, Default)]
pub struct Tally {
    pub iterations: usize,
    pub corrections: usize,
    /// What the corrections added to the energy, to first order.
    pub correction: f64,
    /// The norms of the last step and of the one before.
    step: f64,
    earlier_step: f64,
    converged: bool,
}

cp_core::record!(Tally { iterations, corrections, correction, step, earlier_step, converged });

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
    pub tally: Tally,
}

/// Turns a residual into a Jacobi step.
fn divide_by_gaps<T: Real>(residual: &mut Amplitudes<T>, levels: &Levels) {
    let Levels { occupied, virtuals, .. } = levels;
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
        divide_by_gaps(&mut t, &integrals.levels);
        Self {
            options,
            levels: &integrals.levels,
            exact: ExactLadder::new(t.occupied, t.virtuals),
            defect: Defect { anchor: t.zeros_like(), measured: t.zeros_like(), square: 0.0, energy: 0.0 },
            diis: Diis::default(),
            residual: t.zeros_like(),
            fresh_rings: false,
            tally: Tally::default(),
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
            if !self.tally.converged {
                self.advance()?;
            }
            let Tally { iterations, step, converged, .. } = self.tally;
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
        self.fitted.is_some() && self.tally.corrections <= MOST_CORRECTIONS
    }

    /// ‖t − c‖, if the ladder's last correction is too far behind to be trusted.
    fn doubted_drift(&mut self) -> Option<f64> {
        let drift = self.defect.drift(&self.t, &mut self.residual);
        let caution = (self.t.t1_diagnostic() / USUAL_T1).powi(2).max(1.0);
        (caution * drift * self.defect.norm() > ALLOWED_DOUBT).then_some(drift)
    }

    fn is_correction_due(&mut self) -> bool {
        let Tally { iterations, corrections, step, .. } = self.tally;
        let is_last = step < self.options.chosen_tolerance();
        match corrections {
            _ if !self.uses_fit() || iterations == 0 => false,
            0 => {
                is_last
                    || iterations >= LATEST_CORRECTION
                    || step < FIRST_CORRECTION * dot(self.t.all(), self.t.all()).sqrt()
            }
            _ => self
                .doubted_drift()
                .is_some_and(|drift| is_last || step < SETTLED * drift || iterations % LATEST_CORRECTION == 0),
        }
    }

    fn advance(&mut self) -> Result<(), Error> {
        self.equations.load(&self.t);
        if self.is_correction_due() {
            self.correct();
        }
        self.set_ladder();
        let is_brisk = self.uses_fit() && self.tally.step < BRISK * self.tally.earlier_step;
        self.fresh_rings = !(self.fresh_rings && is_brisk);
        self.equations.add_residual(&self.t, self.fresh_rings, &mut self.residual);
        divide_by_gaps(&mut self.residual, self.levels);
        let step = dot(self.residual.all(), self.residual.all()).sqrt();
        self.tally.iterations += 1;
        self.tally.earlier_step = std::mem::replace(&mut self.tally.step, step);
        if step.is_nan() || step > DIVERGED {
            return Err(Error::NotConverged { iterations: self.tally.iterations, step });
        }
        self.diis.advance(self.t.all_mut(), self.residual.all())?;
        self.tally.converged = step < self.options.chosen_tolerance()
            && (!self.uses_fit() || (self.tally.corrections > 0 && self.doubted_drift().is_none()));
        Ok(())
    }

    /// Starts the residual with the ladder term.
    fn set_ladder(&mut self) {
        combine(self.residual.all_mut(), Write::Replace, &[]);
        let (uses_fit, Equations { dressed, transposed, .. }) = (self.uses_fit(), &self.equations);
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
        self.tally.corrections += 1;
        let (uses_fit, Equations { dressed, transposed, .. }) = (self.uses_fit(), &self.equations);
        let Some(fitted) = self.fitted.as_mut().filter(|_| uses_fit) else { return self.diis.clear() };
        let (t, change) = (&self.t, &mut self.residual);
        combine(change.all_mut(), Write::Replace, &[]);
        self.defect.add(-1.0, t, transposed, change);
        combine(self.defect.measured.all_mut(), Write::Replace, &[]);
        self.exact.add(dressed, t, transposed, self.defect.measured.doubles_mut());
        fitted.add(-1.0, t, transposed, self.defect.measured.doubles_mut());
        self.defect.anchor_at(t, transposed);
        combine(change.all_mut(), Write::Add, &[(1.0, self.defect.measured.all())]);
        self.tally.correction += t.overlap(transposed, change.doubles());
        divide_by_gaps(change, self.levels);
        self.diis.shift(change.all());
    }

    /// The history of DIIS is left out, as it is several times the rest. Without it an iteration or two are lost.
    fn snapshot(&self) -> Snapshot {
        let mut snapshot = self.tally.snapshot();
        snapshot.numbers.reserve(self.t.numbers.len() * if self.has_defect() { 3 } else { 1 } + 16);
        self.t.numbers.write(&mut snapshot);
        if self.has_defect() {
            self.defect.anchor.numbers.write(&mut snapshot);
            self.defect.measured.numbers.write(&mut snapshot);
            vec![self.defect.square, self.defect.energy].write(&mut snapshot);
        }
        snapshot
    }

    fn has_defect(&self) -> bool {
        self.tally.corrections > 0 && !self.tally.converged
    }

    fn restore(&mut self, snapshot: &Snapshot) -> Result<(), cp_core::Error> {
        let (mut reader, length) = (SnapshotReader::new(snapshot), self.t.numbers.len());
        self.tally = Tally::read(&mut reader)?;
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
        Ok(())
    }
}
