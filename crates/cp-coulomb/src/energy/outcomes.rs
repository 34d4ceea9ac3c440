//! Running the groups of a schedule as sums need them, and adding up what they gave.

use super::calculation::{Model, Sum};
use super::correlation::{Correlator, Member};
use super::costs::held_bytes;
use super::coupled_cluster::Sampled;
use super::direct;
use super::group::GroupSystems;
use super::methods::CCSD_T;
use super::route::Route;
use super::schedule::{GroupTriples, Point, Schedule};
use super::single_point::Estimate;
use crate::error::{Error, Result};
use crate::reference::Occupied;
use cp_scf::Start;
use std::collections::BTreeMap;

/// The value of a sum, in Eh.
#[derive(Clone, Copy, Debug, Default)]
pub struct Value {
    pub energy: f64,
    /// The standard error of any sampled triples.
    pub standard_error: f64,
    /// The error estimates of the single points, added in squares.
    pub error_estimate: f64,
    /// The time of all the triples that it has a part in.
    pub triples_seconds: f64,
}

impl Value {
    /// The ± that a user sees.
    pub fn total_error(&self) -> f64 {
        self.standard_error.hypot(self.error_estimate)
    }
}

struct GroupOutcome {
    members: Vec<Member>,
    /// The occupied orbitals of each member, for as long as a check may want them.
    occupied: Vec<Option<Occupied>>,
    /// For each of the group's combinations.
    triples: Vec<Option<Sampled>>,
}

/// What the groups that have been run gave.
pub struct Outcomes<'a> {
    schedule: &'a Schedule,
    groups: Vec<Option<GroupOutcome>>,
}

impl<'a> Outcomes<'a> {
    pub fn new(schedule: &'a Schedule) -> Self {
        Self { schedule, groups: schedule.groups.iter().map(|_| None).collect() }
    }

    /// The places of the groups that `sum` needs, in order.
    pub fn groups_of(&self, sum: &Sum) -> Vec<usize> {
        let mut groups: Vec<_> = sum.terms.iter().map(|(_, term)| self.schedule.point_of(&term.model).group).collect();
        groups.sort_unstable();
        groups.dedup();
        groups
    }

    /// Runs group number `index`, unless that has been done.
    pub fn run(&mut self, index: usize, correlator: &mut Correlator) -> Result {
        if self.groups[index].is_some() {
            return Ok(());
        }
        let group = &self.schedule.groups[index];
        let points = self.schedule.points_of(group);
        let machine = correlator.machine;
        let starts = points.iter().map(|point| self.start_of(point, correlator)).collect::<Result<Vec<_>>>()?;
        // Costs depend on the threads, which may differ among the processes.
        if machine.team.any(Route::of(self.schedule, group, correlator.request, machine)? == Route::Direct) {
            let (members, occupied) = direct::run(&points, starts, machine, correlator.host)?.into_iter().unzip();
            self.groups[index] = Some(GroupOutcome { members, occupied, triples: Vec::new() });
            return Ok(());
        }
        let (mut systems, mut members) =
            GroupSystems::converge(&points, starts, &held_bytes(&points, machine), machine, correlator.host)?;
        let occupied = systems.occupied_orbitals();
        let triples = correlator.run(&mut members, &group.combinations, &mut systems)?;
        self.groups[index] = Some(GroupOutcome { members, occupied, triples });
        Ok(())
    }

    /// The orbitals of the same molecule in the next smaller basis, whose group is run first.
    fn start_of(&mut self, point: &Point, correlator: &mut Correlator) -> Result<Option<Start>> {
        let Some(smaller) = self.schedule.smaller(point) else { return Ok(None) };
        self.run(smaller.group, correlator)?;
        let Some(occupied) = self.occupied_orbitals(&smaller.model) else { return Ok(None) };
        let geometry = smaller.model.prepare()?.1.geometry.expect("a molecule has atoms");
        Ok(Some(occupied.clone().into_start(geometry.basis)))
    }

    /// Frees the orbitals of group number `index`.
    pub fn forget_orbitals(&mut self, index: usize) {
        self.groups[index].iter_mut().for_each(|group| group.occupied.fill(None));
    }

    fn group(&self, index: usize) -> &GroupOutcome {
        self.groups[index].as_ref().expect("a group is run before it is read")
    }

    fn member(&self, model: &Model) -> &Member {
        let point = self.schedule.point_of(model);
        &self.group(point.group).members[point.member]
    }

    /// All occupied orbitals, if Hartree-Fock has converged.
    pub fn occupied_orbitals(&self, model: &Model) -> Option<&Occupied> {
        let point = self.schedule.point_of(model);
        self.group(point.group).occupied[point.member].as_ref()
    }

    /// The record of one single point, under the name that this `model` gives it.
    pub fn facts(&self, model: &Model) -> cp_report::System {
        let point = self.schedule.point_of(model);
        let mut facts = self.member(model).found.facts.clone();
        facts.name = model.name().into();
        let own = GroupTriples { group: point.group, scale: 1.0, weights: vec![(1.0, point.member)] };
        if let Some(mut record) = facts.ccsd.take() {
            self.sampled(&own).inspect(|triples| triples.add_to(&mut record));
            record.notes.iter().for_each(|note| facts.add_warning(note));
            facts.ccsd = Some(record);
        }
        facts
    }

    fn sampled(&self, part: &GroupTriples) -> Option<Sampled> {
        let combinations = &self.schedule.groups[part.group].combinations;
        self.group(part.group).triples[combinations.iter().position(|known| known.weights == part.weights)?]
    }

    /// Fails with the failure of a single point that `sum` needs.
    pub fn value(&self, sum: &Sum) -> Result<Value> {
        let mut value = Value::default();
        // A single point that several terms hold has one error, in which their coefficients add up.
        let mut errors = BTreeMap::<(usize, &str), f64>::new();
        for (coefficient, calculation) in &sum.terms {
            let member = self.member(&calculation.model);
            let failure = || failure_of(member);
            value.energy += coefficient * member.found.facts.scf_energy.ok_or_else(failure)?;
            if let Some(method) = calculation.method.correlated_by() {
                let Estimate { energy, error } = member.found.energies.get(method.name).ok_or_else(failure)?;
                value.energy += coefficient * energy;
                *errors.entry((self.schedule.index_of(&calculation.model), method.name)).or_default() +=
                    coefficient * error;
            }
            if calculation.method.includes(&CCSD_T) && member.failure.is_some() {
                return Err(failure());
            }
        }
        value.error_estimate = errors.into_values().fold(0.0, f64::hypot);
        for part in self.schedule.triples_of(sum) {
            let triples = self.sampled(&part).expect("every sum with triples was scheduled, and its members are sound");
            value.energy += part.scale * triples.energy;
            value.standard_error = value.standard_error.hypot(part.scale * triples.standard_error);
            value.triples_seconds += triples.seconds;
        }
        Ok(value)
    }
}

fn failure_of(member: &Member) -> Error {
    member.failure.clone().expect("a method that was scheduled has an energy or a failure")
}
