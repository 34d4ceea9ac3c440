//! Progress reports, cancellation and checkpoints.

use crate::snapshot::Snapshot;
use crate::{Error, Team};
use std::ops::ControlFlow;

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
    /// The state from which [`Observer::resume`] continues: a fit as if nothing had happened.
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

/// What a solver tells its observer after a sweep. The fields are those of [`Progress`].
pub struct Report {
    /// Which fit this is.
    pub stage: &'static str,
    /// Its rank.
    pub rank: usize,
    /// The sweeps done.
    pub sweep: usize,
    /// The running estimate of the error.
    pub relative_error: f64,
    /// Whether this is the last report.
    pub finished: bool,
}

impl Report {
    /// One member's wish to stop stops all.
    pub fn send(self, observer: &mut dyn Observer, team: &Team, snapshot: &dyn Fn() -> Snapshot) -> Result<(), Error> {
        let Self { stage, rank, sweep, relative_error, finished } = self;
        let flow = observer.sweep(&Progress { stage, rank, sweep, relative_error, finished, snapshot });
        if team.any(flow.is_break()) { Err(Error::Interrupted) } else { Ok(()) }
    }
}
