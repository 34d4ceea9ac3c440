//! The one result type of every method.

use crate::error::Result;
use crate::factorize::{Fitted, algorithm};
use crate::request::{Guess, Request, Setting, TensorName};
use crate::tensor::Shape;
use cp_core::{Convergence, Purpose, Termination};
use cp_io::{FactorFile, Factors};
use cp_report::Stage;
use std::path::Path;

const ERROR_IS_BOUND: &str =
    "The error is an upper bound: rounding hides a smaller one, and the network has too many elements to sum.";

/// Factors, with how they were found and how good they are.
#[derive(Clone, Debug)]
pub struct Factorization {
    pub(crate) tensor: TensorName,
    pub(crate) request: Request,
    pub(crate) file: FactorFile,
    pub(crate) record: cp_report::Factorization,
    /// What its one-body part has been corrected by.
    pub(crate) correction: Option<cp_thc::FockCorrection>,
}

impl Factorization {
    /// The approximant. Its [`expansion`](Factors::expansion) gives elements and contractions.
    pub fn factors(&self) -> &Factors {
        &self.file.factors
    }

    /// ‖g − ĝ‖, the Frobenius distance from the tensor.
    pub fn error_norm(&self) -> f64 {
        self.record.error_norm
    }

    /// ‖g‖.
    pub fn tensor_norm(&self) -> f64 {
        self.record.tensor_norm
    }

    /// The rank, the sweeps, the time and the rest of what `results.json` says before any analysis.
    pub fn record(&self) -> &cp_report::Factorization {
        &self.record
    }

    /// The factors with their attributes and orbitals, as [`save`](Self::save) writes them.
    pub fn file(&self) -> &FactorFile {
        &self.file
    }

    /// The factor file, to add attributes to.
    pub fn into_file(self) -> FactorFile {
        self.file
    }

    /// Writes `.npz` if the name ends so, and HDF5 otherwise.
    pub fn save(&self, path: impl AsRef<Path>) -> Result {
        Ok(self.file.write(path.as_ref())?)
    }

    /// What a user should be told, if the fit did not end as asked or a number is in doubt.
    pub fn warning(&self) -> Option<String> {
        Self::warning_of(&self.record)
    }

    /// The warning that the `record` of a factorization calls for, if any.
    pub fn warning_of(record: &cp_report::Factorization) -> Option<String> {
        // The target of a sum of squares is absolute.
        let relative =
            record.error_norm / if record.shape.is_some() { 1.0 } else { record.tensor_norm.max(f64::MIN_POSITIVE) };
        let ending = match record.target_error {
            _ if !record.converged => Some("the fit stopped at `max_sweeps` before it converged".into()),
            Some(target) if relative > target && record.error_is_bound => Some(format!(
                "rounding leaves the error known only to be below {relative:.1e}, for a target of {target:e}"
            )),
            Some(target) if relative > target => {
                Some(format!("the fit converged above `target_error`, at {relative:.3e} for {target}; raise the rank"))
            }
            _ => None,
        };
        let all: Vec<_> = ending.into_iter().chain(record.warnings.clone()).collect();
        (!all.is_empty()).then(|| all.join(". "))
    }

    pub(crate) fn new(fitted: Fitted, tensor: TensorName, request: &Request, shape: &Shape, seconds: f64) -> Self {
        let mut record = describe(request, shape, fitted.factors.rank());
        record.tensor = tensor.to_string();
        record.stored_numbers = fitted.factors.stored_numbers();
        record.error_norm = fitted.error_norm;
        record.error_is_bound = fitted.error_is_bound;
        record.notes.extend(fitted.error_is_bound.then(|| ERROR_IS_BOUND.into()));
        record.tensor_norm = fitted.tensor_norm;
        record.converged = fitted.termination != Termination::OutOfSweeps;
        record.termination = String::from(match fitted.termination {
            Termination::TargetReached => "target reached",
            Termination::OutOfSweeps => "out of sweeps",
            _ => "converged",
        });
        let counted = fitted.stages.iter().filter(|fit| fit.purpose != Purpose::Guess);
        record.sweeps = counted.map(|fit| fit.history.len()).sum();
        record.stages = fitted.stages.iter().map(stage).collect();
        record.seconds = seconds;
        record.seconds_per_sweep = record.stages.last().and_then(median_sweep);

        let mut file = FactorFile::new(fitted.factors);
        let attributes = [
            ("method", record.method.as_str().into()),
            ("solver", record.solver.as_str().into()),
            ("input", serde_json::to_string(request).expect("a request is plain data").into()),
            ("error_norm", record.error_norm.into()),
            ("tensor_norm", record.tensor_norm.into()),
            ("sweeps", record.sweeps.into()),
            ("converged", u8::from(record.converged).into()),
        ];
        file.attributes.extend(attributes.map(|(name, value)| (name.to_owned(), value)));
        file.attributes.extend(record.error_is_bound.then(|| ("error_is_bound".into(), 1.into())));
        Self { tensor, request: request.clone(), file, record, correction: None }
    }

