//! Coupled cluster on a system.

use super::solution::{Solution, doubles_over_spin_orbitals, singles_over_spin_orbitals};
use crate::analyses::Analyses;
use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::request::{CcsdRequest, Ladder};
use crate::system::System;
use cp_core::kit::{Record, SnapshotReader};
use cp_core::{Observer, Snapshot};
use ndarray::{Array2, Array4};
use std::sync::Arc;

/// Above this T1 diagnostic, Lee and Taylor advise against a single reference.
const LARGE_T1: f64 = 0.02;
/// The same for an open shell, after Rienstra-Kiracofe, Allen and Schaefer, J. Phys. Chem. A 104, 9823 (2000).
const LARGE_OPEN_SHELL_T1: f64 = 0.044;
/// What a snapshot of an open shell begins with. That of a closed shell begins with its record.
const OPEN_SHELL_MARK: &str = "open shell";

/// Converged CCSD, over the active orbitals of its system.
#[derive(Clone, Debug)]
pub struct Ccsd {
    pub(super) solution: Arc<Solution>,
    pub(crate) record: cp_report::Ccsd,
}

impl Ccsd {
    /// In Eh, without the triples.
    pub fn correlation_energy(&self) -> f64 {
        self.record.correlation_energy
    }

    /// The energy of the determinant plus the correlation energy and any triples, in Eh, if the source gives the first.
    pub fn total_energy(&self) -> Option<f64> {
        self.record.total_energy
    }

    /// What `results.json` says of it.
    pub fn record(&self) -> &cp_report::Ccsd {
        &self.record
    }

    /// t\[i,a\]. For an open shell they are over spin orbitals, those of α first.
    pub fn t1(&self) -> Array2<f64> {
        match &*self.solution {
            Solution::Closed(solution) => solution.t1(),
            Solution::Open(solution) => singles_over_spin_orbitals(solution.t1()),
        }
    }

    /// t\[i,j,a,b\], over the same orbitals.
    pub fn t2(&self) -> Array4<f64> {
        match &*self.solution {
            Solution::Closed(solution) => solution.t2(),
            Solution::Open(solution) => doubles_over_spin_orbitals(solution.t2()),
        }
    }

    /// The singles of α and of β, for an open shell.
    pub fn spin_t1(&self) -> Option<[Array2<f64>; 2]> {
        if let Solution::Open(solution) = &*self.solution { Some(solution.t1()) } else { None }
    }

    /// The doubles of αα, αβ and ββ as PySCF has them, for an open shell.
    pub fn spin_t2(&self) -> Option<[Array4<f64>; 3]> {
        if let Solution::Open(solution) = &*self.solution { Some(solution.t2()) } else { None }
    }

    fn new(amplitudes: Solution, ladder: Ladder, reference_energy: Option<f64>, seconds: f64) -> Self {
        let solution = amplitudes.summary();
        let large_t1 = if matches!(amplitudes, Solution::Open(_)) { LARGE_OPEN_SHELL_T1 } else { LARGE_T1 };
        let mut record = cp_report::Ccsd::default();
        record.correlation_energy = solution.correlation_energy;
        record.reference_energy = reference_energy;
        record.total_energy = reference_energy.map(|energy| energy + solution.correlation_energy);
        record.fell_back = solution.fell_back;
        record.iterations = solution.iterations;
        record.converged = true;
        record.ladder = if solution.rank.is_some() { ladder } else { Ladder::Exact }.to_string();
        record.rank = solution.rank;
        record.dropped_virtuals = solution.dropped_virtuals;
        record.correction = solution.correction;
        record.corrections = solution.corrections;
        record.ring_corrections = solution.ring_corrections;
        record.error_estimate = solution.error_estimate;
        record.total_error = Some(solution.error_estimate);
        record.t1_diagnostic = solution.t1_diagnostic;
        record.seconds = seconds;
        if record.t1_diagnostic > large_t1 {
            record.notes.push(format!(
                "The T1 diagnostic of CCSD is {:.3}. Above {large_t1}, one determinant may describe the system poorly, \
                 or the orbitals are not those of Hartree-Fock.",
                record.t1_diagnostic
            ));
        }
        if solution.fell_back {
            record.notes.push(format!(
                "CCSD fell back from its {ladder} ladder to the exact one. The energy is right, but took longer."
            ));
        }
        if solution.is_excited_root {
            record.notes.push(
                "CCSD has a pair whose correlation energy is positive, so it has likely converged to an excited root, \
                 not to the ground state."
                    .into(),
            );
        }
        Self { solution: Arc::new(amplitudes), record }
    }
}

