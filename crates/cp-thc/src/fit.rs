//! The fit: sweeps of preconditioned L-BFGS, while a weak and smooth penalty tightens to the one that is asked for.

use crate::factors::Factors;
use crate::lbfgs::{MEMORY, Memory};
use crate::objective::{Evaluation, Objective, Penalty, ShiftedLevels};
use crate::options::Options;
use crate::point::{Point, Shape};
use crate::preconditioner::Preconditioner;
use cp_core::internal::{F64, Footprint, LeadingTerms, Record, Report, find_rank, pairs};
use cp_core::{Convergence, Cp, Error, Expansion, FitOptions, Network, Observer, SweepRecord, Termination};
use cp_linalg::Real;
use ndarray::{Array1, Array2};
use std::time::Instant;

const STAGE: &str = "regularized THC";
/// The iterations of a sweep, which share one penalty and one preconditioner.
const ITERATIONS: usize = 25;
/// The preconditioner is scaled anew after so many.
const RESCALING: usize = 5;
/// The sweeps that a fit usually takes. Beyond them the stopping rule asks for ever more progress.
pub const USUAL_SWEEPS: f64 = 70.0;
/// The default ρ over the error. The fit then minimizes ‖g − ĝ‖ plus this times λ, so it becomes exact if it can.
const TRADE: f64 = 1.4e-3;
/// For that ρ, the relative error counts as at least this to the power of the sweeps. An ample rank would otherwise
/// fit exactly, and so lose its penalty, before λ has come down.
const FADING: f64 = 0.8;
/// The sweeps over which the penalty tightens.
const TIGHTENING_SWEEPS: usize = 45;
/// The first ρ over the default one, and the first and the last ε over ‖g‖ / R.
const FIRST_STRENGTH: f64 = 0.1;
const SMOOTHING: [f64; 2] = [1e-2, 2e-3];
/// The diagonal of the first core over ‖g‖ / R.
const FIRST_CORE: f64 = 0.1;
/// The terms of the network that are left out may be this share of the error, while the penalty tightens and after.
const EARLY_TAIL: f64 = 0.25;
const LATE_TAIL: f64 = 0.1;
/// Below these relative errors, single precision no longer serves, and the fit is exact.
const SINGLE_LIMIT: f64 = 3e-4;
const EXACT: f64 = 1e-9;
/// The sweeps over which the stopping rule judges the progress.
const WINDOW: usize = 4;
/// The line search: the share of the promised fall that a step must give, what is left of one that fails, and the tries.
const SUFFICIENT: f64 = 1e-4;
const BACKTRACK: f64 = 0.4;
const TRIES: usize = 12;
/// The scale of the preconditioner before any step is known.
const FIRST_SCALE: f64 = 0.1;
/// Changes of the misfit within this many times the precision are rounding.
const NOISE: f64 = 100.0;

/// Factors and how good they are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The factors, with their shift.
    pub factors: Factors,
    /// Their Frobenius distance from the shifted network, in f64.
    pub error_norm: f64,
    /// The norm of the network as given.
    pub tensor_norm: f64,
    /// Why the last fit ended.
    pub termination: Termination,
    /// The fits of any smaller ranks, and last its own.
    pub stages: Vec<Convergence>,
}

/// Fits a `network` whose sides are equal and symmetric. With a target error, it stops on reaching that.
pub fn factorize(
    network: &Network,
    rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let shape = Shape { orbitals: options.orbitals(network)?, rank };
    if rank == 0 {
        return Err(Error::Option("the rank must be at least 1".into()));
    }
    let (clock, norm) = (Instant::now(), network.left().team().agree(network.norm()));
    if norm == 0.0 {
        return Err(Error::Shape("the network is zero, so there is nothing to fit".into()));
    }
    let state = observer.resume().map(|snapshot| State::restore(&snapshot)).transpose()?.unwrap_or_default();
    let variables = shape.lengths().iter().sum();
    if !state.history.is_empty() && (state.vector.len() != variables || !state.memory.is_for(variables)) {
        return Err(Error::ForeignSnapshot);
    }
    let earlier = state.history.last().map_or(0.0, |record| record.seconds);
    let mut run = Run { network, options, shape, norm, state, clock, earlier };
    run.sweeps::<f32>(SINGLE_LIMIT, observer)?;
    run.sweeps::<f64>(0.0, observer)?;
    run.report(observer)?;
    let termination = run.state.termination.expect("the sweeps end on it");
    let (factors, error_norm) = (run.factors()?, run.relative_error() * norm);
    let stages = vec![Convergence::new(STAGE, norm, termination, run.state.history)];
    Ok(Outcome { factors, error_norm, tensor_norm: norm, termination, stages })
}

