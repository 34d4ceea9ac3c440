//! Successive over-relaxation: each update overshoots by a fraction of its step.

/// The best fraction nears 1 as convergence slows, so it grows with every sweep and falls back after a bad one.
#[derive(Clone, Copy)]
pub struct Relaxation {
    /// 1 / (1 − fraction): about how many sweeps a step is carried along for.
    memory: f64,
}

crate::record!(Relaxation { memory });

/// From a start that has no random terms, and from one that has only those. Long strides make the first sweeps
/// slower, but they shake random terms into a far better minimum.
const FIRST_MEMORY: [f64; 2] = [3.0, 7.0];
const MOST_MEMORY: f64 = 20.0;
/// What a sweep adds to the memory, or takes from it.
const STEP: f64 = 0.15;
/// With too large a fraction, the error falls by just that fraction in each sweep. A fall by this power of it or more
/// lowers the memory, down to `LEAST_STEADY_MEMORY`.
const OVERSHOOT_POWER: f64 = 0.7;
const LEAST_STEADY_MEMORY: f64 = 2.0;
/// The share of the memory that is left after a sweep that raised the error.
const SETBACK: f64 = 0.5;

impl Relaxation {
    /// For a start with a `random_share` of random terms.
    pub fn new(random_share: f64) -> Self {
        Self { memory: FIRST_MEMORY[0] + random_share * (FIRST_MEMORY[1] - FIRST_MEMORY[0]) }
    }

    pub fn fraction(self) -> f64 {
        1.0 - 1.0 / self.memory
    }

    /// `ratio` is the last sweep's error over the one before.
    pub fn adapt(&mut self, ratio: f64) {
        self.memory = if ratio < self.fraction().powf(OVERSHOOT_POWER) {
            (self.memory - STEP).max(LEAST_STEADY_MEMORY)
        } else if ratio <= 1.0 {
            (self.memory + STEP).min(MOST_MEMORY)
        } else {
            (SETBACK * self.memory).max(1.0)
        };
    }
}
