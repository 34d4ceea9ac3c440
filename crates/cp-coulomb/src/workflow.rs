//! The calls that users make: each plans its step, runs it, and describes the result.

use crate::analyses::Analyses;
use crate::energy_target;
use crate::error::{Result, refuse};
use crate::factorization::Factorization;
use crate::factorize::{Job, Weights, algorithm};
use crate::labels::{Labels, warning_on_fitting};
use crate::machine::Machine;
use crate::measure::{self, Surroundings, TensorRecord, energy, hamiltonian_energy, mp2};
use crate::monitor::Monitor;
use crate::plan::{FitPlan, Plan};
use crate::request::{Request, Spins, SystemOptions, TensorName};
use crate::source::{self, Hamiltonian, Source, TwoElectron};
use crate::system::System;
use crate::tensor::Tensor;
use cp_core::Observer;
use cp_io::FactorFile;
use cp_report::TensorFacts;
use ndarray::{ArrayView2, ArrayViewD};
use std::path::Path;

/// Orbitals or their energies that differ by less than this are the same.
const SAME_ORBITALS: f64 = 1e-5;

fn no_analyses() -> Analyses {
    Analyses::default().with_element_errors(false).with_energies(false)
}

fn spins_of(file: &FactorFile) -> Option<Spins> {
    file.attributes.get("spins")?.as_str()?.parse().ok()
}

impl Tensor {
    /// Factorizes this tensor, within the memory that the machine allows.
    pub fn factorize(&self, request: &Request, observer: &mut dyn Observer) -> Result<Factorization> {
        self.factorize_within(None, request, observer)
    }

    /// As [`Self::factorize`], within so many bytes of `memory`.
    pub fn factorize_within(
        &self,
        memory: Option<f64>,
        request: &Request,
        observer: &mut dyn Observer,
    ) -> Result<Factorization> {
        let plan = Plan::of_tensor(&self.shape(), &no_analyses(), &Machine::alone(memory))?;
        let mut factorization =
            self.run(None, TensorName::GIVEN, request, &plan.fit(TensorName::GIVEN, request)?, observer)?;
        // The file of a bare tensor says what was fitted, since it has no `tensor` to say so.
        let method = match self {
            Self::Network(_) => return Ok(factorization),
            Self::Dense(_) | Self::Einsum(_) => "cp",
            Self::Side(_) => "cp3",
        };
        factorization.file.attributes.insert("method".into(), method.into());
        Ok(factorization)
    }

    /// `system` is the one that this tensor belongs to.
    pub(crate) fn run(
        &self,
        system: Option<&System>,
        name: TensorName,
        request: &Request,
        plan: &FitPlan,
        observer: &mut dyn Observer,
    ) -> Result<Factorization> {
        let start = std::time::Instant::now();
        let surroundings =
            system.map_or(Ok(Surroundings::default()), |system| Surroundings::of(system, name, request))?;
        // Nothing that an earlier fit derived is used, so that `seconds` is the whole cost.
        let tensor = if let Self::Network(network) = self { Self::Network(network.uncached()) } else { self.clone() };
        let fit = request.fit_options().with_cache_bytes(plan.cache_bytes);
        let job = Job {
            request,
            tensor: &tensor,
            rank: plan.rank,
            fit,
            shift: surroundings.shift.as_ref(),
            determinant: surroundings.determinant.as_ref(),
        };
        let fitted = match system.filter(|_| request.weighted) {
            Some(system) => Weights::of(system, name)?.run(&job, observer),
            None => algorithm(request.method).run(&job, observer),
        };
        let fitted =
            fitted.map_err(|error| if plan.capped { error.at("with the rank capped by memory") } else { error })?;
        if let (Self::Network(network), Self::Network(copy)) = (self, &tensor) {
            network.learn_from(copy);
        }
        let mut factorization = Factorization::new(fitted, name, request, &self.shape(), start.elapsed().as_secs_f64());
        surroundings.complete(&mut factorization)?;
        Ok(factorization)
    }
}

/// Factorizes the tensor that the factors in `file` stand for, such as THC for CP4, within so many bytes of `memory`.
///
/// It needs no B. The new factors carry the orbitals of the old ones, and their error is the distance from those.
pub fn refactorize(
    file: &FactorFile,
    memory: Option<f64>,
    request: &Request,
    observer: &mut dyn Observer,
) -> Result<Factorization> {
    let mut factorization = Tensor::of_factors(&file.factors)?.factorize_within(memory, request, observer)?;
    Labels::of(file).add_to(&mut factorization.file);
    factorization.record.warnings.extend(warning_on_fitting(file).map(String::from));
    Ok(factorization)
}

