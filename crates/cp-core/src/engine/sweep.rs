//! One sweep: each factor in turn is solved for, with the others fixed.

use super::normal::{NormalMatrix, Passes};
use super::state::State;
use crate::cp::normalize;
use crate::tensor::mttkrp::{Mttkrp, Operand};
use crate::{Error, FitOptions, Solver, Target};
use cp_linalg::{Real, Threads, Write, gram_lower};
use ndarray::{Array1, Array2, ShapeBuilder, Zip};

/// The workspace of the sweeps in one precision.
pub struct Sweeper<T> {
    /// The current factors in this precision, and the lower triangles of their Gram matrices.
    factors: Vec<Array2<T>>,
    grams: Vec<Array2<T>>,
    /// For each mode, the right-hand side of its normal equations and their solution.
    equations: Vec<(Array2<T>, Array2<T>)>,
    contractions: Mttkrp<T>,
    normal: NormalMatrix<T>,
    /// The weights before the latest solve.
    old_weights: Array1<f64>,
    /// The operands are the tensor divided by this.
    scale: f64,
    norm: f64,
    fast: bool,
    tied: bool,
}

/// The bytes of a [`Sweeper`] without its cache, if its numbers take `bytes` each.
pub fn workspace(bytes: f64, terms: f64, extents: &[usize], rank: usize) -> f64 {
    const PAGE: f64 = 4096.0;
    let (r, rows) = (rank as f64, extents.iter().map(|&n| n as f64).sum::<f64>());
    // Of each Gram matrix, and of the normal matrix, only the lower triangle is touched.
    let triangles = (extents.len() + 1) as f64 * (0.5 * bytes * r * r + PAGE * r).min(bytes * r * r);
    // The factor, the right-hand side, the solution and the contraction's output.
    let factors = 4.0 * rows * r;
    triangles + bytes * (factors + terms * r)
}

impl<T: Real> Sweeper<T> {
    pub fn new(target: Target, options: &FitOptions, [scale, norm]: [f64; 2], state: &mut State) -> Self {
        let rank = state.current.rank();
        let zeros = || state.current.factors.iter().map(|factor| Array2::zeros(factor.dim()));
        // `fast` has its cache beside the workspace of single precision. A larger workspace takes from it.
        let bytes = |each: usize| workspace(each as f64, target.operands()[0].terms() as f64, &target.extents(), rank);
        let displaced = if options.solver == Solver::Fast { bytes(size_of::<T>()) - bytes(4) } else { 0.0 };
        let cache_bytes = options.cache_bytes.saturating_sub(displaced as usize);
        let mut sweeper = Self {
            factors: zeros().collect(),
            grams: zeros().map(|_| Array2::zeros((rank, rank).f())).collect(),
            equations: zeros().zip(zeros()).collect(),
            contractions: Mttkrp::new(&target.operands(), rank, cache_bytes, target.team()),
            normal: NormalMatrix::new(rank),
            old_weights: Array1::zeros(rank),
            scale,
            norm,
            fast: options.solver == Solver::Fast,
            tied: options.tied,
        };
        state.ridge = state.ridge.max(if T::EPSILON > 1e-10 { 1e-5 } else { 1e-10 });
        (0..sweeper.factors.len()).for_each(|mode| sweeper.load(mode, state));
        sweeper
    }

    fn load(&mut self, mode: usize, state: &State) {
        // Products of smaller numbers would be subnormal, which processors handle slowly.
        let negligible = T::EPSILON * 1e-3;
        Zip::from(&mut self.factors[mode]).and(&state.current.factors[mode]).for_each(|narrow, &x| {
            *narrow = T::of(if x.abs() < negligible { 0.0 } else { x });
        });
        let factor = &self.factors[mode];
        let threads = if factor.len() * factor.ncols() < 2_000_000 { Threads::One } else { Threads::All };
        gram_lower(self.grams[mode].view_mut(), Write::Replace, factor.t(), threads);
    }

