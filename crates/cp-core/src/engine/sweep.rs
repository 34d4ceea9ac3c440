//! One sweep: each factor in turn is solved for, with the others fixed.

use super::gauss_seidel::{Blocks, Shifts};
use super::normal::NormalMatrix;
use super::ridge::{is_overcomplete, ridge, ridge_against_cancelling};
use super::running_product::RunningProduct;
use super::state::State;
use super::tied::{Mirror, move_pair, move_pair_halfway};
use crate::columns::{self, normalize};
use crate::tensor::implicit::RightHandSides;
use crate::tensor::which::WhichSide::{self, Left, Right};
use crate::{Error, FitOptions, Solver, Symmetry, Target};
use cp_linalg::{Real, Threads, Write, gram_lower};
use ndarray::{Array1, Array2, ShapeBuilder, Zip};
use std::ops::Range;

/// The operations from which threads speed a Gram matrix up.
const PARALLEL_GRAM: usize = 2_000_000;

/// The workspace of the sweeps in one precision.
pub struct Sweeper<T> {
    /// The current factors in this precision, and the lower triangles of their Gram matrices.
    factors: Vec<Array2<T>>,
    grams: Vec<Array2<T>>,
    /// For each mode, the right-hand side of its normal equations and their solution.
    equations: Vec<(Array2<T>, Array2<T>)>,
    /// The modes whose factors are newer than the last right-hand side.
    changed: Vec<usize>,
    running_product: Option<RunningProduct<T>>,
    normal: NormalMatrix<T>,
    mirror: Option<Mirror<T>>,
    /// The weights before the latest solve.
    old_weights: Array1<f64>,
    /// The mode at each place of a sweep. Only an implicit tensor has them out of their own order.
    order: Vec<usize>,
    /// The places of each side, and whether they are a tied pair.
    sides: [Range<usize>; 2],
    tied: [bool; 2],
    is_dense: bool,
    is_implicit: bool,
    /// The right-hand sides are those of the tensor divided by this.
    scale: f64,
    norm: f64,
    fast: bool,
}

/// The bytes of a [`Sweeper`] without its cache, if its numbers take `bytes` each.
pub fn workspace(bytes: f64, terms: f64, extents: &[usize], rank: usize) -> f64 {
    const PAGE: f64 = 4096.0;
    let r = rank as f64;
    let rows = extents.iter().map(|&n| n as f64).sum::<f64>();
    // Of each Gram matrix, and of the normal matrix, only the lower triangle is touched. A gap above the diagonal
    // saves all but a page of its length.
    let untouched = 0.5 * bytes * (r - PAGE / bytes).max(0.0).powi(2);
    let triangles = (extents.len() + 1) as f64 * (bytes * r * r - untouched);
    // The factor, the right-hand side, the solution and the contraction's output.
    let factors = 4.0 * rows * r;
    triangles + bytes * (factors + terms * r)
}

/// The mode whose Gram matrix is also that of `mode`, where some of the `sides` may be `tied`.
fn leader(sides: &[Range<usize>; 2], tied: [bool; 2], mode: usize) -> usize {
    let side = if mode < sides[Right].start { Left } else { Right };
    if tied[side] { sides[side].start } else { mode }
}

impl<T: Real> Sweeper<T> {
    /// The factors keep the symmetry `ties`. The right-hand sides will be of the tensor, whose `norm` is given, over `scale`.
    pub fn new(target: Target, options: &FitOptions, ties: Symmetry, scale: f64, norm: f64, state: &mut State) -> Self {
        let rank = state.current.rank();
        let split = target.left_order();
        let zeros = || state.current.factors.iter().map(|factor| Array2::zeros(factor.dim()));
        let modes = state.current.factors.len();
        let order = if let Target::Implicit(tensor) = target { tensor.mode_order() } else { Vec::from_iter(0..modes) };
        let has_high_order = matches!(target, Target::Implicit(_)) && modes >= RunningProduct::<T>::LOWEST_ORDER;
        let mut sweeper = Self {
            factors: zeros().collect(),
            grams: zeros().map(|_| Array2::zeros((rank, rank).f())).collect(),
            equations: zeros().zip(zeros()).collect(),
            changed: Vec::new(),
            running_product: has_high_order.then(|| RunningProduct::new(rank)),
            normal: NormalMatrix::new(rank),
            mirror: ties.exchange.then(|| Mirror::new(rank, if ties.left_pair { 1 } else { split })),
            old_weights: Array1::zeros(rank),
            order,
            sides: [0..split, split..modes],
            tied: [ties.left_pair, ties.right_pair],
            is_dense: matches!(target, Target::Dense(_)),
            is_implicit: matches!(target, Target::Implicit(_)),
            scale,
            norm,
            fast: options.solver == Solver::Fast,
        };
        state.damping = state.damping.max(T::MIN_DAMPING);
        (0..sweeper.factors.len()).for_each(|mode| sweeper.load(mode, state));
        sweeper
    }

