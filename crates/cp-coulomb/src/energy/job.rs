//! All that is asked for in one run: checked and planned as a whole, and then computed.

use super::atoms::Atoms;
use super::calculation::{Species, Sum};
use super::correlation::Correlator;
use super::level::Level;
use super::outcomes::Outcomes;
use super::quantities::{Cluster, Interaction, Participant, Reaction, Recorded, Total};
use super::route;
use super::schedule::{Purpose, Schedule};
use crate::digest::key;
use crate::error::{Error, Result, refuse};
use crate::machine::Machine;
use crate::request::{CcsdRequest, InteractionRequest, SystemOptions};
use crate::session::{Activity, Host, Session, Store, Task};
use cp_basis::Structure;
use cp_core::kit::Cost;
use cp_report::Results;
use std::collections::BTreeMap;
use std::path::Path;

/// One result of a job.
enum Entry {
    Total(Total),
    Interaction(Box<Interaction>),
    Reaction(Reaction),
}

impl Entry {
    fn name(&self) -> &str {
        match self {
            Self::Total(total) => total.name(),
            Self::Interaction(interaction) => interaction.whole.name(),
            Self::Reaction(reaction) => reaction.name(),
        }
    }

    /// Between them, these hold every single point that the entry needs.
    fn sums(&self) -> Vec<&Sum> {
        match self {
            Self::Total(total) => vec![&total.quantity.total],
            Self::Interaction(interaction) => interaction.totals().map(|total| &total.quantity.total).collect(),
            Self::Reaction(reaction) => vec![&reaction.quantity.total],
        }
    }
}

/// Energies, interaction energies and reactions at one level of theory. A single point that several need is computed once.
///
/// Adding to a job reads and checks the input, but computes nothing.
pub struct Job {
    level: Level,
    ccsd: CcsdRequest,
    entries: Vec<Entry>,
    schedule: Schedule,
    stops_at_failure: bool,
}

/// What a job gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finished {
    /// The `systems` and the `reactions`, in the order that they were added in. One that failed says why.
    pub results: Results,
    /// The errors of those that failed, each once.
    pub failures: Vec<Error>,
}

impl Job {
    /// At this `level`, with these settings for any `ccsd` in it.
    ///
    /// Without a level it is MP2, or CCSD or CCSD(T) as the settings say, in the `basis` of each molecule's options.
    pub fn new(level: Option<Level>, ccsd: Option<CcsdRequest>) -> Result<Self> {
        Ok(Self {
            level: Level::choose(level, ccsd.as_ref())?,
            ccsd: ccsd.unwrap_or_default(),
            entries: Vec::new(),
            schedule: Schedule::default(),
            stops_at_failure: false,
        })
    }

    /// The same job, which ends with the error of the first result that fails, and does not go on to the others.
    pub fn stopping_at_failure(self) -> Self {
        Self { stops_at_failure: true, ..self }
    }

    /// The same job, whose Hartree-Fock and MP2 store B over the atomic orbitals never if `direct`, and else always.
    ///
    /// By default they store it where that is faster and fits in the memory. Coupled cluster always stores it.
    pub fn with_direct(mut self, direct: Option<bool>) -> Self {
        self.schedule.direct = direct;
        self
    }

