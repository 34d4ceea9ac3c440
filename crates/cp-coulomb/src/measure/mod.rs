//! What is measured beside the fits: the facts of a tensor, and the errors of an approximant.

pub mod df_error;
pub mod elements;
pub mod energy;
mod full_ci;
pub mod hamiltonian_energy;
pub mod histogram;
mod keep_advice;
pub mod mp2;
mod one_norm;
mod symmetry;
mod thc_energy;

pub use one_norm::Surroundings;

use crate::analyses::{Analyses, runs};
use crate::error::Result;
use crate::factorization::Factorization;
use crate::request::TensorName;
use crate::system::System;
use crate::tensor::Tensor;
use cp_core::Expansion;
use cp_report::TensorFacts;

/// The facts of one tensor, with the MP2 or ladder energy that it gives.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct TensorRecord {
    /// Its shape and norms.
    pub facts: TensorFacts,
    /// In Eh, if it was computed.
    pub energy: Option<f64>,
    /// What was skipped, and why.
    pub notes: Vec<String>,
}

/// `free_bytes` is what the exact integrals of `df_errors` may take.
pub fn tensor(system: &System, name: TensorName, analyses: &Analyses, free_bytes: f64) -> Result<TensorRecord> {
    let mut record = TensorRecord::default();
    let tensor = system.tensor(name)?;
    let facts = &mut record.facts;
    facts.tensor = name.to_string();
    facts.shape = tensor.shape().extents();
    let network = match &tensor {
        Tensor::Network(network) => network,
        Tensor::Dense(dense) => {
            facts.norm = dense.norm();
            facts.stored_numbers = facts.shape.iter().product();
            return Ok(record);
        }
        Tensor::Einsum(network) => {
            // The plan of the measurement has admitted its memory.
            facts.norm = network.norm(f64::INFINITY)?;
            facts.stored_numbers = network.stored_numbers();
            return Ok(record);
        }
        Tensor::Side(_) => unreachable!("no system holds a bare side"),
    };
    facts.norm = network.rounded().norm();
    facts.stored_numbers = network.stored_numbers();
    facts.side_norms = Some([network.left().norm(), network.right().norm()]);
    facts.histogram = analyses.histograms.then(|| histogram::of(&network.into()));
    if analyses.df_errors {
        facts.df_error = df_error::of(system, name, free_bytes)?;
    }
    match energy::flops(&system.metadata, name) {
        Some(flops) if !runs(analyses.energies, flops) => record.notes.extend(analyses.energies.is_none().then(|| {
            format!("The energies of {name} were skipped as costly; `energies = true` in [output] computes them.")
        })),
        Some(_) if !energy::is_defined(system, name) => {
            record.notes.push(format!("Energies were skipped: {}.", energy::REQUIREMENT));
        }
        Some(_) => record.energy = Some(energy::of(system, name, None)?),
        None => {}
    }
    Ok(record)
}

/// The record of `factorization` with every error that applies. `energy` is that of the network, if it was computed.
pub fn errors(
    system: &System,
    factorization: &Factorization,
    analyses: &Analyses,
    element_errors: bool,
    energy: Option<f64>,
) -> Result<cp_report::Factorization> {
    let name = factorization.tensor;
    let Tensor::Network(network) = system.tensor(name)? else { return Ok(factorization.record.clone()) };
    let mut record = hamiltonian_energy::record_with_errors(factorization, system, analyses)?;
    let thc = hamiltonian_energy::as_thc(factorization.factors());
    let shifted = thc.as_ref().filter(|thc| thc.is_shifted());
    let approximant = shifted.map_or_else(|| Ok(factorization.factors().expansion()), cp_thc::Factors::unshifted)?;
    if element_errors {
        elements::add(&mut record, &Expansion::from(&network).minus(&approximant)?);
    } else if analyses.element_errors.is_none() {
        let note = "Some element errors were skipped as costly; `element_errors = true` in [output] computes them.";
        record.notes.push(note.into());
    }
    record.histogram = analyses.histograms.then(|| histogram::of(&approximant));
    symmetry::add(&mut record, factorization.factors(), &network)?;
    if let Some(exact) = energy {
        energy::add_error(&mut record, system, name, approximant, exact)?;
    }
    record.notes.extend(keep_advice::of(factorization, &network)?);
    Ok(record)
}
