//! The search for a small rank whose factors meet an error in the energy.

use crate::analyses::Analyses;
use crate::error::{Error, Result, refuse};
use crate::factorization::Factorization;
use crate::factorize::algorithm;
use crate::measure::{energy, hamiltonian_energy};
use crate::metadata::Metadata;
use crate::plan::FitPlan;
use crate::request::{Request, Solver, TensorName};
use crate::system::System;
use cp_core::Observer;

/// The rank grows by this share for each factor e by which the error misses, within these bounds. An error in an energy
/// changes its sign and its slope from rank to rank, so nothing is extrapolated.
const GROWTH_PER_MISS: f64 = 0.08;
const LEAST_GROWTH: f64 = 0.08;
const MOST_GROWTH: f64 = 0.5;
/// After a miss by more than this factor the next rank is only a step, and its tolerance is so many times looser.
const FAR_MISS: f64 = 10.0;
const FAR_SLACK: f64 = 5.0;
const LOOSEST_TOLERANCE: f64 = 0.1;

/// Refuses a tensor that has no energy, as far as that is known before loading.
pub fn check(request: &Request, tensor: TensorName, metadata: &Metadata) -> Result {
    let has_energy = match request.gives_hamiltonian() {
        true => tensor == TensorName::PPPP && metadata.counts.electrons > 0 && metadata.kernel.omega().is_none(),
        false => energy::flops(metadata, tensor).is_some(),
    };
    if !has_energy {
        return refuse(
            "`target_energy_error` needs a tensor with an energy: vovo for MP2, vvvv for the ladder, or a Hamiltonian \
             with its electrons, from regularized-thc or sum-of-squares of pppp",
        );
    }
    Ok(())
}

/// What gives the error of the factors in their energy.
enum Yardstick {
    /// The MP2 or ladder energy of the network.
    OfTensor(f64),
    Hamiltonian,
}

impl Yardstick {
    /// Puts the error into the record of `fit`, and returns it.
    fn measure(&self, system: &System, fit: &mut Factorization) -> Result<f64> {
        match *self {
            Self::OfTensor(exact) => {
                let approximant = fit.factors().expansion();
                energy::add_error(&mut fit.record, system, fit.tensor, approximant, exact)?;
            }
            Self::Hamiltonian => hamiltonian_energy::add(fit, system, &Analyses::default().with_energies(true))?,
        }
        let lacking = || Error::Computation(format!("there is no energy to aim for. {}", fit.record.notes.join(" ")));
        Ok(system.machine.team.agree(fit.record.energy_error().ok_or_else(lacking)?))
    }
}

/// Fits ever higher ranks, up to that of the `plan`, until one meets the `target` in Eh.
pub fn search(
    system: &System,
    name: TensorName,
    request: &Request,
    target: f64,
    plan: &FitPlan,
    observer: &mut dyn Observer,
) -> Result<Factorization> {
    let clock = std::time::Instant::now();
    let tensor = system.tensor(name)?;
    let shape = tensor.shape();
    let orbitals = shape.extents()[0];
    let yardstick = match request.gives_hamiltonian() {
        true => Yardstick::Hamiltonian,
        false => Yardstick::OfTensor(energy::of(system, name, None)?),
    };
    let mut rank = request.start_rank(&shape)?.unwrap_or(orbitals.min(shape.terms.div_ceil(2))).min(plan.rank);
    let mut step = request.step_of_search(orbitals, rank);
    let mut earlier = Vec::new();
    loop {
        let mut fit = tensor.run(Some(system), name, &step, &FitPlan { rank, ..*plan }, observer)?;
        let error = yardstick.measure(system, &mut fit)?;
        if error.abs() <= target {
            return Ok(fit.ending_search(request, earlier, clock.elapsed().as_secs_f64()));
        }
        let miss = error.abs() / target;
        let growth = 1.0 + (GROWTH_PER_MISS * miss.ln()).clamp(LEAST_GROWTH, MOST_GROWTH);
        // Several ranks give one shape of a sum of squares.
        let is_new = |&next: &usize| {
            next > rank && (step.shape.is_none() || request.step_of_search(orbitals, next).shape != step.shape)
        };
        let Some(next) = (((growth * rank as f64).ceil() as usize).min(plan.rank)..=plan.rank).find(is_new) else {
            let cap = if plan.capped { "the most that fits in memory" } else { "the most that `max_rank` allows" };
            return Err(Error::Computation(format!(
                "the `target_energy_error` of {target:e} Eh is not met: at rank {}, {cap}, the error is {error:.2e} Eh",
                fit.record.rank
            )));
        };
        rank = next;
        step = request.step_of_search(orbitals, rank);
        // The 1-norm of a Hamiltonian comes out lower from a fresh start.
        if !request.gives_hamiltonian() && algorithm(request.method).start_rank(request, fit.factors()).is_some() {
            step.guess = None;
            step.start = Some(fit.factors().clone().into());
            if miss > FAR_MISS && request.solver == Solver::Fast && rank < plan.rank {
                step.tolerance = (FAR_SLACK * request.tolerance).min(LOOSEST_TOLERANCE).max(request.tolerance);
            }
        }
        earlier.push(fit.record);
    }
}
