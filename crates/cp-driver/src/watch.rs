//! Watching the library at work: progress, checkpoints and signals.

use crate::context::Context;
use cp_core::kit::Record;
use cp_coulomb::stages::{CCSD_STAGE, Event, Monitor, Result, TRIPLES_STAGE};
use cp_coulomb::{Error, Observer, Progress, Snapshot};
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::time::Instant;

/// Watches one system being loaded.
pub struct Loading<'a> {
    pub context: &'a Context,
    pub name: &'a str,
    /// What the orbitals are kept under.
    pub key: String,
}

impl Monitor for Loading<'_> {
    fn event(&mut self, event: Event) -> Result {
        let console = &self.context.console;
        let name = self.name;
        match event {
            Event::Integrals => self.context.stages.begin("integrals"),
            Event::Scf => self.context.stages.begin("hartree_fock"),
            Event::SquareRoot => self.context.stages.begin("square_root"),
            Event::Transformation => self.context.stages.begin("transformation"),
            _ => {}
        }
        match event {
            Event::Integrals => console.status(format!("{name}: integrals")),
            Event::ScfIteration { iteration, gradient } => {
                console.status(format!("{name}: Hartree-Fock, iteration {iteration}, gradient {gradient:.1e}"));
            }
            Event::ScfConverged { energy, iterations } => {
                console.tell(&format!("{name}: Hartree-Fock {energy:.8} Eh in {iterations} iterations"));
            }
            Event::SquareRoot => console.status(format!("{name}: B")),
            Event::Scf => console.status(format!("{name}: Hartree-Fock")),
            Event::Transformation => console.status(format!("{name}: B in the orbitals")),
            _ => {}
        }
        Ok(())
    }

    fn kept_orbitals(&mut self) -> Option<Snapshot> {
        self.context.folder.checkpoint(&self.key, &self.context.console)
    }

    fn keep_orbitals(&mut self, orbitals: Snapshot) -> Result {
        self.context.folder.save_checkpoint(&self.key, &[&orbitals.numbers])
    }
}

#[derive(Default)]
struct Checkpoint {
    /// The time spent, over all runs.
    seconds: f64,
    /// The last snapshot of each fit so far.
    fits: Vec<Snapshot>,
}

cp_core::record!(Checkpoint { seconds, fits });

/// Watches the fits of one factorization, or the fit and the iterations of CCSD.
pub struct Watch<'a> {
    context: &'a Context,
    key: &'a str,
    label: &'a str,
    to_replay: VecDeque<Snapshot>,
    finished: Vec<Snapshot>,
    start: Instant,
    /// Seconds from earlier runs, minus those spent here on checkpoints.
    offset: f64,
    next_save: f64,
    /// The seconds between checkpoints.
    interval: f64,
    failure: Option<Error>,
}

impl<'a> Watch<'a> {
    pub fn new(context: &'a Context, key: &'a str, label: &'a str) -> Self {
        let kept = context.folder.checkpoint(key, &context.console).and_then(|kept| Checkpoint::restore(&kept).ok());
        let Checkpoint { seconds: offset, fits } = kept.unwrap_or_default();
        if !fits.is_empty() {
            context.console.tell(&format!("{label}: resuming from a checkpoint"));
        }
        context.signals.defer(true);
        let start = Instant::now();
        let next_save = offset + context.output.checkpoint_seconds;
        Self {
            context,
            key,
            label,
            to_replay: fits.into(),
            finished: Vec::new(),
            start,
            offset,
            next_save,
            interval: context.output.checkpoint_seconds,
            failure: None,
        }
    }

    /// For work whose sweeps are long and whose state is small.
    pub fn saving_every_sweep(self) -> Self {
        Self { next_save: 0.0, interval: 0.0, ..self }
    }

    fn seconds(&self) -> f64 {
        self.offset + self.start.elapsed().as_secs_f64()
    }

    fn is_signalled(&self) -> bool {
        self.context.machine.team.any(self.context.signals.received())
    }

    /// The outcome of the fits and the seconds that they took, over all runs.
    pub fn finish<T>(mut self, outcome: Result<T>) -> Result<(T, f64)> {
        self.context.signals.defer(false);
        let outcome = self.failure.take().map_or(outcome, Err)?;
        if self.is_signalled() { Err(Error::Interrupted) } else { Ok((outcome, self.seconds())) }
    }

    fn save(&mut self, running: Option<Snapshot>) {
        let seconds = self.seconds();
        // The numbers of a `Checkpoint`, without a copy of the snapshots.
        let fits: Vec<_> = self.finished.iter().chain(&running).collect();
        let head = [seconds, fits.len() as f64];
        let lengths = Vec::from_iter(fits.iter().map(|fit| [fit.numbers.len() as f64]));
        let mut parts = vec![&head[..]];
        parts.extend(fits.iter().zip(&lengths).flat_map(|(fit, length)| [&length[..], &fit.numbers]));
        self.failure = self.context.folder.save_checkpoint(self.key, &parts).err();
        self.offset -= self.seconds() - seconds;
        self.next_save = seconds + self.interval;
    }
}

impl Observer for Watch<'_> {
    fn sweep(&mut self, progress: &Progress) -> ControlFlow<()> {
        let &Progress { stage, rank, sweep, relative_error, .. } = progress;
        let label = self.label;
        self.context.console.status(match stage {
            TRIPLES_STAGE if rank == 0 => format!("{label}: {:.0}% of the exact sum", 100.0 * (1.0 - relative_error)),
            TRIPLES_STAGE if sweep < rank => format!("{label}: class {sweep} of at least {rank}"),
            TRIPLES_STAGE => format!("{label}: class {sweep}, standard error {relative_error:.1e} Eh"),
            CCSD_STAGE => format!("{label}: iteration {sweep}, step {relative_error:.1e}"),
            _ => format!("{label}: {stage} at rank {rank}, sweep {sweep}, error {:.3}%", 100.0 * relative_error),
        });
        let stop = self.is_signalled();
        if self.context.machine.team.index() == 0 {
            if progress.finished {
                self.finished.push(progress.snapshot());
            }
            // While earlier fits are replayed, the file on disk is further along than this run.
            if (stop || self.seconds() >= self.next_save) && self.to_replay.is_empty() {
                self.save((!progress.finished).then(|| progress.snapshot()));
            }
        }
        if stop || self.failure.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn resume(&mut self) -> Option<Snapshot> {
        self.to_replay.pop_front()
    }
}
