//! From a network to an approximant, at a given rank or at the rank that an error needs.

use crate::optimal::optimize;
use crate::{Approximant, Form};
use cp_core::internal::{derived_seed, find_rank};
use cp_core::{Convergence, Cp, Dense, Error, Expansion, Fit, FitOptions, Network, Observer, Side, Termination, fit};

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

/// CP3 of one tensor B\[X, p, q\] from a random start. The factors have the modes (X, p, q).
pub fn decompose(side: &Side, rank: usize, options: &Options, observer: &mut dyn Observer) -> Result<Fit, Error> {
    let dense = Dense::from(side);
    fit(&dense, Cp::random(&dense.extents(), rank, options.seed), &options.fit, observer)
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
    let start = job.random_start(rank);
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
    find_rank(target, network.terms().div_ceil(8), max_rank, |attempt| {
        let start = match &attempt.previous {
            Some(Outcome { approximant, .. }) => {
                let sides = [approximant.left()].into_iter().chain(approximant.right()).take(job.sides.len());
                sides.map(|cp| cp.padded(attempt.rank, derived_seed(options.seed, attempt.rank as u64))).collect()
            }
            None => job.random_start(attempt.rank),
        };
        let outcome = job.run(start, &attempt.loosen(&options.fit))?;
        let error = outcome.error_norm / outcome.tensor_norm.max(f64::MIN_POSITIVE);
        Ok((outcome, error))
    })
}

struct Job<'a> {
    network: &'a Network,
    form: Form,
    seed: u64,
    /// The sides that get a CP3 of their own.
    sides: Vec<&'a Side>,
    stages: Vec<Convergence>,
    observer: &'a mut dyn Observer,
}

impl<'a> Job<'a> {
    fn new(network: &'a Network, form: Form, options: &Options, observer: &'a mut dyn Observer) -> Result<Self, Error> {
        options.fit.check()?;
        let (left, right) = (network.left(), network.right());
        let one = form == Form::Pseudospectral || (left.is(right) && form != Form::Optimal);
        let sides = if one { vec![left] } else { vec![left, right] };
        if options.fit.tied && form == Form::Optimal {
            return Err(Error::Option("optimal CP3 has free factors: leave `tied` out".into()));
        }
        if options.fit.tied && !sides.iter().any(|side| side.layout().is_packed()) {
            return Err(Error::Option("`tied` needs a side that is symmetric in its two indices".into()));
        }
        Ok(Self { network, form, seed: options.seed, sides, stages: Vec::new(), observer })
    }

    fn random_start(&self, rank: usize) -> Vec<Cp> {
        // Equal sides start alike, so that the optimal form sets out from the plain THC one.
        let seed = |side: &Side| derived_seed(self.seed, u64::from(!side.is(self.network.left())));
        self.sides.iter().map(|side| Cp::random(&Dense::from(*side).extents(), rank, seed(side))).collect()
    }

    /// The error in g is not the one that CP3 lowers, so with a target it is checked after ever longer rounds.
    fn run(&mut self, mut cps: Vec<Cp>, options: &FitOptions) -> Result<Outcome, Error> {
        let tensor_norm = self.network.norm();
        let goal = options.target_error.map(|relative| relative * tensor_norm);
        let (mut done, mut round) = (0, if goal.is_some() { 4 } else { options.max_sweeps });
        let mut settled = vec![false; cps.len()];
        loop {
            round = round.min(options.max_sweeps - done);
            self.fit_sides(&mut cps, &mut settled, options, round)?;
            (done, round) = (done + round, round.saturating_mul(3));
            let mut converged = !settled.contains(&false);
            let last = converged || done == options.max_sweeps;
            if last && self.form == Form::Optimal {
                let convergence = optimize(self.network, &mut cps, options, self.observer)?;
                converged = convergence.termination != Termination::OutOfSweeps;
                self.stages.push(convergence);
            }
            let approximant = self.approximant(&cps)?;
            let error = Expansion::from(self.network).minus(&approximant.expansion())?.norm();
            let error_norm = self.network.left().team().agree(error);
            let termination = match (goal.is_some_and(|goal| error_norm <= goal), last, converged) {
                (true, ..) => Termination::TargetReached,
                (false, false, _) => continue,
                (false, true, true) => Termination::Converged,
                (false, true, false) => Termination::OutOfSweeps,
            };
            return Ok(Outcome { approximant, error_norm, tensor_norm, termination, stages: self.stages.clone() });
        }
    }

    fn fit_sides(
        &mut self,
        cps: &mut [Cp],
        settled: &mut [bool],
        all: &FitOptions,
        sweeps: usize,
    ) -> Result<(), Error> {
        for (index, side) in self.sides.iter().enumerate() {
            if index == 1 && side.is(self.sides[0]) && self.form == Form::Optimal {
                (cps[1], settled[1]) = (cps[0].clone(), settled[0]);
            } else if !settled[index] {
                let mut options = all.clone();
                (options.target_error, options.max_sweeps) = (None, sweeps);
                options.tied &= side.layout().is_packed();
                options.stage = ["CP3 left", "CP3 right"][index];
                let outcome = fit(&Dense::from(*side), cps[index].clone(), &options, self.observer)?;
                settled[index] = outcome.convergence.termination == Termination::Converged;
                cps[index] = outcome.cp;
                self.stages.push(outcome.convergence);
            }
        }
        Ok(())
    }

    fn approximant(&self, cps: &[Cp]) -> Result<Approximant, Error> {
        let (left, right) = (cps[0].clone(), cps[cps.len() - 1].clone());
        match self.form {
            Form::Pseudospectral => Approximant::pseudospectral(left, self.network.right().clone()),
            Form::Thc | Form::Optimal => Approximant::thc(left, right),
            Form::Robust => Approximant::robust(left, right, self.network.clone()),
        }
    }
}
