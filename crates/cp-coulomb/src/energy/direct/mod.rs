//! Hartree-Fock and MP2 of a group without a stored B. Its members share each pass over the integrals.

mod costs;
mod hartree_fock;
mod mp2;

pub use costs::steps;

use super::calculation::Model;
use super::correlation::Member;
use super::methods::{MP2, loading_task};
use super::schedule::Point;
use super::single_point::Found;
use crate::error::Result;
use crate::machine::Machine;
use crate::metadata::Metadata;
use crate::reference::{Occupied, Reference};
use crate::session::{Host, Task};
use crate::source::{HartreeFock, fingerprint_of};
use cp_scf::Start;

/// One member on its way.
struct Candidate<'a> {
    member: Member,
    model: &'a Model,
    hartree_fock: HartreeFock,
    metadata: Metadata,
    /// Its orbitals are kept under this.
    task: Task,
    start: Option<Start>,
    /// Once Hartree-Fock has converged.
    reference: Option<Reference>,
    /// What the convergence of the orbitals leaves in a correlation energy, in Eh.
    orbital_error: f64,
}

impl<'a> Candidate<'a> {
    fn new(point: &'a Point, start: Option<Start>) -> Result<Self> {
        let model = &point.model;
        let (hartree_fock, metadata) = model.prepare().map_err(|error| error.at(model.name()))?;
        let mut digest = fingerprint_of(&metadata, &model.options, &hartree_fock);
        // These orbitals have fewer digits than those from a stored B, and must not be taken for those.
        digest.text("direct");
        let fingerprint = digest.finish();
        let task = loading_task(model.name(), &fingerprint);
        let member = Member {
            name: model.name().into(),
            fingerprint,
            methods: point.methods.clone(),
            is_fragment: false,
            found: Found { facts: metadata.facts(), ..Found::default() },
            failure: None,
        };
        Ok(Self { member, model, hartree_fock, metadata, task, start, reference: None, orbital_error: 0.0 })
    }

    fn wants_mp2(&self) -> bool {
        self.reference.is_some() && self.member.methods.contains(&&MP2)
    }
}

/// Each of the `points` with its occupied orbitals. `starts` has for each any orbitals in a smaller basis.
pub fn run(
    points: &[&Point],
    starts: Vec<Option<Start>>,
    machine: &Machine,
    host: &mut dyn Host,
) -> Result<Vec<(Member, Option<Occupied>)>> {
    let mut finished = Vec::new();
    let mut starts = starts.into_iter();
    let mut complexes = Vec::new();
    let mut rest = points;
    while !rest.is_empty() {
        let count = machine.team.agree(costs::batch_size(rest, machine)? as f64) as usize;
        let (batch, later) = rest.split_at(count);
        rest = later;
        let candidates = batch.iter().zip(&mut starts).map(|(point, start)| Candidate::new(point, start));
        let mut candidates = candidates.collect::<Result<Vec<_>>>()?;
        let keep_integrals = costs::kept_integral_bytes(batch, machine)?.is_some();
        hartree_fock::converge(&mut candidates, &mut complexes, keep_integrals, machine, host)?;
        mp2::correlate(&mut candidates, machine, host)?;
        for Candidate { member, reference, .. } in candidates {
            finished.push((member, reference.map(|reference| reference.occupied())));
        }
    }
    Ok(finished)
}
