//! The loop over sweeps.

use super::criterion::{self, Reading, StoppingCriterion};
use super::observer::{Observer, Report};
use super::outcome::{Convergence, Fit, SweepRecord, Termination};
use super::single::{SinglePrecision, allowed_tail};
use super::start::localize;
use super::state::State;
use super::stopping::{Trend, fit_has_settled};
use super::sweep::Sweeper;
use super::two_sided::{self, TwoSided};
use crate::expansion::is_resolved;
use crate::tensor::implicit::{self, Implicit, RightHandSides};
use crate::tensor::mttkrp::Operand;
use crate::{Cp, Error, FitOptions, Solver, Symmetry, Target};
use cp_linalg::{Arithmetic, Real};
use cp_runtime::Record;
use std::time::Instant;

/// A relative error that is all rounding.
pub const EXACT: f64 = 1e-13;
/// The share of a network's norm that a local start may leave out.
const START_TAIL: f64 = 0.15;
/// Sweeps may be in integers above this relative error.
const INTEGER_ERROR: f64 = 0.02;
/// An implicit tensor whose squared norm cancels further than this is beyond single precision from the start.
const MOST_SINGLE_CANCELLATION: f64 = 1e4;
/// One whose error in single precision turns out to be off by this share goes on in double.
const MOST_SINGLE_BIAS: f64 = 0.01;

/// What a solver built on this one may ask of `fast` beyond its options.
#[derive(Clone, Copy, Default)]
pub struct Extras<'a> {
    /// Replace as much of a random start as a network's symmetric sides allow by local columns.
    pub local_start: bool,
    /// Stop once this reads 1 or less.
    pub gauge: Option<StoppingCriterion<'a>>,
}

pub struct Run<'a> {
    target: Target<'a>,
    options: &'a FitOptions,
    extras: Extras<'a>,
    ties: Symmetry,
    /// The weights and the errors of the sweeps are over this. It is the norm of an implicit tensor, whose square may
    /// be no number, and else 1.
    unit: f64,
    norm: f64,
    state: State,
    clock: Instant,
    /// Seconds spent before the snapshot that this run resumed from.
    earlier: f64,
}

impl<'a> Run<'a> {
    pub fn new(
        target: Target<'a>,
        start: Cp,
        options: &'a FitOptions,
        extras: Extras<'a>,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let clock = Instant::now();
        let ties = if options.tied { target.ties()? } else { Symmetry::default() };
        let mut unit = 1.0;
        let mut norm = target.team().agree(target.norm());
        let mut is_single = options.solver == Solver::Fast;
        if let (Target::Implicit(tensor), true) = (target, norm > 0.0) {
            unit = std::mem::replace(&mut norm, 1.0);
            is_single &= implicit::cancellation(tensor) <= MOST_SINGLE_CANCELLATION;
        }
        let mut state = State::new(ties.imposed_on(start, target.left_order()).scaled(unit.recip()), is_single);
        if let Some(snapshot) = observer.resume() {
            state = state.replaced_by(&snapshot)?;
        }
        if norm == 0.0 {
            state.best.weights.fill(0.0);
            (state.best_error, state.termination) = (0.0, Some(Termination::Converged));
        }
        let earlier = state.history.last().map_or(0.0, |record| record.seconds);
        Ok(Self { target, options, extras, ties, unit, norm, state, clock, earlier })
    }

    /// Sweeps to the end.
    pub fn finish(mut self, observer: &mut dyn Observer) -> Result<Fit, Error> {
        if self.state.termination.is_none() && self.state.single_tail.is_some() {
            match self.target {
                Target::Implicit(tensor) => self.implicit_in_single_precision(tensor, observer)?,
                _ => self.sides_in_single_precision(observer)?,
            }
        }
        if self.state.termination.is_none() {
            self.in_double_precision(observer)?;
        }
        self.report(observer)?;
        let mut error_is_bound = false;
        if let (Target::Implicit(tensor), true) = (self.target, self.norm > 0.0 && self.state.single_tail.is_none()) {
            let distance = implicit::distance(tensor, &self.state.best);
            self.state.best_error = distance.relative;
            error_is_bound = distance.is_bound;
        }
        let State { best, best_error, termination, mut history, skipped_pairs, .. } = self.state;
        history.iter_mut().for_each(|sweep| sweep.error_norm *= self.unit);
        let termination = termination.expect("the loops end on it");
        let tensor_norm = self.unit * self.norm;
        let FitOptions { stage, purpose, .. } = *self.options;
        Ok(Fit {
            cp: self.ties.spelled_out(&best).scaled(self.unit),
            error_norm: self.unit * best_error,
            error_is_bound,
            tensor_norm,
            convergence: Convergence { stage, purpose, tensor_norm, termination, history, skipped_pairs },
        })
    }