    /// Updates every factor, and returns ‖g‖² − ‖g − ĝ‖² for the point reached.
    ///
    /// The last factor is left as solved, so that this is exact; [`Self::advance`] overshoots with it.
    pub fn sweep(&mut self, operands: [Operand<T>; 2], state: &mut State) -> Result<f64, Error> {
        if self.tied {
            return self.tied_sweep(operands, state);
        }
        let split = operands[0].layout.order();
        let modes = [0..split, split..self.factors.len()];
        let mut gain = 0.0;
        for side in 0..2 {
            self.contractions.project(operands[1 - side], &self.factors[modes[1 - side].clone()]);
            for (place, mode) in modes[side].clone().enumerate() {
                let (factors, mttkrp) = (&self.factors[modes[side].clone()], &mut self.equations[mode].0);
                self.contractions.expand(operands[side], factors, place, place > 0, mttkrp);
                gain = self.solve(mode, state)?;
                if mode != self.last_mode() {
                    self.overshoot(mode, state);
                }
            }
        }
        Ok(gain)
    }

    /// Both copies of the tied factor move half way to where one alone would go, which is the Gauss-Newton step.
    fn tied_sweep(&mut self, [rows, pairs]: [Operand<T>; 2], state: &mut State) -> Result<f64, Error> {
        if !state.history.is_empty() {
            self.contractions.project(rows, &self.factors[..1]);
            self.contractions.expand(pairs, &self.factors[1..], 0, false, &mut self.equations[1].0);
            let old = &state.current.factors[1] * &state.current.weights;
            self.solve(1, state)?;
            let mut middle = old + &state.current.factors[1] * &state.current.weights;
            state.current.weights = 0.5 * normalize(&mut middle);
            state.current.factors[1] = middle;
            self.overshoot(1, state);
        }
        state.current.factors[2] = state.current.factors[1].clone();
        self.load(2, state);
        self.contractions.project(pairs, &self.factors[1..]);
        self.contractions.expand(rows, &self.factors[..1], 0, false, &mut self.equations[0].0);
        self.solve(0, state)
    }

    fn last_mode(&self) -> usize {
        if self.tied { 0 } else { self.factors.len() - 1 }
    }

    fn solve(&mut self, mode: usize, state: &mut State) -> Result<f64, Error> {
        let (mttkrp, weighted) = &mut self.equations[mode];
        let (factor, scale) = (&mut state.current.factors[mode], self.scale);
        let weights = &state.current.weights / scale;
        Zip::from(&mut *weighted).and(&*factor).and_broadcast(&weights).for_each(|u, f, w| *u = T::of(f * w));
        let grams: Vec<_> = self.grams.iter().enumerate().filter(|(m, _)| *m != mode).map(|(_, gram)| gram).collect();
        let passes = Passes::of(self.fast, factor.ncols(), factor.nrows());
        // Damping in step with the error keeps early updates from building large terms that cancel.
        let relative = state.history.last().map_or(1.0, |last| (last.error_norm / self.norm).min(1.0));
        let wanted = state.ridge.max(if self.fast { 0.1 * relative * relative } else { 0.0 });
        let mut ridge = wanted;
        let gain = self.normal.solve(&grams, mttkrp.view(), weighted.view_mut(), passes, &mut ridge)?;
        if ridge > wanted {
            state.ridge = ridge;
        }
        if !gain.is_finite() {
            return Err(Error::Numerical("a sweep overflowed".into()));
        }
        factor.zip_mut_with(weighted, |f, u| *f = u.wide());
        self.old_weights = std::mem::replace(&mut state.current.weights, normalize(factor) * scale);
        Ok(gain * scale * scale)
    }

    /// Moves a factor that was just solved for further along its step. Less than twice the step cannot raise the error.
    fn overshoot(&mut self, mode: usize, state: &mut State) {
        // The first step leads away from a random start, in no direction worth following.
        if self.fast && !state.history.is_empty() {
            let (factor, fraction) = (&mut state.current.factors[mode], state.relaxation.fraction());
            let columns = Zip::from(&mut *factor).and_broadcast(&state.current.weights);
            columns.and(&self.factors[mode]).and_broadcast(&self.old_weights).for_each(
                |new, weight, old, old_weight| {
                    *new = (1.0 + fraction) * weight * *new - fraction * old_weight * old.wide();
                },
            );
            state.current.weights = normalize(factor);
        }
        self.load(mode, state);
    }

    /// Prepares the next sweep. `ratio` is the last sweep's error over the one before.
    pub fn advance(&mut self, ratio: f64, state: &mut State) {
        state.relaxation.adapt(ratio);
        self.overshoot(self.last_mode(), state);
    }
}
