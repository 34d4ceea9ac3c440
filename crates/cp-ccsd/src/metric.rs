//! Weights for the virtual space that make a fit best where the correlation energy lies.

use crate::error::Error;
use crate::integrals::{Levels, transform};
use cp_core::kit::{Cost, F64};
use cp_linalg::{Threads, Write, eigh, gemm, product};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, Zip, s};

/// A natural orbital of MP2 with occupation n has the weight (n / n_max + `FLOOR`) to this `POWER`.
const POWER: f64 = 0.2;
const FLOOR: f64 = 1e-4;

/// A symmetric matrix that a virtual index is multiplied by before a fit, and the one that undoes it.
#[non_exhaustive]
pub struct Metric {
    /// (v, v).
    pub weights: Array2<f64>,
    /// (v, v).
    pub inverse: Array2<f64>,
}

/// D\[a,c\] = Σ (2 t\[i,j,a,b\] − t\[i,j,b,a\]) t\[i,j,c,b\] for the amplitudes of MP2, one i at a time.
fn virtual_density(ov: ArrayView3<f64>, levels: &Levels) -> Array2<f64> {
    let (terms, o, v) = ov.dim();
    let all = ov.into_shape_with_order((terms, o * v)).expect("row-major");
    let (mut density, mut t, mut u) = (Array2::zeros((v, v)), Array2::zeros((v, o * v)), Array2::zeros((v, o * v)));
    for i in 0..o {
        gemm(t.view_mut(), Write::Replace, 1.0, ov.slice(s![.., i, ..]).t(), all, Threads::All);
        for j in 0..o {
            let (block, pair) = (s![.., j * v..(j + 1) * v], levels.occupied[i] + levels.occupied[j]);
            Zip::indexed(t.slice_mut(block)).for_each(|(a, b), t| *t /= pair - levels.virtuals[a] - levels.virtuals[b]);
            Zip::from(u.slice_mut(block))
                .and(t.slice(block))
                .and(t.slice(block).t())
                .for_each(|u, t, swapped| *u = 2.0 * t - swapped);
        }
        gemm(density.view_mut(), Write::Add, 1.0, u.view(), t.t(), Threads::All);
    }
    density
}

impl Metric {
    /// From the row-major block `ov` (X, o, v) of B, and the Fock matrix over the same orbitals.
    pub fn new(mut ov: Array3<f64>, fock: ArrayView2<f64>) -> Result<Self, Error> {
        let levels = Levels::of(fock, ov.dim().1)?;
        let Some([low, high]) = &levels.rotations else { return Self::canonical(ov.view(), &levels) };
        transform(&mut ov, low.view(), high.view());
        let Self { weights, inverse } = Self::canonical(ov.view(), &levels)?;
        let back = |matrix: Array2<f64>| product(product(high.view(), matrix.view()).view(), high.t());
        Ok(Self { weights: back(weights), inverse: back(inverse) })
    }

    pub(crate) fn canonical(ov: ArrayView3<f64>, levels: &Levels) -> Result<Self, Error> {
        let natural = eigh(virtual_density(ov, levels).view())?;
        let largest = natural.values.fold(f64::MIN_POSITIVE, |largest, &n| largest.max(n));
        let to_the = |power: f64| {
            let weights = natural.values.mapv(|n| (n.max(0.0) / largest + FLOOR).powf(power));
            product((&natural.vectors * &weights).view(), natural.vectors.t())
        };
        Ok(Self { weights: to_the(POWER), inverse: to_the(-POWER) })
    }

    /// The cost of [`Self::new`], with its copy of `ov`.
    pub fn cost(terms: f64, o: f64, v: f64) -> Cost {
        Cost { bytes: F64 * o * v * (terms + 2.0 * v), flops: 2.0 * (o * v).powi(2) * (terms + v) }
    }
}
