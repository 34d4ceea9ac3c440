//! The perturbative triples of a converged CCSD.

use super::ccsd::Ccsd;
use crate::analyses::Analyses;
use crate::error::Result;
use crate::plan::Plan;
use crate::request::CcsdRequest;
use crate::system::System;
use cp_ccsd::TriplesProblem;
use cp_core::Observer;
use serde::{Deserialize, Serialize};

/// The triples of one system, or of a sum of systems.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sampled {
    pub energy: f64,
    pub standard_error: f64,
    /// The terms that were computed, over those of the exact sum.
    pub share: f64,
    /// The time of all the sums that were sampled together.
    pub seconds: f64,
}

impl Sampled {
    pub fn new(triples: cp_ccsd::Triples, seconds: f64) -> Self {
        Self { energy: triples.energy, standard_error: triples.standard_error, share: triples.share, seconds }
    }

    /// Adds these triples, which must be those of one system alone, to the `record` of its CCSD.
    pub fn add_to(&self, record: &mut cp_report::Ccsd) {
        record.triples_energy = Some(self.energy);
        record.triples_error = Some(self.standard_error);
        record.total_error = Some(record.error_estimate.hypot(self.standard_error));
        record.triples_share = Some(self.share);
        record.triples_seconds = Some(self.seconds);
        record.total_energy = record.reference_energy.map(|energy| energy + record.correlation_energy + self.energy);
    }
}

impl Ccsd {
    /// (T) in Eh, if it was asked for. Show it with its [`triples_error`](Self::triples_error).
    pub fn triples_energy(&self) -> Option<f64> {
        self.record.triples_energy
    }

    /// The standard error of (T), and so of the total energy, in Eh. It is 0 for the exact sum.
    pub fn triples_error(&self) -> Option<f64> {
        self.record.triples_error
    }
}

impl System {
    /// `ccsd`, which must be this system's, with its triples. They take `triples_error` and `seed` from `request`.
    pub fn triples(&self, ccsd: &Ccsd, request: &CcsdRequest, observer: &mut dyn Observer) -> Result<Ccsd> {
        self.triples_within(None, ccsd, request, observer)
    }

    /// As [`Self::triples`], within another budget of `memory` than the system's.
    pub fn triples_within(
        &self,
        memory: Option<f64>,
        ccsd: &Ccsd,
        request: &CcsdRequest,
        observer: &mut dyn Observer,
    ) -> Result<Ccsd> {
        Plan::of_system(self, &Analyses::default())?.within(memory).triples(request)?;
        let start = std::time::Instant::now();
        let options = request.triples_options()?;
        let options = options.with_team(self.machine.team.clone());
        let triples = cp_ccsd::triples(&self.triples_problem(ccsd)?, &options, observer)?;
        let mut record = ccsd.record.clone();
        Sampled::new(triples, start.elapsed().as_secs_f64()).add_to(&mut record);
        Ok(Ccsd { solution: ccsd.solution.clone(), record })
    }

    /// What the triples need of `ccsd`, which must be this system's.
    pub(crate) fn triples_problem(&self, ccsd: &Ccsd) -> Result<TriplesProblem> {
        let place = format!("(T), after a CCSD correlation energy of {:.8} Eh", ccsd.correlation_energy());
        ccsd.solution.triples_problem(&self.correlated_integrals()?).map_err(|error| error.at(place))
    }
}
