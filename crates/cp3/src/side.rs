//! The CP3 of one side of a network.

use cp_core::kit::{Extras, StoppingCriterion, derived_seed, fit_with, project, sites, solve_normal};
use cp_core::{Convergence, Cp, Dense, Error, FitOptions, Network, Observer, Side, Solver};
use cp_linalg::{gram, product};
use ndarray::{Array1, Array2, s};

/// The fit weights each singular term of g by this power of its singular value. B itself has about ½. At 1 the fit's
/// error is that of g to first order, but its terms differ so much in size that it converges far more slowly.
const WEIGHTING_POWER: f64 = 0.65;

/// A side, as it is fitted.
pub struct FittedSide<'a> {
    pub side: &'a Side,
    /// A matrix M and the side M·B, if that is fitted in place of B.
    weighted: Option<(Array2<f64>, Side)>,
    solver: Solver,
}

/// The χ that is best for `side` beside the `orbital` factors, as a CP3: it solves χ·(KᵀK) = B·K.
fn least_squares(side: &Side, orbital: &[Array2<f64>]) -> Result<Cp, Error> {
    let normal =
        orbital.iter().map(|factor| gram(factor.t())).reduce(|all, gram| all * gram).expect("a side has an index");
    let rhs = project(side, orbital);
    let mut aux = solve_normal(&normal, rhs.view(), Array2::zeros(rhs.dim()))?;
    side.team().agree_on(&mut aux);
    Cp::new(Array1::ones(aux.ncols()), [&[aux], orbital].concat())
}

impl<'a> FittedSide<'a> {
    /// The left (0) or the right (1) side of `network`. With `weighted`, the terms that matter most in g count most.
    pub fn new(network: &'a Network, index: usize, weighted: bool, solver: Solver) -> Result<Self, Error> {
        let side = [network.left(), network.right()][index];
        let weighted = (weighted && solver == Solver::Fast && network.norm() > 0.0)
            .then(|| network.weighted_side(index, WEIGHTING_POWER));
        Ok(Self { side, weighted: weighted.transpose()?, solver })
    }

    /// Random factors. For `fast`, those of a lattice model have a term on each site.
    pub fn start(&self, rank: usize, seed: u64) -> Result<Cp, Error> {
        let extents = Dense::from(self.side).extents();
        let Some(sites) = (if self.solver == Solver::Fast { sites(self.side)? } else { None }) else {
            return Ok(Cp::random(&extents, rank, seed));
        };
        let strongest = sites.slice(s![.., ..rank.min(sites.ncols())]).to_owned();
        Ok(least_squares(self.side, &[strongest.clone(), strongest])?.padded(rank, seed))
    }

    /// The orbital factors of an `earlier` CP3, whose X may be another, padded with random ones.
    pub fn start_from(&self, earlier: &Cp, rank: usize, seed: u64) -> Result<Cp, Error> {
        earlier.check_as_start(&[&earlier.extents()[..1], self.side.layout().extents()].concat(), rank)?;
        // The padding must not repeat the columns that the earlier fit set out from.
        Ok(least_squares(self.side, &earlier.factors()[1..])?.padded(rank, derived_seed(seed, rank as u64)))
    }

    /// The CP3 of the side itself that goes with the fitted `cp`.
    pub fn finish(&self, cp: &Cp) -> Result<Cp, Error> {
        if self.solver == Solver::Fast { least_squares(self.side, &cp.factors()[1..]) } else { Ok(cp.clone()) }
    }

    /// Improves `start`, a CP3 of the side itself. What comes out, and what `stopping_criterion` sees, is yet to be [finished](Self::finish).
    pub fn fit(
        &self,
        start: &Cp,
        options: &FitOptions,
        stopping_criterion: Option<StoppingCriterion>,
        observer: &mut dyn Observer,
    ) -> Result<(Cp, Convergence), Error> {
        let (side, start) = match &self.weighted {
            None => (self.side, start.clone()),
            Some((mixing, side)) => {
                let mut factors = start.factors().to_vec();
                // A term without weight keeps its random direction.
                let mixed = product(mixing.view(), factors[0].view());
                let is_used = start.weights().mapv(|weight| f64::from(weight > 0.0));
                factors[0] = mixed * &is_used + &factors[0] * &(1.0 - is_used);
                (side, Cp::new(start.weights().clone(), factors)?)
            }
        };
        let options = options.clone().with_tied(options.tied && side.layout().is_packed());
        let fit = fit_with(
            (&Dense::from(side)).into(),
            start,
            &options,
            Extras { local_start: false, gauge: stopping_criterion },
            observer,
        )?;
        Ok((fit.cp, fit.convergence))
    }
}
