//! THC with a penalty on its 1-norm.

use super::algorithm::{Algorithm, Fitted, Job, Needs, Size};
use crate::error::{Result, refuse};
use crate::request::{Request, Setting};
use crate::tensor::Shape;
use cp_core::Observer;
use cp_io::Factors;

pub struct Regularized;

fn options(request: &Request) -> cp_thc::Options {
    let mut options = cp_thc::Options::default().with_fit(request.fit_options()).with_seed(request.seed);
    options.penalty = request.penalty;
    options
}

impl Algorithm for Regularized {
    /// Its factors are tied with or without `tied`.
    fn settings(&self) -> &'static [Setting] {
        use Setting::{Bliss, CoefficientBits, ExactFock, Penalty, Precision, RotationBits, Tied};
        &[Bliss, Penalty, Tied, ExactFock, CoefficientBits, RotationBits, Precision]
    }

    /// Beyond twice the count of pairs, no rank is more exact.
    fn default_cap(&self, shape: &Shape) -> usize {
        const PER_ORBITAL: usize = 30;
        let n = shape.extents()[0];
        n * PER_ORBITAL.min(n + 1)
    }

    fn check(&self, request: &Request, shape: &Shape, _: usize) -> Result {
        if request.weighted {
            return refuse("`weighted` does not apply to regularized-thc, whose penalty is on the plain core");
        }
        if !(shape.shared && shape.sides[0].is_packed()) {
            return refuse("regularized-thc needs a tensor with four equal indices, such as pppp");
        }
        Ok(options(request).check()?)
    }

    fn start_rank(&self, _: &Request, start: &Factors) -> Option<usize> {
        start.symmetric_thc().map(|_| start.rank())
    }

    fn gives_symmetric_thc(&self, _: &Request) -> bool {
        true
    }

    fn needs(&self, size: &Size) -> Needs {
        let terms = size.shape.terms as f64;
        let n = size.shape.extents()[0];
        let rank = size.rank as f64;
        Needs {
            fits: vec![cp_thc::footprint(terms, size.columns()[0], n as f64, rank)],
            derived_bytes: 0.0,
            approximant_bytes: size.factor_bytes(n + size.rank) + cp3::Approximant::norm_bytes(terms, rank),
            inner_terms: rank,
        }
    }

    fn run(&self, job: &Job, observer: &mut dyn Observer) -> Result<Fitted> {
        let mut options = options(job.request);
        options.shift = job.shift.cloned();
        options.start = job.request.start_factors().and_then(Factors::symmetric_thc);
        let run = if job.request.rank.is_some() { cp_thc::factorize } else { cp_thc::factorize_to_error };
        let cp_thc::Outcome { factors, error_norm, tensor_norm, termination, stages, .. } =
            run(job.tensor.network()?, job.rank, &options, observer)?;
        Ok(Fitted {
            factors: Factors::Symmetric(factors),
            error_norm,
            error_is_bound: false,
            tensor_norm,
            termination,
            stages,
        })
    }
}
