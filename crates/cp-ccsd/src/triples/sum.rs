//! The choice between the exact and the sampled sum, and how far to carry a sample.

use super::exact::ExactSum;
use super::kernel::LANES;
use super::laplace::{Distribution, Point};
use super::options::TriplesOptions;
use super::problem::TriplesProblem;
use super::sampled::{Design, Estimate, Sampler, block_count};
use crate::error::{Error, refuse};
use crate::size::Size;
use cp_core::Observer;
use cp_core::kit::{Record, Report, derived_seed};
use ndarray::{Array2, Axis};

/// The `stage` of the progress that the triples report.
pub const TRIPLES_STAGE: &str = "(T)";
/// The bound on the quadrature's error is this share of the error bar. Its errors change sign, so it is far below that.
const QUADRATURE_SHARE: f64 = 0.25;
/// (T) is about this share of the correlation energy, or more where the gap is below so many Eh.
const USUAL_TRIPLES: f64 = 0.035;
const USUAL_GAP: f64 = 0.45;
/// The quadrature errs alike for a complex and its fragments. In their difference, this share of it is taken to stay.
const UNCANCELLED: f64 = 0.15;
/// No coarser quadrature is used, so that a wide error bar never rests on a poor one.
const COARSEST_QUADRATURE: f64 = 2e-3;
/// With fewer blocks, a class has too few triples to measure its noise by.
const FEWEST_BLOCKS: usize = 8;
/// The exact sum is taken if it has fewer operations than this, or than so many times one class at each point.
const CHEAP_FLOPS: f64 = 1e10;
const WORTH_SAMPLING: f64 = 2.0;

/// The perturbative triples.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Triples {
    /// (T), in Eh.
    pub energy: f64,
    /// Its standard error, in Eh: 0 for the exact sum.
    pub standard_error: f64,
    /// The terms that were computed, over those of the exact sum.
    pub share: f64,
}

/// (T) of one problem.
///
/// The `observer` sees each class, or each part of the exact sum, as a sweep of the stage `"(T)"`. Its error is the
/// standard error so far, or the share of the exact sum that is left. A resumed run repeats none of them.
pub fn triples(
    problem: &TriplesProblem,
    options: &TriplesOptions,
    observer: &mut dyn Observer,
) -> Result<Triples, Error> {
    triples_of_sum(&[(1.0, problem)], options, observer)
}

/// Σ factor · (T) over the `parts`, such as a complex less its fragments. The error bar is that of the sum.
///
/// All parts get the same probes. Give them [one frame](TriplesProblem::with_frame), and most of their noise cancels.
pub fn triples_of_sum(
    parts: &[(f64, &TriplesProblem)],
    options: &TriplesOptions,
    observer: &mut dyn Observer,
) -> Result<Triples, Error> {
    options.check()?;
    let parts: Vec<_> = parts.iter().copied().filter(|(_, problem)| problem.has_triples()).collect();
    let functions = parts.first().map_or(0, |(_, problem)| problem.functions());
    if parts.iter().any(|(_, problem)| problem.functions() != functions) {
        return refuse("the parts of a sum of triples need frames over the same functions");
    }
    let mut sum = Sum { parts, functions, options, state: State::default() };
    match observer.resume() {
        Some(snapshot) => sum.state = State::restore(&snapshot)?,
        None => sum.state.points = options.team.broadcast(Some(sum.quadrature()?)).unwrap_or_default(),
    }
    sum.state.classes.resize(sum.state.points.len(), Vec::new());
    sum.sample(observer)?;
    if sum.state.points.is_empty() {
        sum.exactly(observer)?;
    }
    let result = sum.result();
    sum.report(observer, result.standard_error, true)?;
    Ok(result)
}

#[derive(Default)]
struct State {
    /// None for the exact sum.
    points: Vec<Point>,
    /// The finished classes of each point.
    classes: Vec<Vec<Estimate>>,
    /// The finished tasks of the exact sum, over all parts, and what they gave.
    tasks: usize,
    energy: f64,
}