    /// The total energy of each chosen frame of `atoms`. Returns their names.
    pub fn add_energy(&mut self, atoms: &Atoms) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for frame in atoms.read()? {
            names.push(self.add_total(atoms, frame, Purpose::Answer)?.name().into());
        }
        Ok(names)
    }

    fn add_total(&mut self, atoms: &Atoms, frame: Structure, purpose: Purpose) -> Result<Total> {
        let species = Species::whole(atoms.name_of(&frame), frame.molecule);
        let total = Total::new(&species, frame.remarks, &self.level, &atoms.options)?;
        total.quantity.schedule(purpose, &mut self.schedule).map_err(|error| error.at(atoms.place()))?;
        let identity = &total.quantity.main_model().identity;
        let is_same = |entry: &Entry| matches!(entry, Entry::Total(known) if known.name() == total.name() && known.quantity.main_model().identity == *identity);
        if !self.entries.iter().any(is_same) {
            self.entries.push(Entry::Total(total.clone()));
        }
        Ok(total)
    }

    /// The interaction energy of the fragments in each chosen frame of `atoms`.
    ///
    /// Returns for each frame its name, and the record of its fragments, which has no energies yet.
    pub fn add_interaction(
        &mut self,
        atoms: &Atoms,
        request: &InteractionRequest,
    ) -> Result<Vec<(String, cp_report::Interaction)>> {
        let mut added = Vec::new();
        for cluster in Cluster::open(atoms, request)? {
            added.push((cluster.whole.name.clone(), cluster.record.clone()));
            self.add_cluster(cluster).map_err(|error| error.at(atoms.place()))?;
        }
        Ok(added)
    }

    pub(super) fn add_cluster(&mut self, cluster: Cluster) -> Result {
        let interaction = Interaction::new(cluster, &self.level)?;
        interaction.schedule(&mut self.schedule)?;
        self.entries.push(Entry::Interaction(interaction.into()));
        Ok(())
    }

    /// A reaction among `species`, whose reactants have negative coefficients, and the total energy of each.
    ///
    /// It is refused unless its atoms and charge balance. Without a `name`, it is called by its equation. A `reference`
    /// is in kcal/mol.
    pub fn add_reaction(&mut self, name: Option<&str>, species: &[(Atoms, f64)], reference: Option<f64>) -> Result {
        let mut participants = Vec::new();
        for (atoms, coefficient) in species {
            atoms.check_same_orbitals("all the species of a reaction")?;
            let frame = match <[Structure; 1]>::try_from(atoms.read()?) {
                Ok([frame]) => frame,
                Err(frames) => {
                    let (place, count) = (atoms.place(), frames.len());
                    return refuse(format!(
                        "{place}: holds {count} frames, but a species is one; choose it with `frame`"
                    ));
                }
            };
            let molecule = frame.molecule.clone();
            let name = atoms.name_of(&frame);
            let total = (!molecule.is_bare_nucleus()).then(|| self.add_total(atoms, frame, Purpose::Supplement));
            participants.push(Participant { coefficient: *coefficient, name, molecule, total: total.transpose()? });
        }
        let reaction = Reaction::new(name, &participants, reference)?;
        reaction.schedule(&mut self.schedule)?;
        self.entries.push(Entry::Reaction(reaction));
        Ok(())
    }

    /// The count of its systems and reactions.
    pub fn result_count(&self) -> usize {
        self.entries.len()
    }

    /// A digest that differs whenever the results could.
    pub fn fingerprint(&self) -> String {
        let points = self.schedule.points.iter().map(|point| (&point.model.identity, &point.blueprint.fingerprint));
        let describe = |entry: &Entry| match entry {
            Entry::Total(total) => serde_json::json!(total.name()),
            Entry::Interaction(own) => {
                let Cluster { whole, record, many_body, reference, .. } = &own.cluster;
                serde_json::json!([whole.name, record, many_body, reference])
            }
            Entry::Reaction(reaction) => serde_json::json!([reaction.record, reaction.reference]),
        };
        let entries: Vec<_> = self.entries.iter().map(describe).collect();
        key(&(self.level.to_string(), &self.ccsd, self.schedule.direct, Vec::from_iter(points), entries))
    }

    /// Each step with its cost. If any cannot fit, it fails with the one that needs most.
    pub fn plan(&self, machine: &Machine) -> Result<Vec<(String, Cost)>> {
        route::steps(&self.schedule, &self.ccsd, machine)
    }

    /// Plans, and then computes whatever the `session` has not kept. A result that fails leaves the others computed.
    pub fn run(&self, machine: &Machine, session: &mut Session) -> Result<Finished> {
        self.plan(machine)?;
        self.run_as_planned(machine, session)
    }

    pub(super) fn run_as_planned(&self, machine: &Machine, host: &mut dyn Host) -> Result<Finished> {
        let mut outcomes = Outcomes::new(&self.schedule);
        let groups_of = |entry: &Entry| entry.sums().iter().flat_map(|sum| outcomes.groups_of(sum)).collect();
        let needed: Vec<Vec<usize>> = self.entries.iter().map(groups_of).collect();
        let mut last_user = BTreeMap::new();
        for (place, groups) in needed.iter().enumerate() {
            last_user.extend(groups.iter().map(|&group| (group, place)));
        }
        let mut correlator = Correlator { request: &self.ccsd, machine, host };
        let mut finished = Finished { results: Results::default(), failures: Vec::new() };
        for (place, (entry, groups)) in self.entries.iter().zip(&needed).enumerate() {
            groups.iter().try_for_each(|&group| outcomes.run(group, &mut correlator))?;
            let failure = record(entry, &outcomes, &mut finished.results, correlator.host)?;
            match failure {
                Some(failure) if self.stops_at_failure => return Err(failure),
                Some(failure) if !finished.failures.contains(&failure) => finished.failures.push(failure),
                _ => {}
            }
            groups.iter().filter(|group| last_user[group] == place).for_each(|&group| outcomes.forget_orbitals(group));
        }
        finished.results.system = finished.results.systems.first().cloned().unwrap_or_default();
        Ok(finished)
    }
}

