//! Everything that one sweep hands to the next.

use super::fit::{SweepRecord, Termination};
use super::observer::{Snapshot, SnapshotReader};
use crate::{Cp, Error};

/// How far each update overshoots, as a fraction of its step: successive over-relaxation.
///
/// The best fraction nears 1 as convergence slows, so it grows with every sweep and falls back after a bad one.
#[derive(Clone, Copy)]
pub struct Relaxation {
    /// 1 / (1 − fraction).
    reach: f64,
}

impl Relaxation {
    pub fn fraction(self) -> f64 {
        1.0 - 1.0 / self.reach
    }

    pub fn adapt(&mut self, ratio: f64) {
        self.reach = match ratio {
            // With too large a fraction, the error falls by just that fraction in each sweep.
            _ if ratio < self.fraction().powf(0.7) => (self.reach - 0.15).max(2.0),
            ..=1.0 => (self.reach + 0.15).min(20.0),
            _ => (0.5 * self.reach).max(1.0),
        };
    }
}

pub struct State {
    /// The point from which the next sweep starts.
    pub current: Cp,
    pub best: Cp,
    pub best_error: f64,
    pub history: Vec<SweepRecord>,
    pub relaxation: Relaxation,
    /// The least μ of the normal equations.
    pub ridge: f64,
    /// How much of a network the sweeps in single precision may leave out; `None` in double precision.
    pub single_tail: Option<f64>,
    /// The sweep from which errors in `history` are comparable.
    pub phase_start: usize,
    /// The true error minus its estimate, once measured.
    pub bias: Option<f64>,
    pub termination: Option<Termination>,
}

const TERMINATIONS: [Option<Termination>; 4] =
    [None, Some(Termination::Converged), Some(Termination::TargetReached), Some(Termination::OutOfSweeps)];

impl State {
    pub fn new(start: Cp, single: bool) -> Self {
        Self {
            best: start.clone(),
            current: start,
            best_error: f64::MAX,
            history: Vec::new(),
            relaxation: Relaxation { reach: 2.8 },
            ridge: 0.0,
            single_tail: single.then_some(f64::MAX),
            phase_start: 0,
            bias: None,
            termination: None,
        }
    }

    /// Goes on in double precision from the best point so far.
    pub fn leave_single_precision(&mut self) {
        self.current = self.best.clone();
        (self.single_tail, self.ridge, self.bias, self.best_error) = (None, 0.0, None, f64::MAX);
        self.phase_start = self.history.len();
    }

    pub fn snapshot(&self) -> Snapshot {
        let termination = TERMINATIONS.iter().position(|&t| t == self.termination).expect("every case is listed");
        let mut numbers = vec![
            self.best_error,
            self.relaxation.reach,
            self.ridge,
            self.single_tail.unwrap_or(-1.0),
            self.phase_start as f64,
            self.bias.unwrap_or(f64::MAX),
            termination as f64,
            self.history.len() as f64,
        ];
        numbers.extend(self.history.iter().flat_map(|record| [record.error_norm, record.seconds]));
        numbers.extend(self.best.weights.iter().chain(self.best.factors.iter().flatten()));
        if self.termination.is_none() {
            numbers.extend(self.current.weights.iter().chain(self.current.factors.iter().flatten()));
        }
        numbers.into()
    }

    /// Replaces this state by a snapshot of a fit of the same shape.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let mut reader = SnapshotReader(&snapshot.numbers);
        let [best_error, reach, ridge, tail, phase_start, bias, termination, sweeps] = reader.scalars()?;
        (self.best_error, self.ridge, self.bias) = (best_error, ridge, (bias < f64::MAX).then_some(bias));
        self.relaxation = Relaxation { reach };
        self.single_tail = (tail >= 0.0).then_some(tail);
        self.phase_start = (phase_start as usize).min(sweeps as usize);
        self.termination = *TERMINATIONS.get(termination as usize).ok_or(Error::ForeignSnapshot)?;
        let history = reader.array((sweeps as usize, 2))?;
        self.history = history.outer_iter().map(|row| SweepRecord::new(row[0], row[1])).collect();
        let running = self.termination.is_none();
        for cp in [&mut self.best].into_iter().chain(running.then_some(&mut self.current)) {
            cp.weights = reader.array(cp.rank())?;
            for factor in &mut cp.factors {
                *factor = reader.array(factor.dim())?;
            }
        }
        reader.finish()
    }
}
