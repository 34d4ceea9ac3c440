//! An observer that keeps interrupting.

use cp_core::{Observer, Progress, Snapshot};
use std::ops::ControlFlow;

/// Stops after every few sweeps, and hands the snapshots back on the next try.
#[derive(Default)]
pub struct Interrupter {
    snapshots: Vec<Snapshot>,
    fit: usize,
    fresh_sweeps: usize,
}

impl Observer for Interrupter {
    fn sweep(&mut self, progress: &Progress) -> ControlFlow<()> {
        let snapshot = progress.snapshot();
        self.snapshots.resize(self.snapshots.len().max(self.fit), Snapshot::default());
        self.fresh_sweeps += usize::from(!progress.finished);
        self.snapshots[self.fit - 1] = snapshot;
        if self.fresh_sweeps >= 7 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn resume(&mut self) -> Option<Snapshot> {
        self.fit += 1;
        self.snapshots.get(self.fit - 1).cloned()
    }
}

impl Interrupter {
    /// The result of `job`, which is started again until it gets through. It must be stopped at least once.
    pub fn finish<T, E: std::fmt::Display>(job: impl Fn(&mut dyn Observer) -> Result<T, E>) -> T {
        let mut observer = Self::default();
        for stops in 0..2000 {
            (observer.fit, observer.fresh_sweeps) = (0, 0);
            match job(&mut observer) {
                Ok(result) if stops > 0 => return result,
                Ok(_) => panic!("the job was never interrupted"),
                Err(error) => assert_eq!(error.to_string(), "interrupted"),
            }
        }
        panic!("the job makes no progress between interruptions")
    }
}
