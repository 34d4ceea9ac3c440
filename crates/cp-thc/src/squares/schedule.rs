//! How the penalty tightens from sweep to sweep, and how much of the network is in use.

use crate::objective::Penalty;

/// The sweeps that every fit takes.
pub const SWEEPS: usize = 40;
/// The whole penalty at the start would drive all weights to zero. It rises from this share over so many sweeps.
const FIRST_STRENGTH: f64 = 0.2;
const RISING_SWEEPS: f64 = 12.0;
/// The smoothing goes from its first value to its last between these two sweeps.
const FIRST_SMOOTHING: f64 = 0.07;
const LAST_SMOOTHING: f64 = 0.006;
const SHARPENING_STARTS: f64 = 8.0;
const SHARPENING_ENDS: f64 = 34.0;
/// The terms that are left out may be this share of the error, before and in the last so many sweeps.
const EARLY_TAIL: f64 = 0.25;
const LATE_TAIL: f64 = 0.1;
const LATE_SWEEPS: usize = 8;

/// From `first` to `last` in equal ratios, as `done` goes from 0 to 1.
fn between(first: f64, last: f64, done: f64) -> f64 {
    first * (last / first).powf(done.clamp(0.0, 1.0))
}

/// After so many `sweeps`, for a last ρ of `strength`.
pub fn penalty(sweeps: usize, strength: f64) -> Penalty {
    let sharpened = (sweeps as f64 - SHARPENING_STARTS) / (SHARPENING_ENDS - SHARPENING_STARTS);
    Penalty {
        strength: strength * between(FIRST_STRENGTH, 1.0, sweeps as f64 / RISING_SWEEPS),
        smoothing: between(FIRST_SMOOTHING, LAST_SMOOTHING, sharpened),
    }
}

/// The share of the error that may be left out of the network after so many `sweeps`.
pub fn tail(sweeps: usize) -> f64 {
    if sweeps + LATE_SWEEPS < SWEEPS { EARLY_TAIL } else { LATE_TAIL }
}
