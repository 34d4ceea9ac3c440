//! Density fitting in the Coulomb metric: B = (P|Q)^(−1/2) · (Q|μν).

use crate::metric::InverseRoot;
use crate::root::{DfError, RootShape, SquareRoot};
use cp_basis::Basis;
use cp_integrals::{Kernel, ThreeCenter, metric, pair_index};
use cp_linalg::large_zeros;
use cp_runtime::Team;
use cp_runtime::{Cost, F64, pairs};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Mutex;

/// Operations that take as long as one three-centre integral.
pub(crate) const FLOPS_PER_INTEGRAL: f64 = 500.0;
/// The pairs that a thread multiplies by the metric at a time, and the fewest in a batch of integrals.
const BATCH_PAIRS: usize = 384;
/// The kernels of a product take this many pairs together.
const REGISTER_TILE: usize = 12;

/// The buffers of one thread. Fresh ones would cost a page fault for every 512 integrals.
#[derive(Default)]
struct Workspace {
    integrals: Vec<f64>,
    fitted: Vec<f64>,
}

fn as_matrix(buffer: &mut Vec<f64>, shape: (usize, usize)) -> ArrayViewMut2<'_, f64> {
    buffer.resize(buffer.len().max(shape.0 * shape.1), 0.0);
    ArrayViewMut2::from_shape(shape, buffer).expect("it was resized to fit")
}

impl Workspace {
    /// Calls `store` with B for some of the pairs of `shells` at a time, as (terms, pairs), and with the first of those.
    fn fit(
        &mut self,
        integrals: &ThreeCenter,
        inverse: &InverseRoot,
        shells: Range<usize>,
        mut store: impl FnMut(usize, ArrayView2<f64>),
    ) {
        let pairs = integrals.pairs(shells.clone());
        let mut raw = as_matrix(&mut self.integrals, (pairs.len(), integrals.fitting_functions()));
        integrals.write_block(shells, raw.view_mut());
        let width = pairs.len().div_ceil((pairs.len() / BATCH_PAIRS).max(1)).next_multiple_of(REGISTER_TILE);
        for (raw, first) in raw.axis_chunks_iter(Axis(0), width).zip(pairs.step_by(width)) {
            let mut fitted = as_matrix(&mut self.fitted, (inverse.terms(), raw.nrows()));
            inverse.apply(raw, fitted.view_mut());
            store(first, fitted.view());
        }
    }
}

/// Ranges of shells in descending order of their work, so that threads and the members of a team finish together.
fn batches(integrals: &ThreeCenter, orbital: &Basis) -> Vec<Range<usize>> {
    let mut batches = Vec::new();
    let mut start = 0;
    let shells = orbital.shells().len();
    for end in 1..=shells {
        if end == shells || integrals.pairs(start..end).len() >= BATCH_PAIRS {
            batches.push(std::mem::replace(&mut start, end)..end);
        }
    }
    // The solve with the metric costs about as much as the integrals of two primitives.
    let work = |shell: usize| integrals.pairs(shell..shell + 1).len() * (2 + orbital.shells()[shell].exponents().len());
    batches.sort_by_cached_key(|batch| batch.clone().map(work).sum::<usize>());
    batches.reverse();
    batches
}

impl SquareRoot {
    /// Fits the products of `orbital` functions with `fitting` functions, dropping linearly dependent directions.
    ///
    /// The members of `team` compute different pairs, and then trade them for whole terms.
    pub fn fitted(orbital: &Basis, fitting: &Basis, team: &Team) -> Result<Self, DfError> {
        Self::fitted_with_kernel(orbital, fitting, Kernel::COULOMB, team)
    }

