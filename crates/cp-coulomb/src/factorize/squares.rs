//! The Hamiltonian as a sum of squares.

use super::algorithm::{Algorithm, Fitted, Job, Needs, Size};
use crate::error::{Result, refuse};
use crate::request::{Request, Setting, Solver};
use crate::tensor::Shape;
use cp_core::Observer;
use cp_io::Factors;
use cp_thc::squares;

pub struct Squares;

pub fn options(request: &Request) -> squares::Options {
    let mut options = squares::Options::default().with_seed(request.seed);
    options.tolerance = request.tolerance;
    options.max_sweeps = request.max_sweeps;
    options.penalty = request.penalty.unwrap_or(options.penalty);
    options.ground_energy = request.ground_energy;
    let precision = &mut options.precision;
    precision.coefficient_bits = request.coefficient_bits.unwrap_or(precision.coefficient_bits);
    precision.rotation_bits = request.rotation_bits.unwrap_or(precision.rotation_bits);
    options
}

fn shape_of(request: &Request) -> Option<squares::Shape> {
    request.shape.map(|[groups, leaves, copies]| squares::Shape { groups, leaves, copies })
}

impl Algorithm for Squares {
    /// It is shifted, and keeps the Fock matrix, with or without `bliss` and `exact_fock`.
    fn settings(&self) -> &'static [Setting] {
        use Setting::{Bliss, CoefficientBits, ExactFock, GroundEnergy, Penalty, Precision, RotationBits, Shape};
        &[Shape, GroundEnergy, CoefficientBits, RotationBits, Precision, Penalty, Bliss, ExactFock]
    }

    fn check_settings(&self, request: &Request) -> Result {
        if request.rank.is_some() || (request.shape.is_none() && request.target_error.is_none()) {
            return refuse("a sum of squares takes a `shape` such as [14, 31, 16], or a `target_error`, and no rank");
        }
        if request.weighted || request.solver != Solver::Fast {
            return refuse("a sum of squares has its own solver and weights: leave `solver` and `weighted` out");
        }
        if request.shape.is_none() && request.start.is_some() {
            return refuse("a sum of squares starts from earlier factors at a given `shape`, and not in a search");
        }
        if request.shape.is_some() && request.max_rank.is_some() {
            return refuse("`max_rank` caps a search, so it does not go with a `shape`");
        }
        if let Some(target) = request.target_error.filter(|&target| !(target > 0.0 && target.is_finite())) {
            return refuse(format!(
                "the `target_error` of a sum of squares is a positive error norm in Eh, not {target}"
            ));
        }
        shape_of(request).map_or(Ok(()), squares::Shape::check)?;
        Ok(options(request).check()?)
    }

    fn at_rank(&self, request: &Request, orbitals: usize, rank: usize) -> Request {
        let squares::Shape { groups, leaves, copies } = squares::largest_shape(orbitals, rank);
        request.clone().with_shape([groups, leaves, copies])
    }

    fn start_rank(&self, _: &Request, start: &Factors) -> Option<usize> {
        matches!(start, Factors::Squares(_)).then(|| start.rank())
    }

    fn default_cap(&self, shape: &Shape) -> usize {
        let largest = squares::largest_shape(shape.extents()[0], usize::MAX);
        largest.groups * largest.leaves
    }

    fn needs(&self, size: &Size) -> Needs {
        let terms = size.shape.terms as f64;
        let n = size.shape.extents()[0];
        let shape = shape_of(size.request).unwrap_or(squares::largest_shape(n, size.rank));
        Needs {
            fits: vec![squares::footprint(terms, size.columns()[0], n as f64, shape)],
            derived_bytes: 0.0,
            approximant_bytes: size.factor_bytes(n + size.rank) + cp3::Approximant::norm_bytes(terms, size.rank as f64),
            inner_terms: size.rank as f64,
        }
    }

    fn run(&self, job: &Job, observer: &mut dyn Observer) -> Result<Fitted> {
        let request = job.request;
        let network = job.tensor.network()?;
        let mut options = options(request);
        if let Some(Factors::Squares(start)) = request.start_factors() {
            options.start = Some(start.clone());
        }
        let determinant = job.determinant.expect("the plan admits only pppp of a system");
        let squares::Outcome { operator, error_norm, tensor_norm, termination, stages, .. } = match shape_of(request) {
            Some(shape) => squares::factorize(network, determinant, shape, &options, observer)?,
            None => {
                let target = request.target_error.expect("the request was checked");
                squares::factorize_to_error(network, determinant, target, job.rank, &options, observer)?
            }
        };
        Ok(Fitted {
            factors: Factors::Squares(operator),
            error_norm,
            error_is_bound: false,
            tensor_norm,
            termination,
            stages,
        })
    }
}
