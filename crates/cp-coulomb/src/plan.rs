//! The memory limit, against the sum of the footprints that the small crates state.

use crate::analyses::{Analyses, runs};
use crate::error::{Result, refuse};
use crate::factorize::{Needs, Size, algorithm};
use crate::machine::Machine;
use crate::measure::{df_error, elements, energy, hamiltonian_energy, histogram, mp2};
use crate::metadata::Metadata;
use crate::request::{CcsdRequest, Request, SideName, TensorName};
use crate::source::Source;
use crate::system::System;
use crate::tensor::Shape;
use cp_core::kit::{Cost, F64, Footprint};
use cp_core::{FitOptions, Network};
use std::collections::{BTreeMap, BTreeSet};

/// The n by n matrices that stay: the orbitals as found and as written to files.
const ORBITAL_MATRICES: f64 = 4.0;
/// The share of a search's default cap that is left each time that it does not fit.
const CAP_SHRINKAGE: f64 = 0.9;

/// The history of DIIS is read once in an iteration. Beyond so many bytes and this share of the budget, that takes
/// next to no time from disk, and the memory is better left free.
const LARGE_HISTORY: f64 = 2.5e9;
const LARGE_HISTORY_SHARE: f64 = 0.1;

const BEST_ORDER: &str = ". That need is with the best order of contraction that was found";

/// What tells one side from another, so that a side which several tensors share is counted once.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum SideKey {
    Named(SideName),
    /// The left or the right side of a tensor that is given as it is.
    Given(usize),
}

/// One factorization as it will be run.
#[non_exhaustive]
pub struct FitPlan {
    /// The rank, or the cap of a search.
    pub rank: usize,
    /// The cost of the fit and of its analysis.
    pub cost: Cost,
    /// Whether memory lowered the cap.
    pub(crate) capped: bool,
    pub(crate) cache_bytes: usize,
    pub(crate) element_errors: bool,
}

/// The steps of one system, from shapes alone.
pub struct Plan {
    metadata: Metadata,
    machine: Machine,
    pub(crate) analyses: Analyses,
    tensors: Vec<TensorName>,
    /// The tensors to analyze, and the ones that only serve other steps.
    loaded: Vec<TensorName>,
    /// What stays in memory throughout, beside the tensors.
    base_bytes: f64,
    /// This process's share of the tensors.
    tensor_bytes: f64,
}

impl Plan {
    fn new(metadata: &Metadata, analyses: &Analyses, machine: &Machine) -> Result<Self> {
        if analyses.df_errors && metadata.geometry.is_none() {
            return refuse("`df_errors` needs a molecule and its basis");
        }
        if analyses.energies == Some(true) && metadata.given.is_some() {
            return refuse("`energies` needs orbitals, which a [network] lacks");
        }
        let dense = metadata.given.as_ref().is_some_and(|shape| shape.dense);
        if dense && (analyses.element_errors == Some(true) || analyses.histograms) {
            return refuse(
                "`element_errors` and `histograms` need a network of two sides, not a dense tensor or an einsum",
            );
        }
        let base_bytes = machine.idle_bytes()
            + F64 * ORBITAL_MATRICES * metadata.spins().len() as f64 * (metadata.functions as f64).powi(2);
        let metadata = metadata.clone();
        let machine = machine.clone();
        Ok(Self {
            metadata,
            machine,
            analyses: *analyses,
            tensors: Vec::new(),
            loaded: Vec::new(),
            base_bytes,
            tensor_bytes: 0.0,
        })
    }

    /// For a `source` that will be loaded for these `tensors` alone, and for those in `support`, which get no analysis.
    pub fn of_source(
        source: &Source,
        tensors: &[TensorName],
        support: &[TensorName],
        analyses: &Analyses,
        machine: &Machine,
    ) -> Result<Self> {
        let mut plan = Self::new(&source.metadata, analyses, machine)?;
        let mut all: BTreeSet<_> = tensors.iter().copied().collect();
        let ladders = tensors.iter().filter(|&&tensor| tensor.gives_ladder() && plan.computes_energy(tensor));
        all.extend(ladders.map(|tensor| tensor.of_amplitudes()));
        plan.tensors = all.iter().copied().collect();
        // A step whose support the system lacks is refused with a better message when it is planned.
        all.extend(plan.metadata.holders_of(support));
        plan.base_bytes += source.origin.held_bytes();
        plan.hold(all)?;
        Ok(plan)
    }

