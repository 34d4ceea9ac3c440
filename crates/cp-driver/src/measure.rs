//! What is measured beside the fits: the facts of a tensor, and an approximant's errors.

use crate::failure::Outcome;
use crate::input::TensorName;
use crate::plan::Plan;
use crate::run::Context;
use crate::source::{Loaded, Source};
use cp_analysis::{ElementStatistics, Histogram};
use cp_core::{Expansion, Network};
use cp_io::{Factors, Tensor};
use cp_report::{ElementErrors, Factorization, TensorFacts};
use serde::{Deserialize, Serialize};

/// The facts of one tensor, with the MP2 or ladder energy that it gives.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Reference {
    pub facts: TensorFacts,
    pub energy: Option<f64>,
    pub notes: Vec<String>,
}

fn histogram(tensor: &Expansion) -> cp_report::Histogram {
    let (found, mut shown) = (Histogram::of(tensor), cp_report::Histogram::default());
    (shown.log_edges, shown.counts) = (found.log_edges, found.counts);
    shown
}

fn exact_amplitudes(loaded: &Loaded) -> Option<cp_analysis::Amplitudes> {
    loaded.amplitudes(TensorName::VOVO, loaded.network(TensorName::VOVO)?.into())
}

pub fn reference(
    tensor: TensorName,
    source: &Source,
    loaded: &Loaded,
    plan: &Plan,
    context: &Context,
) -> Outcome<Reference> {
    let (mut reference, output) = (Reference::default(), &context.input.output);
    let facts = &mut reference.facts;
    facts.tensor = tensor.to_string();
    let Some(network) = loaded.network(tensor) else {
        if let Tensor::Dense(dense) = &loaded.tensors[&tensor] {
            (facts.shape, facts.norm, facts.stored_numbers) =
                (dense.extents(), dense.norm(), dense.extents().iter().product());
        }
        return Ok(reference);
    };
    (facts.shape, facts.norm, facts.stored_numbers) = (network.extents(), network.norm(), network.stored_numbers());
    facts.side_norms = Some([network.left().norm(), network.right().norm()]);
    facts.histogram = output.histograms.then(|| histogram(&network.into()));
    if output.df_errors {
        facts.df_error = df_error(tensor, network, source, loaded, plan.facts(tensor)?.1)?;
    }
    if plan.computes_energy(tensor) {
        reference.energy = if tensor.gives_mp2() {
            loaded.amplitudes(tensor, network.into()).map(|amplitudes| amplitudes.mp2_energy())
        } else {
            exact_amplitudes(loaded).map(|amplitudes| amplitudes.reference_ladder_energy(network)).transpose()?
        };
        let why = "Energies were skipped: they need canonical Hartree-Fock orbitals with the virtual ones above the occupied.";
        reference.notes.extend(reference.energy.is_none().then(|| why.into()));
    } else if plan.energy_flops(tensor).is_some() && output.energies.is_none() {
        reference.notes.push(format!(
            "The energies of {tensor} were skipped as costly; `energies = true` in [output] computes them."
        ));
    }
    Ok(reference)
}

fn df_error(
    tensor: TensorName,
    network: &Network,
    source: &Source,
    loaded: &Loaded,
    bytes: usize,
) -> Outcome<Option<ElementErrors>> {
    let (Some(chemistry), Some(orbitals), TensorName::Spaces(spaces)) = (source.chemistry(), &loaded.orbitals, tensor)
    else {
        return Ok(None);
    };
    let (fitted, mut statistics) = (Expansion::from(network), ElementStatistics::default());
    cp_df::exact_slabs(&chemistry.basis, spaces.map(|space| orbitals.coefficients(space)), bytes, |p, exact| {
        statistics.add((fitted.slab(0, p..p + 1) - exact).as_slice().expect("row-major"));
    })?;
    let mut errors = ElementErrors::default();
    (errors.norm, errors.mean_abs, errors.max_abs) = (statistics.norm(), statistics.mean_abs(), statistics.max_abs());
    Ok(Some(errors))
}

/// Adds to `record` every error of `factors` that applies. `energy` is the tensor's reference energy, if computed.
pub fn errors(
    record: &mut Factorization,
    factors: &Factors,
    tensor: TensorName,
    loaded: &Loaded,
    (elements, energy): (bool, Option<f64>),
    context: &Context,
) -> Outcome {
    let Some(network) = loaded.network(tensor) else { return Ok(()) };
    let (approximant, output) = (factors.expansion(), &context.input.output);
    if elements {
        let statistics = ElementStatistics::of(&Expansion::from(network).minus(&approximant)?);
        (record.mean_abs_error, record.max_abs_error) = (Some(statistics.mean_abs()), Some(statistics.max_abs()));
    } else if output.element_errors.is_none() {
        record.notes.push(
            "Some element errors were skipped as costly; `element_errors = true` in [output] computes them.".into(),
        );
    }
    record.histogram = output.histograms.then(|| histogram(&approximant));
    if let (Factors::Cp4(cp4), 2..) = (factors, network.symmetry().order()) {
        let asymmetry = cp4.asymmetry_norm(network.symmetry())?;
        record.asymmetry_norm = Some(asymmetry);
        record.symmetrized_error_norm = Some((record.error_norm.powi(2) - asymmetry.powi(2)).max(0.0).sqrt());
    }
    let Some(energy) = energy else { return Ok(()) };
    if tensor.gives_mp2() {
        record.mp2_energy_error =
            loaded.amplitudes(tensor, approximant).map(|amplitudes| amplitudes.mp2_energy() - energy);
    } else if let Some(amplitudes) = exact_amplitudes(loaded) {
        record.ladder_energy_error = Some(amplitudes.ladder_energy(&approximant)? - energy);
    }
    Ok(())
}

/// Advice where CP4 spends its rank on a few leading terms of the network, which `keep` would hold exactly.
pub fn keep_advice(record: &Factorization, network: &Network) -> Outcome<Option<String>> {
    const KEEP: usize = 16;
    if record.keep > 0 || network.terms() < 2 * KEEP || record.error_norm < 0.1 * record.tensor_norm {
        return Ok(None);
    }
    let tail = network.singular_values()?.iter().skip(KEEP).map(|x| x * x).sum::<f64>().sqrt();
    Ok((tail < 0.5 * record.error_norm).then(|| {
        let (tensor, percent) = (&record.tensor, 100.0 * tail / record.tensor_norm);
        format!("Plain CP4 is poor for {tensor}, and `keep` would help: with `keep = {KEEP}` the error is below {:.0}% at any rank.", percent.ceil())
    }))
}
