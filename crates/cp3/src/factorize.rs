//! From a network to an approximant, at a given rank or at the rank that an error needs.

use crate::approximant::{Approximant, Form};
use crate::optimal::optimize;
use crate::side::FittedSide;
use cp_core::kit::{derived_seed, find_rank};
use cp_core::{
    Convergence, Cp, Dense, Error, Expansion, Fit, FitOptions, Network, Observer, Side, Solver, Termination, fit,
};
use std::cell::RefCell;

/// The settings of a CP3 approximation. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, Default, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct Options {
    /// The solver and its limits. For an approximant, `target_error` is an error in g, and `tied` applies to each
    /// side that is symmetric.
    pub fit: FitOptions,
    /// The seed of the random start.
    pub seed: u64,
    /// An earlier CP3 of the left side, and of the right one, to start from. Only their orbital factors count.
    pub start: [Option<Cp>; 2],
}

/// An approximant and how good it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The approximant.
    pub approximant: Approximant,
    /// Its Frobenius distance from the network, in f64.
    pub error_norm: f64,
    /// The network's Frobenius norm.
    pub tensor_norm: f64,
    /// Why the iteration ended.
    pub termination: Termination,
    /// The fits that led to it, in order. Those of the optimal form record the root of twice its loss.
    pub stages: Vec<Convergence>,
}

/// CP3 of one tensor B\[X, p, q\], from a random start or the first of `options.start`. The factors have the modes (X, p, q).
pub fn decompose(side: &Side, rank: usize, options: &Options, observer: &mut dyn Observer) -> Result<Fit, Error> {
    let dense = Dense::from(side);
    let start = match &options.start[0] {
        Some(earlier) => earlier.check_as_start(&dense.extents(), rank).map(|()| earlier.padded(rank, options.seed))?,
        None => Cp::random(&dense.extents(), rank, options.seed),
    };
    fit(&dense, start, &options.fit, observer)
}

/// The approximant of `network` from CP3 of its sides at `rank`. With a target error, it stops on reaching that.
pub fn approximate(
    network: &Network,
    form: Form,
    rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let mut job = Job::new(network, form, options, observer)?;
    let start = job.start(rank, options)?;
    job.run(start, &options.fit)
}

/// The approximant at a small rank, at most `max_rank`, that meets `options.fit.target_error`.
pub fn approximate_to_error(
    network: &Network,
    form: Form,
    max_rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let target = options.fit.target_error.ok_or(Error::Option("a rank search needs `target_error`".into()))?;
    let mut job = Job::new(network, form, options, observer)?;
    let first = options.start[0].as_ref().map_or(network.terms().div_ceil(8), Cp::rank);
    find_rank(target, first, max_rank, |attempt| {
        let start = match &attempt.previous {
            Some(Outcome { approximant, .. }) => {
                let sides = [approximant.left()].into_iter().chain(approximant.right()).take(job.sides.len());
                sides.map(|cp| cp.padded(attempt.rank, derived_seed(options.seed, attempt.rank as u64))).collect()
            }
            None => job.start(attempt.rank, options)?,
        };
        let outcome = job.run(start, &attempt.loosen(&options.fit))?;
        let error = outcome.error_norm / outcome.tensor_norm.max(f64::MIN_POSITIVE);
        Ok((outcome, error))
    })
}

const STAGES: [&str; 2] = ["CP3 left", "CP3 right"];

struct Job<'a> {
    network: &'a Network,
    form: Form,
    /// The sides that get a CP3 of their own.
    sides: Vec<FittedSide<'a>>,
    stages: Vec<Convergence>,
    observer: &'a mut dyn Observer,
}

/// Where the fits of the sides stand.
struct Fitted {
    cps: Vec<Cp>,
    converged: bool,
    /// The error in g, if it has been measured.
    error: Option<f64>,
}

fn build(network: &Network, form: Form, cps: &[Cp]) -> Result<Approximant, Error> {
    let left = cps[0].clone();
    let right = cps[cps.len() - 1].clone();
    match form {
        Form::Pseudospectral => Approximant::pseudospectral(left, network.right().clone()),
        Form::Thc | Form::Optimal => Approximant::thc(left, right),
        Form::Robust => Approximant::robust(left, right, network.clone()),
    }
}

