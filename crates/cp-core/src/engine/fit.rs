//! The loop over sweeps.

use super::criterion::{self, Reading, StoppingCriterion};
use super::merge::merge_split_terms;
use super::observer::{Observer, Report};
use super::outcome::{Convergence, Fit, SweepRecord, Termination};
use super::single::{SinglePrecision, allowed_tail};
use super::start::localize;
use super::state::State;
use super::stopping::{Trend, fit_has_settled};
use super::sweep::Sweeper;
use crate::expansion::is_resolved;
use crate::tensor::mttkrp::Operand;
use crate::{Cp, Error, FitOptions, Solver, Symmetry, Target};
use cp_linalg::{Arithmetic, Real};
use cp_runtime::Record;
use std::time::Instant;

/// A relative error that is all rounding.
const EXACT: f64 = 1e-13;
/// The share of a network's norm that a local start may leave out.
const START_TAIL: f64 = 0.15;

/// Sweeps may be in integers above this relative error.
const INTEGER_ERROR: f64 = 0.02;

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

/// What a solver built on this one may ask of `fast` beyond its options.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// Replace as much of a random start as a network's symmetric sides allow by local columns.
    pub local_start: bool,
    /// Stop once this reads 1 or less.
    pub gauge: Option<StoppingCriterion<'a>>,
}

