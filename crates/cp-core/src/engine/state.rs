//! Everything that one sweep hands to the next.

use super::fit::{SweepRecord, Termination};
use super::observer::{Snapshot, SnapshotReader};
use crate::{Cp, Error};
use ndarray::Array2;

/// The step of the extrapolation, adapted as in Ang, Cohen, Gillis and Hien, arXiv:2001.04321.
#[derive(Clone, Copy)]
pub struct Momentum {
    pub step: f64,
    pub ceiling: f64,
}

impl Momentum {
    pub fn new() -> Self {
        Self { step: super::knob("BETA", 0.5), ceiling: super::knob("CEIL", 1.0) }
    }

    pub fn grow(&mut self) {
        self.step = (self.step * super::knob("GROW", 1.05)).min(self.ceiling);
        self.ceiling = (self.ceiling * 1.01).min(super::knob("CEIL", 1.0));
    }

    pub fn shrink(&mut self) {
        self.ceiling = self.step;
        self.step /= super::knob("SHRINK", 1.5);
    }
}

pub struct State {
    /// The point from which the next sweep starts.
    pub current: Cp,
    /// Each factor as last solved for, before extrapolation.
    pub solved: Vec<Array2<f64>>,
    pub best: Cp,
    pub best_error: f64,
    pub history: Vec<SweepRecord>,
    pub momentum: Momentum,
    pub ridge: f64,
    /// The terms of the network in use in single precision; `None` in double precision.
    pub single_terms: Option<usize>,
    /// The sweep from which errors in `history` are comparable.
    pub phase_start: usize,
    /// The true error minus its estimate, when last measured.
    pub bias: f64,
    pub termination: Option<Termination>,
}

const TERMINATIONS: [Option<Termination>; 4] =
    [None, Some(Termination::Converged), Some(Termination::TargetReached), Some(Termination::OutOfSweeps)];

impl State {
    pub fn new(start: Cp, single: bool) -> Self {
        Self {
            solved: start.factors.clone(),
            best: start.clone(),
            current: start,
            best_error: f64::MAX,
            history: Vec::new(),
            momentum: Momentum::new(),
            ridge: 0.0,
            single_terms: single.then_some(0),
            phase_start: 0,
            bias: 0.0,
            termination: None,
        }
    }

    /// Goes on in double precision from the best point so far.
    pub fn leave_single_precision(&mut self) {
        self.current = self.best.clone();
        self.solved = self.best.factors.clone();
        (self.single_terms, self.ridge, self.bias, self.best_error) = (None, 0.0, 0.0, f64::MAX);
        self.phase_start = self.history.len();
    }

    pub fn snapshot(&self) -> Snapshot {
        let termination = TERMINATIONS.iter().position(|&t| t == self.termination).expect("every case is listed");
        let mut numbers = vec![
            self.best_error,
            self.momentum.step,
            self.momentum.ceiling,
            self.ridge,
            self.single_terms.map_or(-1.0, |terms| terms as f64),
            self.phase_start as f64,
            self.bias,
            termination as f64,
            self.history.len() as f64,
        ];
        numbers.extend(self.history.iter().flat_map(|record| [record.error_norm, record.seconds]));
        numbers.extend(self.best.weights.iter().chain(self.best.factors.iter().flatten()));
        if self.termination.is_none() {
            numbers.extend(self.current.weights.iter().chain(self.current.factors.iter().chain(&self.solved).flatten()));
        }
        numbers.into()
    }

    /// Replaces this state by a snapshot of a fit of the same shape.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let mut reader = SnapshotReader(&snapshot.numbers);
        let [best_error, step, ceiling, ridge, terms, phase_start, bias, termination, sweeps] = reader.scalars()?;
        (self.best_error, self.ridge, self.bias) = (best_error, ridge, bias);
        self.momentum = Momentum { step, ceiling };
        self.single_terms = (terms >= 0.0).then_some(terms as usize);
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
        for factor in self.solved.iter_mut().filter(|_| running) {
            *factor = reader.array(factor.dim())?;
        }
        reader.finish()
    }
}
