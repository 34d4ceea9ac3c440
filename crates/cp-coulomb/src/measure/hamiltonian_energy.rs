//! What the factors of a Hamiltonian change in its energies, by every method that is cheap enough.

use super::{full_ci, thc_energy};
use crate::analyses::{Analyses, runs};
use crate::error::{Error, Result};
use crate::factorization::Factorization;
use crate::metadata::Metadata;
use crate::request::{Method, TensorName};
use crate::system::System;
use cp_core::kit::Cost;
use cp_io::Factors;

/// Where `energies` asks for it, full CI runs up to this many operations: a few minutes.
const MOST_FULL_CI_FLOPS: f64 = 5e12;

/// The two-electron part as a symmetric THC, if it has that form.
pub fn as_thc(factors: &Factors) -> Option<cp_thc::Factors> {
    if let Factors::Squares(squares) = factors { Some(squares.as_thc()) } else { factors.symmetric_thc() }
}

/// `None` if full CI is not to run.
fn full_ci_cost(metadata: &Metadata, analyses: &Analyses) -> Option<Cost> {
    full_ci::cost(metadata).filter(|cost| runs(analyses.energies, cost.flops) && cost.flops <= MOST_FULL_CI_FLOPS)
}

/// The cost of [`record_with_errors`].
pub fn cost(metadata: &Metadata, rank: usize, analyses: &Analyses, threads: usize) -> Cost {
    thc_energy::cost(metadata, rank, analyses, threads).then(full_ci_cost(metadata, analyses).unwrap_or_default())
}

/// The record of `factorization` with the errors that `analyses` ask for, and a warning if they spoil its cost.
pub fn record_with_errors(
    factorization: &Factorization,
    system: &System,
    analyses: &Analyses,
) -> Result<cp_report::Factorization> {
    let Factorization { tensor, request, correction, .. } = factorization;
    let mut record = factorization.record.clone();
    let metadata = &system.metadata;
    let is_whole = *tensor == TensorName::PPPP && metadata.counts.electrons > 0 && metadata.kernel.omega().is_none();
    // What the fit itself has measured is not measured again, unless it left out what is now asked for.
    let is_measured =
        record.hf_energy_error.is_some() && (analyses.energies.is_none() || record.ccsd_energy_error.is_some());
    let Some(thc) = as_thc(factorization.factors()).filter(|_| is_whole && !is_measured) else { return Ok(record) };
    record.notes.retain(|note| !note.starts_with(thc_energy::SKIPPED));
    thc_energy::add(&mut record, &thc, correction.as_ref(), system, analyses)?;
    if record.fci_energy_error.is_none() && request.gives_hamiltonian() && full_ci_cost(metadata, analyses).is_some() {
        match full_ci::error(system, &thc, correction.as_ref()) {
            Ok(error) => record.fci_energy_error = error,
            Err(Error::Input(cause)) => {
                record.notes.push(format!("There is no change in the full CI energy: {cause}."))
            }
            Err(error) => return Err(error),
        }
    }
    if factorization.record.energy_error().is_none() {
        let may_correct = request.method == Method::RegularizedThc && !request.exact_fock;
        let warning = beyond_precision(&record, may_correct);
        record.notes.extend(warning.clone());
        record.warnings.extend(warning);
    }
    Ok(record)
}

/// Gives `factorization` the [`record_with_errors`].
pub fn add(factorization: &mut Factorization, system: &System, analyses: &Analyses) -> Result {
    factorization.record = record_with_errors(factorization, system, analyses)?;
    factorization.write_energy_error();
    Ok(())
}

fn beyond_precision(record: &cp_report::Factorization, may_correct: bool) -> Option<String> {
    let precision = record.precision?;
    let error = record.energy_error().filter(|error| error.abs() > precision)?;
    let method = if record.fci_energy_error.is_some() { "full CI" } else { "CCSD" };
    let remedy = if may_correct { "`exact_fock`, or ask" } else { "larger factors, or ask" };
    Some(format!(
        "The factors change the {method} energy by {:.3} mEh, which is more than the `precision` of {} mEh that phase \
         estimation is costed for. Use {remedy} for a `target_energy_error`.",
        1e3 * error,
        (1e3 * precision) as f32
    ))
}
