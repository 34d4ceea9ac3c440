//! How a fit goes on from sweep to sweep: its penalty, the terms that it uses, and when it ends.

use crate::objective::Penalty;
use cp_core::{FitOptions, Termination};

/// The tuning of the sweeps. Errors are relative to ‖g‖.
pub struct Schedule {
    /// The iterations of a sweep, which share one penalty and one preconditioner.
    pub iterations: usize,
    /// The sweeps over which the penalty tightens.
    tightening_sweeps: usize,
    /// The sweeps that a fit usually takes. Beyond them the stopping rule asks for ever more progress.
    pub usual_sweeps: f64,
    /// The sweeps over which the stopping rule judges the progress.
    window: usize,
    /// The default ρ over the error. The fit then minimizes ‖g − ĝ‖ plus this times λ, so it becomes exact if it can.
    trade: f64,
    /// For that ρ, the error counts as at least this to the power of the sweeps. An ample rank would otherwise fit
    /// exactly, and so lose its penalty, before λ has come down.
    fading: Option<f64>,
    /// The first ρ over the default one.
    first_strength: f64,
    /// ε over ‖g‖ / R.
    first_smoothing: f64,
    last_smoothing: f64,
    /// The diagonal of the first core over ‖g‖ / R.
    pub first_core: f64,
    /// The terms of the network that are left out may be this share of the error, while the penalty tightens and after.
    early_tail: f64,
    late_tail: f64,
    /// Below this error single precision no longer serves.
    pub single_limit: f64,
    /// Below this error the fit is exact.
    pub exact: f64,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            iterations: 25,
            tightening_sweeps: 45,
            usual_sweeps: 70.0,
            window: 4,
            trade: 1.4e-3,
            fading: Some(0.8),
            first_strength: 0.1,
            first_smoothing: 1e-2,
            last_smoothing: 2e-3,
            first_core: 0.1,
            early_tail: 0.25,
            late_tail: 0.1,
            single_limit: 3e-4,
            exact: 1e-9,
        }
    }
}

impl Schedule {
    /// For a start from earlier factors, whose 1-norm has come down already.
    pub fn warm() -> Self {
        Self { tightening_sweeps: 0, fading: None, ..Self::default() }
    }

    /// The share of the error that may be left out of the network after so many `sweeps`.
    pub fn tail(&self, sweeps: usize) -> f64 {
        if sweeps < self.tightening_sweeps { self.early_tail } else { self.late_tail }
    }

    /// Both of its numbers go from their first value to their last in equal ratios. The last ρ may be `fixed`.
    pub fn penalty(&self, sweeps: usize, error: f64, rank: usize, fixed: Option<f64>) -> Penalty {
        let is_tightening = sweeps < self.tightening_sweeps;
        let done = if is_tightening { sweeps as f64 / self.tightening_sweeps as f64 } else { 1.0 };
        let between = |first: f64, last: f64| first.powf(1.0 - done) * last.powf(done);
        let least_error = self.fading.map_or(self.exact, |fading| fading.powf(sweeps as f64));
        let default = self.trade * error.max(least_error);
        Penalty {
            strength: between(self.first_strength * default, fixed.unwrap_or(default)),
            smoothing: between(self.first_smoothing, self.last_smoothing) / rank as f64,
        }
    }

    /// Why a fit ends whose sweeps have had these `gains` and left this `error`, if it does.
    pub fn ending(&self, gains: &[f64], error: f64, options: &FitOptions) -> Option<Termination> {
        let sweeps = gains.len();
        let recent: f64 = gains[sweeps.saturating_sub(self.window)..].iter().sum();
        let least_gain = options.tolerance * (sweeps as f64 / self.usual_sweeps).max(1.0).powi(2);
        let has_settled = sweeps >= self.tightening_sweeps + self.window && recent < least_gain * self.window as f64;
        // The first sweeps may meet a loose target before the penalty has done its work.
        let is_reached = options.target_error.is_some_and(|target| error <= target);
        if is_reached && sweeps >= self.window.min(options.max_sweeps) {
            return Some(Termination::TargetReached);
        }
        if has_settled || (error < self.exact && sweeps >= self.tightening_sweeps) {
            return Some(Termination::Converged);
        }
        (sweeps >= options.max_sweeps).then_some(Termination::OutOfSweeps)
    }
}
