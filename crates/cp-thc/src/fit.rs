//! The fit: sweeps of preconditioned L-BFGS, while a weak and smooth penalty tightens to the one that is asked for.

use crate::factors::Factors;
use crate::lbfgs::{Descent, MEMORY, Memory};
use crate::objective::{Objective, Penalty, ShiftedLevels};
use crate::options::Options;
use crate::point::{Point, Shape};
use crate::preconditioner::Preconditioner;
use crate::schedule::Schedule;
use cp_core::kit::{F64, Footprint, LeadingTerms, Record, Report, find_rank, pairs, project, sites};
use cp_core::{Convergence, Cp, Error, Expansion, Network, Observer, SweepRecord, Termination};
use cp_linalg::{Real, gram};
use ndarray::{Array1, Array2, s};
use std::time::Instant;

const STAGE: &str = "regularized THC";

/// Factors and how good they are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The factors, with their shift.
    pub factors: Factors,
    /// The factors' Frobenius distance from the shifted network, in f64.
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
    let clock = Instant::now();
    let norm = network.left().team().agree(network.norm());
    if norm == 0.0 {
        return Err(Error::Shape("the network is zero, so there is nothing to fit".into()));
    }
    let state = observer.resume().map(|snapshot| State::restore(&snapshot)).transpose()?.unwrap_or_default();
    let variables = shape.lengths().iter().sum();
    if !state.history.is_empty() && (state.vector.len() != variables || !state.memory.is_for(variables)) {
        return Err(Error::ForeignSnapshot);
    }
    let earlier = state.history.last().map_or(0.0, |record| record.seconds);
    let (schedule, start_error) = match &options.start {
        Some(start) => (Schedule::warm(), warm_start_error(network, start, shape, options)? / norm),
        None => (Schedule::default(), 1.0),
    };
    let mut run = Run { network, options, schedule, shape, norm, start_error, state, clock, earlier };
    run.sweeps::<f32>(run.schedule.single_limit, observer)?;
    run.sweeps::<f64>(0.0, observer)?;
    run.report(observer)?;
    let termination = run.state.termination.expect("the sweeps end on it");
    let factors = run.factors()?;
    let error_norm = run.relative_error() * norm;
    let stages = vec![Convergence::new(STAGE, norm, termination, run.state.history)];
    Ok(Outcome { factors, error_norm, tensor_norm: norm, termination, stages })
}

/// The error of `start` in this fit, which drops its shift unless it optimizes one.
fn warm_start_error(network: &Network, start: &Factors, shape: Shape, options: &Options) -> Result<f64, Error> {
    let (orbitals, rank) = start.leaves().dim();
    if orbitals != shape.orbitals || rank > shape.rank {
        return Err(Error::Shape(format!(
            "the guess has the rank {rank} and {orbitals} orbitals, but the fit has {} and {}",
            shape.rank, shape.orbitals
        )));
    }
    let approximant = if options.shift.is_some() { start.unshifted()? } else { start.expansion() };
    Ok(network.left().team().agree(Expansion::from(network).minus(&approximant)?.norm()))
}

/// The factors at a small rank, at most `max_rank`, that meets `options.fit.target_error`.
pub fn factorize_to_error(
    network: &Network,
    max_rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    let target = options.fit.target_error.ok_or(Error::Option("a rank search needs `target_error`".into()))?;
    let orbitals = options.orbitals(network)?;
    let first = options.start.as_ref().map_or(orbitals, |start| start.leaves().ncols());
    find_rank(target, first, max_rank, |attempt| {
        let mut outcome =
            factorize(network, attempt.rank, &options.clone().with_fit(attempt.loosen(&options.fit)), observer)?;
        outcome.stages.splice(..0, attempt.previous.into_iter().flat_map(|previous: Outcome| previous.stages));
        let error = outcome.error_norm / outcome.tensor_norm;
        Ok((outcome, error))
    })
}

/// The needs of a fit of so many `terms`, of which this member holds so many `columns`, and the sweeps that it
/// usually takes.
pub fn footprint(terms: f64, columns: f64, orbitals: f64, rank: f64) -> (Footprint, f64) {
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
    let Schedule { iterations, usual_sweeps, .. } = Schedule::default();
    let sweep_flops = iterations as f64 * flops;
    (Footprint { fixed_bytes: bytes, floor_bytes: bytes, cache_bytes: 0.0, sweep_flops }, usual_sweeps)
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
    schedule: Schedule,
    shape: Shape,
    norm: f64,
    /// The relative error before the first sweep.
    start_error: f64,
    state: State,
    clock: Instant,
    /// Seconds spent before the snapshot that this run resumed from.
    earlier: f64,
}

