//! Tables on standard output; progress and warnings on standard error. Only a team's first member speaks.

use indicatif::{ProgressBar, ProgressStyle};
use std::cell::Cell;
use std::io::Write;
use std::time::{Duration, Instant};

/// A log gets the status after this long without a line, or after this share of the run so far, up to a limit.
const SHORTEST_SILENCE: Duration = Duration::from_secs(5);
const SILENT_SHARE: f64 = 0.1;
const LONGEST_SILENCE: Duration = Duration::from_secs(300);

/// A closed pipe is no reason to lose a run, so failures to print are ignored.
pub fn to_stdout(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}

pub fn to_stderr(line: &str) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

pub struct Console {
    speaks: bool,
    quiet: bool,
    /// Drawn only on a terminal.
    bar: ProgressBar,
    start: Instant,
    last_line: Cell<Instant>,
}

impl Console {
    pub fn new(speaks: bool, quiet: bool, steps: usize) -> Self {
        let bar = if speaks && !quiet { ProgressBar::new(steps as u64) } else { ProgressBar::hidden() };
        let style = ProgressStyle::with_template("{spinner} [{bar:20}] {pos}/{len} {elapsed} {wide_msg}");
        bar.set_style(style.expect("the template is valid").progress_chars("=> "));
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self { speaks, quiet, bar, start: Instant::now(), last_line: Instant::now().into() }
    }

    /// What is being done now.
    pub fn status(&self, message: String) {
        let silence = self.start.elapsed().mul_f64(SILENT_SHARE).clamp(SHORTEST_SILENCE, LONGEST_SILENCE);
        if self.bar.is_hidden() && self.last_line.get().elapsed() >= silence {
            self.tell(&message);
        }
        self.bar.set_message(message);
    }

    /// Something that was done.
    pub fn tell(&self, line: &str) {
        self.last_line.set(Instant::now());
        if self.speaks && !self.quiet {
            self.bar.suspend(|| to_stderr(line));
        }
    }

    pub fn step(&self) {
        self.bar.inc(1);
    }

    pub fn warn(&self, line: &str) {
        if self.speaks {
            self.bar.suspend(|| to_stderr(&format!("warning: {line}")));
        }
    }

    pub fn output(&self, text: &str) {
        self.bar.finish_and_clear();
        if self.speaks {
            to_stdout(text);
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
