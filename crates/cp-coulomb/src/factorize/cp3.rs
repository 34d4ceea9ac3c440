//! The approximants that follow from CP3 of the sides.

use super::algorithm::{Algorithm, Fitted, Job, Needs, Size};
use crate::error::Result;
use crate::request::{Request, Setting};
use cp_core::Observer;
use cp_io::Factors;
use cp3::{Approximant, Form};

/// CP3 usually takes this many times the sweeps of CP4.
const SWEEPS_OVER_CP4: f64 = 2.0;
/// The sweeps that the optimal form usually adds.
const OPTIMAL_SWEEPS: f64 = 30.0;

pub struct Cp3(pub Form);

impl Algorithm for Cp3 {
    fn settings(&self) -> &'static [Setting] {
        if self.0 == Form::Optimal { &[] } else { &[Setting::Tied] }
    }

    fn start_rank(&self, _: &Request, start: &Factors) -> Option<usize> {
        matches!(start, Factors::Cp3(_)).then(|| start.rank())
    }

    fn gives_symmetric_thc(&self, request: &Request) -> bool {
        self.0 == Form::Thc && request.tied
    }

    fn needs(&self, size: &Size) -> Needs {
        let terms = size.shape.terms as f64;
        let rank = size.rank as f64;
        let count = if self.0 == Form::Pseudospectral || size.shape.shared { 1 } else { 2 };
        let mut fits: Vec<_> =
            (0..count).map(|side| (size.side_fit(side, size.rank), SWEEPS_OVER_CP4 * size.usual_sweeps())).collect();
        if self.0 == Form::Optimal {
            fits.push((cp3::optimal_footprint(terms, size.columns().iter().sum(), rank), OPTIMAL_SWEEPS));
        }
        let rows = size.shape.extents().iter().sum::<usize>() + 2 * size.shape.terms;
        let inner_terms = match self.0 {
            Form::Pseudospectral => terms,
            Form::Robust => 3.0 * rank,
            _ => rank,
        };
        let approximant_bytes = size.factor_bytes(rows) + Approximant::norm_bytes(terms, rank);
        // `fast` fits a weighted copy of each side.
        let copied = if size.is_fast() && self.0 != Form::Robust { size.columns()[..count].iter().sum() } else { 0.0 };
        Needs { fits, derived_bytes: cp_core::kit::F64 * terms * copied, approximant_bytes, inner_terms }
    }

    fn run(&self, job: &Job, observer: &mut dyn Observer) -> Result<Fitted> {
        let mut options = cp3::Options::default().with_fit(job.fit.clone()).with_seed(job.request.seed);
        if let Some(Factors::Cp3(start)) = job.request.start_factors() {
            options.start = [Some(start.left().clone()), start.right().cloned()];
        }
        let run = if job.request.rank.is_some() { cp3::approximate } else { cp3::approximate_to_error };
        let cp3::Outcome { approximant, error_norm, tensor_norm, termination, stages, .. } =
            run(job.tensor.network()?, self.0, job.rank, &options, observer)?;
        Ok(Fitted {
            factors: Factors::Cp3(approximant),
            error_norm,
            error_is_bound: false,
            tensor_norm,
            termination,
            stages,
        })
    }
}