impl Source<'_> {
    /// Loads a system that can give any tensor, if it fits in memory.
    pub fn into_system(self, machine: &Machine, monitor: &mut dyn Monitor) -> Result<System> {
        Plan::of_source(&self, &[], &[], &no_analyses(), machine)?.loading(&self)?;
        self.load(None, machine, monitor)
    }
}

impl System {
    /// Reads any file that `cp-driver` does, recognized by its content. For an XYZ file this runs Hartree-Fock.
    pub fn from_file(path: impl AsRef<Path>, options: &SystemOptions) -> Result<Self> {
        let machine = Machine::alone(options.memory);
        source::open(path.as_ref(), None, options, &machine)?.into_system(&machine, &mut ())
    }

    /// A Hamiltonian over n real orthonormal orbitals, in Eh.
    ///
    /// `one_electron` is (n, n). `two_electron` is (pq|rs) in chemists' order: (n, n, n, n), or packed as PySCF does.
    /// `options` give the `electrons`.
    pub fn from_arrays(
        one_electron: ArrayView2<f64>,
        two_electron: ArrayViewD<f64>,
        constant: f64,
        options: &SystemOptions,
    ) -> Result<Self> {
        let machine = Machine::alone(options.memory);
        let orbitals = one_electron.nrows();
        let hamiltonian = Hamiltonian {
            orbitals,
            two_electron: TwoElectron::from_array("eri", two_electron, orbitals, &machine)?,
            one_electron: Some(one_electron.to_owned()),
            constant: Some(constant),
            electrons: None,
            unpaired: 0,
        };
        hamiltonian.into_source(options)?.into_system(&machine, &mut ())
    }

    /// Factorizes `tensor`.
    pub fn factorize(
        &self,
        tensor: TensorName,
        request: &Request,
        observer: &mut dyn Observer,
    ) -> Result<Factorization> {
        self.factorize_within(None, tensor, request, observer)
    }

    /// As [`Self::factorize`], within another budget of `memory` than the system's.
    pub fn factorize_within(
        &self,
        memory: Option<f64>,
        tensor: TensorName,
        request: &Request,
        observer: &mut dyn Observer,
    ) -> Result<Factorization> {
        request.highest_rank(&self.metadata.shape(tensor)?)?;
        self.tensor(tensor)?;
        // The cost of phase estimation means little without the error in the energy, so that is given where it is cheap.
        let has_cost = request.gives_hamiltonian() && tensor == TensorName::PPPP;
        let analyses = if has_cost { Analyses::default().with_element_errors(false) } else { no_analyses() };
        let plan = Plan::of_system(self, &analyses)?.within(memory);
        let mut factorization = self.factorize_as_planned(tensor, request, &plan, observer)?;
        hamiltonian_energy::add(&mut factorization, self, &analyses)?;
        Ok(factorization)
    }

    /// The record of `factorization`, which must be of this system, with the errors that `analyses` ask for.
    pub fn analyze(&self, factorization: &Factorization, analyses: &Analyses) -> Result<cp_report::Factorization> {
        self.check_orbitals(factorization.file(), "mo_coefficients")?;
        let energy = self.measure(factorization.tensor, &analyses.with_histograms(false).with_df_errors(false))?.energy;
        self.analyze_as_planned(factorization, &Plan::of_system(self, analyses)?, energy)
    }

    /// The shape and norms of `tensor`, with the histogram and the fitting error if `analyses` ask for them.
    pub fn tensor_facts(&self, tensor: TensorName, analyses: &Analyses) -> Result<TensorFacts> {
        Ok(self.measure(tensor, &analyses.with_energies(false))?.facts)
    }

    /// The MP2 correlation energy in Eh: of the network, or with `factors` of `vovo` in its place.
    ///
    /// Of an open shell, the factors take the place of their own block of spins.
    pub fn mp2_energy(&self, factors: Option<&FactorFile>) -> Result<f64> {
        let Some(file) = factors else {
            return if self.metadata.has_nothing_to_correlate() { Ok(0.0) } else { mp2::of(self) };
        };
        self.check_orbitals(file, "mo_energies")?;
        let named = file.attributes.get("tensor").and_then(|name| name.as_str()?.parse().ok());
        let tensor = named.unwrap_or(TensorName::VOVO).with_spins(spins_of(file));
        if !tensor.gives_mp2() {
            return refuse(format!("MP2 needs the tensor vovo or ovov, not {tensor}"));
        }
        let own = energy::of(self, tensor, Some(file.factors.expansion()))?;
        Ok(if tensor.spins().is_some() { own + mp2::of(self)? - energy::of(self, tensor, None)? } else { own })
    }

