//! The fit: sweeps of preconditioned L-BFGS, while a weak and smooth penalty tightens to the one that is asked for.

use super::cost::{Cost, Shape};
use super::objective::{Objective, Reference};
use super::operator::SumOfSquares;
use super::options::Options;
use super::point::Point;
use super::preconditioner::Preconditioner;
use super::schedule::{self, SWEEPS};
use crate::determinant::Determinant;
use crate::lbfgs::{Descent, Memory};
use cp_core::kit::{F64, Footprint, Record, Report, derived_seed, sites};
use cp_core::{Convergence, Cp, Error, Expansion, Network, Observer, SweepRecord, Termination};
use cp_linalg::Real;
use ndarray::{Array1, Array2, s};
use std::time::Instant;

const STAGE: &str = "sum of squares";
/// The steps that L-BFGS remembers.
const MEMORY: usize = 16;
/// Below this relative error, single precision no longer resolves it.
const SINGLE_LIMIT: f64 = 2e-3;
/// The rounding of the squared error, over that of a number and ‖g‖².
const NOISE: f64 = 0.3;
/// The size of the first weights, and the share of the least-squares shift that the fit starts with.
const FIRST_WEIGHT: f64 = 0.02;
const FIRST_SHIFT: f64 = 0.8;

/// A sum of squares, how good it is and what it costs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The Hamiltonian.
    pub operator: SumOfSquares,
    /// The cost of phase estimation.
    pub cost: Cost,
    /// The Frobenius distance of its two-electron part from the shifted network, in f64.
    pub error_norm: f64,
    /// The norm of the network as given.
    pub tensor_norm: f64,
    /// Why its fit ended.
    pub termination: Termination,
    /// The fits of any other shapes, and last its own.
    pub stages: Vec<Convergence>,
}

/// Fits the Hamiltonian of the `network` and the `determinant` that was solved for it, at this `shape`.
pub fn factorize(
    network: &Network,
    determinant: &Determinant,
    shape: Shape,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    options.check().and(shape.check())?;
    let team = network.left().team();
    let n = determinant.one_body.orbitals();
    if network.symmetry().order() != 8 || network.extents() != [n; 4] {
        return Err(Error::Shape(
            "a sum of squares needs the symmetric network that its determinant was solved for".into(),
        ));
    }
    let clock = Instant::now();
    let norm = team.agree(network.norm());
    if norm == 0.0 {
        return Err(Error::Shape("the network is zero, so there is nothing to fit".into()));
    }
    // The tuning is for integrals over this unit, which is near 1 Eh for molecules.
    let unit = team.agree(network.left().norm()).powi(2) / n as f64;
    let state = observer.resume().map(|snapshot| State::restore(&snapshot)).transpose()?.unwrap_or_default();
    let variables = Point::zeros(shape, n).pack().len();
    if !state.history.is_empty() && (state.vector.len() != variables || !state.memory.is_for(variables)) {
        return Err(Error::ForeignSnapshot);
    }
    let earlier = state.seconds();
    let reference = Reference::new(determinant, &determinant.one_body.exchange, unit);
    let start_error = match &options.start {
        Some(start) => warm_start_error(network, start, shape)?,
        None => norm,
    };
    let mut run = Run { network, options, shape, orbitals: n, norm, unit, start_error, state, clock, earlier };
    run.sweeps::<f32>(&reference, SINGLE_LIMIT, observer)?;
    run.sweeps::<f64>(&reference, 0.0, observer)?;
    run.report(observer)?;

    let operator = run.two_electron_part()?.completed(determinant)?;
    let error_norm = team.agree(Expansion::from(network).minus(&operator.as_thc().unshifted()?)?.norm());
    let cost = operator.cost(options.ground_energy.unwrap_or(determinant.energy()), options.precision)?;
    let termination = run.state.termination.expect("the sweeps end on it");
    let stages = vec![Convergence::new(STAGE, norm, termination, run.state.history)];
    Ok(Outcome { operator, cost, error_norm, tensor_norm: norm, termination, stages })
}

fn warm_start_error(network: &Network, start: &SumOfSquares, shape: Shape) -> Result<f64, Error> {
    let [own, wanted] = [start.shape(), shape].map(|shape| [shape.groups, shape.leaves, shape.copies]);
    if own.iter().zip(wanted).any(|(&own, wanted)| own > wanted) {
        return Err(Error::Shape(format!("the guess has the shape {own:?}, which does not fit into {wanted:?}")));
    }
    Ok(network.left().team().agree(Expansion::from(network).minus(&start.as_thc().unshifted()?)?.norm()))
}

