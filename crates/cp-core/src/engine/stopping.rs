//! When a fit has converged.

use super::outcome::SweepRecord;

/// The paper's rule: the second sweep that changes the fit, 1 − error / norm, by less than the tolerance.
pub fn fit_has_settled(history: &[SweepRecord], norm: f64, tolerance: f64) -> bool {
    let errors = history.iter().map(|record| record.error_norm);
    let changes = errors.clone().zip([0.0].into_iter().chain(errors)).map(|(now, before)| (now - before).abs());
    changes.filter(|change| *change < tolerance * norm).count() >= 2
}

/// The best errors now, one window of sweeps ago and two windows ago.
pub struct Trend {
    errors: [f64; 3],
    window: usize,
}

impl Trend {
    /// `None` until two windows have passed.
    pub fn of(history: &[SweepRecord]) -> Option<Self> {
        // A long fit is judged over a long window: it has more setbacks, and more to lose by stopping on one.
        let window = (history.len() / 10).max(5);
        let best = |sweeps: usize| history[..sweeps].iter().map(|record| record.error_norm).fold(f64::MAX, f64::min);
        (history.len() > 2 * window)
            .then(|| Self { errors: [0, 1, 2].map(|k| best(history.len() - k * window)), window })
    }

    /// Progress is slow and is not picking up, as it does when a fit leaves a plateau.
    ///
    /// It is measured against the error or, where most of the tensor stays unexplained, against the part explained.
    pub fn has_settled(&self, norm: f64, tolerance: f64) -> bool {
        let [now, before, earlier] = self.errors;
        let allowed = tolerance * self.window as f64 * now.min(norm - now).max(0.01 * now);
        before - now <= allowed && (before - now <= earlier - before || before - now <= 0.01 * allowed)
    }

    /// Whether a `goal` is near and the present pace leads down to it soon, so that stopping would give it up for little.
    pub fn is_about_to_reach(&self, goal: f64) -> bool {
        const NEAR: f64 = 0.02;
        const SOON_SWEEPS: f64 = 40.0;
        let [now, before, _] = self.errors;
        now > goal && now - goal <= (NEAR * now).min(SOON_SWEEPS * (before - now) / self.window as f64)
    }

    /// Whether the last window's progress could be rounding, given the `noise` in a squared error.
    pub fn is_within(&self, noise: f64) -> bool {
        let [now, before, _] = self.errors;
        before * before - now * now < self.window as f64 * noise
    }
}
