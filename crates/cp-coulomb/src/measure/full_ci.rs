//! What a symmetric THC of `pppp` changes in the full CI energy.

use crate::error::Result;
use crate::metadata::Metadata;
use crate::request::TensorName;
use crate::system::System;
use cp_analysis::FullCi;
use cp_core::Expansion;
use cp_core::kit::Cost;
use ndarray::{Array4, Ix4};

fn spins(metadata: &Metadata) -> [usize; 2] {
    let electrons = metadata.counts.electrons;
    let pairs = (electrons - metadata.counts.unpaired.min(electrons)) / 2;
    [electrons - pairs, pairs]
}

fn orbitals(metadata: &Metadata) -> usize {
    metadata.counts.occupied + metadata.counts.virtuals
}

/// The cost of [`error`], unless there are too many orbitals.
pub fn cost(metadata: &Metadata) -> Option<Cost> {
    let once =
        (orbitals(metadata) <= FullCi::MAX_ORBITALS).then(|| FullCi::cost(orbitals(metadata), spins(metadata)))?;
    Some(once.then(once))
}

fn elements(tensor: &Expansion) -> Array4<f64> {
    tensor.to_dense().into_dimensionality::<Ix4>().expect("four orbital indices")
}

/// The lowest energy with the factors and their `correction`, less the exact one. `None` if there is no h.
pub fn error(
    system: &System,
    thc: &cp_thc::Factors,
    correction: Option<&cp_thc::FockCorrection>,
) -> Result<Option<f64>> {
    let Some(folded) = system.one_body()? else { return Ok(None) };
    let determinants = FullCi::new(orbitals(&system.metadata), spins(&system.metadata))?;
    let integrals = elements(&Expansion::from(&system.network(TensorName::PPPP)?));
    let exact = determinants.ground_state(folded.matrix.view(), integrals.view(), None)?;
    let corrected = correction.map_or(folded.matrix.clone(), |correction| &folded.matrix - &correction.potential);
    let fitted = determinants.ground_state(corrected.view(), elements(&thc.unshifted()?).view(), Some(&exact))?;
    Ok(Some(fitted.energy() + correction.map_or(0.0, |correction| correction.constant) - exact.energy()))
}