fn distance(network: &Network, approximant: &Approximant) -> Result<f64, Error> {
    Ok(network.left().team().agree(Expansion::from(network).minus(&approximant.expansion())?.norm()))
}

impl<'a> Job<'a> {
    fn new(network: &'a Network, form: Form, options: &Options, observer: &'a mut dyn Observer) -> Result<Self, Error> {
        options.fit.check()?;
        let count = if form == Form::Pseudospectral || network.left().is(network.right()) { 1 } else { 2 };
        // The robust error is a product of the errors of B itself.
        let side = |index| FittedSide::new(network, index, form != Form::Robust, options.fit.solver);
        let sides = (0..count).map(side).collect::<Result<Vec<_>, _>>()?;
        if options.fit.tied && form == Form::Optimal {
            return Err(Error::Option("optimal CP3 has free factors: leave `tied` out".into()));
        }
        if options.fit.tied && !sides.iter().any(|fitted| fitted.side.layout().is_packed()) {
            return Err(Error::Option("`tied` needs a side that is symmetric in its two indices".into()));
        }
        Ok(Self { network, form, sides, stages: Vec::new(), observer })
    }

    fn start(&self, rank: usize, options: &Options) -> Result<Vec<Cp>, Error> {
        let start = |(index, fitted): (usize, &FittedSide)| {
            let seed = derived_seed(options.seed, index as u64);
            match &options.start[index] {
                Some(earlier) => fitted.start_from(earlier, rank, seed),
                None => fitted.start(rank, seed),
            }
        };
        self.sides.iter().enumerate().map(start).collect()
    }

    fn run(&mut self, start: Vec<Cp>, options: &FitOptions) -> Result<Outcome, Error> {
        let tensor_norm = self.network.norm();
        let goal = options.target_error.map(|relative| relative * tensor_norm);
        let mut side_options = options.clone();
        side_options.target_error = None;
        let Fitted { mut cps, mut converged, mut error } = match (goal, options.solver) {
            (Some(goal), Solver::Fast) => self.fit_by_gauge(start, goal, &side_options)?,
            _ => self.fit_in_rounds(start, goal, &side_options)?,
        };
        let is_reached = |error: Option<f64>| goal.zip(error).is_some_and(|(goal, error)| error <= goal);
        if self.form == Form::Optimal && !is_reached(error) {
            // Equal sides start alike, so that the optimal form sets out from the plain THC one.
            cps.resize(2, cps[0].clone());
            Fitted { cps, converged, error } = self.optimal(cps, options)?;
        }
        let approximant = build(self.network, self.form, &cps)?;
        let error_norm = error.map_or_else(|| distance(self.network, &approximant), Ok)?;
        let termination = match (is_reached(Some(error_norm)), converged) {
            (true, _) => Termination::TargetReached,
            (false, true) => Termination::Converged,
            (false, false) => Termination::OutOfSweeps,
        };
        Ok(Outcome { approximant, error_norm, tensor_norm, termination, stages: self.stages.clone() })
    }

    /// The optimal form, from the factors of `thc`.
    ///
    /// Its loss also counts the errors of the sides, so it may give up accuracy in g. For `fast` they then count for
    /// next to nothing, and the factors stay as they were if even that does not help.
    fn optimal(&mut self, thc: Vec<Cp>, options: &FitOptions) -> Result<Fitted, Error> {
        const SLIGHT_WEIGHT: f64 = 1e-4;
        let network = self.network;
        let form = self.form;
        let error_of = |cps: &[Cp]| distance(network, &build(network, form, cps)?);
        let to_beat = if options.solver == Solver::Fast { error_of(&thc)? } else { f64::INFINITY };
        let sides = network.left().norm().powi(2) + network.right().norm().powi(2);
        let slight = SLIGHT_WEIGHT * network.norm().powi(2) / sides.max(f64::MIN_POSITIVE);
        let mut converged = true;
        for weight in [1.0, slight].into_iter().filter(|&weight| weight > 0.0) {
            let mut cps = thc.clone();
            let convergence = optimize(network, &mut cps, weight, options, self.observer)?;
            converged = convergence.termination != Termination::OutOfSweeps;
            self.stages.push(convergence);
            let error = error_of(&cps)?;
            if error <= to_beat {
                return Ok(Fitted { cps, converged, error: Some(error) });
            }
        }
        Ok(Fitted { cps: thc, converged, error: Some(to_beat) })
    }

