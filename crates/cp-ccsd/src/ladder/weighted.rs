//! B with its virtual indices weighted, which is what the ladders fit.

use crate::error::Error;
use crate::integrals::Integrals;
use crate::metric::Metric;
use crate::vectors::stacked;
use cp_core::kit::{expand, solve_normal};
use cp_core::{Cp, FitOptions, Layout, Network, Observer, Side};
use cp_linalg::{Real, gram, product};
use ndarray::{Array2, Array3, ArrayView2};

/// The correction makes up for a rough fit, at less cost than more sweeps would have.
const TOLERANCE: f64 = 1e-2;
pub const MOST_SWEEPS: usize = 25;
/// With fewer, CCSD needs more iterations and corrections.
const FEWEST_SWEEPS: usize = 15;

pub struct Weighted {
    pub network: Network,
    /// (X, o, v).
    pub ov: Array3<f64>,
    /// The transformation of a weighted virtual index back to the orbitals.
    pub inverse: Array2<f64>,
    pub rank: usize,
    pub seed: u64,
}

/// The rows for the occupied orbitals that best give Σ `ov`\[X,k,c\] · `across`\[X,r\] beside the `inner` factor (v, R).
///
/// `coupling` is the Gram matrix of all that multiplies the two orbital factors.
pub fn occupied_rows(
    ov: &Array3<f64>,
    across: ArrayView2<f64>,
    inner: &Array2<f64>,
    coupling: Array2<f64>,
) -> Result<Array2<f64>, Error> {
    let rows = Array2::zeros((ov.dim().1, inner.ncols()));
    let rhs = expand(&Side::full(ov.view()), across, &[rows.clone(), inner.clone()], 0);
    Ok(solve_normal(&(coupling * gram(inner.t())), rhs.view(), rows)?)
}

/// CP3 of the weighted B with one orbital factor: B\[X,p,c\] ≈ Σ aux\[X,r\] A\[p,r\] A\[c,r\].
pub struct Leaves {
    pub aux: Array2<f64>,
    /// The rows of A for the virtual orbitals, no longer weighted, and for the occupied ones.
    pub virtuals: Array2<f64>,
    pub occupied: Array2<f64>,
}

impl Weighted {
    /// `vv` is the bare B\[X,a,b\]. The team of the `integrals` shares the fit.
    pub fn new<T: Real>(
        integrals: &Integrals,
        vv: &Array3<T>,
        Metric { weights, inverse }: Metric,
        rank: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let (terms, _, v) = integrals.ov.dim();
        let side =
            Side::from_matrices(Layout::packed(v), terms, &integrals.team(), [Some(weights.view()); 2], |block| {
                vv.slice(ndarray::s![block, .., ..]).mapv(T::wide)
            });
        let ov = product(stacked(&integrals.ov), weights.view())
            .into_shape_with_order(integrals.ov.dim())
            .expect("row-major");
        Ok(Self { network: Network::new(side.clone(), side)?, ov, inverse, rank, seed })
    }

    pub fn fit_options() -> FitOptions {
        FitOptions::default().with_tied(true).with_tolerance(TOLERANCE).with_max_sweeps(MOST_SWEEPS)
    }

    pub fn leaves(&self, observer: &mut dyn Observer) -> Result<Leaves, Error> {
        // A rough fit risks one more exact ladder, so it is not worth more sweeps than that would cost.
        let sweeps = (self.ov.dim().2.pow(2) / (2 * self.rank)).clamp(FEWEST_SWEEPS, MOST_SWEEPS);
        let options =
            cp3::Options::default().with_fit(Self::fit_options().with_max_sweeps(sweeps)).with_seed(self.seed);
        let outcome = cp3::approximate(&self.network, cp3::Form::Thc, self.rank, &options, observer)?;
        let cp: &Cp = outcome.approximant.left();
        let aux = &cp.factors()[0] * cp.weights();
        let leaves = &cp.factors()[1];
        let occupied = occupied_rows(&self.ov, aux.view(), leaves, gram(aux.t()))?;
        Ok(Leaves { virtuals: product(self.inverse.view(), leaves.view()), aux, occupied })
    }
}