    fn load(&mut self, mode: usize, state: &State) {
        columns::narrow(&mut self.factors[mode], &state.current.factors[mode]);
        self.changed.push(mode);
        let factor = &self.factors[mode];
        if leader(&self.sides, self.tied, mode) == mode {
            let threads = if factor.len() * factor.ncols() < PARALLEL_GRAM { Threads::One } else { Threads::All };
            gram_lower(self.grams[mode].view_mut(), Write::Replace, factor.t(), threads);
        }
    }

    /// The side that is updated last, if there is one whose solves give the error.
    fn free_side(&self) -> Option<WhichSide> {
        WhichSide::BOTH.into_iter().rev().find(|&side| !self.tied[side] && self.mirror.is_none())
    }

    /// Brings the factors to a point whose error is known, and returns ‖g‖² − ‖g − ĝ‖² for it.
    ///
    /// That is after the solve for the last free factor, which [`Self::advance`] then overshoots with. Without such a
    /// factor it is the current point, and all updates are left to [`Self::advance`].
    pub fn sweep(&mut self, tensor: &mut dyn RightHandSides<T>, state: &mut State) -> Result<f64, Error> {
        let Some(last) = self.free_side() else {
            self.contract(tensor, Left, 0, state);
            return Ok(self.gain(state));
        };
        // A tied pair needs weights to start from.
        if !(self.tied[last.other()] && state.history.is_empty() && (!self.fast || state.random_share == 1.0)) {
            self.update_side(tensor, last.other(), false, state)?;
        }
        self.update_side(tensor, last, false, state)
    }

    /// Prepares the next sweep. `ratio` is the last sweep's error over the one before.
    pub fn advance(&mut self, tensor: &mut dyn RightHandSides<T>, ratio: f64, state: &mut State) -> Result<(), Error> {
        state.relaxation.adapt(ratio);
        match self.free_side() {
            Some(last) => self.overshoot(self.order[self.sides[last].end - 1], state),
            None => {
                self.update_side(tensor, Left, true, state)?;
                self.update_side(tensor, Right, false, state)?;
            }
        }
        Ok(())
    }

    /// Forms the right-hand side for the factor at place `step` in `side`.
    fn contract(&mut self, tensor: &mut dyn RightHandSides<T>, side: WhichSide, step: usize, state: &State) {
        let mode = self.order[self.sides[side].start + step];
        tensor.write(mode, &self.factors, &self.changed, &mut self.equations[mode].0);
        self.changed.clear();
        if let Some(mirror) = &mut self.mirror {
            let [own, other] = [side, side.other()].map(|side| &self.factors[self.sides[side].clone()]);
            mirror.contract(own, other, &state.current.weights.mapv(|weight| T::of(weight / self.scale)), step);
        }
    }

    /// 2⟨g, ĝ⟩ − ‖ĝ‖² at the current point, after the contraction for the first mode.
    fn gain(&self, state: &State) -> f64 {
        let weights = &state.current.weights / self.scale;
        let with_model = |contraction: &Array2<T>| {
            Zip::from(contraction)
                .and(&self.factors[0])
                .and_broadcast(&weights)
                .fold(0.0, |sum, m, f, w| sum + m.wide() * f.wide() * w)
        };
        let grams: Vec<_> =
            (0..self.grams.len()).map(|mode| &self.grams[leader(&self.sides, self.tied, mode)]).collect();
        let own = super::normal::quadratic_form(&grams, weights.as_slice().expect("contiguous"));
        let square = self.mirror.as_ref().map_or(own, |mirror| 0.5 * (own + with_model(&mirror.contraction)));
        (2.0 * with_model(&self.equations[0].0) - square) * self.scale * self.scale
    }

