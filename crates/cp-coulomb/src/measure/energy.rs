//! The MP2 energy, and the ladder energy of its amplitudes.

use crate::error::{Error, Result};
use crate::metadata::Metadata;
use crate::request::TensorName;
use crate::system::System;
use cp_analysis::Amplitudes;
use cp_core::Expansion;
use cp_core::kit::{Cost, F64};
use cp_scf::Space;
use ndarray::Array1;

pub const REQUIREMENT: &str =
    "they need all the canonical Hartree-Fock orbitals, with the virtual ones above the occupied";

/// The work of the energy that `tensor` gives, if it gives one.
pub fn flops(metadata: &Metadata, tensor: TensorName) -> Option<f64> {
    let x = metadata.terms.count as f64;
    let o = metadata.counts.occupied as f64;
    let v = metadata.counts.virtuals as f64;
    let mp2 = 2.0 * x * (o * v).powi(2);
    let ladder = 2.0 * x * v.powi(3) * o * (o + 1.0);
    let flops = if tensor == TensorName::VVVV { Some(mp2 + ladder) } else { tensor.gives_mp2().then_some(mp2) };
    flops.filter(|_| o > 0.0)
}

/// With an approximant of `rank`, or with the network for 0.
pub fn cost(metadata: &Metadata, tensor: TensorName, rank: f64) -> Cost {
    let bytes = Amplitudes::bytes(
        metadata.counts.occupied as f64,
        metadata.counts.virtuals as f64,
        metadata.terms.count as f64,
        rank,
    );
    // An approximant costs far less than the network.
    Cost { bytes, flops: flops(metadata, tensor).filter(|_| rank == 0.0).unwrap_or(0.0) }
}

/// The occupied and the virtual orbital energies, if there is a gap between them.
fn levels(system: &System) -> Option<[Array1<f64>; 2]> {
    let orbitals = &system.reference().ok().filter(|_| system.metadata.incomplete.is_none())?.orbitals;
    let occupied = orbitals.energies_of(Space::Occupied)?;
    let virtuals = orbitals.energies_of(Space::Virtual)?;
    occupied.iter().all(|i| virtuals.iter().all(|a| a > i)).then_some([occupied, virtuals])
}

pub fn is_defined(system: &System) -> bool {
    levels(system).is_some()
}

/// The cost of [`mp2`] on so many `threads`.
pub fn mp2_cost(metadata: &Metadata, threads: usize) -> Cost {
    let [x, o, v] = [metadata.terms.count, metadata.counts.occupied, metadata.counts.virtuals].map(|n| n as f64);
    // B[X,i,a] as the network has it, and in that order.
    cp_mp2::cost(x, o, v, threads as f64).holding(2.0 * F64 * x * o * v)
}

/// The MP2 correlation energy of the network.
pub fn mp2(system: &System) -> Result<f64> {
    let [occupied, virtuals] = levels(system).ok_or_else(|| Error::Input(format!("no energies: {REQUIREMENT}")))?;
    let b = system.occupied_virtual_block()?;
    Ok(cp_mp2::energy(b.view(), occupied.view(), virtuals.view(), &system.machine.team)?.total())
}

/// The ladder energy for `vvvv`, and else MP2: with the network of `tensor`, or with an `approximant` in its place.
pub fn of(system: &System, tensor: TensorName, approximant: Option<Expansion>) -> Result<f64> {
    let [occupied, virtuals] = levels(system).ok_or_else(|| Error::Input(format!("no energies: {REQUIREMENT}")))?;
    let amplitudes = |name: TensorName, given: Option<Expansion>| -> Result<Amplitudes> {
        let integrals = given.map_or_else(|| system.network(name).map(|network| Expansion::from(&network)), Ok)?;
        Ok(Amplitudes::new(integrals, &name.to_string(), occupied.view(), virtuals.view())?)
    };
    if tensor != TensorName::VVVV {
        return Ok(amplitudes(tensor, approximant)?.mp2_energy());
    }
    let exact = amplitudes(TensorName::VOVO, None)?;
    Ok(match approximant {
        Some(approximant) => exact.ladder_energy(&approximant)?,
        None => exact.reference_ladder_energy(&system.network(tensor)?)?,
    })
}

/// Adds to `record` what the `approximant` changes in the energy of `tensor`, whose network gives the `exact` one.
pub fn add_error(
    record: &mut cp_report::Factorization,
    system: &System,
    tensor: TensorName,
    approximant: Expansion,
    exact: f64,
) -> Result {
    let field = if tensor.gives_mp2() { &mut record.mp2_energy_error } else { &mut record.ladder_energy_error };
    *field = Some(of(system, tensor, Some(approximant))? - exact);
    Ok(())
}