    /// As [`Self::fitted`], for the integrals of any `kernel`, which is also the metric.
    pub fn fitted_with_kernel(orbital: &Basis, fitting: &Basis, kernel: Kernel, team: &Team) -> Result<Self, DfError> {
        let inverse = InverseRoot::of(metric(fitting, kernel), team)?;
        let integrals = ThreeCenter::new(orbital, fitting).with_kernel(kernel);
        let terms = inverse.terms();
        let functions = orbital.functions();
        let zeros = |terms: Range<usize>| Ok::<_, DfError>(large_zeros((terms.len(), pair_index(functions, 0))));
        let mut root = Self { dropped: fitting.functions() - terms, ..Self::read(functions, terms, team, zeros)? };
        let batches = batches(&integrals, orbital);
        let mut workspaces: Vec<_> = (0..rayon::current_num_threads()).map(|_| Workspace::default()).collect();
        if team.size() == 1 {
            let queue = Mutex::new(batches.into_iter());
            let target = Mutex::new(&mut root);
            let next = || queue.lock().expect("taking a batch does not panic").next();
            workspaces.par_iter_mut().with_max_len(1).for_each(|workspace| {
                for shells in std::iter::from_fn(next) {
                    workspace.fit(&integrals, &inverse, shells, |first, fitted| {
                        target.lock().expect("no writer panics").store(first, fitted);
                    });
                }
            });
            return Ok(root);
        }
        let each = team.gather(workspaces.len() as f64).into_iter().fold(f64::MAX, f64::min) as usize;
        for round in batches.chunks(team.size() * each) {
            let own = round.iter().skip(team.index()).step_by(team.size()).zip(&mut workspaces).collect::<Vec<_>>();
            let fit = |(shells, workspace): (&Range<usize>, &mut Workspace)| {
                let pairs = integrals.pairs(shells.clone());
                let mut whole = Array2::zeros((terms, pairs.len()));
                workspace.fit(&integrals, &inverse, shells.clone(), |first, fitted| {
                    whole.slice_mut(s![.., first - pairs.start..]).slice_mut(s![.., ..fitted.ncols()]).assign(&fitted);
                });
                whole
            };
            let mut fitted = own.into_par_iter().map(fit).collect::<Vec<_>>().into_iter();
            for traded in round.chunks(team.size()) {
                let pairs: Vec<_> = traded.iter().map(|shells| integrals.pairs(shells.clone())).collect();
                root.trade(&fitted.next().unwrap_or_else(|| Array2::zeros((terms, 0))), &pairs);
            }
        }
        Ok(root)
    }

    /// Takes this member's terms of the pairs from `first` on.
    fn store(&mut self, first: usize, values: ArrayView2<f64>) {
        let rows = self.blocks.iter_mut().flat_map(|block| block.outer_iter_mut());
        for (mut row, values) in rows.zip(values.outer_iter()) {
            row.slice_mut(s![first..first + values.len()]).assign(&values);
        }
    }

    /// Gives each member its terms of `own` (terms, pairs), and stores what they give: each one's range of `pairs`.
    fn trade(&mut self, own: &Array2<f64>, pairs: &[Range<usize>]) {
        let team = self.team.clone();
        let numbers = own.as_slice().expect("row-major");
        let part = |member| {
            let rows = |block: Range<usize>| &numbers[block.start * own.ncols()..block.end * own.ncols()];
            team.term_blocks(member, self.terms).into_iter().map(rows).collect::<Vec<_>>().concat()
        };
        for (part, pairs) in team.exchange((0..team.size()).map(part).collect()).iter().zip(pairs) {
            let values = ArrayView2::from_shape((part.len() / pairs.len(), pairs.len()), part).expect("whole terms");
            self.store(pairs.start, values);
        }
    }
}

impl RootShape {
    /// The cost of [`SquareRoot::fitted`].
    pub fn fitting_cost(self) -> Cost {
        /// The usual functions of the widest shell.
        const WIDEST_SHELL: f64 = 5.0;
        let Self { functions, terms, processes } = self;
        // The metric, its root and the inverse of that.
        let metric = 3.0 * terms * terms;
        let batch = (BATCH_PAIRS as f64 + WIDEST_SHELL * functions).min(pairs(functions));
        // In a team a batch is also held fitted, and then sent and received.
        let each_thread = BATCH_PAIRS as f64 + batch * if processes > 1.0 { 2.0 } else { 1.0 };
        let traded = if processes > 1.0 { 2.0 * batch } else { 0.0 };
        let buffers = terms * (rayon::current_num_threads() as f64 * each_thread + traded);
        let flops = pairs(functions) * terms * (terms + FLOPS_PER_INTEGRAL);
        Cost { bytes: self.bytes() + F64 * metric.max(terms * terms + buffers), flops }
    }
}
