//! The memory and the work of a group with a stored B, from shapes alone.

use super::methods::tensors_of;
use super::schedule::Point;
use crate::error::Result;
use crate::machine::Machine;
use crate::metadata::Metadata;
use crate::plan::Plan;
use crate::request::CcsdRequest;
use cp_core::kit::{Cost, F64};

pub fn metadata_of(point: &Point) -> Metadata {
    Metadata { name: point.model.name().into(), ..point.blueprint.metadata.clone() }
}

fn triples_problem_bytes(point: &Point, machine: &Machine) -> f64 {
    if point.has_triples() { point.blueprint.metadata.correlated_size(machine).triples_problem_bytes() } else { 0.0 }
}

/// What stays in memory for the others while each point of a group is correlated: B over the functions and the
/// orbitals for those after it, and what the triples need of those before it.
pub fn held_bytes(points: &[&Point], machine: &Machine) -> Vec<f64> {
    let mut held = Vec::new();
    let mut problems = 0.0;
    for (place, point) in points.iter().enumerate() {
        let metadata = &point.blueprint.metadata;
        let later = (points.len() - 1 - place) as f64;
        let root = if later > 0.0 { metadata.root_shape(machine).bytes() } else { 0.0 };
        held.push(problems + root + later * orbital_bytes(metadata));
        problems += triples_problem_bytes(point, machine);
    }
    held
}

pub fn orbital_bytes(metadata: &Metadata) -> f64 {
    // An open shell has them for each spin too, with at most two Fock matrices.
    let matrices = if metadata.reference.is_some() { 5.0 } else { 1.0 };
    F64 * matrices * (metadata.functions as f64).powi(2)
}

pub fn of_stored_group(points: &[&Point], request: &CcsdRequest, machine: &Machine) -> Result<Vec<(String, Cost)>> {
    let mut steps = Vec::new();
    let first = metadata_of(points[0]);
    let bare = Plan::of_part(&first, &[], 0.0, machine)?;
    let all_orbitals = points.len() as f64 * orbital_bytes(&first);
    for (place, (point, held)) in points.iter().zip(held_bytes(points, machine)).enumerate() {
        let metadata = metadata_of(point);
        let tensors = tensors_of(&point.methods);
        let plan = Plan::of_part(&metadata, &tensors, held, machine)?;
        let costs = point.blueprint.costs;
        let mut loading = costs.scf(&metadata, machine);
        if place == 0 && points.iter().any(|point| !tensors_of(&point.methods).is_empty()) {
            loading = loading.then(costs.root(&metadata, machine));
        }
        loading = loading.holding(bare.resident_bytes() + all_orbitals);
        if !tensors.is_empty() {
            let keeps_root = place + 1 < points.len();
            loading = loading.then(plan.transformation(keeps_root)?);
        }
        steps.push((format!("{} {}", metadata.name, metadata.basis), plan.admit_loading(loading)?));
        for method in &point.methods {
            if let Some(step) = &method.correlation {
                steps.push((format!("  {}", method.title), (step.cost)(&plan, request)?));
            }
        }
    }
    let with_triples: Vec<_> = points.iter().filter(|point| point.has_triples()).collect();
    let mut triples = Cost::default();
    for point in &with_triples {
        let metadata = &point.blueprint.metadata;
        let probed = if with_triples.len() > 1 { metadata.functions } else { metadata.counts.virtuals };
        let cost = metadata.correlated_size(machine).triples_cost(&request.triples_options()?, probed);
        triples = triples.then(cost.holding(-triples_problem_bytes(point, machine)));
    }
    if !with_triples.is_empty() {
        let problems: f64 = points.iter().map(|point| triples_problem_bytes(point, machine)).sum();
        let cost = bare.admit("(T)", triples.holding(problems + bare.resident_bytes()), ", or use a smaller basis")?;
        steps.push((if with_triples.len() > 1 { "  (T) of the difference" } else { "  (T)" }.into(), cost));
    }
    Ok(steps)
}