/// Adds the record of `entry` to the `results`, tells of its warnings, and returns its failure.
fn record(entry: &Entry, outcomes: &Outcomes, results: &mut Results, host: &mut dyn Host) -> Result<Option<Error>> {
    let task = Task::of_result(entry.name());
    let Recorded { record, failure } = match entry {
        Entry::Total(total) => total.record(outcomes),
        Entry::Interaction(interaction) => interaction.record(outcomes)?,
        Entry::Reaction(reaction) => {
            let Recorded { record, failure } = reaction.record(outcomes);
            results.reactions.push(record);
            host.tell(&task, Activity::Finished)?;
            return Ok(failure);
        }
    };
    record.warnings.iter().try_for_each(|warning| host.tell(&task, Activity::Warning(warning)))?;
    failure.iter().try_for_each(|failure| host.tell(&task, Activity::Failed(failure)))?;
    results.systems.push(record);
    host.tell(&task, Activity::Finished)?;
    Ok(failure)
}

fn run_alone(job: Job, options: &SystemOptions) -> Result<Results> {
    let machine = Machine::alone(options.memory);
    Ok(job.stopping_at_failure().run(&machine, &mut Session::new(&Store::none(), &mut ()))?.results)
}

/// The total energy of each frame in a file of atoms, at a [`Level`] such as `"ccsd(t)/aug-cc-pVTZ"` or `"cbs"`.
///
/// Each result has it as `energy`, beside its `warnings`. A [`Job`] offers settings, progress and resuming.
pub fn energy(path: impl AsRef<Path>, level: &str, options: &SystemOptions) -> Result<Vec<cp_report::System>> {
    let mut job = Job::new(Some(level.parse()?), None)?;
    job.add_energy(&Atoms::in_file(path, options))?;
    Ok(run_alone(job, options)?.systems)
}

/// The energy of a reaction among files of atoms, whose reactants have negative coefficients.
///
/// The results have it in `reactions`, and each species with its total energy and `warnings` in `systems`.
pub fn reaction_energy(species: &[(impl AsRef<Path>, f64)], level: &str, options: &SystemOptions) -> Result<Results> {
    let mut job = Job::new(Some(level.parse()?), None)?;
    let species: Vec<_> = species.iter().map(|(path, weight)| (Atoms::in_file(path, options), *weight)).collect();
    job.add_reaction(None, &species, None)?;
    run_alone(job, options)
}
