//! The MP2 energy of a tensor, and the ladder energy of its amplitudes. A block of spins gives its part of them.

use crate::error::{Error, Result};
use crate::metadata::Metadata;
use crate::reference::Spin;
use crate::request::TensorName;
use crate::system::System;
use cp_analysis::Amplitudes;
use cp_core::Expansion;
use cp_core::kit::Cost;
use cp_scf::Space;
use ndarray::Array1;

pub const REQUIREMENT: &str =
    "they need all the canonical Hartree-Fock orbitals, with the virtual ones above the occupied";

/// The work of the energy that `tensor` gives, if it gives one.
pub fn flops(metadata: &Metadata, tensor: TensorName) -> Option<f64> {
    let x = metadata.terms.count as f64;
    let o = metadata.counts.of_spin(tensor.side_spins()[0]).occupied as f64;
    let v = metadata.counts.virtuals as f64;
    let mp2 = 2.0 * x * (o * v).powi(2);
    let ladder = 2.0 * x * v.powi(3) * o * (o + 1.0);
    let flops = if tensor.gives_ladder() { Some(mp2 + ladder) } else { tensor.gives_mp2().then_some(mp2) };
    flops.filter(|_| tensor.side_spins().iter().all(|&spin| metadata.counts.of_spin(spin).occupied > 0))
}

/// With an approximant of `rank`, or with the network for 0.
pub fn cost(metadata: &Metadata, tensor: TensorName, rank: f64) -> Cost {
    let bytes = Amplitudes::bytes(
        metadata.counts.of_spin(metadata.spins()[0]).occupied as f64,
        metadata.counts.virtuals as f64,
        metadata.terms.count as f64,
        rank,
    );
    // An approximant costs far less than the network.
    Cost { bytes, flops: flops(metadata, tensor).filter(|_| rank == 0.0).unwrap_or(0.0) }
}

/// The occupied and the virtual orbital energies of one `spin`, if there is a gap between them.
pub fn levels(system: &System, spin: Option<Spin>) -> Result<[Array1<f64>; 2]> {
    let find = || {
        let orbitals = system.reference().ok().filter(|_| system.metadata.incomplete.is_none())?.orbitals_of(spin);
        let occupied = orbitals.energies_of(Space::Occupied)?;
        let virtuals = orbitals.energies_of(Space::Virtual)?;
        occupied.iter().all(|i| virtuals.iter().all(|a| a > i)).then_some([occupied, virtuals])
    };
    find().ok_or_else(|| Error::Input(format!("no energies: {REQUIREMENT}")))
}

pub fn is_defined(system: &System, tensor: TensorName) -> bool {
    tensor.side_spins().iter().all(|&spin| levels(system, spin).is_ok())
}

/// The ladder energy for `vvvv`, and else MP2: with the network of `tensor`, or with an `approximant` in its place.
pub fn of(system: &System, tensor: TensorName, approximant: Option<Expansion>) -> Result<f64> {
    system.metadata.check_spins(tensor)?;
    let spins = tensor.side_spins();
    let [left, right] = [levels(system, spins[0])?, levels(system, spins[1])?];
    let [occupied, virtuals] = [0, 1].map(|space| [left[space].view(), right[space].view()]);
    let amplitudes = |name: TensorName, given: Option<Expansion>| -> Result<Amplitudes> {
        let integrals = given.map_or_else(|| system.network(name).map(|network| Expansion::from(&network)), Ok)?;
        let order = name.with_spins(None).to_string();
        Ok(match spins {
            [None, _] => Amplitudes::new(integrals, &order, occupied[0], virtuals[0]),
            [first, second] if first == second => Amplitudes::of_same_spin(integrals, &order, occupied[0], virtuals[0]),
            _ => Amplitudes::of_opposite_spins(integrals, &order, occupied, virtuals),
        }?)
    };
    if !tensor.gives_ladder() {
        return Ok(amplitudes(tensor, approximant)?.mp2_energy());
    }
    let exact = amplitudes(tensor.of_amplitudes(), None)?;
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
