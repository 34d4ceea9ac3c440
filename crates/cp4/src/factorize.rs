//! From a tensor to CP factors, at a given rank or at the rank that an error needs.

use crate::factors::Factors;
use crate::guess::initial_guess;
use crate::options::{Guess, Options};
use cp_core::kit::{Extras, derived_seed, find_rank, fit_with};
use cp_core::{Convergence, Cp, Dense, Error, FitOptions, Network, Observer, Target, Termination};

/// A bound on the error that a higher rank lowers by less than this is all rounding.
const STALLED_BOUND: f64 = 0.9;

/// Factors and how good they are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The approximant.
    pub factors: Factors,
    /// Its Frobenius distance from the tensor, in f64.
    pub error_norm: f64,
    /// Whether that is only an upper bound, since it is near the rounding of a tensor with too many elements to sum.
    pub error_is_bound: bool,
    /// The tensor's Frobenius norm.
    pub tensor_norm: f64,
    /// Why the last fit ended.
    pub termination: Termination,
    /// The fits that led to it, in order: any guesses, any smaller ranks, and last its own.
    pub stages: Vec<Convergence>,
}

/// CP of a [`Network`], a [`Dense`] tensor or any other [`Target`] at `rank`. With a target error, it stops on reaching that.
pub fn factorize<'a>(
    tensor: impl Into<Target<'a>>,
    rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    Job::new(tensor.into(), options)?.run(rank, None, &options.fit, observer)
}

/// CP at a small rank, at most `max_rank`, that meets `options.fit.target_error`. Each rank starts from the last.
pub fn factorize_to_error<'a>(
    tensor: impl Into<Target<'a>>,
    max_rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let target = options.fit.target_error.ok_or(Error::Option("a rank search needs `target_error`".into()))?;
    let job = Job::new(tensor.into(), options)?;
    let widest = job.whole.extents().into_iter().max().unwrap_or(1);
    let first = options.start.as_ref().map_or(widest / 2, Cp::rank);
    find_rank(target, first, max_rank, |attempt| {
        let outcome = job.run(attempt.rank, attempt.previous.as_ref(), &attempt.loosen(&options.fit), observer)?;
        let error = outcome.error_norm / job.norm.max(f64::MIN_POSITIVE);
        let has_stalled = |last: &Outcome| last.error_is_bound && outcome.error_norm > STALLED_BOUND * last.error_norm;
        if outcome.error_is_bound && error > target && attempt.previous.as_ref().is_some_and(has_stalled) {
            return Err(Error::Option(format!(
                "a `target_error` of {target:e} is beyond what can be told of this tensor: rounding leaves its error \
                 known only to be below {error:.1e}"
            )));
        }
        Ok((outcome, error))
    })
}

struct Job<'a> {
    whole: Target<'a>,
    norm: f64,
    options: &'a Options,
    kept: Option<Network>,
    /// What is left of a network for CP to fit.
    rest: Option<Network>,
    formed: Option<Dense>,
}

impl<'a> Job<'a> {
    fn new(whole: Target<'a>, options: &'a Options) -> Result<Self, Error> {
        options.fit.check()?;
        cp_linalg::keep_freed_pages();
        let (kept, rest) = match (whole, options.keep) {
            (Target::Network(network), 0) => (None, Some(network.clone())),
            (Target::Network(network), count) => network.split(count).map(|(kept, rest)| (Some(kept), Some(rest)))?,
            (_, 0) => (None, None),
            _ => {
                return Err(Error::Option(
                    "`keep` needs a network of two sides, not a dense tensor or another network".into(),
                ));
            }
        };
        if options.dense && options.fit.tied && rest.is_some() {
            return Err(Error::Option("`tied` needs the network, not its dense tensor".into()));
        }
        let formed = rest.as_ref().filter(|_| options.dense).map(Dense::contract);
        Ok(Self { whole, norm: whole.norm(), options, kept, rest, formed })
    }

    fn run(
        &self,
        rank: usize,
        previous: Option<&Outcome>,
        options: &FitOptions,
        observer: &mut dyn Observer,
    ) -> Result<Outcome, Error> {
        let seed = self.options.seed;
        let extents = self.whole.extents();
        let padding_seed = derived_seed(seed, rank as u64);
        let (start, mut stages) = match (previous, &self.options.start, &self.rest) {
            (Some(last), ..) => (last.factors.distinct_terms().padded(rank, padding_seed), last.stages.clone()),
            (None, Some(given), _) => {
                given.check_as_start(&extents, rank)?;
                (given.padded(rank, padding_seed), Vec::new())
            }
            (None, None, Some(rest)) => initial_guess(rest, rank, self.options, observer)?,
            (None, None, None) => (Cp::random(&extents, rank, seed), Vec::new()),
        };
        let network = self.rest.as_ref().map(Target::from);
        let target = self.formed.as_ref().map(Target::from).or(network).unwrap_or(self.whole);
        let mut options = options.clone();
        options.stage = if extents.len() == 4 { "CP4" } else { "CP" };
        if let (Some(relative), Some(_)) = (&mut options.target_error, &self.kept) {
            *relative = (*relative * self.norm / target.norm()).min(1.0 - f64::EPSILON);
        }
        let is_local = previous.is_none()
            && self.options.start.is_none()
            && matches!(self.options.guess, Guess::Automatic | Guess::Local);
        let extras = Extras { local_start: is_local && matches!(target, Target::Network(_)), gauge: None };
        let fit = fit_with(target, start, &options, extras, observer)?;
        let left_order = self.rest.as_ref().map_or(extents.len() / 2, |rest| rest.left().layout().extents().len());
        let termination = fit.convergence.termination;
        stages.push(fit.convergence);
        let mut factors = Factors::new(fit.cp, left_order, self.kept.clone())?;
        if let (true, Target::Network(network)) = (options.tied, target) {
            factors = factors.tied(network.symmetry())?;
        }
        Ok(Outcome {
            factors,
            error_norm: fit.error_norm,
            error_is_bound: fit.error_is_bound,
            tensor_norm: self.norm,
            termination,
            stages,
        })
    }
}
