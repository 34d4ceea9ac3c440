//! A fit, from its start to its outcome.

use super::merge::merge_split_terms;
use super::observer::Observer;
use super::outcome::{Fit, SweepRecord, Termination};
use super::run::{EXACT, Extras, Run};
use crate::{Cp, Error, FitOptions, Solver, Target};

/// Improves the CP approximation `start` of `target` by alternating least squares.
///
/// A tied fit of a network whose sides are equal returns twice the terms: each is followed, R places on, by its image
/// under the exchange of the sides.
pub fn fit<'a>(
    target: impl Into<Target<'a>>,
    start: Cp,
    options: &FitOptions,
    observer: &mut dyn Observer,
) -> Result<Fit, Error> {
    fit_with(target.into(), start, options, Extras::default(), observer)
}

/// [`fit`] with `extras`.
pub fn fit_with(
    target: Target,
    start: Cp,
    options: &FitOptions,
    extras: Extras,
    observer: &mut dyn Observer,
) -> Result<Fit, Error> {
    options.check()?;
    target.check(&start)?;
    let first = Run::new(target, start, options, extras, observer)?.finish(observer)?;
    finish_exact_fit(target, first, options, observer)
}

/// A fit that stalls just short of exact often has more terms than the tensor. With fewer, it converges.
fn finish_exact_fit(
    target: Target,
    mut first: Fit,
    options: &FitOptions,
    observer: &mut dyn Observer,
) -> Result<Fit, Error> {
    let stalled = first.convergence.termination == Termination::Converged
        && (100.0 * EXACT * first.tensor_norm..1e-4 * first.tensor_norm).contains(&first.error_norm);
    let max_sweeps = options.max_sweeps.saturating_sub(first.convergence.history.len());
    if !stalled || options.solver != Solver::Fast || options.tied || max_sweeps == 0 {
        return Ok(first);
    }
    let fewer = merge_split_terms(&first.cp, 1e-3 * first.tensor_norm / first.cp.rank() as f64);
    if !(1..first.cp.rank()).contains(&fewer.rank()) {
        return Ok(first);
    }
    let second = fit(target, fewer, &FitOptions { max_sweeps, ..options.clone() }, observer)?;
    let earlier = first.convergence.history.last().map_or(0.0, |record| record.seconds);
    let later =
        second.convergence.history.iter().map(|sweep| SweepRecord::new(sweep.error_norm, earlier + sweep.seconds));
    first.convergence.history.extend(later);
    if second.error_norm < first.error_norm {
        (first.cp, first.error_norm) = (second.cp.padded(first.cp.rank(), 0), second.error_norm);
        first.error_is_bound = second.error_is_bound;
        first.convergence.termination = second.convergence.termination;
    }
    Ok(first)
}
