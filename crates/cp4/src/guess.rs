//! Where a fit starts.

use crate::Options;
use cp_core::internal::derived_seed;
use cp_core::{Convergence, Cp, Error, Network, Observer, Solver};
use ndarray::Array1;

/// The tolerance of the CP3 fits in the paper's guess.
const GUESS_TOLERANCE: f64 = 1e-2;

/// The start of a fit of rank R.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Guess {
    /// [`SqrtCp3`](Self::SqrtCp3) for the solver `als`, and [`Random`](Self::Random) for `fast`.
    #[default]
    Automatic,
    /// Uniform random columns.
    Random,
    /// The orbital factors of a CP3 of each side at rank √R, padded with random columns.
    SqrtCp3,
    /// The orbital factors of a CP3 of each side at rank R.
    FullCp3,
}

/// The start, and the fits that it took.
pub(crate) fn initial_guess(
    network: &Network,
    rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<(Cp, Vec<Convergence>), Error> {
    let guess_rank = match (options.guess, options.fit.solver) {
        (Guess::FullCp3, _) => rank,
        (Guess::SqrtCp3, _) | (Guess::Automatic, Solver::Als) => rank.isqrt(),
        _ => return Ok((Cp::random(&network.extents(), rank, options.seed), Vec::new())),
    };
    let (mut factors, mut stages) = (Vec::new(), Vec::new());
    for (index, side) in [network.left(), network.right()].into_iter().enumerate() {
        let mut guess = cp3::Options::default();
        guess.seed = derived_seed(options.seed, index as u64);
        (guess.fit.solver, guess.fit.tolerance) = (options.fit.solver, GUESS_TOLERANCE);
        guess.fit.cache_bytes = options.fit.cache_bytes;
        guess.fit.stage = ["CP3 guess, left", "CP3 guess, right"][index];
        let fit = cp3::decompose(side, guess_rank, &guess, observer)?;
        factors.extend_from_slice(&fit.cp.factors()[1..]);
        stages.push(fit.convergence);
    }
    Ok((Cp::new(Array1::zeros(guess_rank), factors)?.padded(rank, options.seed), stages))
}
