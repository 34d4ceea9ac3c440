//! The loop over sweeps.

use super::merge::merge_split_terms;
use super::observer::{Observer, Report};
use super::outcome::{Convergence, Fit, SweepRecord, Termination};
use super::single::{SinglePrecision, allowed_tail};
use super::state::State;
use super::stopping::{Trend, fit_has_settled};
use super::sweep::Sweeper;
use crate::expansion::is_resolved;
use crate::snapshot::Record;
use crate::tensor::mttkrp::Operand;
use crate::{Cp, Error, FitOptions, Solver, Target};
use cp_linalg::Real;
use std::time::Instant;

/// A relative error that is all rounding.
const EXACT: f64 = 1e-13;

/// Improves the CP approximation `start` of `target` by alternating least squares.
pub fn fit<'a>(
    target: impl Into<Target<'a>>,
    start: Cp,
    options: &FitOptions,
    observer: &mut dyn Observer,
) -> Result<Fit, Error> {
    let clock = Instant::now();
    let target = target.into();
    options.check()?;
    target.check(&start)?;
    let [rows, pairs] = target.operands();
    if options.tied && !(rows.data.is_none() && rows.layout.order() == 1 && pairs.layout.is_packed()) {
        return Err(Error::Option("tied factors need a tensor B[X, p, q] that is symmetric in p and q".into()));
    }
    let norm = target.team().agree(target.norm());
    let mut state = State::new(start, options.solver == Solver::Fast);
    if let Some(snapshot) = observer.resume() {
        state = state.replaced_by(&snapshot)?;
    }
    let earlier = state.history.last().map_or(0.0, |record| record.seconds);
    let mut run = Run { target, options, norm, state, clock, earlier };
    if norm == 0.0 {
        run.state.best.weights.fill(0.0);
        (run.state.best_error, run.state.termination) = (0.0, Some(Termination::Converged));
    }
    run.in_single_precision(observer)?;
    run.in_double_precision(observer)?;
    run.report(observer)?;
    let State { best: cp, best_error: error_norm, termination, history, skipped_pairs, .. } = run.state;
    let termination = termination.expect("the loops end on it");
    let FitOptions { stage, purpose, .. } = *options;
    let convergence = Convergence { stage, purpose, tensor_norm: norm, termination, history, skipped_pairs };
    finish_exact_fit(target, Fit { cp, error_norm, tensor_norm: norm, convergence }, options, observer)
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
        first.convergence.termination = second.convergence.termination;
    }
    Ok(first)
}

struct Run<'a> {
    target: Target<'a>,
    options: &'a FitOptions,
    norm: f64,
    state: State,
    clock: Instant,
    /// Seconds spent before the snapshot that this run resumed from.
    earlier: f64,
}

