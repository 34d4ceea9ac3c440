//! Any method, fitted where the correlation energy lies: its virtual indices are weighted, and then transformed back.

use super::algorithm;
use super::algorithm::{Fitted, Job};
use crate::error::{Error, Result};
use crate::reference::Spin;
use crate::request::TensorName;
use crate::system::System;
use crate::tensor::Tensor;
use cp_ccsd::Metric;
use cp_core::{Cp, Expansion, Network, Observer, Termination};
use cp_io::Factors;
use cp_linalg::product;
use cp_scf::Space;
use cp3::Approximant;
use ndarray::Array2;

/// A fit that misses `target_error` in the plain norm is repeated with a lower one, by this share of what it missed by.
const UNDERCUT: f64 = 0.8;
const MOST_ATTEMPTS: usize = 8;

/// A matrix for each of the four indices that has one.
type Matrices = [Option<Array2<f64>>; 4];

pub struct Weights {
    forth: Matrices,
    back: Matrices,
}

impl Weights {
    pub fn of(system: &System, tensor: TensorName) -> Result<Self> {
        let [left, right] = tensor.sides().expect("the plan has checked it");
        let first = Self::of_spin(system, tensor, left.spin)?;
        if left.spin == right.spin {
            return Ok(first);
        }
        let second = Self::of_spin(system, tensor, right.spin)?;
        let joined = |[p, q, ..]: Matrices, [.., r, s]: Matrices| [p, q, r, s];
        Ok(Self { forth: joined(first.forth, second.forth), back: joined(first.back, second.back) })
    }

    /// As if all indices had this `spin`. Its orbitals are weighted as those of a closed shell would be.
    fn of_spin(system: &System, tensor: TensorName, spin: Option<Spin>) -> Result<Self> {
        let fock = system.fock_of_occupied_first(spin).map_err(|error| error.at("`weighted` needs MP2"))?;
        let metric = Metric::new(system.occupied_virtual_block(spin)?, fock.view())
            .map_err(|error| Error::from(error).at("`weighted` needs MP2"))?;
        let spaces = tensor.spaces().expect("the plan has checked it");
        let occupied = system.metadata.counts.of_spin(spin).occupied;
        let places = &system.reference()?.orbitals_of(spin).roles.filling_order()[occupied..];
        let for_indices = |mut virtuals: Array2<f64>| {
            system.machine.team.agree_on(&mut virtuals);
            let mut all = Array2::eye(fock.nrows());
            for ((a, b), &element) in virtuals.indexed_iter() {
                all[[places[a], places[b]]] = element;
            }
            spaces.map(|space| match space {
                Space::Occupied => None,
                Space::Virtual => Some(virtuals.clone()),
                _ => Some(all.clone()),
            })
        };
        Ok(Self { forth: for_indices(metric.weights), back: for_indices(metric.inverse) })
    }

    /// Runs `job` on the weighted tensor. The factors, their error and any target are those of the plain one.
    pub fn run(&self, job: &Job, observer: &mut dyn Observer) -> Result<Fitted> {
        let plain = job.tensor.network()?;
        let weighted = transformed(plain, &self.forth)?;
        let mut request = job.request.clone();
        if let Some(start) = job.request.start_factors() {
            request.start = Some(transformed_factors(start, &self.forth, &weighted)?.into());
        }
        let tensor = Tensor::Network(weighted);
        let tensor_norm = plain.norm();
        let mut stages = Vec::new();
        for attempt in 1.. {
            let mut fit = job.fit.clone();
            fit.target_error = request.target_error;
            let fitted =
                algorithm(request.method).run(&Job { request: &request, tensor: &tensor, fit, ..*job }, observer)?;
            let factors = transformed_factors(&fitted.factors, &self.back, plain)?;
            let error_norm = plain.left().team().agree(Expansion::from(plain).minus(&factors.expansion())?.norm());
            let over_target = job.request.target_error.map_or(0.0, |target| error_norm / (target * tensor_norm));
            let stopped_early = fitted.termination == Termination::TargetReached && over_target > 1.0;
            stages.extend(fitted.stages);
            if !stopped_early {
                return Ok(Fitted {
                    factors,
                    error_norm,
                    error_is_bound: false,
                    tensor_norm,
                    termination: fitted.termination,
                    stages,
                });
            }
            if attempt == MOST_ATTEMPTS {
                break;
            }
            request.target_error =
                Some(UNDERCUT * (fitted.error_norm / fitted.tensor_norm).max(f64::EPSILON) / over_target);
        }
        Err(Error::Computation(
            "the weighted fit does not reach `target_error`; give a rank, or leave `weighted` out".into(),
        ))
    }
}

/// `factors` with the `matrices` applied to their indices. `network` is the exact one that they then approximate.
fn transformed_factors(factors: &Factors, matrices: &Matrices, network: &Network) -> Result<Factors> {
    // `skipped` modes come before the orbital ones, which start at the index `first`.
    let apply = |cp: &Cp, skipped: usize, first: usize| {
        let mut factors = cp.factors().to_vec();
        for (factor, matrix) in factors[skipped..].iter_mut().zip(&matrices[first..]) {
            matrix.iter().for_each(|matrix| *factor = product(matrix.view(), factor.view()));
        }
        Cp::new(cp.weights().clone(), factors)
    };
    Ok(match factors {
        Factors::Cp4(fitted) => {
            let kept = fitted.kept().map(|kept| transformed(kept, matrices)).transpose()?;
            let ties = fitted.ties();
            let distinct = ties.distinct_terms(fitted.cp(), 2).expect("tied factors repeat their columns");
            let cp = ties.spelled_out(&ties.imposed_on(apply(&distinct, 0, 0)?, 2));
            Factors::Cp4(cp4::Factors::new(cp, 2, kept)?.tied(ties)?)
        }
        Factors::Cp3(fitted) => {
            let left = apply(fitted.left(), 1, 0)?;
            let right = fitted.right().map(|right| apply(right, 1, 2)).transpose()?;
            Factors::Cp3(match (right, fitted.exact_sides()[0]) {
                (None, _) => Approximant::pseudospectral(left, network.right().clone())?,
                (Some(right), None) => Approximant::thc(left, right)?,
                (Some(right), Some(_)) => Approximant::robust(left, right, network.clone())?,
            })
        }
        Factors::Network(kept) => Factors::Network(transformed(kept, matrices)?),
        _ => unreachable!("no other method takes `weighted`"),
    })
}

fn transformed(network: &Network, matrices: &Matrices) -> Result<Network> {
    let [p, q, r, s] = matrices.each_ref().map(|matrix| matrix.as_ref().map(|matrix| matrix.view()));
    let left = network.left().transformed([p, q]);
    let right = if network.left().is(network.right()) { left.clone() } else { network.right().transformed([r, s]) };
    Ok(Network::new(left, right)?)
}
