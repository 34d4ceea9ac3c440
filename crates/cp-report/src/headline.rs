//! The title of a report, and the sentence under it that gives the answer.

use crate::comparison::{self, Difference};
use crate::group::{self, KCAL_PER_HARTREE};
use crate::{Results, System, composite};

pub struct Headline {
    pub title: String,
    pub answer: String,
}

/// The one file that all systems come from, or else their count.
fn subject(results: &Results) -> String {
    let file =
        |system: &System| system.name.rsplit_once(" frame ").map_or(system.name.clone(), |(file, _)| file.into());
    match &group::distinct(results.systems.iter().map(file))[..] {
        [only] => only.clone(),
        files => format!("{} systems", files.len()),
    }
}

fn with_error(value: f64, error: f64, decimals: usize) -> String {
    if error > 0.0 { format!("{value:.decimals$} ± {error:.decimals$}") } else { format!("{value:.decimals$}") }
}

fn in_kcal(difference: &Difference) -> String {
    format!("{} kcal/mol at {}", with_error(difference.value, difference.uncertainty, 3), difference.level)
}

impl Headline {
    pub fn of(results: &Results) -> Self {
        let subject = subject(results);
        let several = if results.systems.len() > 1 { "energies" } else { "energy" };
        let title = match &results.reactions[..] {
            [only] => only.name.clone(),
            [_, ..] => format!("{} reaction energies", results.reactions.len()),
            [] if comparison::interactions(results).next().is_some() => format!("Interaction {several} of {subject}"),
            [] if !results.factorizations.is_empty() => format!("Factors of {subject}"),
            [] => format!("Total {several} of {subject}"),
        };
        let mut answer = of_differences(results).or_else(|| of_fits(results)).or_else(|| of_total(results));
        if let Some((answer, remainder)) = answer.as_mut().zip(composite::remainder(results)) {
            *answer = format!("{answer} {remainder}");
        }
        let failed = results.systems.iter().filter(|system| system.failure.is_some()).count();
        if failed > 0 {
            let failures = format!("{failed} of {} systems failed.", results.systems.len());
            answer = Some(answer.map_or(failures.clone(), |answer| format!("{answer} {failures}")));
        }
        Self { title, answer: answer.unwrap_or_default() }
    }
}

fn of_differences(results: &Results) -> Option<String> {
    let differences = comparison::differences(results);
    if let [only] = &differences[..] {
        let reference = only.reference.map(|reference| format!(" The reference is {reference:.3}."));
        let is_one_of_several =
            results.reactions.len() > 1 || (results.reactions.is_empty() && results.systems.len() > 1);
        let name = if is_one_of_several { format!("{}: ", only.name) } else { String::new() };
        return Some(format!("{name}{}.{}", in_kcal(only), reference.unwrap_or_default()));
    }
    if let [errors] = &comparison::statistics(results)[..] {
        return Some(format!(
            "The mean absolute error at {} is {:.3} kcal/mol, over {} with a reference. The largest is {:.3}, for {}.",
            errors.level, errors.mean_absolute, errors.count, errors.largest, errors.worst
        ));
    }
    let lowest = differences.iter().min_by(|a, b| a.value.total_cmp(&b.value))?;
    let highest = differences.iter().max_by(|a, b| a.value.total_cmp(&b.value))?;
    if differences.iter().any(|difference| difference.is_origin) {
        return Some(format!("The relative energies reach {}, for {}.", in_kcal(highest), highest.name));
    }
    let frame =
        comparison::interactions(results).find(|(system, own)| system.name == lowest.name && own.frame.is_some());
    Some(match frame {
        Some((_, own)) => format!("The lowest is {}, for {} at {:.3} Å.", in_kcal(lowest), lowest.name, own.separation),
        None => format!("From {:.3} to {}.", lowest.value, in_kcal(highest)),
    })
}

fn of_fits(results: &Results) -> Option<String> {
    let all: Vec<_> = results.factorizations.iter().collect();
    let best = all.iter().min_by(|a, b| a.relative_error().total_cmp(&b.relative_error()))?;
    let lead = if all.len() > 1 { format!("The closest of {} fits: ", all.len()) } else { String::new() };
    let energy = best
        .tensor_energy_error()
        .map(|error| format!(", and of {:.1e} kcal/mol in its energy", KCAL_PER_HARTREE * error));
    Some(format!(
        "{lead}{} of {} at rank {} has an error of {:.3}% of the norm{}.",
        group::label(best, &all),
        best.tensor,
        best.rank,
        100.0 * best.relative_error(),
        energy.unwrap_or_default()
    ))
}

fn of_total(results: &Results) -> Option<String> {
    let [system] = &results.systems[..] else { return None };
    if let Some(energy) = system.energy.as_ref().filter(|_| system.interaction.is_none()) {
        return Some(format!("{} Eh at {}.", with_error(energy.total, energy.total_error, 8), energy.level));
    }
    let ccsd = system.ccsd.as_ref().filter(|_| system.interaction.is_none())?;
    let method = if ccsd.triples_energy.is_some() { "CCSD(T)" } else { "CCSD" };
    let error = ccsd.total_error.unwrap_or(ccsd.error_estimate);
    let correlation = ccsd.correlation_energy + ccsd.triples_energy.unwrap_or(0.0);
    Some(match ccsd.total_energy {
        Some(total) => format!("{} Eh by {method}.", with_error(total, error, 8)),
        None => format!("A correlation energy of {} Eh by {method}.", with_error(correlation, error, 8)),
    })
}