impl Run<'_> {
    fn in_single_precision(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.state.termination.is_some() || self.state.single_tail.is_none() {
            return Ok(());
        }
        let mut copy = SinglePrecision::new(self.target, self.norm, self.state.current.rank());
        let mut sweeper = Sweeper::<f32>::new(self.target, self.options, [self.norm; 2], &mut self.state);
        if self.state.history.is_empty() {
            // A warm start would lose what it knows to a network cut too short.
            let warm = self.state.current.weights.sum() > 0.0 && matches!(self.target, Target::Network(_));
            let error = if warm { self.distance(&self.state.current)?.min(self.norm) } else { self.norm };
            self.state.single_tail = Some(allowed_tail(&[], error, self.options.tolerance));
        }
        while let (Some(tail), None) = (self.state.single_tail, self.state.termination) {
            copy.refine(tail)?;
            let operands = copy.operands();
            self.state.skipped_pairs = self.state.skipped_pairs.max(operands.iter().map(Operand::skipped_pairs).sum());
            self.sweep(&mut sweeper, operands)?;
            let allowed = allowed_tail(&self.state.history, self.state.best_error, self.options.tolerance);
            self.state.single_tail = Some(tail.min(allowed));
            let bias = match (self.state.bias, self.options.target_error) {
                (None, Some(_)) => copy.bias_near(self.goal(), &self.state.best, self.state.best_error)?,
                (measured, _) => measured,
            };
            self.judge_single(bias.unwrap_or(0.0))?;
            if self.state.termination.is_none() {
                self.report(observer)?;
            }
        }
        Ok(())
    }

    fn in_double_precision(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.state.termination.is_some() {
            return Ok(());
        }
        let mut sweeper = Sweeper::<f64>::new(self.target, self.options, [1.0, self.norm], &mut self.state);
        loop {
            self.sweep(&mut sweeper, self.target.operands())?;
            self.state.termination =
                if self.state.best_error <= self.goal() { Some(Termination::TargetReached) } else { self.ending() };
            if self.state.termination.is_some() {
                return Ok(());
            }
            self.report(observer)?;
        }
    }

    fn sweep<T: Real>(&mut self, sweeper: &mut Sweeper<T>, operands: [Operand<T>; 2]) -> Result<(), Error> {
        let team = self.target.team();
        let square = team.agree(self.norm * self.norm - sweeper.sweep(operands, &mut self.state)?);
        let trusted = self.state.single_tail.is_some() || is_resolved(square, self.magnitude(&self.state.current));
        let error = if trusted { square.max(0.0).sqrt() } else { self.distance(&self.state.current)? };
        let state = &mut self.state;
        let ratio = state.history[state.phase_start..].last().map_or(1.0, |last| error / last.error_norm);
        state.history.push(SweepRecord::new(error, self.earlier + self.clock.elapsed().as_secs_f64()));
        if error <= state.best_error {
            state.best.weights.assign(&state.current.weights);
            state.best.factors.iter_mut().zip(&state.current.factors).for_each(|(best, new)| best.assign(new));
            state.best_error = error;
        }
        sweeper.advance(ratio, state);
        Ok(())
    }

    /// Ends the fit on a measured error only, and leaves single precision once its rounding hides the progress.
    fn judge_single(&mut self, bias: f64) -> Result<(), Error> {
        let (estimate, ending) = (self.state.best_error, self.ending());
        let noise = 2.0 * f64::from(f32::EPSILON) * self.magnitude(&self.state.best);
        let lost_in_rounding = estimate * estimate < 100.0 * noise
            || Trend::of(&self.state.history).is_some_and(|trend| trend.is_within(noise));
        if lost_in_rounding
            && ending != Some(Termination::OutOfSweeps)
            && self.state.history.len() < self.options.max_sweeps
        {
            self.state.leave_single_precision();
        } else if ending.is_some() || estimate + bias <= self.goal() {
            let error = self.distance(&self.state.best)?;
            self.state.bias = Some(error - estimate);
            self.state.termination = if error <= self.goal() { Some(Termination::TargetReached) } else { ending };
            if self.state.termination.is_some() {
                self.state.best_error = error;
            }
        }
        Ok(())
    }

    fn ending(&self) -> Option<Termination> {
        let (state, tolerance) = (&self.state, self.options.tolerance);
        let converged = match self.options.solver {
            Solver::Als => fit_has_settled(&state.history, self.norm, tolerance),
            Solver::Fast => {
                Trend::of(&state.history[state.phase_start..]).is_some_and(|t| t.has_settled(self.norm, tolerance))
            }
        };
        if converged || (state.single_tail.is_none() && state.best_error <= EXACT * self.norm) {
            return Some(Termination::Converged);
        }
        (state.history.len() >= self.options.max_sweeps).then_some(Termination::OutOfSweeps)
    }

    fn goal(&self) -> f64 {
        self.options.target_error.map_or(-1.0, |relative| relative * self.norm)
    }

    /// The size of the terms that cancel in a squared error.
    fn magnitude(&self, cp: &Cp) -> f64 {
        self.target.team().agree(self.norm * self.norm + cp.weights.dot(&cp.weights))
    }

    fn distance(&self, cp: &Cp) -> Result<f64, Error> {
        Ok(self.target.team().agree(self.target.distance(cp)?))
    }

    fn report(&self, observer: &mut dyn Observer) -> Result<(), Error> {
        let state = &self.state;
        let latest = state.history.last().map_or(0.0, |record| record.error_norm.min(state.best_error) / self.norm);
        let report = Report {
            stage: self.options.stage,
            rank: state.best.rank(),
            sweep: state.history.len(),
            relative_error: latest,
            finished: state.termination.is_some(),
        };
        report.send(observer, self.target.team(), &|| state.snapshot())
    }
}
