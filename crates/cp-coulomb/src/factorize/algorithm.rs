//! What a method has to provide.

use crate::error::{Result, refuse};
use crate::request::{Request, Setting, Solver};
use crate::tensor::{Shape, Tensor};
use cp_core::kit::{FitShape, Footprint};
use cp_core::{Convergence, FitOptions, Observer, Termination};
use cp_io::Factors;

pub trait Algorithm: Sync {
    /// The special settings that it takes.
    fn settings(&self) -> &'static [Setting];

    /// Refuses a request that does not say how large the factors are to be, or whose settings are out of range.
    fn check_settings(&self, request: &Request) -> Result {
        match (request.rank, request.target_error, request.max_rank) {
            (Some(_), _, Some(_)) => refuse("`max_rank` caps a search, so it does not go with a rank"),
            (None, None, _) => refuse(
                "give `rank` (in an input, `ranks`), or a `target_error` or `target_energy_error` to find it for",
            ),
            _ => Ok(request.fit_options().check()?),
        }
    }

    /// Where a search gives up, unless the request says.
    fn default_cap(&self, shape: &Shape) -> usize {
        const PER_TERM: usize = 50;
        const PER_INDEX_VALUE: usize = 20;
        PER_TERM * shape.terms + PER_INDEX_VALUE * shape.extents().iter().sum::<usize>()
    }

    /// Refuses a tensor of this shape, if it can be told beforehand that it does not suit.
    fn check(&self, _request: &Request, _shape: &Shape, _rank: usize) -> Result {
        Ok(())
    }

    /// `request` with factors of about this `rank`, for a tensor whose first index has so many `orbitals`.
    fn at_rank(&self, request: &Request, _orbitals: usize, rank: usize) -> Request {
        request.clone().with_rank(rank.into())
    }

    /// The rank of the `start` that the request has, if it can set out from such factors.
    fn start_rank(&self, _request: &Request, _start: &Factors) -> Option<usize> {
        None
    }

    fn gives_symmetric_thc(&self, _request: &Request) -> bool {
        false
    }

    fn needs(&self, size: &Size) -> Needs;

    fn run(&self, job: &Job, observer: &mut dyn Observer) -> Result<Fitted>;
}

/// One factorization, before it is run.
#[derive(Clone, Copy)]
pub struct Size<'a> {
    pub request: &'a Request,
    pub shape: &'a Shape,
    pub rank: usize,
    pub processes: f64,
}

/// What a factorization takes, from the footprints that the small crates state.
#[derive(Default)]
pub struct Needs {
    /// Its fits, each with the sweeps that it usually takes at the default tolerance.
    pub fits: Vec<(Footprint, f64)>,
    /// The bytes of the networks and tensors that it derives and holds.
    pub derived_bytes: f64,
    /// The bytes of the approximant with the workspace of its norm.
    pub approximant_bytes: f64,
    /// The length of the sum that gives one element of the approximant.
    pub inner_terms: f64,
}

/// One factorization, ready to run.
pub struct Job<'a> {
    pub request: &'a Request,
    pub tensor: &'a Tensor,
    /// The rank, or the cap of a search.
    pub rank: usize,
    pub fit: FitOptions,
    /// With `bliss`.
    pub shift: Option<&'a cp_thc::Symmetry>,
    /// For a sum of squares.
    pub determinant: Option<&'a cp_thc::Determinant>,
}

/// What every method returns.
pub struct Fitted {
    pub factors: Factors,
    pub error_norm: f64,
    pub error_is_bound: bool,
    pub tensor_norm: f64,
    pub termination: Termination,
    pub stages: Vec<Convergence>,
}

impl Size<'_> {
    /// This member's stored columns of each side.
    pub fn columns(&self) -> [f64; 2] {
        self.shape.columns().map(|columns| columns / self.processes)
    }

    pub fn is_fast(&self) -> bool {
        self.request.solver == Solver::Fast
    }

    /// The sweeps that a CP4 fit usually takes.
    pub fn usual_sweeps(&self) -> f64 {
        if self.is_fast() { 60.0 } else { 30.0 }
    }

    /// The footprint of a fit of `rows` by `columns` stored numbers that has modes of these `extents`.
    pub fn dense_fit(&self, rows: f64, columns: f64, extents: Vec<usize>, rank: usize) -> Footprint {
        FitShape { terms: rows, columns: [0.0, columns], shared: false, extents, rank, fast: self.is_fast() }
            .footprint()
    }

    /// The footprint of CP3 of the left (0) or the right (1) side.
    pub fn side_fit(&self, side: usize, rank: usize) -> Footprint {
        let extents = [&[self.shape.terms], self.shape.sides[side].extents()].concat();
        self.dense_fit(self.shape.terms as f64, self.columns()[side], extents, rank)
    }

    /// The bytes of factors with these many `rows`: as returned, in their expansion, in a file and in a checkpoint.
    pub fn factor_bytes(&self, rows: usize) -> f64 {
        const COPIES: f64 = 4.0;
        cp_core::kit::F64 * COPIES * self.rank as f64 * rows as f64
    }
}

/// Refuses to hold more terms exactly than the network has.
pub fn check_kept(count: usize, shape: &Shape) -> Result {
    if !shape.estimated && count > shape.terms {
        return refuse(format!("the network has X = {} terms, so no more can be kept", shape.terms));
    }
    Ok(())
}