/// The factors at a small rank, at most `max_rank`, that meets `options.fit.target_error`.
pub fn factorize_to_error(
    network: &Network,
    max_rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let target = options.fit.target_error.ok_or(Error::Option("a rank search needs `target_error`".into()))?;
    find_rank(target, options.orbitals(network)?, max_rank, |attempt| {
        let mut outcome =
            factorize(network, attempt.rank, &options.clone().with_fit(attempt.loosen(&options.fit)), observer)?;
        outcome.stages.splice(..0, attempt.previous.into_iter().flat_map(|previous: Outcome| previous.stages));
        let error = outcome.error_norm / outcome.tensor_norm;
        Ok((outcome, error))
    })
}

/// The needs of a fit of so many `terms`, of which this member holds so many `columns`.
pub fn footprint(terms: f64, columns: f64, orbitals: f64, rank: f64) -> Footprint {
    /// The matrices of size R by R at the peak of an iteration, and the vectors beside the memory of L-BFGS.
    const SQUARES: f64 = 14.0;
    const VECTORS: f64 = 10.0;
    /// The memory is held, taken as a checkpoint, and written.
    const COPIES: f64 = 3.0;
    let vectors = (2.0 * MEMORY as f64 * COPIES + VECTORS) * (orbitals * rank + pairs(rank));
    let bytes =
        F64 * (terms * (columns + 4.0 * rank) + SQUARES * rank * rank + vectors) + Network::spectrum_bytes(terms);
    // About half of the terms are in use, in single precision.
    let flops = terms * rank * (columns + rank) + 7.0 * rank.powi(3);
    Footprint { fixed_bytes: bytes, floor_bytes: bytes, cache_bytes: 0.0, sweep_flops: ITERATIONS as f64 * flops }
}

#[derive(Default)]
struct State {
    vector: Array1<f64>,
    memory: Memory,
    history: Vec<SweepRecord>,
    /// How far each sweep lowered the objective, over the squared error: about the share that it took off the error.
    gains: Vec<f64>,
    /// The terms of the network in use.
    terms: usize,
    is_double: bool,
    termination: Option<Termination>,
}

cp_core::record!(State { vector, memory, history, gains, terms, is_double, termination });

struct Run<'a> {
    network: &'a Network,
    options: &'a Options,
    shape: Shape,
    norm: f64,
    state: State,
    clock: Instant,
    /// Seconds spent before the snapshot that this run resumed from.
    earlier: f64,
}