    fn hold(&mut self, tensors: BTreeSet<TensorName>) -> Result {
        let mut sides = BTreeMap::new();
        for &tensor in &tensors {
            let shape = self.metadata.shape(tensor)?;
            let holders = if shape.dense { 1.0 } else { self.machine.processes() };
            for (index, bytes) in shape.side_bytes().into_iter().enumerate().filter(|(_, bytes)| *bytes > 0.0) {
                let side = tensor.sides().map_or(SideKey::Given(index), |sides| SideKey::Named(sides[index]));
                sides.insert(side, bytes / holders);
            }
        }
        self.tensor_bytes = sides.values().sum();
        self.loaded = tensors.into_iter().collect();
        Ok(())
    }

    /// For a system with the tensors that it holds now.
    pub(crate) fn of_system(system: &System, analyses: &Analyses) -> Result<Self> {
        Ok(Self { tensor_bytes: system.held_bytes(), ..Self::new(&system.metadata, analyses, &system.machine)? })
    }

    /// For a tensor that belongs to no system.
    pub(crate) fn of_tensor(shape: &Shape, analyses: &Analyses, machine: &Machine) -> Result<Self> {
        let metadata = Metadata::of_tensor(shape);
        Ok(Self { tensor_bytes: shape.side_bytes().iter().sum(), ..Self::new(&metadata, analyses, machine)? })
    }

    /// For one part of a complex with the sides of these `tensors`, while so many bytes are `held` for the others.
    pub(crate) fn of_part(metadata: &Metadata, tensors: &[TensorName], held: f64, machine: &Machine) -> Result<Self> {
        let mut plan = Self::new(metadata, &Analyses::default().with_energies(true), machine)?;
        plan.base_bytes += held;
        plan.hold(metadata.holders_of(tensors).into_iter().collect())?;
        Ok(plan)
    }

    /// The same plan with another budget, if one is given.
    pub(crate) fn within(mut self, memory: Option<f64>) -> Self {
        self.machine.budget = memory.unwrap_or(self.machine.budget);
        self
    }

    /// The same plan with the counts that loading found.
    pub fn after_loading(&self, system: &System) -> Self {
        let metadata = system.metadata.clone();
        let machine = self.machine.clone();
        Self {
            metadata,
            machine,
            tensors: self.tensors.clone(),
            loaded: self.loaded.clone(),
            tensor_bytes: system.held_bytes(),
            ..*self
        }
    }

    /// Every tensor to load.
    pub fn loaded(&self) -> &[TensorName] {
        &self.loaded
    }

    /// Every tensor to analyze, with `vovo` if the ladder energy needs it.
    pub fn tensors(&self) -> &[TensorName] {
        &self.tensors
    }

    pub(crate) fn resident_bytes(&self) -> f64 {
        self.base_bytes + self.tensor_bytes
    }

    pub(crate) fn free_bytes(&self) -> f64 {
        self.machine.budget - self.resident_bytes()
    }

    fn computes_energy(&self, tensor: TensorName) -> bool {
        energy::flops(&self.metadata, tensor).is_some_and(|flops| runs(self.analyses.energies, flops))
    }

    pub(crate) fn admit(&self, what: &str, cost: Cost, advice: &str) -> Result<Cost> {
        let name = &self.metadata.name;
        let what = if name.is_empty() { what.into() } else { format!("{name}: {what}") };
        self.machine.admit(&what, cost.bytes, advice).map(|()| cost)
    }

    /// Getting from the input to B.
    pub fn loading(&self, source: &Source) -> Result<Cost> {
        let mut cost = source.origin.cost(&self.metadata, &self.machine).holding(self.base_bytes);
        if self.metadata.given.is_none() {
            cost = cost.then(self.transformation(false)?);
        }
        self.admit_loading(cost)
    }

    /// From B over the functions to the sides. If the plan `holds_root` already, that B stays beside them.
    pub(crate) fn transformation(&self, holds_root: bool) -> Result<Cost> {
        let shapes = self.loaded.iter().map(|&tensor| self.metadata.shape(tensor)).collect::<Result<Vec<_>>>()?;
        let widest = shapes.iter().map(|shape| shape.extents()[0]).max().unwrap_or(0) as f64;
        let root = self.metadata.root_shape(&self.machine);
        if holds_root {
            return Ok(root.transformation_cost(0.0, widest).holding(self.resident_bytes() - root.bytes()));
        }
        Ok(root.transformation_cost(self.tensor_bytes, widest).holding(self.base_bytes))
    }

