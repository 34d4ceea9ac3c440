//! CP4 of a network of two sides, and CP of any other tensor.

use super::algorithm::{Algorithm, Fitted, Job, Needs, Size, check_kept};
use crate::error::{Result, refuse};
use crate::request::{Guess, Request, Setting, Solver};
use crate::tensor::{Shape, Tensor};
use cp_core::kit::{F64, FitShape};
use cp_core::{Cp, Dense, Expansion, Network, Observer, Target};
use cp_io::Factors;

/// The sweeps that the CP3 fit of a guess usually takes.
const GUESS_SWEEPS: f64 = 10.0;

pub struct Cp4 {
    /// Whether a network's elements are formed, and those fitted.
    pub dense: bool,
}

/// The terms of `start`. A tied fit adds the mirror images itself.
fn start_terms(request: &Request, start: &Factors) -> Option<Cp> {
    let Factors::Cp4(start) = start else { return None };
    if request.tied { start.ties().distinct_terms(start.cp(), start.left_order()) } else { Some(start.cp().clone()) }
}

impl Algorithm for Cp4 {
    fn start_rank(&self, request: &Request, start: &Factors) -> Option<usize> {
        start_terms(request, start).map(|terms| terms.rank())
    }

    fn settings(&self) -> &'static [Setting] {
        &[Setting::Keep, Setting::Guess, Setting::Tied]
    }

    fn check(&self, request: &Request, shape: &Shape, _: usize) -> Result {
        if request.tied && !shape.dense && self.dense {
            return refuse("`tied` needs the network, so it does not go with cp4-dense");
        }
        if request.guess == Some(Guess::Local) && (self.dense || request.solver == Solver::Als) {
            return refuse("the guess `local` needs the method cp4 and the solver fast");
        }
        check_kept(request.keep, shape)
    }

    fn needs(&self, size: &Size) -> Needs {
        let Size { request, shape, rank, .. } = *size;
        let [left, right] = size.columns();
        let terms = shape.terms as f64;
        let keep = request.keep as f64;
        let rows = shape.columns()[0];
        let fit = if let Some(contractions) = &shape.contractions {
            contractions.footprint(rank, size.is_fast())
        } else if self.dense || shape.dense {
            size.dense_fit(rows, right, shape.extents(), rank)
        } else {
            let columns = [left, right];
            let extents = shape.extents();
            FitShape { terms, columns, shared: shape.shared, extents, rank, fast: size.is_fast() }.footprint()
        };
        // A term with its mirror image has twice the columns.
        let images = if request.tied && shape.shared { 2 } else { 1 };
        let fit = if images > 1 { fit.with_mirror(rank) } else { fit };
        let mut fits = vec![(fit, size.usual_sweeps())];
        let guess_rank = match request.chosen_guess() {
            Guess::Local | Guess::Random => None,
            Guess::Sqrt => Some(rank.isqrt()),
            Guess::Full => Some(rank),
        };
        if let Some(rank) = guess_rank.filter(|_| !shape.dense) {
            fits.extend([0, 1].map(|side| (size.side_fit(side, rank), GUESS_SWEEPS)));
        }
        let split = if request.keep > 0 { terms * left + keep * (left + right) } else { 0.0 };
        let formed = if self.dense { rows * (right + terms) } else { 0.0 };
        let norm = Expansion::cp_norm_bytes(rank as f64) + Network::spectrum_bytes(terms);
        Needs {
            fits,
            derived_bytes: F64 * (split + formed),
            approximant_bytes: size.factor_bytes(images * shape.extents().iter().sum::<usize>()) + norm,
            inner_terms: (images * rank) as f64 + keep,
        }
    }

    fn run(&self, job: &Job, observer: &mut dyn Observer) -> Result<Fitted> {
        let guess = match job.request.chosen_guess() {
            Guess::Local => cp4::Guess::Local,
            Guess::Random => cp4::Guess::Random,
            Guess::Sqrt => cp4::Guess::SqrtCp3,
            Guess::Full => cp4::Guess::FullCp3,
        };
        let mut options = cp4::Options::default()
            .with_fit(job.fit.clone())
            .with_seed(job.request.seed)
            .with_keep(job.request.keep)
            .with_guess(guess)
            .with_dense(self.dense);
        options.start = job.request.start_factors().and_then(|start| start_terms(job.request, start));
        // Only these fits measure their error without the exact Gram matrices.
        let may_round = job.request.solver == Solver::Fast && job.request.keep == 0 && !self.dense;
        let target = match job.tensor {
            Tensor::Network(network) if may_round => Target::Network(&network.rounded()),
            Tensor::Network(network) => Target::from(network),
            Tensor::Dense(dense) => Target::from(dense),
            Tensor::Side(side) => Target::Dense(&Dense::from(side)),
            // The plan of the fit has admitted its memory.
            Tensor::Einsum(network) => Target::Implicit(&network.prepare(f64::INFINITY)?),
        };
        let run = if job.request.rank.is_some() { cp4::factorize } else { cp4::factorize_to_error };
        let cp4::Outcome { factors, error_norm, error_is_bound, tensor_norm, termination, stages, .. } =
            run(target, job.rank, &options, observer)?;
        Ok(Fitted { factors: Factors::Cp4(factors), error_norm, error_is_bound, tensor_norm, termination, stages })
    }
}
