//! Density fitting in the Coulomb metric: B = (P|Q)^(−1/2) · (Q|μν).

use crate::root::{DfError, RootShape, SquareRoot};
use cp_basis::Basis;
use cp_core::Team;
use cp_core::kit::{Cost, F64, pairs};
use cp_integrals::{ThreeCenter, coulomb_metric, pair_index};
use cp_linalg::{Threads, cholesky, eigh, product, solve_lower};
use ndarray::{Array2, Axis, s};
use rayon::prelude::*;
use std::ops::Range;

/// Directions of the metric, scaled to a unit diagonal, below this are linearly dependent.
const DEPENDENT: f64 = 1e-11;
/// The pairs of a batch of integrals, unless one shell has more.
const BATCH_PAIRS: usize = 1024;

enum InverseRoot {
    /// The Cholesky factor, to solve with.
    Triangle(Array2<f64>),
    /// (fitting functions, independent directions), to multiply by.
    Directions(Array2<f64>),
}

impl InverseRoot {
    fn of(metric: Array2<f64>, team: &Team) -> Result<Self, DfError> {
        let mut root = metric.t().to_owned();
        let factored = cholesky(root.view_mut(), Threads::All).is_ok();
        let sound = root.diag().iter().zip(metric.diag()).all(|(pivot, own)| pivot * pivot > 100.0 * DEPENDENT * own);
        if !team.any(!(factored && sound)) {
            return Ok(Self::Triangle(root));
        }
        let scales = metric.diag().sqrt().recip().insert_axis(Axis(1));
        let mut eigen = eigh((metric * &scales * scales.t()).view())?;
        team.agree_on(&mut eigen.values);
        team.agree_on(&mut eigen.vectors);
        let dropped = eigen.values.iter().take_while(|&&value| value < DEPENDENT).count();
        Ok(Self::Directions(
            &eigen.vectors.slice(s![.., dropped..]) * &scales / eigen.values.slice(s![dropped..]).sqrt(),
        ))
    }

    fn terms(&self) -> usize {
        let (Self::Triangle(matrix) | Self::Directions(matrix)) = self;
        matrix.ncols()
    }

    /// From (pairs, fitting functions) to (pairs, terms).
    fn apply(&self, mut integrals: Array2<f64>) -> Array2<f64> {
        match self {
            Self::Directions(directions) => return product(integrals.view(), directions.view()),
            Self::Triangle(root) => {
                let rows = integrals.nrows().div_ceil(rayon::current_num_threads()).max(1);
                let shares: Vec<_> = integrals.axis_chunks_iter_mut(Axis(0), rows).collect();
                shares.into_par_iter().for_each(|share| solve_lower(root.view(), share.reversed_axes(), Threads::One));
            }
        }
        integrals
    }
}

/// Ranges of shells in order of their work, so that the members of a team finish each round together.
fn batches(integrals: &ThreeCenter, orbital: &Basis) -> Vec<Range<usize>> {
    let (mut batches, mut start, shells) = (Vec::new(), 0, orbital.shells().len());
    for end in 1..=shells {
        if end == shells || integrals.pairs(start..end).len() >= BATCH_PAIRS {
            batches.push(std::mem::replace(&mut start, end)..end);
        }
    }
    // The solve with the metric costs about as much as the integrals of two primitives.
    let work = |shell: usize| integrals.pairs(shell..shell + 1).len() * (2 + orbital.shells()[shell].exponents().len());
    batches.sort_by_cached_key(|batch| batch.clone().map(work).sum::<usize>());
    batches
}

impl SquareRoot {
    /// Fits the products of `orbital` functions with `fitting` functions, dropping linearly dependent directions.
    ///
    /// The members of `team` compute different pairs, and then trade them for whole terms.
    pub fn fitted(orbital: &Basis, fitting: &Basis, team: &Team) -> Result<Self, DfError> {
        let inverse = InverseRoot::of(coulomb_metric(fitting), team)?;
        let (integrals, terms, functions) = (ThreeCenter::new(orbital, fitting), inverse.terms(), orbital.functions());
        let zeros = |terms: Range<usize>| Ok::<_, DfError>(Array2::zeros((terms.len(), pair_index(functions, 0))));
        let mut root = Self { dropped: fitting.functions() - terms, ..Self::read(functions, terms, team, zeros)? };
        for round in batches(&integrals, orbital).chunks(team.size()) {
            let batch = inverse.apply(integrals.block(round.get(team.index()).cloned().unwrap_or_default()));
            let parts = (0..team.size()).map(|member| {
                let blocks = team.term_blocks(member, terms).into_par_iter();
                let transposed = blocks.map(|block| batch.slice(s![.., block]).t().iter().copied().collect::<Vec<_>>());
                transposed.collect::<Vec<_>>().concat()
            });
            for (part, shells) in team.exchange(parts.collect()).iter().zip(round) {
                let pairs = integrals.pairs(shells.clone());
                let rows = root.blocks.iter_mut().flat_map(|block| block.outer_iter_mut());
                for (mut row, values) in rows.zip(part.chunks(pairs.len())) {
                    row.slice_mut(s![pairs.clone()]).assign(&ndarray::aview1(values));
                }
            }
        }
        Ok(root)
    }
}

impl RootShape {
    /// Of [`SquareRoot::fitted`].
    pub fn fitting_cost(self) -> Cost {
        /// Operations that take as long as one three-centre integral.
        const FLOPS_PER_INTEGRAL: f64 = 600.0;
        /// The usual functions of the shell that takes a batch beyond `BATCH_PAIRS`.
        const LAST_SHELL: f64 = 3.0;
        let Self { functions, terms, processes } = self;
        // The metric, its root and the workspace of a decomposition.
        let metric = 3.0 * terms * terms;
        let batch = terms * (BATCH_PAIRS as f64 + LAST_SHELL * functions).min(pairs(functions));
        // A batch as computed, solved, transposed and joined; in a team also as received.
        let copies = if processes > 1.0 { 5.0 } else { 4.0 };
        let flops = pairs(functions) * terms * (terms + FLOPS_PER_INTEGRAL);
        Cost { bytes: self.bytes() + F64 * (metric + copies * batch), flops }
    }
}
