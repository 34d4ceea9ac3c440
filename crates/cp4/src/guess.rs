//! Where a fit starts.

use crate::options::{Guess, Options};
use cp_core::kit::derived_seed;
use cp_core::{Convergence, Cp, Error, FitOptions, Network, Observer, Purpose, Solver};
use ndarray::Array1;

/// The tolerance of the CP3 fits in the paper's guess.
const GUESS_TOLERANCE: f64 = 1e-2;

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
    let mut factors = Vec::new();
    let mut stages = Vec::new();
    for (index, side) in [network.left(), network.right()].into_iter().enumerate() {
        let settings = FitOptions::default()
            .with_solver(options.fit.solver)
            .with_tolerance(GUESS_TOLERANCE)
            .with_cache_bytes(options.fit.cache_bytes)
            .with_stage(["CP3 guess, left", "CP3 guess, right"][index])
            .with_purpose(Purpose::Guess);
        let guess = cp3::Options::default().with_fit(settings).with_seed(derived_seed(options.seed, index as u64));
        let fit = cp3::decompose(side, guess_rank, &guess, observer)?;
        factors.extend_from_slice(&fit.cp.factors()[1..]);
        stages.push(fit.convergence);
    }
    Ok((Cp::new(Array1::zeros(guess_rank), factors)?.padded(rank, options.seed), stages))
}
