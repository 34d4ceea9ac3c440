//! Running one piece's method through its crate.

use crate::failure::Outcome;
use crate::input::{GuessName, Method};
use crate::piece::Piece;
use crate::plan::PiecePlan;
use cp_core::{Convergence, Network, Observer, Target, Termination};
use cp_io::{Factors, Tensor};
use cp_report::{Factorization, Stage};

/// What every method returns.
pub struct Fitted {
    pub factors: Factors,
    error_norm: f64,
    tensor_norm: f64,
    termination: Termination,
    stages: Vec<Convergence>,
}

pub fn factorize(piece: &Piece, plan: &PiecePlan, tensor: &Tensor, observer: &mut dyn Observer) -> Outcome<Fitted> {
    let mut fit = piece.fit_options();
    fit.cache_bytes = plan.cache_bytes;
    // Nothing that an earlier piece derived is used, so that `seconds` is the whole cost.
    let network = if let Tensor::Network(network) = tensor { Some(network.uncached()) } else { None };
    let target = match (&network, tensor, piece.method.cp3_form()) {
        (Some(network), _, Some(form)) => {
            let mut options = cp3::Options::default();
            (options.fit, options.seed) = (fit, piece.seed);
            let run = if piece.rank.is_some() { cp3::approximate } else { cp3::approximate_to_error };
            let cp3::Outcome { approximant, error_norm, tensor_norm, termination, stages, .. } =
                run(network, form, plan.rank, &options, observer)?;
            return Ok(Fitted { factors: Factors::Cp3(approximant), error_norm, tensor_norm, termination, stages });
        }
        (Some(network), ..) if piece.method == Method::Truncation => return truncate(piece, plan.rank, network),
        (Some(network), ..) => Target::from(network),
        (None, Tensor::Dense(dense), _) => Target::from(dense),
        _ => unreachable!("a file holds a network or a dense tensor"),
    };
    let mut options = cp4::Options::default();
    (options.fit, options.seed, options.keep, options.dense) =
        (fit, piece.seed, piece.keep, piece.method == Method::Cp4Dense);
    options.guess = match piece.guess() {
        GuessName::Random => cp4::Guess::Random,
        GuessName::Sqrt => cp4::Guess::SqrtCp3,
        GuessName::Full => cp4::Guess::FullCp3,
    };
    let run = if piece.rank.is_some() { cp4::factorize } else { cp4::factorize_to_error };
    let cp4::Outcome { factors, error_norm, tensor_norm, termination, stages, .. } =
        run(target, plan.rank, &options, observer)?;
    Ok(Fitted { factors: Factors::Cp4(factors), error_norm, tensor_norm, termination, stages })
}

fn truncate(piece: &Piece, rank: usize, network: &Network) -> Outcome<Fitted> {
    let target = piece.target_error.filter(|_| piece.rank.is_none());
    let (kept, error_norm) = network.truncated_to_error(target, rank)?;
    let termination = if target.is_some() { Termination::TargetReached } else { Termination::Converged };
    Ok(Fitted {
        factors: Factors::Network(kept),
        error_norm,
        tensor_norm: network.norm(),
        termination,
        stages: Vec::new(),
    })
}

impl Fitted {
    /// The record of `piece`, for a network of `terms` terms, before any analysis.
    pub fn record(&self, piece: &Piece, terms: usize, seconds: f64) -> Factorization {
        let mut record = Factorization::default();
        (record.tensor, record.method, record.solver) =
            (piece.tensor.to_string(), piece.method.to_string(), piece.solver.to_string());
        (record.keep, record.tied, record.tolerance, record.seed) =
            (piece.keep, piece.tied, piece.tolerance, piece.seed);
        (record.rank, record.stored_numbers) = (self.factors.rank(), self.factors.stored_numbers());
        (record.error_norm, record.tensor_norm, record.target_error) =
            (self.error_norm, self.tensor_norm, piece.target_error);
        let searched = || format!("error {}", piece.target_error.unwrap_or_default());
        record.requested_rank = piece.rank.map_or_else(searched, |rank| rank.to_string());
        record.nominal_rank = piece.rank.map_or(record.rank as f64, |rank| rank.nominal(terms)) / terms.max(1) as f64;
        record.guess = if piece.method.is_cp4() && terms > 0 { piece.guess() } else { GuessName::Random }.to_string();
        record.converged = self.termination != Termination::OutOfSweeps;
        record.termination = String::from(match self.termination {
            Termination::TargetReached => "target reached",
            Termination::OutOfSweeps => "out of sweeps",
            _ => "converged",
        });
        record.sweeps =
            self.stages.iter().filter(|fit| !fit.stage.contains("guess")).map(|fit| fit.history.len()).sum();
        record.stages = self.stages.iter().map(stage).collect();
        record.seconds = seconds;
        record.seconds_per_sweep = record.stages.last().and_then(|last| {
            let mut durations: Vec<_> = last.seconds.windows(2).map(|pair| pair[1] - pair[0]).collect();
            durations.sort_by(f64::total_cmp);
            durations.get(durations.len() / 2).copied()
        });
        record
    }
}

fn stage(fit: &Convergence) -> Stage {
    let mut stage = Stage::default();
    stage.name = fit.stage.into();
    (stage.errors, stage.seconds) = fit.history.iter().map(|sweep| (sweep.error_norm, sweep.seconds)).unzip();
    stage
}