    fn implicit_in_single_precision(
        &mut self,
        tensor: &dyn Implicit,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if self.state.history.is_empty() {
            self.measure_start()?;
        }
        let mut sides = tensor.in_single(self.state.current.rank(), self.options.cache_bytes);
        let mut sweeper = Sweeper::new(self.target, self.options, self.ties, 1.0, self.norm, &mut self.state);
        while self.state.termination.is_none() && self.state.single_tail.is_some() {
            self.sweep(&mut sweeper, &mut *sides)?;
            self.judge_single(self.state.bias.unwrap_or(0.0))?;
            self.consult_criterion()?;
            if self.state.termination.is_none() {
                self.report(observer)?;
            }
        }
        Ok(())
    }

    fn sides_in_single_precision(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let mut copy = SinglePrecision::new(self.target, self.norm, self.state.current.rank());
        if self.state.history.is_empty() {
            self.prepare_start(&mut copy)?;
        }
        let mut sweeper =
            Sweeper::<f32>::new(self.target, self.options, self.ties, self.norm, self.norm, &mut self.state);
        let mut work = two_sided::buffers(self.target, self.options, self.ties, self.state.current.rank());
        while let (Some(tail), None) = (self.state.single_tail, self.state.termination) {
            copy.refine(tail)?;
            let operands = copy.operands();
            self.state.skipped_pairs = self.state.skipped_pairs.max(operands.iter().map(Operand::skipped_pairs).sum());
            work.arithmetic = self.arithmetic();
            self.sweep(&mut sweeper, &mut TwoSided { operands, work: &mut work })?;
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
        } else {
            self.measure_start()?;
        }
        self.state.single_tail = Some(allowed_tail(&[], self.state.start_error * self.norm, self.options.tolerance));
        Ok(())
    }

    /// A warm start would lose what it knows to a strong ridge, or to a network cut too short. Even a weak ridge first
    /// leads away from it, so the start stays the best point until a sweep does better.
    fn measure_start(&mut self) -> Result<(), Error> {
        if self.state.random_share < 1.0 {
            let error = self.distance(&self.state.current, None)?;
            self.state.start_error = (error / self.norm).min(1.0);
            if error < self.norm {
                self.state.best_error = error;
            }
        }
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
            let best = self.ties.spelled_out(&self.state.best).scaled(self.unit);
            let over_goal = self.target.team().agree(stopping_criterion(&best)?);
            self.state.reading = Some(Reading { sweep, own_error, over_goal });
            self.state.termination = (over_goal <= 1.0).then_some(Termination::TargetReached);
        }
        Ok(())
    }

    fn in_double_precision(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if let Target::Network(network) = self.target {
            // The error is now a small difference from ‖g‖², so that must be exact.
            self.norm = self.target.team().agree(network.unrounded().norm());
        }
        let rank = self.state.current.rank();
        let mut work;
        let mut sides = if let Target::Implicit(tensor) = self.target {
            tensor.in_double(rank, self.options.cache_bytes)
        } else {
            work = two_sided::buffers(self.target, self.options, self.ties, rank);
            Box::new(TwoSided { operands: self.target.operands(), work: &mut work })
        };
        let mut sweeper = Sweeper::new(self.target, self.options, self.ties, 1.0, self.norm, &mut self.state);
        loop {
            self.sweep(&mut sweeper, &mut *sides)?;
            self.state.termination =
                if self.meets_goal(self.state.best_error) { Some(Termination::TargetReached) } else { self.ending() };
            self.consult_criterion()?;
            if self.state.termination.is_some() {
                return Ok(());
            }
            self.report(observer)?;
        }
    }

    fn sweep<T: Real>(&mut self, sweeper: &mut Sweeper<T>, sides: &mut dyn RightHandSides<T>) -> Result<(), Error> {
        let team = self.target.team();
        let square = team.agree(self.norm * self.norm - sweeper.sweep(sides, &mut self.state)?);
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
        sweeper.advance(sides, ratio, state)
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
            // No check tells beforehand whether the numbers of an implicit tensor all fit the range of f32.
            let was_misled =
                matches!(self.target, Target::Implicit(_)) && (error - estimate).abs() > MOST_SINGLE_BIAS * error;
            if was_misled && !self.meets_goal(error) && self.state.history.len() < self.options.max_sweeps {
                self.state.termination = None;
                self.state.leave_single_precision();
            }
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
        let own = if let Target::Implicit(tensor) = self.target { implicit::cancellation(tensor) } else { 0.0 };
        self.target.team().agree(self.norm * self.norm + own + cp.weights.dot(&cp.weights))
    }

    fn distance(&self, cp: &Cp, expected: Option<f64>) -> Result<f64, Error> {
        if let Target::Implicit(tensor) = self.target {
            return Ok(implicit::distance(tensor, cp).relative);
        }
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