/// The needs of a fit of so many `terms`, of which this member holds so many `columns`, and the sweeps that it
/// usually takes.
pub fn footprint(terms: f64, columns: f64, orbitals: f64, shape: Shape) -> (Footprint, f64) {
    /// The memory of L-BFGS is held, taken as a checkpoint, and written. The other vectors, and the matrices over the
    /// leaves that the last error takes.
    const COPIES: f64 = 3.0;
    const VECTORS: f64 = 14.0;
    const SQUARES: f64 = 5.0;
    let rank = shape.groups as f64 * shape.leaves as f64;
    let copies = shape.copies as f64;
    let vectors = (2.0 * MEMORY as f64 * COPIES + VECTORS) * (rank * (orbitals + copies) + orbitals * orbitals);
    let operators = shape.groups as f64 * copies;
    let held = terms * (columns + 4.0 * rank) + operators * orbitals * orbitals / 2.0;
    let bytes = F64 * (held + SQUARES * rank * rank + vectors) + Network::spectrum_bytes(terms);
    // About a third of the terms are in use, in single precision.
    let flops = terms * operators * columns + rank * orbitals * (2.0 * copies * orbitals + 4.0 * rank);
    let sweep_flops = Descent::default().iterations as f64 * flops;
    (Footprint { fixed_bytes: bytes, floor_bytes: bytes, cache_bytes: 0.0, sweep_flops }, SWEEPS as f64)
}

#[derive(Default)]
struct State {
    vector: Array1<f64>,
    memory: Memory,
    history: Vec<SweepRecord>,
    /// The terms of the network in use.
    terms: usize,
    is_double: bool,
    termination: Option<Termination>,
}

cp_core::record!(State { vector, memory, history, terms, is_double, termination });

impl State {
    fn seconds(&self) -> f64 {
        self.history.last().map_or(0.0, |record| record.seconds)
    }
}

struct Run<'a> {
    network: &'a Network,
    options: &'a Options,
    shape: Shape,
    orbitals: usize,
    norm: f64,
    unit: f64,
    /// The error before the first sweep.
    start_error: f64,
    state: State,
    clock: Instant,
    /// Seconds spent before the snapshot that this run resumed from.
    earlier: f64,
}