    pub(crate) fn admit_loading(&self, cost: Cost) -> Result<Cost> {
        self.admit("getting B", cost, ", share the job among more MPI processes, or use a smaller basis or tensor")
    }

    /// MP2 of the network.
    pub(crate) fn mp2(&self) -> Result<Cost> {
        let cost = mp2::cost(&self.metadata, self.machine.threads);
        self.admit("MP2", cost.holding(self.resident_bytes()), ", or use a smaller basis")
    }

    /// The facts of one tensor.
    pub fn measurement(&self, tensor: TensorName) -> Result<Cost> {
        let shape = self.metadata.shape(tensor)?;
        if let Some(contractions) = &shape.contractions {
            let cost = contractions.norm_cost().holding(self.resident_bytes());
            return self.admit("the norm of the network", cost, BEST_ORDER);
        }
        let metadata = &self.metadata;
        let terms = shape.terms as f64;
        let mut cost =
            Cost { bytes: Network::spectrum_bytes(terms), flops: terms * terms * shape.columns().iter().sum::<f64>() };
        if self.computes_energy(tensor) {
            cost = cost.then(energy::cost(metadata, tensor, 0.0));
        }
        if self.analyses.histograms {
            cost = cost.then(histogram::cost(&shape, terms));
        }
        if self.analyses.df_errors {
            cost = cost.then(df_error::cost(metadata.functions, &shape, self.free_bytes()));
        }
        let advice = ", or turn `df_errors` and `energies` off";
        self.admit(&format!("the analysis of {tensor}"), cost.holding(self.resident_bytes()), advice)
    }

    fn correlated_size(&self) -> Result<cp_ccsd::Size> {
        self.metadata.check_correlated("CCSD")?;
        Ok(self.metadata.correlated_size(&self.machine))
    }

    /// CCSD without its triples, with `checkpoints` if its observer takes them.
    pub fn ccsd(&self, request: &CcsdRequest, checkpoints: bool) -> Result<Cost> {
        Ok(self.ccsd_options(request, checkpoints)?.1)
    }

    /// The solver's options with their cost. The history of DIIS goes to disk if it does not fit, or is large.
    pub(crate) fn ccsd_options(&self, request: &CcsdRequest, checkpoints: bool) -> Result<(cp_ccsd::Options, Cost)> {
        let size = self.correlated_size()?;
        let mut options = request.options(self.metadata.terms.count)?;
        if self.metadata.reference.is_some() {
            options.check_open_shell()?;
        }
        let cost =
            |options: &cp_ccsd::Options| size.cost_beside_sides(options, checkpoints).holding(self.resident_bytes());
        let in_memory = cost(&options).bytes;
        let on_disk = options.clone().with_scratch(self.machine.scratch.clone());
        let is_large = in_memory - cost(&on_disk).bytes > LARGE_HISTORY.max(LARGE_HISTORY_SHARE * self.machine.budget);
        if in_memory > self.machine.budget || is_large {
            options = on_disk;
        }
        let cost =
            self.admit("CCSD", cost(&options), ", share the job among more MPI processes, or use a smaller basis")?;
        Ok((options, cost))
    }

    /// The triples after it.
    pub fn triples(&self, request: &CcsdRequest) -> Result<Cost> {
        let cost = self.correlated_size()?.triples_cost(&request.triples_options()?, self.metadata.counts.virtuals);
        self.admit("(T)", cost.holding(self.resident_bytes()), ", or use a smaller basis")
    }

    /// One factorization with its analysis.
    pub fn fit(&self, tensor: TensorName, request: &Request) -> Result<FitPlan> {
        let shape = self.metadata.shape(tensor)?;
        let highest = request.highest_rank(&shape).map_err(|error| error.at(format!("{tensor} {request}")))?;
        request.check_system(tensor, &self.metadata)?;
        let size = |rank| Size { request, shape: &shape, rank, processes: self.machine.processes() };
        let mut plan = self.at_size(tensor, &size(highest));
        // A search seldom reaches its default cap, so that gives way to the budget.
        let has_default_cap = request.rank.or(request.max_rank).is_none() && request.shape.is_none();
        while has_default_cap && plan.cost.bytes > self.machine.budget && plan.rank > 1 {
            let lower = (CAP_SHRINKAGE * plan.rank as f64) as usize;
            plan = FitPlan { capped: true, ..self.at_size(tensor, &size(lower.max(1))) };
        }
        let advice = match shape.contractions {
            Some(_) => BEST_ORDER,
            None => ", lower the rank, or share the job among more MPI processes",
        };
        self.admit(&format!("{tensor} {request} (rank {})", plan.rank), plan.cost, advice)?;
        Ok(plan)
    }