    /// With `contracted`, the first right-hand side is there already. Returns the gain of the last solve.
    fn update_side(
        &mut self,
        tensor: &mut dyn RightHandSides<T>,
        side: WhichSide,
        contracted: bool,
        state: &mut State,
    ) -> Result<f64, Error> {
        let places = self.sides[side].clone();
        let mut gain = 0.0;
        for (step, place) in places.clone().enumerate() {
            let mode = self.order[place];
            if step > 0 || !contracted {
                self.contract(tensor, side, step, state);
            }
            gain = self.solve(place, state)?;
            let fraction = if self.fast && !state.history.is_empty() { state.relaxation.fraction() } else { 0.0 };
            // The mirror images move too, which doubles the effect of a step.
            let stride = (1.0 + fraction) * if self.mirror.is_some() { 0.5 } else { 1.0 };
            if self.tied[side] {
                match self.fast || !self.is_dense {
                    true => move_pair(&mut state.current, mode, self.equations[mode].1.view(), self.scale, stride),
                    false => move_pair_halfway(&mut state.current, mode, self.equations[mode].1.view()),
                }
                places.for_each(|mode| self.load(mode, state));
                break;
            }
            columns::widen(&mut state.current.factors[mode], &self.equations[mode].1);
            let weights = normalize(&mut state.current.factors[mode]) * self.scale;
            self.old_weights = std::mem::replace(&mut state.current.weights, weights);
            if self.mirror.is_some() {
                self.extrapolate(mode, stride - 1.0, state);
                self.load(mode, state);
            } else if self.free_side() != Some(side) || place + 1 < places.end {
                self.overshoot(mode, state);
            }
        }
        Ok(gain)
    }

    /// Leaves the weighted factor at `place` that is best beside the others in `equations`.
    fn solve(&mut self, place: usize, state: &mut State) -> Result<f64, Error> {
        let ridge = self.ridge(state);
        let mode = self.order[place];
        let grams = match &mut self.running_product {
            Some(product) => product.advance(&mut self.grams, &self.order, place),
            None => {
                let others = (0..self.grams.len()).filter(|&other| other != mode);
                others.map(|other| &self.grams[leader(&self.sides, self.tied, other)]).collect()
            }
        };
        let (mttkrp, weighted) = &mut self.equations[mode];
        if let Some(mirror) = &self.mirror {
            mttkrp.zip_mut_with(&mirror.contraction, |m, &image| *m = *m + *m - image);
        }
        let factor = &state.current.factors[mode];
        columns::weigh(weighted, factor, &(&state.current.weights / self.scale));
        let blocks = Blocks::of(self.fast, factor.ncols(), self.factors.iter().map(Array2::nrows).max().unwrap_or(0));
        let mut shifts = Shifts { damping: state.damping, ridge };
        let gain = self.normal.solve(&grams, mttkrp.view(), weighted.view_mut(), blocks, &mut shifts)?;
        state.damping = shifts.damping;
        if !gain.is_finite() {
            return Err(Error::Numerical("a sweep overflowed".into()));
        }
        Ok(gain * self.scale * self.scale)
    }

    fn ridge(&self, state: &State) -> f64 {
        let State { current, history, .. } = state;
        let relative = history.last().map_or(state.start_error, |last| (last.error_norm / self.norm).min(1.0));
        if self.fast && is_overcomplete(&current.extents(), current.rank()) {
            ridge(history.len(), relative, state.random_share)
        } else if self.fast && self.is_implicit {
            ridge_against_cancelling(history.len(), relative, current.weights.dot(&current.weights) / self.norm.powi(2))
        } else {
            0.0
        }
    }

    /// Moves a factor that was just solved for further along its step. Less than twice the step cannot raise the error.
    fn overshoot(&mut self, mode: usize, state: &mut State) {
        // The first step leads away from a random start, in no direction worth following.
        if self.fast && !state.history.is_empty() {
            self.extrapolate(mode, state.relaxation.fraction(), state);
        }
        self.load(mode, state);
    }

    fn extrapolate(&self, mode: usize, fraction: f64, state: &mut State) {
        let factor = &mut state.current.factors[mode];
        let gains = (1.0 + fraction) * &state.current.weights;
        columns::mix(factor, &gains, &self.factors[mode], &(fraction * &self.old_weights));
        state.current.weights = normalize(factor);
    }
}