impl Run<'_> {
    fn relative_error(&self) -> f64 {
        self.state.history.last().map_or(self.start_error, |record| record.error_norm / self.norm)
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
        let mut objective = Objective::new(self.shape, terms, self.levels());
        let team = self.network.left().team();
        let spread = self.levels().map_or(Ok(1.0), |levels| levels.spread())?;
        while self.state.termination.is_none() && (limit == 0.0 || !self.state.is_double) {
            let tail = self.schedule.tail(self.state.history.len());
            self.state.terms = objective.terms.refine(tail * self.relative_error() * self.norm, self.state.terms)?;
            if self.state.history.is_empty() {
                self.state.vector = self.start(objective.least_squares_shift())?;
            }
            let fixed = self.options.penalty.map(|penalty| penalty / self.norm);
            let penalty =
                self.schedule.penalty(self.state.history.len(), self.relative_error(), self.shape.rank, fixed);
            let gain = self.sweep(&mut objective, penalty, spread)?;
            let mut point = self.shape.unpack::<f64>(&self.state.vector);
            point.normalize();
            self.state.vector = self.shape.pack(&point);
            team.agree_on(&mut self.state.vector);
            let error = team.agree(Expansion::from(self.network).minus(&self.factors()?.unshifted()?)?.norm());
            self.state.history.push(SweepRecord::new(error, self.earlier + self.clock.elapsed().as_secs_f64()));
            self.state.gains.push(team.agree(gain) / self.relative_error().max(self.schedule.exact).powi(2));
            self.state.is_double |= self.relative_error() < limit;
            self.state.termination = self.schedule.ending(&self.state.gains, self.relative_error(), &self.options.fit);
            if self.state.termination.is_none() {
                self.report(observer)?;
            }
        }
        Ok(())
    }

    /// Random leaves with a weak core. The first are those of the given start or, for a lattice model, its sites.
    fn start(&self, mut shift: Array2<f64>) -> Result<Array1<f64>, Error> {
        let Shape { orbitals, rank } = self.shape;
        let mut leaves = Cp::random(&[orbitals], rank, self.options.seed).factors()[0].clone();
        let mut core = Array2::eye(rank) * (self.schedule.first_core / rank as f64);
        if let Some(start) = &self.options.start {
            let count = start.leaves().ncols();
            core *= self.start_error;
            leaves.slice_mut(s![.., ..count]).assign(&start.leaves());
            core.slice_mut(s![..count, ..count]).assign(&(&start.core() / self.norm));
            if self.options.shift.is_some() {
                shift = &start.shift() / self.norm;
            }
        } else if let Some(sites) = sites(self.network.left())? {
            let count = rank.min(orbitals);
            let strongest = sites.slice(s![.., ..count]).to_owned();
            let projected = project(self.network.left(), &[strongest.clone(), strongest.clone()]);
            leaves.slice_mut(s![.., ..count]).assign(&strongest);
            core.slice_mut(s![..count, ..count]).assign(&(gram(projected.t()) / self.norm));
        }
        Ok(self.shape.pack(&Point { leaves, core, shift }))
    }

    /// Returns how far the objective fell.
    fn sweep<T: Real>(&mut self, objective: &mut Objective<T>, penalty: Penalty, spread: f64) -> Result<f64, Error> {
        let State { vector, memory, .. } = &mut self.state;
        let preconditioner = Preconditioner::<T>::new(self.shape, vector, penalty)?;
        let descent = Descent { iterations: self.schedule.iterations, precision: T::EPSILON, ..Descent::default() };
        descent.run(
            vector,
            memory,
            |point| objective.evaluate(point, penalty, spread),
            |direction| preconditioner.apply(direction),
            self.network.left().team(),
        )
    }

    fn report(&self, observer: &mut dyn Observer) -> Result<(), Error> {
        let sweep = self.state.history.len();
        let finished = self.state.termination.is_some();
        let report =
            Report { stage: STAGE, rank: self.shape.rank, sweep, relative_error: self.relative_error(), finished };
        report.send(observer, self.network.left().team(), &|| self.state.snapshot())
    }
}