/// [`fit`] with `extras`.
pub fn fit_with(
    target: Target,
    start: Cp,
    options: &FitOptions,
    extras: Extras,
    observer: &mut dyn Observer,
) -> Result<Fit, Error> {
    let clock = Instant::now();
    options.check()?;
    target.check(&start)?;
    let ties = if options.tied { target.ties()? } else { Symmetry::default() };
    let start = ties.imposed_on(start, target.layouts()[0].order());
    let norm = target.team().agree(target.norm());
    let mut state = State::new(start, options.solver == Solver::Fast);
    if let Some(snapshot) = observer.resume() {
        state = state.replaced_by(&snapshot)?;
    }
    let earlier = state.history.last().map_or(0.0, |record| record.seconds);
    let mut run = Run { target, options, extras, ties, norm, state, clock, earlier };
    if norm == 0.0 {
        run.state.best.weights.fill(0.0);
        (run.state.best_error, run.state.termination) = (0.0, Some(Termination::Converged));
    }
    run.in_single_precision(observer)?;
    run.in_double_precision(observer)?;
    run.report(observer)?;
    let norm = run.norm;
    let State { best, best_error: error_norm, termination, history, skipped_pairs, .. } = run.state;
    let termination = termination.expect("the loops end on it");
    let FitOptions { stage, purpose, .. } = *options;
    let convergence = Convergence { stage, purpose, tensor_norm: norm, termination, history, skipped_pairs };
    finish_exact_fit(
        target,
        Fit { cp: ties.spelled_out(&best), error_norm, tensor_norm: norm, convergence },
        options,
        observer,
    )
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
    extras: Extras<'a>,
    ties: Symmetry,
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
        if self.state.history.is_empty() {
            self.prepare_start(&mut copy)?;
        }
        let mut sweeper =
            Sweeper::<f32>::new(self.target, self.options, self.ties, self.norm, self.norm, &mut self.state);
        while let (Some(tail), None) = (self.state.single_tail, self.state.termination) {
            copy.refine(tail)?;
            let operands = copy.operands();
            self.state.skipped_pairs = self.state.skipped_pairs.max(operands.iter().map(Operand::skipped_pairs).sum());
            sweeper.set_arithmetic(self.arithmetic());
            self.sweep(&mut sweeper, operands)?;
            let allowed = allowed_tail(&self.state.history, self.state.best_error, self.options.tolerance);
            self.state.single_tail = Some(tail.min(allowed));
            let bias = match (self.state.bias, self.goal()) {
                (None, Some(goal)) => copy.bias_near(goal, &self.state.best, self.state.best_error)?,
                (measured, _) => measured,
            };
            self.judge_single(bias.unwrap_or(0.0))?;
            self.consult_criterion()?;
            if self.state.termination.is_none() {
                self.report(observer)?;
            }
        }
        Ok(())
    }

    /// Integers, while their rounding is far below both the error and what the tolerance tells apart.
    fn arithmetic(&self) -> Arithmetic {
        let State { history, start_error, best, .. } = &self.state;
        let error = history.last().map_or(start_error * self.norm, |last| last.error_norm);
        // The roundings of the terms are unrelated, so they average out in the squared error.
        let noise = Arithmetic::INTEGER_ROUNDING * self.magnitude(best) / (best.rank() as f64).sqrt();
        Arithmetic::integer_if::<f32>(
            error > INTEGER_ERROR * self.norm && noise < self.options.tolerance * error * error,
        )
    }

    fn prepare_start(&mut self, copy: &mut SinglePrecision) -> Result<(), Error> {
        let mut error = self.norm;
        if self.extras.local_start && self.target.layouts().iter().any(|layout| layout.is_packed()) {
            copy.refine(START_TAIL * self.norm)?;
            let pairs = Symmetry { exchange: false, ..self.target.ties()? };
            let mut start = pairs.imposed_on(self.state.current.clone(), self.target.layouts()[0].order());
            localize(
                &mut start,
                copy.operands(),
                &copy.local_bases()?,
                self.ties.exchange,
                self.norm,
                self.target.team(),
            )?;
            self.state = State::new(start, true);
        } else if self.state.random_share < 1.0 {
            // A warm start would lose what it knows to a strong ridge, or to a network cut too short.
            error = self.distance(&self.state.current, None)?.min(self.norm);
            self.state.start_error = error / self.norm;
        }
        self.state.single_tail = Some(allowed_tail(&[], error, self.options.tolerance));
        Ok(())
    }

    /// Ends the fit if its stopping criterion is due, and shows that its goal is met.
    fn consult_criterion(&mut self) -> Result<(), Error> {
        let sweep = self.state.history.len();
        let own_error = self.state.best_error;
        let is_due = self.state.termination.is_none()
            && own_error < f64::MAX
            && criterion::is_due(self.state.reading, sweep, own_error);
        if let Some(stopping_criterion) = self.extras.gauge.filter(|_| is_due) {
            let over_goal = self.target.team().agree(stopping_criterion(&self.ties.spelled_out(&self.state.best))?);
            self.state.reading = Some(Reading { sweep, own_error, over_goal });
            self.state.termination = (over_goal <= 1.0).then_some(Termination::TargetReached);
        }
        Ok(())
    }

    fn in_double_precision(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.state.termination.is_some() {
            return Ok(());
        }
        if let Target::Network(network) = self.target {
            // The error is now a small difference from ‖g‖², so that must be exact.
            self.norm = self.target.team().agree(network.unrounded().norm());
        }
        let mut sweeper = Sweeper::<f64>::new(self.target, self.options, self.ties, 1.0, self.norm, &mut self.state);
        loop {
            self.sweep(&mut sweeper, self.target.operands())?;
            self.state.termination =
                if self.meets_goal(self.state.best_error) { Some(Termination::TargetReached) } else { self.ending() };
            self.consult_criterion()?;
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
        let error = if trusted { square.max(0.0).sqrt() } else { self.distance(&self.state.current, None)? };
        let state = &mut self.state;
        let ratio = state.history[state.phase_start..].last().map_or(1.0, |last| error / last.error_norm);
        state.history.push(SweepRecord::new(error, self.earlier + self.clock.elapsed().as_secs_f64()));
        if error <= state.best_error {
            state.best.weights.assign(&state.current.weights);
            state.best.factors.iter_mut().zip(&state.current.factors).for_each(|(best, new)| best.assign(new));
            state.best_error = error;
        }
        sweeper.advance(operands, ratio, state)
    }

    /// Ends the fit on a measured error only, and leaves single precision once its rounding hides the progress.
    fn judge_single(&mut self, bias: f64) -> Result<(), Error> {
        let estimate = self.state.best_error;
        let ending = self.ending();
        let noise = 2.0 * f64::from(f32::EPSILON) * self.magnitude(&self.state.best);
        let lost_in_rounding = estimate * estimate < 100.0 * noise
            || Trend::of(&self.state.history).is_some_and(|trend| trend.is_within(noise));
        if lost_in_rounding
            && ending != Some(Termination::OutOfSweeps)
            && self.state.history.len() < self.options.max_sweeps
        {
            self.state.leave_single_precision();
        } else if ending.is_some() || self.meets_goal(estimate + bias) {
            let error = self.distance(&self.state.best, Some(estimate))?;
            self.state.bias = Some(error - estimate);
            self.state.termination = if self.meets_goal(error) { Some(Termination::TargetReached) } else { ending };
            if self.state.termination.is_some() {
                self.state.best_error = error;
            }
        }
        Ok(())
    }

    fn ending(&self) -> Option<Termination> {
        let state = &self.state;
        let tolerance = self.options.tolerance;
        let converged = match self.options.solver {
            Solver::Als => fit_has_settled(&state.history, self.norm, tolerance),
            Solver::Fast => Trend::of(&state.history[state.phase_start..]).is_some_and(|trend| {
                trend.has_settled(self.norm, tolerance)
                    && !self.goal().is_some_and(|goal| trend.is_about_to_reach(goal))
            }),
        };
        if converged || (state.single_tail.is_none() && state.best_error <= EXACT * self.norm) {
            return Some(Termination::Converged);
        }
        (state.history.len() >= self.options.max_sweeps).then_some(Termination::OutOfSweeps)
    }

    fn goal(&self) -> Option<f64> {
        self.options.target_error.map(|relative| relative * self.norm)
    }

    fn meets_goal(&self, error: f64) -> bool {
        self.goal().is_some_and(|goal| error <= goal)
    }

    /// The size of the terms that cancel in a squared error.
    fn magnitude(&self, cp: &Cp) -> f64 {
        self.target.team().agree(self.norm * self.norm + cp.weights.dot(&cp.weights))
    }

    fn distance(&self, cp: &Cp, expected: Option<f64>) -> Result<f64, Error> {
        Ok(self.target.team().agree(self.target.distance_near(&self.ties.spelled_out(cp), expected)?))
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
