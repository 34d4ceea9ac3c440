//! The search for a small rank that meets a target error.

use crate::Error;

/// The slack of ranks that are far from the answer, and of those that may be it.
const FAR_SLACK: f64 = 10.0;
const NEAR_SLACK: f64 = 2.0;

/// One step of a search.
pub struct Attempt<F> {
    /// The rank to fit.
    pub rank: usize,
    /// The fit at the rank before, to start from.
    pub previous: Option<F>,
    /// How many times looser than usual the stopping rule may be: a rank that is far too small is only a step.
    pub slack: f64,
}

/// Grows the rank from `first` to at most `cap` until `fit` returns a relative error of at most `target`.
///
/// Each rank aims a little short of where the errors so far predict the target, since a search cannot go back.
pub fn find_rank<F>(
    target: f64,
    first: usize,
    cap: usize,
    mut fit: impl FnMut(Attempt<F>) -> Result<(F, f64), Error>,
) -> Result<F, Error> {
    let mut attempt = Attempt { rank: first.clamp(1, cap.max(1)), previous: None, slack: FAR_SLACK };
    let mut last_rank = 0;
    let mut last_error = 1.0;
    loop {
        let rank = attempt.rank;
        attempt.slack = if rank >= cap { 1.0 } else { attempt.slack };
        let (outcome, error) = fit(attempt)?;
        if error <= target {
            return Ok(outcome);
        }
        if rank >= cap {
            return Err(Error::TargetNotMet { target, rank, reached: error });
        }
        let decay = (last_error / error).ln().max(1e-9) / (rank - last_rank) as f64;
        let missing = (error / target).ln() / decay / rank as f64;
        let growth = (0.8 * missing).clamp(0.1, 1.0);
        let slack = if missing > 0.5 { FAR_SLACK } else { NEAR_SLACK };
        (last_rank, last_error) = (rank, error);
        attempt =
            Attempt { rank: ((rank as f64 * (1.0 + growth)).ceil() as usize).min(cap), previous: Some(outcome), slack };
    }
}

impl<F> Attempt<F> {
    /// `options` with this attempt's slack.
    pub fn loosen(&self, options: &crate::FitOptions) -> crate::FitOptions {
        let slack = if options.solver == crate::Solver::Fast { self.slack } else { 1.0 };
        crate::FitOptions { tolerance: (options.tolerance * slack).min(0.5), ..options.clone() }
    }
}