cp_core::record!(State { points, classes, tasks, energy });

/// What a sample needs next.
#[derive(PartialEq)]
enum Next {
    /// One more at this point.
    Class(usize),
    /// So many more that the exact sum is cheaper.
    ExactSum,
    Done,
}

struct Sum<'a> {
    parts: Vec<(f64, &'a TriplesProblem)>,
    functions: usize,
    options: &'a TriplesOptions,
    state: State,
}

/// About how large (T) is, from Σ t² · gap, which is about the correlation energy.
fn expected_size(problem: &TriplesProblem) -> f64 {
    let gaps = &problem.holes.view().insert_axis(Axis(1)) + &problem.particles;
    let correlation = 3.0 * (&gaps * &problem.participation()).sum();
    let smallest = gaps.fold(f64::MAX, |a, &b| a.min(b));
    USUAL_TRIPLES * correlation * (USUAL_GAP / smallest).max(1.0)
}

impl Sum<'_> {
    fn blocks(&self) -> usize {
        block_count(self.functions)
    }

    fn flops(&self, of_part: impl Fn(Size) -> f64) -> f64 {
        self.parts.iter().map(|(_, part)| of_part(Size::new(part.terms(), part.occupied(), part.virtuals(), 1))).sum()
    }

    /// How many classes take as long as the exact sum.
    fn classes_in_exact_sum(&self) -> f64 {
        self.flops(|size| size.exact_triples_flops()) / self.flops(|size| size.class_flops(self.functions))
    }

    /// No points where the exact sum is to be taken.
    fn quadrature(&self) -> Result<Vec<Point>, Error> {
        let classes = self.classes_in_exact_sum();
        let flops = self.flops(|size| size.exact_triples_flops());
        let may_be_exact = self.options.exact_if_cheap;
        if self.options.error == 0.0 || self.blocks() < FEWEST_BLOCKS || (may_be_exact && flops < CHEAP_FLOPS) {
            return Ok(Vec::new());
        }
        let problems: Vec<_> = self.parts.iter().map(|&(_, problem)| problem).collect();
        let sizes: Vec<_> = self.parts.iter().map(|(factor, part)| factor * expected_size(part)).collect();
        let size = sizes.iter().map(|size| UNCANCELLED * size.abs()).fold(sizes.iter().sum::<f64>().abs(), f64::max);
        let allowed = (QUADRATURE_SHARE * self.options.error / size).min(COARSEST_QUADRATURE);
        let points = Distribution::of(&problems).quadrature(allowed)?.unwrap_or_default();
        Ok(if may_be_exact && classes < WORTH_SAMPLING * points.len() as f64 { Vec::new() } else { points })
    }

    /// The variance of one class at each point.
    fn variances(&self) -> Vec<f64> {
        let mean =
            |classes: &Vec<Estimate>| classes.iter().map(|class| class.variance).sum::<f64>() / classes.len() as f64;
        self.state.classes.iter().map(mean).collect()
    }

    /// With so many `classes` at each point, which are drawn without replacement.
    fn standard_error(&self, classes: &[usize]) -> f64 {
        let left = |count: usize| 1.0 / count as f64 - 1.0 / self.blocks() as f64;
        self.variances().iter().zip(classes).map(|(variance, &count)| variance * left(count)).sum::<f64>().sqrt()
    }

    fn done(&self) -> Vec<usize> {
        self.state.classes.iter().map(Vec::len).collect()
    }

    /// The classes that each point should have: one at first, and then ever one more where it lowers the error most.
    fn wanted(&self) -> Vec<usize> {
        let mut classes = self.done();
        if classes.contains(&0) {
            return classes.iter().map(|&count| count.max(1)).collect();
        }
        let variances = self.variances();
        while self.standard_error(&classes) > self.options.error {
            let gain = |&point: &usize| variances[point] / (classes[point] * (classes[point] + 1)) as f64;
            let open = (0..classes.len()).filter(|&point| classes[point] < self.blocks());
            let Some(best) = open.max_by(|a, b| gain(a).total_cmp(&gain(b))) else { break };
            classes[best] += 1;
        }
        classes
    }

    /// It depends on the state alone, so that a resumed run goes the same way.
    fn next(&self) -> Next {
        let wanted = self.options.team.broadcast(Some(self.wanted())).unwrap_or_default();
        let done = self.done();
        let missing: usize = wanted.iter().zip(&done).map(|(wanted, done)| wanted - done).sum();
        match (0..wanted.len()).find(|&point| wanted[point] > done[point]) {
            None => Next::Done,
            Some(_) if self.options.exact_if_cheap && missing as f64 > self.classes_in_exact_sum() => Next::ExactSum,
            Some(point) => Next::Class(point),
        }
    }

    fn sample(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        loop {
            match self.next() {
                Next::Class(point) => self.add_classes(point, observer)?,
                Next::ExactSum => self.state = State::default(),
                Next::Done => return Ok(()),
            }
        }
    }

    /// Adds classes at one `point` while more are wanted there.
    fn add_classes(&mut self, point: usize, observer: &mut dyn Observer) -> Result<(), Error> {
        let TriplesOptions { seed, team, .. } = self.options;
        let exponential = self.state.points[point];
        let design = Design::new(self.functions, derived_seed(*seed, point as u64), team)?;
        // Only one part's probes are held at a time, so those of a single part are kept.
        let mut kept: Option<Sampler> = None;
        loop {
            let place = self.state.classes[point].len();
            let mut terms = Array2::zeros((design.class(place).len(), LANES));
            for &(factor, problem) in &self.parts {
                let reused = kept.take().filter(|_| self.parts.len() == 1);
                let sampler = kept.insert(reused.unwrap_or_else(|| Sampler::new(problem, exponential, &design)));
                terms.scaled_add(factor, &sampler.terms(place, team));
            }
            self.state.classes[point].push(design.estimate(place, &terms));
            let error = if self.done().contains(&0) { f64::INFINITY } else { self.standard_error(&self.done()) };
            self.report(observer, error, false)?;
            if self.next() != Next::Class(point) {
                return Ok(());
            }
        }
    }

    fn exactly(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let tasks: Vec<_> = self.parts.iter().map(|(_, problem)| ExactSum::tasks(problem)).collect();
        let total = tasks.iter().map(Vec::len).sum::<usize>();
        let mut before = 0;
        for ((factor, problem), tasks) in self.parts.clone().into_iter().zip(tasks) {
            let left = &tasks[(self.state.tasks - before).min(tasks.len())..];
            before += tasks.len();
            if left.is_empty() {
                continue;
            }
            let mut sum = ExactSum::new(problem);
            for round in left.chunks(self.options.team.size()) {
                self.state.energy += factor * sum.of_round(round, &self.options.team);
                self.state.tasks += round.len();
                self.report(observer, 1.0 - self.state.tasks as f64 / total as f64, false)?;
            }
        }
        Ok(())
    }

    fn result(&self) -> Triples {
        if self.state.points.is_empty() {
            return Triples { energy: self.state.energy, standard_error: 0.0, share: 1.0 };
        }
        let mean =
            |classes: &Vec<Estimate>| classes.iter().map(|class| class.energy).sum::<f64>() / classes.len() as f64;
        Triples {
            energy: self.state.classes.iter().map(mean).sum(),
            standard_error: self.standard_error(&self.done()),
            share: self.done().iter().sum::<usize>() as f64 / self.blocks() as f64,
        }
    }

    /// The rank is the count of exponentials.
    fn report(&self, observer: &mut dyn Observer, error: f64, finished: bool) -> Result<(), Error> {
        let sweep = self.state.tasks + self.done().iter().sum::<usize>();
        let report =
            Report { stage: TRIPLES_STAGE, rank: self.state.points.len(), sweep, relative_error: error, finished };
        Ok(report.send(observer, &self.options.team, &|| self.state.snapshot())?)
    }
}