    /// The ladder energy of the MP2 amplitudes in Eh: with the network, or with `factors` of `vvvv` in its place.
    pub fn ladder_energy(&self, factors: Option<&FactorFile>) -> Result<f64> {
        let Some(file) = factors else {
            if self.metadata.has_nothing_to_correlate() {
                return Ok(0.0);
            }
            let blocks = self.metadata.blocks_of(TensorName::VOVO).into_iter();
            return blocks.map(|block| energy::of(self, TensorName::VVVV.with_spins(block.spins()), None)).sum();
        };
        // Unlike MP2, the ladder mixes the factors with our own amplitudes, so even the signs must agree.
        self.check_orbitals(file, "mo_coefficients")?;
        let tensor = TensorName::VVVV.with_spins(spins_of(file));
        let own = energy::of(self, tensor, Some(file.factors.expansion()))?;
        Ok(if tensor.spins().is_some() {
            own + self.ladder_energy(None)? - energy::of(self, tensor, None)?
        } else {
            own
        })
    }

    /// Refuses factors whose array `name` is not this system's.
    fn check_orbitals(&self, file: &FactorFile, name: &str) -> Result {
        let of_spins = spins_of(file).and_then(|_| self.spin_orbitals());
        let ours = match (name, &of_spins) {
            ("mo_energies", Some(own)) => own.energies.as_ref().map(|energies| energies.view().into_dyn()),
            ("mo_energies", None) => self.mo_energies().map(|energies| energies.into_dyn()),
            (_, Some(own)) => Some(own.coefficients.view().into_dyn()),
            (_, None) => self.mo_coefficients().map(|coefficients| coefficients.into_dyn()),
        };
        let omega = file.attributes.get("omega").and_then(|omega| omega.as_f64());
        if file.attributes.contains_key("tensor") && omega != self.facts().omega {
            return refuse("the factors belong to another interaction than this calculation's: their `omega` differs");
        }
        let Some((theirs, ours)) = file.arrays.get(name).zip(ours) else { return Ok(()) };
        if theirs.shape() != ours.shape() || theirs.iter().zip(&ours).any(|(a, b)| (a - b).abs() > SAME_ORBITALS) {
            return refuse(format!(
                "the factors belong to other orbitals than this calculation's: their `{name}` differ"
            ));
        }
        Ok(())
    }

    fn measure(&self, tensor: TensorName, analyses: &Analyses) -> Result<TensorRecord> {
        self.tensor(tensor)?;
        self.measure_as_planned(tensor, &Plan::of_system(self, analyses)?)
    }
}

/// The same steps for a caller that has planned them all beforehand.
impl System {
    /// The facts of `tensor`, and the energy that it gives.
    pub fn measure_as_planned(&self, tensor: TensorName, plan: &Plan) -> Result<TensorRecord> {
        plan.measurement(tensor)?;
        measure::tensor(self, tensor, &plan.analyses, plan.free_bytes())
    }

    /// As [`Self::factorize`].
    pub fn factorize_as_planned(
        &self,
        tensor: TensorName,
        request: &Request,
        plan: &Plan,
        observer: &mut dyn Observer,
    ) -> Result<Factorization> {
        let plan = plan.fit(tensor, request)?;
        let mut factorization = match request.target_energy_error {
            Some(target) => energy_target::search(self, tensor, request, target, &plan, observer)?,
            None => self.tensor(tensor)?.run(Some(self), tensor, request, &plan, observer)?,
        };
        self.describe(tensor, &mut factorization.file);
        Ok(factorization)
    }

    /// `energy` is that of the tensor's [`TensorRecord`].
    pub fn analyze_as_planned(
        &self,
        factorization: &Factorization,
        plan: &Plan,
        energy: Option<f64>,
    ) -> Result<cp_report::Factorization> {
        // A search is analyzed at the rank that it found, which may be far below its cap.
        let mut found = factorization.request.clone();
        found.shape = factorization.record.shape;
        found.rank = found.shape.is_none().then(|| factorization.record.rank.into());
        found.max_rank = None;
        found.target_energy_error = None;
        let element_errors = plan.fit(factorization.tensor, &found)?.element_errors;
        measure::errors(self, factorization, &plan.analyses, element_errors, energy)
    }
}
