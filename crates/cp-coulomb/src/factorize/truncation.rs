//! The leading singular terms of a network.

use super::algorithm::{Algorithm, Fitted, Job, Needs, Size, check_kept};
use crate::error::Result;
use crate::request::{Request, Setting};
use crate::tensor::Shape;
use cp_core::kit::F64;
use cp_core::{Network, Observer, Termination};
use cp_io::Factors;

pub struct Truncation;

impl Algorithm for Truncation {
    fn settings(&self) -> &'static [Setting] {
        &[]
    }

    fn default_cap(&self, shape: &Shape) -> usize {
        shape.terms
    }

    fn check(&self, _: &Request, shape: &Shape, rank: usize) -> Result {
        check_kept(rank, shape)
    }

    fn needs(&self, size: &Size) -> Needs {
        let rank = size.rank as f64;
        Needs {
            derived_bytes: F64 * rank * size.columns().iter().sum::<f64>(),
            approximant_bytes: Network::spectrum_bytes(size.shape.terms as f64),
            inner_terms: rank,
            ..Needs::default()
        }
    }

    fn run(&self, job: &Job, _: &mut dyn Observer) -> Result<Fitted> {
        let network = job.tensor.network()?;
        let target = job.request.target_error.filter(|_| job.request.rank.is_none());
        let (kept, error_norm) = network.truncated_to_error(target, job.rank)?;
        let termination = if target.is_some() { Termination::TargetReached } else { Termination::Converged };
        let factors = Factors::Network(kept);
        Ok(Fitted {
            factors,
            error_norm,
            error_is_bound: false,
            tensor_norm: network.norm(),
            termination,
            stages: Vec::new(),
        })
    }
}
