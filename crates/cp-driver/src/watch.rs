//! Watching the fits of one factorization: progress, checkpoints and signals.

use crate::failure::{Failure, Outcome};
use crate::run::Context;
use cp_core::{Observer, Progress, Snapshot};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Instant;

/// During a fit, the first signal asks for a checkpoint. At any other time it ends the process at once, which is
/// safe because every file appears whole or not at all.
pub struct Signals {
    received: Arc<AtomicBool>,
    fatal: Arc<AtomicBool>,
}

impl Signals {
    pub fn install() -> Outcome<Self> {
        let signals = Self { received: Arc::default(), fatal: Arc::new(true.into()) };
        let install = || {
            for signal in [SIGINT, SIGTERM] {
                flag::register_conditional_default(signal, signals.fatal.clone())?;
                flag::register(signal, signals.received.clone())?;
            }
            // A second Ctrl-C does not wait for the sweep.
            flag::register(SIGINT, signals.fatal.clone())?;
            // A limit on file size then fails the write, with a message, and does not end the process.
            #[cfg(unix)]
            flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
            Ok(())
        };
        install().map_err(|error: std::io::Error| Failure::Computation(format!("cannot handle signals: {error}")))?;
        Ok(signals)
    }
}

/// A checkpoint is the seconds spent, then the length and the numbers of the last snapshot of each fit so far.
pub struct Watch<'a> {
    context: &'a Context,
    key: &'a str,
    label: String,
    to_replay: VecDeque<Snapshot>,
    finished: Vec<f64>,
    start: Instant,
    /// Seconds from earlier runs, minus those spent here on checkpoints.
    offset: f64,
    next_save: f64,
    failure: Option<Failure>,
}

impl<'a> Watch<'a> {
    pub fn new(context: &'a Context, key: &'a str, label: String) -> Self {
        let numbers = context.folder.checkpoint(key, &context.console).unwrap_or_default();
        let (offset, mut rest) = numbers.split_first().map_or((0.0, &[][..]), |(seconds, rest)| (*seconds, rest));
        let mut to_replay = VecDeque::new();
        while let Some((snapshot, after)) =
            rest.split_first().and_then(|(length, rest)| rest.split_at_checked(*length as usize))
        {
            to_replay.push_back(snapshot.to_vec().into());
            rest = after;
        }
        if !to_replay.is_empty() {
            context.console.tell(&format!("{label}: resuming from a checkpoint"));
        }
        context.signals.fatal.store(false, SeqCst);
        let (start, next_save) = (Instant::now(), offset + context.input.output.checkpoint_seconds);
        Self { context, key, label, to_replay, finished: Vec::new(), start, offset, next_save, failure: None }
    }

    fn seconds(&self) -> f64 {
        self.offset + self.start.elapsed().as_secs_f64()
    }

    /// The outcome of the fits and the seconds that they took, over all runs.
    pub fn finish<T>(mut self, outcome: Outcome<T>) -> Outcome<(T, f64)> {
        let signals = &self.context.signals;
        signals.fatal.store(true, SeqCst);
        let outcome = self.failure.take().map_or(outcome, Err)?;
        if self.context.team.any(signals.received.load(SeqCst)) {
            Err(Failure::Interrupted)
        } else {
            Ok((outcome, self.seconds()))
        }
    }

    fn save(&mut self, running: Option<Snapshot>) {
        let before = self.seconds();
        let mut numbers = [&[before], &self.finished[..]].concat();
        running.into_iter().for_each(|snapshot| append(&mut numbers, snapshot));
        self.failure = self.context.folder.save_checkpoint(self.key, &numbers).err();
        self.offset -= self.seconds() - before;
        self.next_save = before + self.context.input.output.checkpoint_seconds;
    }
}

fn append(numbers: &mut Vec<f64>, snapshot: Snapshot) {
    numbers.push(snapshot.numbers.len() as f64);
    numbers.extend(snapshot.numbers);
}

impl Observer for Watch<'_> {
    fn sweep(&mut self, progress: &Progress) -> ControlFlow<()> {
        let Progress { stage, rank, sweep, relative_error, .. } = progress;
        let Context { console, team, signals, .. } = self.context;
        console.status(format!(
            "{}: {stage} at rank {rank}, sweep {sweep}, error {:.3}%",
            self.label,
            100.0 * relative_error
        ));
        let stop = team.any(signals.received.load(SeqCst));
        if team.index() == 0 {
            if progress.finished {
                append(&mut self.finished, progress.snapshot());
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
