//! The ladder term Σ B̃\[X,a,c\] B̃\[X,b,d\] t\[i,j,c,d\], exactly or from factors.
//!
//! Factors are those of the bare B. To dress their outer index, each has rows for the occupied orbitals too, fitted to
//! B\[X,k,c\] beside the other factors.

mod cp4;
mod exact;
mod opposite_spins;
mod robust;
mod thc;
mod weighted;

pub use exact::{Electron, ExactLadder, exact_ladder_numbers};
pub use opposite_spins::add_opposite_spins;
pub use thc::Thc;
pub use weighted::{Leaves, Weighted};

use crate::dressed::Dressed;
use crate::error::Error;
use crate::integrals::Integrals;
use crate::metric::Metric;
use crate::options::{Ladder, Options};
use crate::size::Size;
use crate::vectors::{add_product, narrowed};
use cp_core::Observer;
use cp_core::kit::{Cost, F32, F64, FitShape, pairs};
use cp_linalg::{Arithmetic, Real};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut3};

pub enum FittedLadder<T> {
    Thc(thc::Thc<T>),
    Cp4(cp4::Cp4<T>),
    Robust(robust::Robust<T>),
}

impl<T: Real> FittedLadder<T> {
    pub fn fit(
        integrals: &Integrals,
        bare: &Dressed<T>,
        metric: Metric,
        rank: usize,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        if !integrals.signs.are_positive() {
            return crate::error::refuse("integrals with negative terms need the exact ladder");
        }
        let weighted = Weighted::new(integrals, &bare.vv, metric, rank, options.seed)?;
        Ok(match options.ladder {
            Ladder::Thc => Self::Thc(thc::Thc::fit(&weighted, observer)?),
            Ladder::Cp4 => Self::Cp4(cp4::Cp4::fit(&weighted, observer)?),
            Ladder::Robust => Self::Robust(robust::Robust::fit(&weighted, bare, observer)?),
            Ladder::Exact => unreachable!("the exact ladder has no rank"),
        })
    }

    /// Adds the ladder of the `doubles` of some pairs to `out`.
    pub fn add(
        &mut self,
        arithmetic: Arithmetic,
        singles: ArrayView2<T>,
        doubles: ArrayView3<T>,
        out: ArrayViewMut3<T>,
    ) {
        match self {
            Self::Thc(thc) => thc.add(arithmetic, [singles; 2], doubles, out),
            Self::Cp4(cp4) => cp4.add(singles, doubles, out),
            Self::Robust(robust) => robust.add(singles, doubles, out),
        }
    }
}

/// The cost of the fit, and that of the ladder of one pair with all that the ladder holds in double precision.
pub fn fitted_cost(ladder: Ladder, size: &Size, rank: usize) -> (Cost, Cost) {
    let [x, v, r, threads] = [size.terms, size.virtuals, rank, size.threads].map(|count| count as f64);
    let columns = pairs(v) / size.processes as f64;
    let is_network = ladder == Ladder::Cp4;
    let extents = if is_network { vec![size.virtuals; 4] } else { vec![size.terms, size.virtuals, size.virtuals] };
    let columns = [if is_network { columns } else { 0.0 }, columns];
    let fit = FitShape { terms: x, columns, shared: is_network, extents, rank, fast: true }.footprint();
    // The weighted B, and the copy of it that a fit mixes and rounds.
    let copies = (2.0 * F64 + F32) * x * columns[1];
    let sweeps = (weighted::MOST_SWEEPS * size.processes) as f64;
    let fitting = Cost { bytes: fit.fixed_bytes + copies, flops: sweeps * fit.sweep_flops };
    let (numbers, flops) = match ladder {
        Ladder::Thc => (r * (r + 3.0 * v) + threads * r * (v + thc::BLOCK as f64), 4.0 * r * v * (r + v)),
        Ladder::Cp4 => {
            (8.0 * r * r + 2.0 * cp4::KEPT as f64 * v * v, 8.0 * r * v * v + 4.0 * cp4::KEPT as f64 * v.powi(3))
        }
        Ladder::Robust => (2.0 * r * v * (v + 2.0 * robust::BATCH as f64), 12.0 * r * v * v),
        Ladder::Exact => (0.0, 0.0),
    };
    (fitting, Cost { bytes: F64 * numbers, flops })
}

/// The factor of an outer index, with a column for each term.
struct Outer<T> {
    virtuals: Array2<T>,
    occupied: Array2<T>,
}

impl<T: Real> Outer<T> {
    fn new(virtuals: &Array2<f64>, occupied: &Array2<f64>) -> Self {
        Self { virtuals: narrowed(virtuals), occupied: narrowed(occupied) }
    }

    /// Ã\[a,r\] = A\[a,r\] − Σ t\[k,a\] A\[k,r\].
    fn dressed(&self, t1: ArrayView2<T>) -> Array2<T> {
        let mut dressed = self.virtuals.clone();
        add_product(dressed.view_mut(), -1.0, t1.t(), self.occupied.view());
        dressed
    }
}

/// A few matrices M\[a,c\] like the terms of B, with their rows M\[k,c\].
struct Matrices<T> {
    virtuals: Array3<T>,
    occupied: Array3<T>,
    dressed: Array3<T>,
}

impl<T: Real> Matrices<T> {
    fn new(virtuals: Array3<T>, occupied: Array3<T>) -> Self {
        Self { dressed: Array3::zeros(virtuals.dim()), virtuals, occupied }
    }

    /// M̃\[a,c\] = M\[a,c\] − Σ t\[k,a\] M\[k,c\].
    fn dress(&mut self, t1: ArrayView2<T>) {
        use rayon::prelude::*;
        crate::vectors::each(self.dressed.view_mut()).enumerate().for_each(|(x, mut out)| {
            out.assign(&self.virtuals.index_axis(ndarray::Axis(0), x));
            add_product(out, -1.0, t1.t(), self.occupied.index_axis(ndarray::Axis(0), x));
        });
    }
}
