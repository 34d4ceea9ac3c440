//! The memory and the work of a group without a stored B.

use crate::energy::costs::{metadata_of, orbital_bytes};
use crate::energy::methods::MP2;
use crate::energy::schedule::{Point, Schedule};
use crate::error::Result;
use crate::machine::Machine;
use crate::metadata::Metadata;
use crate::plan::Plan;
use cp_core::kit::Cost;
use cp_mp2::RoundedB;

const ADVICE: &str = ", share the job among more MPI processes, or use a smaller basis";

fn bare_plan(point: &Point, machine: &Machine) -> Result<Plan> {
    Plan::of_part(&metadata_of(point), &[], 0.0, machine)
}

fn hartree_fock(batch: &[&Point], machine: &Machine) -> Cost {
    let first = &batch[0].blueprint;
    let occupied: Vec<_> = batch
        .iter()
        .flat_map(|point| point.blueprint.metadata.counts_by_spin())
        .map(|counts| counts.pairs() as f64)
        .collect();
    cp_scf::direct_cost(first.costs.scf_shape(&first.metadata, machine), &occupied)
}

/// What the integrals of the Hartree-Fock of a `batch` take, if it keeps them from pass to pass.
pub fn kept_integral_bytes(batch: &[&Point], machine: &Machine) -> Result<Option<f64>> {
    /// The gain falls as molecules grow, so a job that needs little memory is not given more than this for it.
    const MOST_BYTES: f64 = 2e9;
    const SHARE_OF_SPARE: f64 = 0.5;
    let first = &batch[0].blueprint;
    let bytes = first.costs.scf_shape(&first.metadata, machine).kept_integral_bytes();
    let spare = bare_plan(batch[0], machine)?.free_bytes() - hartree_fock(batch, machine).bytes;
    Ok((bytes <= MOST_BYTES.min(SHARE_OF_SPARE * spare)).then_some(bytes))
}

/// `None` if no member of the `batch` wants it.
fn mp2(batch: &[&Point], machine: &Machine) -> Option<Cost> {
    let wanted = || batch.iter().filter(|point| point.methods.contains(&&MP2)).map(|point| &point.blueprint.metadata);
    let first = wanted().next()?;
    let shape = first.root_shape(machine);
    let occupied = |metadata: &Metadata| metadata.counts_by_spin().map(|counts| counts.occupied as f64).sum::<f64>();
    let all_occupied = wanted().map(occupied).sum();
    let mut cost = shape.half_transformation_cost(all_occupied);
    for metadata in wanted() {
        let filling = shape.direct_transformation_cost(occupied(metadata));
        let pairs =
            RoundedB::cost(shape.terms, occupied(metadata), metadata.counts.virtuals as f64, machine.threads as f64);
        cost =
            cost.then(filling.then(pairs.holding(filling.bytes)).holding(shape.half_transformed_bytes(all_occupied)));
    }
    Some(cost.holding(batch.len() as f64 * orbital_bytes(first)))
}

/// How many of the `points`, from the first on, share their passes: all that fit in the memory, and at least one.
pub fn batch_size(points: &[&Point], machine: &Machine) -> Result<usize> {
    let free = bare_plan(points[0], machine)?.free_bytes();
    let fits =
        |batch: &[&Point]| hartree_fock(batch, machine).then(mp2(batch, machine).unwrap_or_default()).bytes <= free;
    Ok((2..=points.len()).take_while(|&count| fits(&points[..count])).last().unwrap_or(1))
}

/// Each step of the `points` of one group, with its cost.
pub fn steps(schedule: &Schedule, points: &[&Point], machine: &Machine) -> Result<Vec<(String, Cost)>> {
    let mut steps = Vec::new();
    let mut rest = points;
    while !rest.is_empty() {
        let (batch, later) = rest.split_at(batch_size(rest, machine)?);
        rest = later;
        let plan = bare_plan(batch[0], machine)?;
        let mut orbitals = hartree_fock(batch, machine).holding(kept_integral_bytes(batch, machine)?.unwrap_or(0.0));
        for point in batch.iter().filter(|point| schedule.smaller(point).is_none()) {
            orbitals = orbitals.then(point.blueprint.costs.reduced_scf(&point.blueprint.metadata, machine));
        }
        let others = if batch.len() > 1 { format!(" and {} more,", batch.len() - 1) } else { String::new() };
        let title = format!("{}{others} {}, direct", batch[0].model.name(), batch[0].blueprint.metadata.basis);
        steps.push((title, plan.admit("Hartree-Fock", orbitals.holding(plan.resident_bytes()), ADVICE)?));
        if let Some(cost) = mp2(batch, machine) {
            steps.push((
                format!("  {}", MP2.title),
                plan.admit(MP2.title, cost.holding(plan.resident_bytes()), ADVICE)?,
            ));
        }
    }
    Ok(steps)
}