impl Run<'_> {
    fn relative_error(&self) -> f64 {
        self.state.history.last().map_or(1.0, |record| record.error_norm / self.norm)
    }

    fn factors(&self) -> Result<Factors, Error> {
        let Point { leaves, core, shift } = self.shape.unpack::<f64>(&self.state.vector);
        Factors::new(leaves, core * self.norm, shift * self.norm)
    }

    fn levels(&self) -> Option<ShiftedLevels> {
        self.options.shift.as_ref().map(|symmetry| ShiftedLevels {
            effective: &symmetry.one_body.effective / self.norm,
            response: 0.5 * (symmetry.electrons as f64 - self.shape.orbitals as f64),
        })
    }

    /// Sweeps in one precision, until the fit ends or its relative error is below `limit`.
    fn sweeps<T: Real>(&mut self, limit: f64, observer: &mut dyn Observer) -> Result<(), Error> {
        let terms = LeadingTerms::<T>::new(self.network, self.norm.sqrt(), self.shape.rank);
        let (mut objective, team) = (Objective::new(self.shape, terms, self.levels()), self.network.left().team());
        let spread = self.levels().map_or(Ok(1.0), |levels| levels.spread())?;
        while self.state.termination.is_none() && (limit == 0.0 || !self.state.is_double) {
            let tail = if self.state.history.len() < TIGHTENING_SWEEPS { EARLY_TAIL } else { LATE_TAIL };
            self.state.terms = objective.refine(tail * self.relative_error() * self.norm, self.state.terms)?;
            if self.state.history.is_empty() {
                self.state.vector = self.start(objective.least_squares_shift());
            }
            let penalty = self.penalty();
            let gain = self.sweep(&mut objective, penalty, spread)?;
            let mut point = self.shape.unpack::<f64>(&self.state.vector);
            point.normalize();
            self.state.vector = self.shape.pack(&point);
            team.agree_on(&mut self.state.vector);
            let error = team.agree(Expansion::from(self.network).minus(&self.factors()?.unshifted()?)?.norm());
            self.state.history.push(SweepRecord::new(error, self.earlier + self.clock.elapsed().as_secs_f64()));
            self.state.gains.push(team.agree(gain) / self.relative_error().powi(2).max(EXACT * EXACT));
            self.state.is_double |= self.relative_error() < limit;
            self.state.termination = self.ending();
            if self.state.termination.is_none() {
                self.report(observer)?;
            }
        }
        Ok(())
    }

    fn start(&self, shift: Array2<f64>) -> Array1<f64> {
        let Shape { orbitals, rank } = self.shape;
        let leaves = Cp::random(&[orbitals], rank, self.options.seed).factors()[0].clone();
        self.shape.pack(&Point { leaves, core: Array2::eye(rank) * (FIRST_CORE / rank as f64), shift })
    }

    /// Both of its numbers go from their first value to their last in equal ratios.
    fn penalty(&self) -> Penalty {
        let done = (self.state.history.len() as f64 / TIGHTENING_SWEEPS as f64).min(1.0);
        let between = |[first, last]: [f64; 2]| first.powf(1.0 - done) * last.powf(done);
        let default = TRADE * self.relative_error().max(FADING.powf(self.state.history.len() as f64));
        let last = self.options.penalty.map_or(default, |penalty| penalty / self.norm);
        Penalty {
            strength: between([FIRST_STRENGTH * default, last]),
            smoothing: between(SMOOTHING) / self.shape.rank as f64,
        }
    }

    /// Returns how far the objective fell.
    fn sweep<T: Real>(&mut self, objective: &mut Objective<T>, penalty: Penalty, spread: f64) -> Result<f64, Error> {
        let (State { vector, memory, .. }, team) = (&mut self.state, self.network.left().team());
        let preconditioner = Preconditioner::<T>::new(self.shape, vector, penalty)?;
        let (mut here, mut scale, mut gain) = (objective.evaluate(vector, penalty, spread)?, FIRST_SCALE, 0.0);
        for iteration in 0..ITERATIONS {
            if iteration % RESCALING == 0 {
                scale = memory.scale(|change| preconditioner.apply(change)).unwrap_or(scale);
            }
            let mut step = memory.direction(&here.gradient, |gradient| scale * preconditioner.apply(gradient)) * -1.0;
            let mut accepted = None;
            for _ in 0..TRIES {
                let there = objective.evaluate(&(&*vector + &step), penalty, spread)?;
                let fall = fall::<T>(&here, &there, &step);
                if !team.any(!(fall > 0.0 && fall >= -SUFFICIENT * here.gradient.dot(&step))) {
                    gain += fall;
                    accepted = Some(there);
                    break;
                }
                step *= BACKTRACK;
            }
            let Some(there) = accepted else {
                memory.clear();
                break;
            };
            *vector += &step;
            memory.remember(step, &there.gradient - &here.gradient);
            here = there;
        }
        Ok(gain)
    }

    fn ending(&self) -> Option<Termination> {
        let (FitOptions { tolerance, max_sweeps, target_error, .. }, sweeps) =
            (&self.options.fit, self.state.history.len());
        let recent = &self.state.gains[sweeps.saturating_sub(WINDOW)..];
        let least_gain = tolerance * (sweeps as f64 / USUAL_SWEEPS).max(1.0).powi(2);
        let has_settled =
            sweeps >= TIGHTENING_SWEEPS + WINDOW && recent.iter().sum::<f64>() < least_gain * WINDOW as f64;
        // The first sweeps may meet a loose target before the penalty has done its work.
        let is_reached = target_error.is_some_and(|target| self.relative_error() <= target);
        match sweeps {
            _ if is_reached && sweeps >= WINDOW.min(*max_sweeps) => Some(Termination::TargetReached),
            _ if has_settled || (self.relative_error() < EXACT && sweeps >= TIGHTENING_SWEEPS) => {
                Some(Termination::Converged)
            }
            _ => (sweeps >= *max_sweeps).then_some(Termination::OutOfSweeps),
        }
    }

    fn report(&self, observer: &mut dyn Observer) -> Result<(), Error> {
        let (sweep, finished) = (self.state.history.len(), self.state.termination.is_some());
        let report =
            Report { stage: STAGE, rank: self.shape.rank, sweep, relative_error: self.relative_error(), finished };
        report.send(observer, self.network.left().team(), &|| self.state.snapshot())
    }
}

/// How far a `step` lowers the objective. Where the rounding of the misfit hides that, its gradients tell.
fn fall<T: Real>(here: &Evaluation, there: &Evaluation, step: &Array1<f64>) -> f64 {
    let mut misfit = here.misfit - there.misfit;
    if misfit.abs() < NOISE * T::EPSILON {
        misfit = -0.5 * (here.misfit_gradient.dot(step) + there.misfit_gradient.dot(step));
    }
    misfit + here.penalty - there.penalty
}