/// The amplitudes with their record, so that a later run can add the triples.
impl Record for Ccsd {
    fn write(&self, snapshot: &mut Snapshot) {
        let record = serde_json::to_string(&self.record).expect("a record is plain data");
        match &*self.solution {
            Solution::Closed(solution) => {
                record.write(snapshot);
                solution.write(snapshot);
            }
            Solution::Open(solution) => {
                [OPEN_SHELL_MARK.to_owned(), record].iter().for_each(|text| text.write(snapshot));
                solution.write(snapshot);
            }
        }
    }

    fn read(reader: &mut SnapshotReader) -> std::result::Result<Self, cp_core::Error> {
        let first = String::read(reader)?;
        let (record, solution) = match first == OPEN_SHELL_MARK {
            true => (String::read(reader)?, Solution::Open(Record::read(reader)?)),
            false => (first, Solution::Closed(Record::read(reader)?)),
        };
        let record = serde_json::from_str(&record).map_err(|_| cp_core::Error::ForeignSnapshot)?;
        Ok(Self { record, solution: Arc::new(solution) })
    }
}

impl System {
    /// CCSD of the active orbitals, with the integrals of the network.
    ///
    /// The `observer` sees the fit of the ladder, and then each iteration as a sweep of the stage `"CCSD"`, and
    /// each class of any triples as one of the stage `"(T)"`.
    pub fn ccsd(&self, request: &CcsdRequest, observer: &mut dyn Observer) -> Result<Ccsd> {
        self.ccsd_within(None, request, observer)
    }

    /// As [`Self::ccsd`], within another budget of `memory` than the system's.
    pub fn ccsd_within(&self, memory: Option<f64>, request: &CcsdRequest, observer: &mut dyn Observer) -> Result<Ccsd> {
        let plan = || Ok::<_, Error>(Plan::of_system(self, &Analyses::default())?.within(memory));
        plan()?.ccsd(request, false)?;
        if request.triples {
            plan()?.triples(request)?;
        }
        if !self.metadata.has_nothing_to_correlate() {
            self.load_sides(&CcsdRequest::TENSORS)?;
        }
        let ccsd = self.solve(request, &plan()?.ccsd_options(request, false)?.0, observer)?;
        if request.triples { self.triples_within(memory, &ccsd, request, observer) } else { Ok(ccsd) }
    }

    /// Without the triples, and with no check of the memory. The processes share the work. The first gets the result,
    /// and the others `None`.
    pub fn ccsd_as_planned(&self, request: &CcsdRequest, observer: &mut dyn Observer) -> Result<Option<Ccsd>> {
        let ccsd = self.solve(request, &request.options(self.metadata.terms.count)?, observer)?;
        Ok((self.machine.team.index() == 0).then_some(ccsd))
    }

    /// Without the triples, within the memory of `plan`, for an observer that takes checkpoints. The processes share
    /// the work, and each gets the result.
    pub fn ccsd_with_plan(&self, request: &CcsdRequest, plan: &Plan, observer: &mut dyn Observer) -> Result<Ccsd> {
        self.solve(request, &plan.ccsd_options(request, true)?.0, observer)
    }

    pub(crate) fn solve(
        &self,
        request: &CcsdRequest,
        options: &cp_ccsd::Options,
        observer: &mut dyn Observer,
    ) -> Result<Ccsd> {
        let start = std::time::Instant::now();
        let solution = Solution::find(self, options, observer)?;
        let reference_energy = self.reference()?.determinant_energy;
        Ok(Ccsd::new(solution, request.ladder, reference_energy, start.elapsed().as_secs_f64()))
    }
}
