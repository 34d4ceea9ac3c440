//! Progress reports, cancellation and checkpoints.

use crate::{Error, Team};
use ndarray::{Array, Dimension, IntoDimension};
use std::ops::ControlFlow;

/// The whole state of a fit after a sweep, as plain numbers. Their meaning belongs to one version of this crate.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The numbers to store.
    pub numbers: Vec<f64>,
}

impl From<Vec<f64>> for Snapshot {
    fn from(numbers: Vec<f64>) -> Self {
        Self { numbers }
    }
}

/// What a fit reports after each sweep.
#[non_exhaustive]
pub struct Progress<'a> {
    /// Which fit this is, such as `"CP3 guess"`.
    pub stage: &'static str,
    /// Its rank.
    pub rank: usize,
    /// The sweeps done.
    pub sweep: usize,
    /// The running estimate of the error, over the tensor's norm.
    pub relative_error: f64,
    /// Whether this is the fit's last report.
    pub finished: bool,
    snapshot: &'a dyn Fn() -> Snapshot,
}

impl Progress<'_> {
    /// The state from which [`Observer::resume`] continues as if nothing had happened.
    pub fn snapshot(&self) -> Snapshot {
        (self.snapshot)()
    }
}

/// Watches fits. `()` watches nothing, and a closure over [`Progress`] is an observer too.
pub trait Observer {
    /// Called after each sweep. `Break` ends the fit with [`Error::Interrupted`].
    fn sweep(&mut self, progress: &Progress) -> ControlFlow<()>;

    /// Called as each fit starts. A computation starts its fits in a fixed order, so an observer that hands back
    /// the last snapshot of each, in that order, resumes the computation.
    fn resume(&mut self) -> Option<Snapshot> {
        None
    }
}

impl Observer for () {
    fn sweep(&mut self, _: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(&Progress) -> ControlFlow<()>> Observer for F {
    fn sweep(&mut self, progress: &Progress) -> ControlFlow<()> {
        self(progress)
    }
}

/// Reports a sweep, given as (stage, rank, sweep, relative error, finished). One member's wish to stop stops all.
pub fn report(
    observer: &mut dyn Observer,
    team: &Team,
    (stage, rank, sweep, relative_error, finished): (&'static str, usize, usize, f64, bool),
    snapshot: &dyn Fn() -> Snapshot,
) -> Result<(), Error> {
    let flow = observer.sweep(&Progress { stage, rank, sweep, relative_error, finished, snapshot });
    if team.any(flow.is_break()) { Err(Error::Interrupted) } else { Ok(()) }
}

/// Takes a snapshot apart in the order in which it was put together.
pub struct SnapshotReader<'a>(pub &'a [f64]);

impl SnapshotReader<'_> {
    /// The next `N` numbers.
    pub fn scalars<const N: usize>(&mut self) -> Result<[f64; N], Error> {
        let (head, rest) = self.0.split_first_chunk().ok_or(Error::ForeignSnapshot)?;
        self.0 = rest;
        Ok(*head)
    }

    /// The next numbers, as a row-major array.
    pub fn array<S: IntoDimension>(&mut self, shape: S) -> Result<Array<f64, S::Dim>, Error> {
        let shape = shape.into_dimension();
        let split = shape.size_checked().and_then(|size| self.0.split_at_checked(size));
        let (head, rest) = split.ok_or(Error::ForeignSnapshot)?;
        self.0 = rest;
        Array::from_shape_vec(shape, head.to_vec()).map_err(|_| Error::ForeignSnapshot)
    }

    /// Checks that nothing is left.
    pub fn finish(self) -> Result<(), Error> {
        if self.0.is_empty() { Ok(()) } else { Err(Error::ForeignSnapshot) }
    }
}
