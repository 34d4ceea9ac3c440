//! The time of each stage of a run.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::time::Instant;

#[derive(Default)]
pub struct Stopwatch {
    running: Cell<Option<(&'static str, Instant)>>,
    seconds: RefCell<BTreeMap<&'static str, f64>>,
}

impl Stopwatch {
    /// Ends the stage before.
    pub fn begin(&self, stage: &'static str) {
        self.stop();
        self.running.set(Some((stage, Instant::now())));
    }

    fn stop(&self) {
        if let Some((stage, start)) = self.running.take() {
            *self.seconds.borrow_mut().entry(stage).or_default() += start.elapsed().as_secs_f64();
        }
    }

    /// The seconds of each stage, summed over the systems.
    pub fn finish(&self) -> BTreeMap<&'static str, f64> {
        self.stop();
        self.seconds.take()
    }
}