    fn at_size(&self, tensor: TensorName, size: &Size) -> FitPlan {
        let needs = algorithm(size.request.method).needs(size);
        let shape = size.shape;
        let weighted =
            if size.request.weighted { shape.side_bytes().iter().sum::<f64>() / size.processes } else { 0.0 };
        let resident = self.resident_bytes() + needs.derived_bytes + weighted;
        let most = |bytes: fn(&Footprint) -> f64| needs.fits.iter().map(|(fit, _)| bytes(fit)).fold(0.0, f64::max);
        let fixed = most(|fit| fit.fixed_bytes);
        let cache = most(|fit| fit.cache_bytes).min(self.machine.budget - resident - fixed).max(0.0);
        let mut fitting =
            Cost { bytes: (fixed + cache).max(most(|fit| fit.floor_bytes)), flops: fit_flops(size, &needs) };
        if size.request.needs_determinant() {
            let counts = &self.metadata.counts;
            let occupied = (counts.electrons + counts.unpaired).div_ceil(2);
            let bytes = cp_thc::Determinant::bytes(shape.terms as f64, shape.extents()[0] as f64, occupied as f64);
            fitting = fitting.then(Cost { bytes, flops: 0.0 });
        }

        let element_errors =
            !shape.dense && runs(self.analyses.element_errors, elements::flops(shape, needs.inner_terms));
        let mut analysis = Cost::default();
        if element_errors {
            analysis = analysis.then(elements::cost(shape, needs.inner_terms));
        }
        if self.analyses.histograms {
            analysis = analysis.then(histogram::cost(shape, needs.inner_terms));
        }
        let aims_for_energy = size.request.target_energy_error.is_some();
        if aims_for_energy && !size.request.gives_hamiltonian() {
            analysis = analysis.then(energy::cost(&self.metadata, tensor, 0.0));
        }
        if self.computes_energy(tensor) || (aims_for_energy && !size.request.gives_hamiltonian()) {
            analysis = analysis.then(energy::cost(&self.metadata, tensor, size.rank as f64));
        }
        if size.request.weighted {
            let metadata = &self.metadata;
            analysis = analysis.then(cp_ccsd::Metric::cost(
                metadata.terms.count as f64,
                metadata.counts.occupied as f64,
                metadata.counts.virtuals as f64,
            ));
        }
        if tensor == TensorName::PPPP && (size.request.gives_symmetric_thc(tensor) || size.request.needs_determinant())
        {
            let analyses = if aims_for_energy { self.analyses.with_energies(true) } else { self.analyses };
            analysis =
                analysis.then(hamiltonian_energy::cost(&self.metadata, size.rank, &analyses, self.machine.threads));
        }
        let cost = fitting.then(analysis.holding(needs.approximant_bytes)).holding(resident);
        FitPlan { rank: size.rank, cost, capped: false, cache_bytes: cache as usize + 1, element_errors }
    }
}

/// The sweeps grow as the inverse root of the tolerance. The norm and the last error come on top.
fn fit_flops(size: &Size, needs: &Needs) -> f64 {
    let request = size.request;
    let terms = size.shape.terms as f64;
    let tightening =
        if request.target_error.is_some() { 1.0 } else { FitOptions::default().tolerance / request.tolerance };
    let sweeps = |usual: f64| (usual * tightening.sqrt()).min(request.max_sweeps as f64);
    let fits = needs.fits.iter().map(|(fit, usual)| fit.sweep_flops * sweeps(*usual)).sum::<f64>();
    let preparation = size.shape.contractions.as_ref().map_or(0.0, |plan| plan.preparation_cost().flops);
    preparation
        + size.processes * fits
        + 2.0 * terms * (terms + size.rank as f64) * size.shape.columns().iter().sum::<f64>()
}
