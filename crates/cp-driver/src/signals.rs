//! The signals that stop a run.

use cp_coulomb::Error;
use cp_coulomb::stages::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// During a fit, the first signal asks for a checkpoint. At any other time it ends the process at once, which is
/// safe because every file appears whole or not at all.
pub struct Signals {
    received: Arc<AtomicBool>,
    fatal: Arc<AtomicBool>,
}

impl Signals {
    pub fn install() -> Result<Self> {
        let signals = Self { received: Arc::default(), fatal: Arc::new(true.into()) };
        let install = || {
            for signal in [SIGINT, SIGTERM] {
                flag::register_conditional_default(signal, signals.fatal.clone())?;
                flag::register(signal, signals.received.clone())?;
            }
            // Open MPI passes this one on, where it follows SIGTERM with SIGKILL too soon for a checkpoint.
            #[cfg(unix)]
            {
                flag::register_conditional_default(signal_hook::consts::SIGUSR1, signals.fatal.clone())?;
                flag::register(signal_hook::consts::SIGUSR1, signals.received.clone())?;
            }
            // A second Ctrl-C does not wait for the sweep.
            flag::register(SIGINT, signals.fatal.clone())?;
            // A limit on file size then fails the write, with a message, and does not end the process.
            #[cfg(unix)]
            flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
            Ok(())
        };
        install().map_err(|error: std::io::Error| Error::Computation(format!("cannot handle signals: {error}")))?;
        Ok(signals)
    }

    /// Whether a signal waits for [`Self::received`] to be asked, or ends the process.
    pub fn defer(&self, deferred: bool) {
        self.fatal.store(!deferred, SeqCst);
    }

    pub fn received(&self) -> bool {
        self.received.load(SeqCst)
    }
}
