//! The MP2 energies of a batch, from one pass over the integrals.

use super::Candidate;
use crate::digest::key;
use crate::energy::methods::MP2;
use crate::energy::single_point::{Estimate, Found};
use crate::error::Result;
use crate::machine::Machine;
use crate::measure::mp2::singles;
use crate::metadata::dropped_fitting_note;
use crate::monitor::Event;
use crate::reference::{Orbitals, Reference};
use crate::session::{Activity, Host, Task};
use cp_df::{DirectFitting, HalfTransformed};
use cp_mp2::RoundedB;
use cp_scf::Space;
use ndarray::{Array2, Axis, concatenate};
use std::ops::Range;
use std::time::Instant;

/// The shares of a member's work that are done once the pass has ended, and once B is formed.
const AFTER_PASS: f64 = 0.3;
const AFTER_TRANSFORMATION: f64 = 0.5;

impl Candidate<'_> {
    fn mp2_task(&self) -> Task {
        Task::new(&self.member.name, MP2.title, key(&(&self.member.fingerprint, MP2.name)))
    }

    fn converged(&self) -> &Reference {
        self.reference.as_ref().expect("Hartree-Fock has converged")
    }

    /// Those of a closed shell, or of each spin.
    fn orbitals(&self) -> Vec<&Orbitals> {
        self.metadata.spins().into_iter().map(|spin| self.converged().orbitals_of(spin)).collect()
    }

    /// Tells the `host` that this `share` of the work is done, and returns whether to go on.
    fn report(&self, share: f64, host: &mut dyn Host) -> bool {
        host.tell(&self.task, Activity::Loading(Event::DirectMp2 { share })).is_ok()
    }

    fn finish_mp2(&mut self, estimate: Estimate, seconds: f64, host: &mut dyn Host) -> Result {
        let task = self.mp2_task();
        let found = &mut self.member.found;
        found.facts.mp2_energy = Some(estimate.energy);
        found.energies.insert(MP2.name.into(), estimate);
        host.store().keep(&task.key, found, &[])?;
        host.tell(&task, Activity::Found { energy: estimate.energy, error: estimate.error, seconds: Some(seconds) })
    }

    /// From the `halves`, in which its active orbitals have this `range`, of a fit with so many `terms`.
    fn mp2(
        &self,
        halves: &HalfTransformed,
        range: Range<usize>,
        terms: usize,
        machine: &Machine,
        host: &mut dyn Host,
    ) -> Result<Estimate> {
        let mut blocks = Vec::<RoundedB>::new();
        let mut share = AFTER_PASS;
        let step = (AFTER_TRANSFORMATION - AFTER_PASS) / range.len() as f64;
        let mut first = range.start;
        for orbitals in self.orbitals() {
            let count = orbitals.roles.of_space(Space::Occupied).len();
            let virtuals = orbitals.of_space(Space::Virtual);
            let mut b = match blocks.first() {
                Some(alpha) => alpha.of_other_spin(virtuals.ncols()),
                None => RoundedB::new(terms, range.len(), virtuals.ncols()),
            };
            let mut pushed = Ok(());
            let visited = halves.for_each_orbital(first..first + count, virtuals.view(), &mut |of_orbital| {
                pushed = b.push(of_orbital);
                share += step;
                pushed.is_ok() && self.report(share, host)
            });
            pushed?;
            visited?;
            first += count;
            blocks.push(b);
        }
        let mut report = |share| self.report(AFTER_TRANSFORMATION + (1.0 - AFTER_TRANSFORMATION) * share, host);
        let energy = match &self.converged().open_shell {
            Some(open_shell) => {
                let levels = open_shell.channels.each_ref().map(|channel| channel.levels());
                let doubles = blocks[0].unrestricted_energy(&blocks[1], &levels, &machine.team, &mut report)?.total();
                let singles = open_shell
                    .channels
                    .iter()
                    .zip(&levels)
                    .map(|(channel, levels)| singles(open_shell, channel, levels));
                doubles + singles.sum::<Result<f64>>()?
            }
            None => {
                let [occupied, virtuals] = [Space::Occupied, Space::Virtual]
                    .map(|space| self.converged().orbitals.energies_of(space).expect("our orbitals are canonical"));
                blocks[0].energy(occupied.view(), virtuals.view(), &machine.team, &mut report)?.total()
            }
        };
        Ok(Estimate { energy, error: self.orbital_error.hypot(blocks[0].relative_error() * energy) })
    }
}

pub fn correlate(candidates: &mut [Candidate], machine: &Machine, host: &mut dyn Host) -> Result {
    let mut clock = Instant::now();
    let mut open = Vec::new();
    for candidate in candidates.iter_mut().filter(|candidate| candidate.wants_mp2()) {
        let task = candidate.mp2_task();
        if let Some(kept) = host.store().kept::<Found>(&task.key) {
            let Estimate { energy, error } = kept.energies[MP2.name];
            candidate.member.found = kept;
            host.tell(&task, Activity::Found { energy, error, seconds: None })?;
        } else if candidate.metadata.has_nothing_to_correlate() {
            candidate.finish_mp2(Estimate::default(), 0.0, host)?;
        } else {
            open.push(candidate);
        }
    }
    let Some(first) = open.first() else { return Ok(()) };
    host.tell(&first.task, Activity::Loading(Event::DirectMp2 { share: 0.0 }))?;
    let fitting =
        DirectFitting::new(first.hartree_fock.correlation_fitting().expect("the route has one"), &machine.team)?;
    let side_by_side = |parts: &[Array2<f64>]| {
        concatenate(Axis(1), &Vec::from_iter(parts.iter().map(|own| own.view()))).expect("equal functions")
    };
    let of_member = |candidate: &&mut Candidate| {
        side_by_side(&Vec::from_iter(candidate.orbitals().iter().map(|own| own.of_space(Space::Occupied))))
    };
    let occupied: Vec<_> = open.iter().map(of_member).collect();
    let all = side_by_side(&occupied);
    let basis = &first.hartree_fock.geometry().basis;
    let (halves, _) =
        fitting.passes(basis).half_transform(all.view(), &[], &mut |share| first.report(AFTER_PASS * share, host))?;
    let mut end = 0;
    for (candidate, own) in open.into_iter().zip(&occupied) {
        let range = end..end + own.ncols();
        end = range.end;
        let facts = &mut candidate.member.found.facts;
        facts.n_aux = fitting.terms();
        facts.n_dropped_aux = fitting.dropped();
        facts.notes.extend(dropped_fitting_note(fitting.dropped()));
        match candidate.mp2(&halves, range, fitting.terms(), machine, host) {
            Ok(estimate) => candidate.finish_mp2(estimate, clock.elapsed().as_secs_f64(), host)?,
            Err(error) => candidate.fail(error)?,
        }
        clock = Instant::now();
    }
    Ok(())
}