impl Run<'_> {
    fn error(&self) -> f64 {
        self.state.history.last().map_or(self.start_error, |record| record.error_norm)
    }

    /// How far along the schedule the next sweep is. A warm start has all of it behind it.
    fn scheduled_sweep(&self) -> usize {
        self.state.history.len() + if self.options.start.is_some() { SWEEPS } else { 0 }
    }

    fn point(&self) -> Point {
        let mut point = Point::unpack(&self.state.vector, self.shape, self.orbitals);
        point.normalize();
        point
    }

    /// Without h′ and the bound.
    fn two_electron_part(&self) -> Result<SumOfSquares, Error> {
        let Point { leaves, weights, offsets, shift, .. } = self.point();
        let root = self.unit.sqrt();
        let symmetric = 0.5 * self.unit * (&shift + &shift.t());
        SumOfSquares::new(leaves, root * weights, root * offsets, Array2::zeros(shift.dim()), symmetric, 0.0)
    }

    /// Sweeps in one precision, until the fit ends or its relative error is below `limit`.
    fn sweeps<T: Real>(&mut self, reference: &Reference, limit: f64, observer: &mut dyn Observer) -> Result<(), Error> {
        let mut objective = Objective::<T>::new(self.network, self.norm, self.shape, reference);
        let team = self.network.left().team();
        while self.state.termination.is_none() && (limit == 0.0 || !self.state.is_double) {
            let sweep = self.state.history.len();
            let tail = schedule::tail(self.scheduled_sweep());
            self.state.terms = objective.terms.refine(tail * self.error(), self.state.terms)?;
            if sweep == 0 {
                self.state.vector = self.start(&objective.terms.coulomb)?.pack();
            }
            let [error, gain] = self.sweep(&mut objective)?.map(|number| team.agree(number));
            self.state.vector = self.point().pack();
            team.agree_on(&mut self.state.vector);
            self.state
                .history
                .push(SweepRecord::new(self.unit * error, self.earlier + self.clock.elapsed().as_secs_f64()));
            self.state.is_double |= self.error() < limit * self.norm;
            if self.scheduled_sweep() >= SWEEPS && gain < self.options.tolerance {
                self.state.termination = Some(Termination::Converged);
            } else if sweep + 1 >= self.options.max_sweeps {
                self.state.termination = Some(Termination::OutOfSweeps);
            } else {
                self.report(observer)?;
            }
        }
        Ok(())
    }

    /// Random leaves and small weights, with most of the shift (2J − tr J / n) / n that leaves the least of g.
    /// For a lattice model, the first leaves are its sites.
    fn start(&self, coulomb: &Array2<f64>) -> Result<Point, Error> {
        let mut point = Point::zeros(self.shape, self.orbitals);
        let n = self.orbitals as f64;
        for (purpose, (array, size)) in
            [(&mut point.leaves, 1.0), (&mut point.weights, FIRST_WEIGHT)].into_iter().enumerate()
        {
            let random = Cp::random(&[array.len()], 1, derived_seed(self.options.seed, purpose as u64));
            let scale = size * (array.len() as f64).sqrt();
            array.iter_mut().zip(&random.factors()[0]).for_each(|(to, x)| *to = scale * x);
        }
        if let Some(start) = &self.options.start {
            return Ok(self.embedded(start, point));
        }
        if let Some(sites) = sites(self.network.left())? {
            point.leaves.rows_mut().into_iter().zip(sites.columns()).for_each(|(mut leaf, site)| leaf.assign(&site));
        }
        point.normalize();
        let shift = 2.0 * coulomb - coulomb.diag().sum() / n * Array2::<f64>::eye(self.orbitals);
        point.shift.assign(&(FIRST_SHIFT / n * shift));
        Ok(point)
    }

    /// `start` in the first groups, leaves and copies of a `random` point, whose other weights shrink with its error.
    fn embedded(&self, start: &SumOfSquares, random: Point) -> Point {
        let Shape { groups, leaves, copies } = start.shape();
        let root = self.unit.sqrt();
        let mut point = random;
        point.weights *= self.start_error / self.norm;
        point.leaves.slice_mut(s![..groups, ..leaves, ..]).assign(&start.leaves());
        point.weights.slice_mut(s![..groups, ..leaves, ..copies]).assign(&(&start.weights() / root));
        point.offsets.slice_mut(s![..groups, ..copies]).assign(&(&start.offsets() / root));
        point.shift.assign(&(&start.shift() / self.unit));
        point.level = start.one_body().diag().sum() / (self.orbitals as f64 * self.unit);
        point.normalize();
        point
    }

    /// Returns the error, and the share by which the objective fell.
    fn sweep<T: Real>(&mut self, objective: &mut Objective<T>) -> Result<[f64; 2], Error> {
        let sweep = self.state.history.len();
        let shape = self.shape;
        let n = self.orbitals;
        let penalty = schedule::penalty(self.scheduled_sweep(), self.options.penalty);
        let error =
            if sweep == 0 { objective.evaluate(self.point(), penalty)?.misfit } else { self.error() / self.unit };
        let preconditioner = Preconditioner::new(&self.point(), error, penalty.strength)?;
        let precision = T::EPSILON * objective.square / error;
        let gain = Descent { memory: MEMORY, precision, noise: NOISE, ..Descent::default() }.run(
            &mut self.state.vector,
            &mut self.state.memory,
            |vector| objective.evaluate(Point::unpack(vector, shape, n), penalty),
            |direction| preconditioner.apply(Point::unpack(direction, shape, n)),
            self.network.left().team(),
        )?;
        let end = objective.evaluate(self.point(), penalty)?;
        Ok([end.misfit, gain / (end.misfit + end.penalty)])
    }

    fn report(&self, observer: &mut dyn Observer) -> Result<(), Error> {
        let sweep = self.state.history.len();
        let finished = self.state.termination.is_some();
        let rank = self.shape.groups * self.shape.leaves;
        let report = Report { stage: STAGE, rank, sweep, relative_error: self.error() / self.norm, finished };
        report.send(observer, self.network.left().team(), &|| self.state.snapshot())
    }
}
