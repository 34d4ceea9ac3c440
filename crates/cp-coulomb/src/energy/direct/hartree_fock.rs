//! The orbitals of a batch: those that were kept, and the others from shared passes over the integrals.

use super::Candidate;
use crate::energy::calculation::Species;
use crate::error::{Error, Result};
use crate::machine::Machine;
use crate::monitor::Event;
use crate::session::{Activity, Host};
use cp_core::kit::Record;
use cp_df::SquareRoot;
use cp_scf::{DirectProgress, DirectScf, Stability, Start};
use std::time::Instant;

impl Candidate<'_> {
    fn accept(&mut self, converged: &DirectScf) -> Result {
        let reference = self.hartree_fock.reference(&converged.scf, &self.model.options)?;
        self.metadata = self.metadata.with_reference(&reference);
        self.member.found.facts = self.metadata.facts();
        self.orbital_error = converged.correlation_error;
        self.reference = Some(reference);
        Ok(())
    }

    /// An error that is not fatal spoils only this member.
    pub fn fail(&mut self, error: Error) -> Result {
        self.member.failure = Some(error.at(&self.member.name).unless_fatal()?);
        Ok(())
    }

    /// Makes a start if there is none. Returns what is known of the stability in that basis.
    fn ensure_start(
        &mut self,
        root: &mut Option<SquareRoot>,
        machine: &Machine,
        host: &mut dyn Host,
    ) -> Result<Stability> {
        if self.start.is_some() {
            return Ok(Stability::Unchecked);
        }
        let mut report = |iteration, gradient| {
            host.tell(&self.task, Activity::Loading(Event::ScfIteration { iteration, gradient })).is_ok()
        };
        let (start, stability) = self.hartree_fock.solve_reduced(root, &machine.team, &mut report)?;
        self.start = Some(start);
        Ok(stability)
    }
}

/// An open-shell molecule with its orbitals in any basis, which tell its fragments their states.
pub struct Complex {
    species: Species,
    orbitals: Start,
}

impl Candidate<'_> {
    fn as_complex(&self, orbitals: impl FnOnce() -> Option<Start>) -> Option<Complex> {
        let species = &self.model.species;
        let is_open_whole = species.part.is_none() && species.geometry.multiplicity() > 1;
        Some(Complex { species: species.clone(), orbitals: is_open_whole.then(orbitals)?? })
    }
}

/// `complexes` are those of the group so far.
pub fn converge(
    candidates: &mut [Candidate],
    complexes: &mut Vec<Complex>,
    keep_integrals: bool,
    machine: &Machine,
    host: &mut dyn Host,
) -> Result {
    let clock = Instant::now();
    let mut open = Vec::new();
    let mut reduced_root = None;
    for candidate in candidates {
        if let Some(kept) = host.kept_state(&candidate.task).and_then(|kept| DirectScf::restore(&kept).ok()) {
            complexes.extend(
                candidate.as_complex(|| Some(Start::of(candidate.hartree_fock.geometry().basis.clone(), &kept.scf))),
            );
            candidate.accept(&kept).or_else(|error| candidate.fail(error))?;
            continue;
        }
        host.tell(&candidate.task, Activity::Loading(Event::DirectScf { pass: 0, share: 0.0 }))?;
        let complex = complexes.iter().find(|complex| complex.species.sets_state_of(&candidate.model.species));
        candidate.hartree_fock.set_complex(complex.map(|complex| complex.orbitals.clone()));
        let stability = candidate.ensure_start(&mut reduced_root, machine, host);
        complexes.extend(candidate.as_complex(|| candidate.start.clone()));
        match stability {
            Ok(stability) => open.push((candidate, stability)),
            Err(error) => candidate.fail(error)?,
        }
    }
    drop(reduced_root);
    let Some((first, _)) = open.first() else { return Ok(()) };
    let problems = open.iter().map(|(candidate, _)| {
        candidate.hartree_fock.direct_problem(candidate.start.as_ref().expect("it has been made"))
    });
    let report = |DirectProgress { pass, share, .. }| {
        host.tell(&first.task, Activity::Loading(Event::DirectScf { pass, share })).is_ok()
    };
    let outcomes =
        match first.hartree_fock.solve_directly(&Vec::from_iter(problems), &machine.team, keep_integrals, report) {
            Ok(outcomes) => outcomes,
            Err(error) => vec![Err(error); open.len()],
        };
    for ((candidate, stability), outcome) in open.into_iter().zip(outcomes) {
        let kept = outcome.map_err(Error::from).and_then(|mut converged| {
            converged.scf.stability = stability;
            let event = Event::ScfConverged { energy: converged.scf.energy, iterations: converged.scf.iterations };
            host.tell(&candidate.task, Activity::Loading(event))?;
            host.keep_state(&candidate.task, &|| converged.snapshot())?;
            candidate.accept(&converged)
        });
        kept.or_else(|error| candidate.fail(error))?;
        candidate.member.found.facts.seconds = clock.elapsed().as_secs_f64();
    }
    Ok(())
}
