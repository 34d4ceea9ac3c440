//! From atoms to B, for molecules that have the same functions and so share their integrals.

use super::correlation::{Member, Systems};
use super::methods::{loading_task, tensors_of};
use super::schedule::Point;
use super::single_point::{Found, Loaded};
use crate::error::Result;
use crate::machine::Machine;
use crate::metadata::Metadata;
use crate::monitor::{Event, Monitor};
use crate::plan::Plan;
use crate::reference::{Occupied, Reference};
use crate::request::TensorName;
use crate::session::{Host, Loading, Task};
use crate::source::{HartreeFock, SharedIntegrals, fingerprint_of};
use crate::system::System;
use cp_scf::Start;
use std::rc::Rc;
use std::time::Instant;

/// One member after Hartree-Fock.
struct Converged {
    hartree_fock: HartreeFock,
    metadata: Metadata,
    task: Task,
    tensors: Vec<TensorName>,
    /// `None` if Hartree-Fock has failed, and once the system has been loaded.
    reference: Option<Reference>,
    /// What stays in memory for the other members while this one is correlated.
    held_bytes: f64,
    seconds: f64,
}

impl Converged {
    fn start(&self) -> Option<Start> {
        Some(self.reference.as_ref()?.occupied().into_start(self.hartree_fock.geometry().basis.clone()))
    }
}

/// The systems of a group.
pub struct GroupSystems<'a> {
    members: Vec<Converged>,
    integrals: SharedIntegrals,
    machine: &'a Machine,
}

impl<'a> GroupSystems<'a> {
    /// Runs Hartree-Fock for all `points`, before any is correlated, so that its integrals are computed once.
    ///
    /// `starts` has for each point any orbitals in a smaller basis, and `held_bytes` what the plan sets aside for the others.
    pub fn converge(
        points: &[&Point],
        starts: Vec<Option<Start>>,
        held_bytes: &[f64],
        machine: &'a Machine,
        host: &mut dyn Host,
    ) -> Result<(Self, Vec<Member>)> {
        let mut systems = Self { members: Vec::new(), integrals: SharedIntegrals::default(), machine };
        let mut members = Vec::new();
        for ((point, orbitals), &held_bytes) in points.iter().zip(starts).zip(held_bytes) {
            let start = Instant::now();
            let model = &point.model;
            let (hartree_fock, metadata) = model.prepare().map_err(|error| error.at(model.name()))?;
            let mut hartree_fock = hartree_fock.starting_from(orbitals);
            let complex = points
                .iter()
                .zip(&systems.members)
                .find(|(other, _)| other.model.species.sets_state_of(&model.species));
            hartree_fock.set_complex(complex.and_then(|(_, complex)| complex.start()));
            let fingerprint = fingerprint_of(&metadata, &model.options, &hartree_fock).finish();
            let task = loading_task(model.name(), &fingerprint);
            let mut monitor = Loading { host, task: task.clone() };
            monitor.event(Event::Integrals)?;
            let (reference, failure) =
                match hartree_fock.solve(&model.options, &mut systems.integrals, &machine.team, &mut monitor) {
                    Ok(reference) => (Some(reference), None),
                    Err(error) => (None, Some(error.unless_fatal()?)),
                };
            let seconds = start.elapsed().as_secs_f64();
            let mut facts =
                reference.as_ref().map_or(metadata.facts(), |reference| metadata.with_reference(reference).facts());
            facts.seconds = seconds;
            let found = Found { facts, ..Found::default() };
            members.push(Member {
                name: model.name().into(),
                fingerprint,
                methods: point.methods.clone(),
                is_fragment: model.species.part.as_ref().is_some_and(|part| part.is_among_ghosts),
                found,
                failure,
            });
            let tensors = tensors_of(&point.methods);
            systems.members.push(Converged { hartree_fock, metadata, task, tensors, reference, held_bytes, seconds });
        }
        Ok((systems, members))
    }

    /// All occupied orbitals of each member.
    pub fn occupied_orbitals(&self) -> Vec<Option<Occupied>> {
        let of_member = |member: &Converged| Some(member.reference.as_ref()?.occupied());
        self.members.iter().map(of_member).collect()
    }
}

impl Systems for GroupSystems<'_> {
    fn load(&mut self, place: usize, host: &mut dyn Host) -> Result<Rc<Loaded>> {
        let start = Instant::now();
        let is_last = place + 1 == self.members.len();
        let member = &mut self.members[place];
        let mut monitor = Loading { host, task: member.task.clone() };
        let reference = member.reference.take().expect("a member that has converged is loaded once");
        let root = self.integrals.square_root(&member.hartree_fock, &self.machine.team, &mut monitor)?;
        monitor.event(Event::Transformation)?;
        let core_fock = member.hartree_fock.core_fock(&reference, root);
        let mut system = System::of_integrals(&member.metadata, root, reference, core_fock, self.machine);
        let tensors = if system.metadata.has_nothing_to_correlate() { &[] } else { &member.tensors[..] };
        if is_last {
            system.transform(self.integrals.take_square_root(), tensors)?;
        } else {
            system.load_sides_from(Some(root), tensors)?;
        }
        system.set_seconds(member.seconds + start.elapsed().as_secs_f64());
        let plan = Plan::of_part(&system.metadata, tensors, member.held_bytes, self.machine)?;
        Ok(Rc::new(Loaded { system, plan }))
    }

    fn release(&mut self) {
        self.integrals = SharedIntegrals::default();
    }
}
