//! What a fit returns.

use super::options::Purpose;
use crate::{Cp, Error};
use cp_runtime::{Record, Snapshot, SnapshotReader};

/// Why a fit ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Termination {
    /// The solver's stopping rule was met.
    Converged,
    /// The error came down to the target.
    TargetReached,
    /// The most sweeps allowed were done.
    OutOfSweeps,
}

/// One point of a convergence curve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SweepRecord {
    /// The solver's estimate of the error.
    pub error_norm: f64,
    /// The time since the fit began.
    pub seconds: f64,
}

impl SweepRecord {
    /// The error after a sweep, and the time since the fit began.
    pub fn new(error_norm: f64, seconds: f64) -> Self {
        Self { error_norm, seconds }
    }
}

/// The outcome of [`fit`](crate::fit).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The factors.
    pub cp: Cp,
    /// The factors' Frobenius distance from the tensor, in f64.
    pub error_norm: f64,
    /// Whether that is only an upper bound, since it is near the rounding of a tensor with too many elements to sum.
    pub error_is_bound: bool,
    /// The tensor's Frobenius norm.
    pub tensor_norm: f64,
    /// How the fit went.
    pub convergence: Convergence,
}

/// How one fit went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Convergence {
    /// Which fit this was, such as `"CP3 guess"`.
    pub stage: &'static str,
    /// What its result was for.
    pub purpose: Purpose,
    /// The norm of the tensor that it fitted.
    pub tensor_norm: f64,
    /// Why it ended.
    pub termination: Termination,
    /// One record for each sweep.
    pub history: Vec<SweepRecord>,
    /// The most pairs that screening left out of a sweep, on this process.
    pub skipped_pairs: usize,
}

impl Convergence {
    /// The record of a fit that is a result in itself, not a guess.
    pub fn new(stage: &'static str, tensor_norm: f64, termination: Termination, history: Vec<SweepRecord>) -> Self {
        Self { stage, purpose: Purpose::Approximant, tensor_norm, termination, history, skipped_pairs: 0 }
    }
}

crate::record!(SweepRecord { error_norm, seconds });

const TERMINATIONS: [Termination; 3] = [Termination::Converged, Termination::TargetReached, Termination::OutOfSweeps];

impl Record for Termination {
    fn write(&self, snapshot: &mut Snapshot) {
        TERMINATIONS.iter().position(|known| known == self).expect("every case is listed").write(snapshot);
    }

    fn read(reader: &mut SnapshotReader) -> Result<Self, Error> {
        TERMINATIONS.get(usize::read(reader)?).copied().ok_or(Error::ForeignSnapshot)
    }
}