    /// This fit as the last of the search for `request`, which has taken the `earlier` ones and so many `seconds` in all.
    pub(crate) fn ending_search(
        mut self,
        request: &Request,
        earlier: Vec<cp_report::Factorization>,
        seconds: f64,
    ) -> Self {
        let Self { record, file, .. } = &mut self;
        record.target_energy_error = request.target_energy_error;
        record.requested_rank = format!("energy error {:e}", request.target_energy_error.unwrap_or_default());
        record.tolerance = request.tolerance;
        record.converged = true;
        record.termination = "target reached".into();
        record.seconds = seconds;
        record.sweeps += earlier.iter().map(|fit| fit.sweeps).sum::<usize>();
        record.guess = earlier.first().map_or(&record.guess, |first| &first.guess).clone();
        record.stages.splice(..0, earlier.into_iter().flat_map(|fit| fit.stages));
        let attributes = [
            ("input", serde_json::to_string(request).expect("a request is plain data").into()),
            ("sweeps", record.sweeps.into()),
            ("converged", 1.into()),
        ];
        file.attributes.extend(attributes.map(|(name, value)| (name.to_owned(), value)));
        self.request = request.clone();
        self.write_energy_error();
        self
    }

    /// Gives the file any error in the energy that the record has.
    pub(crate) fn write_energy_error(&mut self) {
        self.file.attributes.extend(self.record.energy_error().map(|error| ("energy_error".into(), error.into())));
    }
}

/// The settings of `request`, which came to `rank`.
fn describe(request: &Request, shape: &Shape, rank: usize) -> cp_report::Factorization {
    let mut record = cp_report::Factorization::default();
    record.method = request.method.to_string();
    record.solver = request.solver.to_string();
    record.keep = request.keep;
    record.tied = request.tied;
    record.weighted = request.weighted;
    record.bliss = request.bliss;
    record.exact_fock = request.needs_determinant();
    record.penalty = request.penalty;
    record.tolerance = request.tolerance;
    record.seed = request.seed;
    record.target_error = request.target_error;
    record.rank = rank;
    let searched = || match request.shape {
        Some(shape) => format!("shape {shape:?}"),
        None => format!("error {}", request.target_error.unwrap_or_default()),
    };
    record.requested_rank = request.rank.map_or_else(searched, |rank| rank.to_string());
    record.nominal_rank =
        request.rank.map_or(rank as f64, |rank| rank.nominal(shape.terms)) / shape.terms.max(1) as f64;
    let guessed = algorithm(request.method).settings().contains(&Setting::Guess) && !shape.dense;
    let named = if guessed { request.chosen_guess() } else { Guess::Random };
    record.guess = if request.start.is_some() { "factors".into() } else { named.to_string() };
    record
}

fn stage(fit: &Convergence) -> Stage {
    let mut stage = Stage::default();
    stage.name = fit.stage.into();
    stage.errors = fit.history.iter().map(|sweep| sweep.error_norm).collect();
    stage.seconds = fit.history.iter().map(|sweep| sweep.seconds).collect();
    stage
}

fn median_sweep(stage: &Stage) -> Option<f64> {
    let mut durations: Vec<_> = stage.seconds.windows(2).map(|pair| pair[1] - pair[0]).collect();
    durations.sort_by(f64::total_cmp);
    durations.get(durations.len() / 2).copied()
}
