//! Coupled cluster on a system.

use crate::analyses::Analyses;
use crate::error::{Error, Result, refuse};
use crate::plan::Plan;
use crate::request::{Ladder, Rank, TensorName};
use crate::source::Outline;
use crate::system::System;
use cp_core::Observer;
use ndarray::{Array2, Array3, Array4, Ix3};

/// Above this T1 diagnostic, Lee and Taylor advise against a single reference.
const LARGE_T1: f64 = 0.02;

/// How to run CCSD. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, derive_setters::Setters)]
#[serde(deny_unknown_fields, default)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct CcsdRequest {
    /// Default: [`Ladder::Thc`].
    pub ladder: Ladder,
    /// The rank of a fitted ladder. Default: X, and at most four times the virtual orbitals.
    pub rank: Option<Rank>,
    /// The norm of the last change of the amplitudes. Default: 3e-5, and 5e-8 for the exact ladder.
    pub tolerance: Option<f64>,
    /// CCSD fails after this many. Default: 100.
    pub max_iterations: usize,
    /// The seed of the fit. Default: 0.
    pub seed: u64,
}

impl Default for CcsdRequest {
    fn default() -> Self {
        let cp_ccsd::Options { tolerance, max_iterations, seed, .. } = cp_ccsd::Options::default();
        Self { ladder: Ladder::default(), rank: None, tolerance, max_iterations, seed }
    }
}

impl CcsdRequest {
    /// The tensors whose sides it uses.
    #[doc(hidden)]
    pub const TENSORS: [TensorName; 3] = [TensorName::OOOO, TensorName::VOVO, TensorName::VVVV];

    /// The options for a system, if both are sound.
    pub(crate) fn options(&self, outline: &Outline) -> Result<cp_ccsd::Options> {
        match (&outline.given, outline.open_shell, &outline.incomplete) {
            (Some(_), ..) => return refuse("CCSD needs orbitals, which a [network] lacks"),
            (_, Some(_), _) => return refuse("CCSD needs a closed shell"),
            (.., Some(held)) => return refuse(format!("CCSD needs all the orbitals, but {held}")),
            _ => outline.shape(TensorName::VOVO).map_err(|error| error.at("CCSD"))?,
        };
        let ladder = match self.ladder {
            Ladder::Thc => cp_ccsd::Ladder::Thc,
            Ladder::Cp4 => cp_ccsd::Ladder::Cp4,
            Ladder::Rcp3 => cp_ccsd::Ladder::Robust,
            Ladder::Exact => cp_ccsd::Ladder::Exact,
        };
        let mut options = cp_ccsd::Options::default()
            .with_ladder(ladder)
            .with_max_iterations(self.max_iterations)
            .with_seed(self.seed);
        options.rank = self.rank.map(|rank| rank.resolve(outline.facts.n_aux)).transpose()?;
        options.tolerance = self.tolerance;
        options.check().map_err(|error| Error::from(error).at("CCSD"))?;
        Ok(options)
    }
}

/// Converged CCSD, over the active orbitals of its system.
#[derive(Clone, Debug)]
pub struct Ccsd {
    solution: cp_ccsd::Solution,
    record: cp_report::Ccsd,
}

impl Ccsd {
    /// In Eh.
    pub fn correlation_energy(&self) -> f64 {
        self.record.correlation_energy
    }

    /// What `results.json` says of it.
    pub fn record(&self) -> &cp_report::Ccsd {
        &self.record
    }

    /// t\[i,a\].
    pub fn t1(&self) -> Array2<f64> {
        self.solution.t1()
    }

    /// t\[i,j,a,b\].
    pub fn t2(&self) -> Array4<f64> {
        self.solution.t2()
    }

    fn new(solution: cp_ccsd::Solution, ladder: Ladder, seconds: f64) -> Self {
        let mut record = cp_report::Ccsd::default();
        record.correlation_energy = solution.correlation_energy;
        record.iterations = solution.iterations;
        record.converged = true;
        record.ladder = ladder.to_string();
        record.rank = solution.rank;
        record.correction = solution.correction;
        record.corrections = solution.corrections;
        record.t1_diagnostic = solution.t1_diagnostic();
        record.seconds = seconds;
        if record.t1_diagnostic > LARGE_T1 {
            record.notes.push(format!(
                "The T1 diagnostic of CCSD is {:.3}. Above {LARGE_T1}, one determinant may describe the system poorly, \
                 or the orbitals are not those of Hartree-Fock.",
                record.t1_diagnostic
            ));
        }
        Self { solution, record }
    }
}

impl System {
    /// Closed-shell CCSD of the active orbitals, with the integrals of the network.
    ///
    /// The `observer` sees the fit of the ladder, and then each iteration as a sweep of the stage `"CCSD"`.
    pub fn ccsd(&self, request: &CcsdRequest, observer: &mut dyn Observer) -> Result<Ccsd> {
        self.ccsd_within(None, request, observer)
    }

    #[doc(hidden)]
    pub fn ccsd_within(&self, memory: Option<f64>, request: &CcsdRequest, observer: &mut dyn Observer) -> Result<Ccsd> {
        let admit = || Plan::of_system(self, &Analyses::default())?.within(memory).ccsd(request, false);
        admit()?;
        self.load_sides(&CcsdRequest::TENSORS)?;
        admit()?;
        Ok(self.ccsd_as_planned(request, observer)?.expect("a process that is alone is the first"))
    }

    /// The first process gets all of B, and does the work. The others get `None`.
    #[doc(hidden)]
    pub fn ccsd_as_planned(&self, request: &CcsdRequest, observer: &mut dyn Observer) -> Result<Option<Ccsd>> {
        let (start, options) = (std::time::Instant::now(), request.options(&self.outline)?);
        let fock = self.fock().map_err(|error| error.at("CCSD"))?;
        let blocks = [self.block(TensorName::OOOO)?, self.occupied_virtual_block()?, self.block(TensorName::VVVV)?];
        if self.machine.team.index() > 0 {
            return Ok(None);
        }
        let solved = cp_ccsd::Integrals::from_blocks(blocks, fock.view())
            .and_then(|integrals| cp_ccsd::solve(&integrals, &options, observer));
        Ok(Some(Ccsd::new(solved?, request.ladder, start.elapsed().as_secs_f64())))
    }

    /// The left side of `tensor`, whole.
    fn block(&self, tensor: TensorName) -> Result<Array3<f64>> {
        let network = self.network(tensor)?;
        Ok(network.left().to_dense(0..network.terms()).into_dimensionality::<Ix3>().expect("two orbital indices"))
    }

    /// B\[X,i,a\], row-major.
    pub(crate) fn occupied_virtual_block(&self) -> Result<Array3<f64>> {
        Ok(self.block(TensorName::VOVO)?.permuted_axes([0, 2, 1]).as_standard_layout().into_owned())
    }
}