    /// Fits each side to its end or, with a `goal`, checks the error in g after ever longer rounds.
    fn fit_in_rounds(&mut self, mut cps: Vec<Cp>, goal: Option<f64>, options: &FitOptions) -> Result<Fitted, Error> {
        const FIRST_ROUND: usize = 4;
        const GROWTH: usize = 3;
        let mut done = 0;
        let mut round = if goal.is_some() { FIRST_ROUND } else { options.max_sweeps };
        let mut settled = vec![false; cps.len()];
        loop {
            round = round.min(options.max_sweeps - done);
            for (index, side) in self.sides.iter().enumerate() {
                if !settled[index] {
                    let options = options.clone().with_max_sweeps(round).with_stage(STAGES[index]);
                    let (cp, convergence) = side.fit(&cps[index], &options, None, self.observer)?;
                    (cps[index], settled[index]) =
                        (side.finish(&cp)?, convergence.termination == Termination::Converged);
                    self.stages.push(convergence);
                }
            }
            (done, round) = (done + round, round.saturating_mul(GROWTH));
            let converged = !settled.contains(&false);
            if converged || done == options.max_sweeps {
                return Ok(Fitted { cps, converged, error: None });
            }
            let error = distance(self.network, &build(self.network, self.form, &cps)?)?;
            if goal.is_some_and(|goal| error <= goal) {
                return Ok(Fitted { cps, converged, error: Some(error) });
            }
        }
    }

    /// Fits until the error in g meets `goal`. Of two sides, the right one first gets its share of the goal, and goes
    /// on from there only if the left one then cannot do the rest.
    fn fit_by_gauge(&mut self, cps: Vec<Cp>, goal: f64, options: &FitOptions) -> Result<Fitted, Error> {
        let network = self.network;
        let form = self.form;
        let whole = |cps: &[Cp]| distance(network, &build(network, form, cps)?);
        let mut fitted = Fitted { cps, converged: true, error: None };
        let mut right_may_go_on = false;
        if self.sides.len() == 2 {
            // The errors of the sides add in squares, or multiply in the robust form.
            let share = if form == Form::Robust { 0.5 * (goal * network.norm()).sqrt() } else { 0.5 * goal };
            let exchanged = Network::new(network.right().clone(), network.left().clone())?;
            let alone = |cps: &[Cp]| distance(&exchanged, &build(&exchanged, Form::Pseudospectral, &cps[1..])?);
            right_may_go_on = self.fit_side(&mut fitted, 1, options, share, &alone)? == Termination::TargetReached;
        }
        if self.fit_side(&mut fitted, 0, options, goal, &whole)? != Termination::TargetReached && right_may_go_on {
            self.fit_side(&mut fitted, 1, options, goal, &whole)?;
        }
        Ok(fitted)
    }

    /// Fits side number `index` until `measure` of all the CP3s meets `goal`.
    fn fit_side(
        &mut self,
        fitted: &mut Fitted,
        index: usize,
        options: &FitOptions,
        goal: f64,
        measure: &dyn Fn(&[Cp]) -> Result<f64, Error>,
    ) -> Result<Termination, Error> {
        let side = &self.sides[index];
        let latest = RefCell::new(None);
        let finish = |cp: &Cp| -> Result<(Vec<Cp>, f64), Error> {
            let mut cps = fitted.cps.clone();
            cps[index] = side.finish(cp)?;
            measure(&cps).map(|error| (cps, error))
        };
        let stopping_criterion = |cp: &Cp| Ok(latest.borrow_mut().insert(finish(cp)?).1 / goal);
        let (cp, convergence) = side.fit(
            &fitted.cps[index],
            &options.clone().with_stage(STAGES[index]),
            Some(&stopping_criterion),
            self.observer,
        )?;
        let termination = convergence.termination;
        let (cps, error) =
            latest.take().filter(|_| termination == Termination::TargetReached).map_or_else(|| finish(&cp), Ok)?;
        *fitted =
            Fitted { cps, converged: fitted.converged && termination != Termination::OutOfSweeps, error: Some(error) };
        self.stages.push(convergence);
        Ok(termination)
    }
}
