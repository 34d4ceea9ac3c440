//! The choice between the exact and the sampled sum, and how far to carry a sample.

use super::exact::ExactSum;
use super::kernel::LANES;
use super::laplace::{Distribution, Point};
use super::options::TriplesOptions;
use super::problem::TriplesProblem;
use super::sampled::{Design, Sampler, block_count};
use super::tally::{Noise, SampleSize, Tally, share_out, standard_error};
use super::weights::TriplesSum;
use crate::error::{Error, refuse};
use crate::size::Size;
use cp_core::kit::{Record, Report, derived_seed};
use cp_core::{Measure, Observer};
use ndarray::Array2;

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
/// The first sample at a point has a triple for each block, and at least so many. Fewer would measure its noise badly.
const FIRST_TRIPLES: usize = 96;
/// A sample is planned for this share of the allowed error, so that it seldom has to grow twice.
const PLANNED_SHARE: f64 = 0.95;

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
/// The `observer` sees each part of the sample, or of the exact sum, as a sweep of the stage `"(T)"`. Its error is the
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
    let problems: Vec<_> = parts.iter().map(|&(_, problem)| problem).collect();
    let sum = TriplesSum::new(parts.iter().map(|&(factor, _)| factor).zip(0..).collect());
    Ok(triples_of_sums(&problems, &[sum], options, observer)?[0])
}

/// As [`triples_of_sum`] for several `sums` over the same `problems`, such as the terms of a many-body expansion.
///
/// One sample serves them all.
pub fn triples_of_sums(
    problems: &[&TriplesProblem],
    sums: &[TriplesSum],
    options: &TriplesOptions,
    observer: &mut dyn Observer,
) -> Result<Vec<Triples>, Error> {
    options.check()?;
    let is_sound = |sum: &TriplesSum| {
        sum.weights.iter().all(|&(weight, place)| weight.is_finite() && place < problems.len())
            && sum.allowed_share.is_none_or(|share| share > 0.0)
    };
    if sums.is_empty() || !sums.iter().all(is_sound) {
        return refuse("sums of triples need finite weights, places among their problems, and positive shares");
    }
    let mut parts = Vec::new();
    for (place, &problem) in problems.iter().enumerate().filter(|(_, problem)| problem.has_triples()) {
        let mut weights = Vec::new();
        for (index, sum) in sums.iter().enumerate() {
            weights.extend(sum.weights.iter().filter(|(_, own)| *own == place).map(|&(weight, _)| (weight, index)));
        }
        parts.extend((!weights.is_empty()).then(|| Part { problem, size: expected_size(problem), weights }));
    }
    let functions = parts.first().map_or(0, |part| part.problem.functions());
    if parts.iter().any(|part| part.problem.functions() != functions) {
        return refuse("the parts of a sum of triples need frames over the same functions");
    }
    let mut sums = sums.to_vec();
    if sums.iter().all(|sum| sum.allowed_share.is_none()) {
        sums.iter_mut().for_each(|sum| sum.allowed_share = Some(1.0));
    }
    let mut sum = Sum { parts, sums: &sums, functions, options, state: State::default() };
    sum.state = match observer.resume() {
        Some(snapshot) => State::restore(&snapshot)?,
        None => sum.start(options.team.broadcast(Some(sum.quadrature()?)).unwrap_or_default()),
    };
    sum.sample(observer)?;
    if sum.state.points.is_empty() {
        sum.exactly(observer)?;
    }
    let results: Vec<_> = (0..sums.len()).map(|index| sum.result(index)).collect();
    sum.report(observer, results[0].standard_error, true)?;
    Ok(results)
}

#[derive(Default)]
struct State {
    /// None for the exact sum.
    points: Vec<Point>,
    /// How much of each point has been drawn, and how much is to be before the noise is judged again.
    drawn: Vec<SampleSize>,
    wanted: Vec<SampleSize>,
    /// For each point, what it has given for every sum.
    tallies: Vec<Vec<Tally>>,
    /// The parts of the sample that have been reported.
    steps: usize,
    /// The finished tasks of the exact sum, over all parts, and what they gave for each sum.
    tasks: usize,
    energies: Vec<f64>,
}

cp_core::record!(State { points, drawn, wanted, tallies, steps, tasks, energies });

/// A problem that has triples.
#[derive(Clone)]
struct Part<'a> {
    problem: &'a TriplesProblem,
    /// About how large its (T) is.
    size: f64,
    /// Each of its weights with the place of the sum that has it.
    weights: Vec<(f64, usize)>,
}

struct Sum<'a> {
    parts: Vec<Part<'a>>,
    sums: &'a [TriplesSum],
    functions: usize,
    options: &'a TriplesOptions,
    state: State,
}

/// About how large (T) is, from Σ t² · gap, which is about the correlation energy.
fn expected_size(problem: &TriplesProblem) -> f64 {
    let excitations = problem.excitations();
    let correlation = 3.0 * excitations.iter().map(|each| each.gap * each.participation).sum::<f64>();
    let smallest = excitations.iter().fold(f64::MAX, |smallest, each| smallest.min(each.gap));
    USUAL_TRIPLES * correlation * (USUAL_GAP / smallest).max(1.0)
}

impl Sum<'_> {
    fn blocks(&self) -> usize {
        block_count(self.functions)
    }

    fn flops(&self, of_part: impl Fn(Size) -> f64) -> f64 {
        self.parts.iter().map(|part| of_part(part.problem.size())).sum()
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
        let problems: Vec<_> = self.parts.iter().map(|part| part.problem).collect();
        let points = Distribution::of(&problems).quadrature(self.quadrature_bound())?.unwrap_or_default();
        Ok(if may_be_exact && classes < WORTH_SAMPLING * points.len() as f64 { Vec::new() } else { points })
    }

    /// About what each part adds to sum number `index`.
    fn expected_terms(&self, index: usize) -> Vec<f64> {
        let mut terms = Vec::new();
        for Part { size, weights, .. } in &self.parts {
            terms.extend(weights.iter().filter(|(_, sum)| *sum == index).map(|(weight, _)| -weight * size));
        }
        terms
    }

    /// For sum number `index`, the energy to which the relative error of the quadrature applies.
    fn uncancelled_size(&self, index: usize) -> f64 {
        let terms = self.expected_terms(index);
        terms.iter().map(|term| UNCANCELLED * term.abs()).fold(terms.iter().sum::<f64>().abs(), f64::max)
    }

    /// The relative error that the quadrature may have.
    fn quadrature_bound(&self) -> f64 {
        let mut bound = COARSEST_QUADRATURE;
        for (index, sum) in self.sums.iter().enumerate() {
            let allowed = sum.allowed_error(self.options.error, self.expected_terms(index).iter().sum());
            bound = bound.min(QUADRATURE_SHARE * allowed / self.uncancelled_size(index));
        }
        bound
    }

    fn design(&self, point: usize) -> Design {
        Design::new(self.functions, derived_seed(self.options.seed, point as u64))
    }

    /// With nothing drawn at these `points`, and the first sample of each wanted.
    fn start(&self, points: Vec<Point>) -> State {
        let empty =
            |point| SampleSize { triples: 0, class: self.design(point).class(0).len(), all_classes: self.blocks() };
        let drawn: Vec<_> = (0..points.len()).map(empty).collect();
        let first =
            |size: &SampleSize| SampleSize { triples: FIRST_TRIPLES.max(self.blocks()).min(size.class), ..*size };
        let tallies = vec![vec![Tally::default(); self.sums.len()]; points.len()];
        State { wanted: drawn.iter().map(first).collect(), drawn, tallies, points, ..State::default() }
    }

    fn of_each_point<T>(&self, index: usize, value: fn(&Tally, SampleSize) -> T) -> Vec<T> {
        self.state.tallies.iter().zip(&self.state.drawn).map(|(tallies, &size)| value(&tallies[index], size)).collect()
    }

    /// The estimate of sum number `index`.
    fn energy(&self, index: usize) -> f64 {
        self.of_each_point(index, Tally::energy).iter().sum()
    }

    fn noises(&self, index: usize) -> Vec<Noise> {
        self.of_each_point(index, Tally::noise)
    }

    /// The sizes that give every sum its allowed error. They depend on the state alone, so a resumed run goes the same way.
    fn plan(&self) -> Vec<SampleSize> {
        let drawn = &self.state.drawn;
        let mut wanted = drawn.clone();
        for (index, sum) in self.sums.iter().enumerate() {
            let allowed = sum.allowed_error(self.options.error, self.energy(index));
            let noises = self.noises(index);
            if standard_error(&noises, drawn) > allowed {
                share_out(&noises, drawn, &mut wanted, PLANNED_SHARE * allowed);
            }
        }
        self.options.team.broadcast(Some(wanted)).unwrap_or_default()
    }

    /// Leaves no points if the exact sum is cheaper than the rest of the sample.
    fn sample(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let classes = |sizes: &[SampleSize]| sizes.iter().map(|size| size.classes()).sum::<f64>();
        loop {
            for point in 0..self.state.points.len() {
                self.draw(point, observer)?;
            }
            self.state.wanted = self.plan();
            let missing = classes(&self.state.wanted) - classes(&self.state.drawn);
            if self.options.exact_if_cheap && missing > self.classes_in_exact_sum() {
                self.state = State::default();
            }
            if self.state.wanted == self.state.drawn {
                return Ok(());
            }
        }
    }

    /// Draws what is wanted at one `point`, at most a class at a time.
    fn draw(&mut self, point: usize, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.state.drawn[point] == self.state.wanted[point] {
            return Ok(());
        }
        let team = &self.options.team;
        let design = self.design(point);
        let rotation = design.rotation(self.functions, team)?;
        // Only one part's probes are held at a time, so those of a single part are kept.
        let mut kept: Option<Sampler> = None;
        while self.state.drawn[point] != self.state.wanted[point] {
            let SampleSize { triples: done, class, .. } = self.state.drawn[point];
            let end = self.state.wanted[point].triples.min((done / class + 1) * class);
            let all = design.class(done / class);
            let triples = if done < class { &all[done..end] } else { &all[..] };
            let mut terms = vec![Array2::zeros((triples.len(), LANES)); self.sums.len()];
            for Part { problem, weights, .. } in &self.parts {
                let reused = kept.take().filter(|_| self.parts.len() == 1);
                let sampler =
                    kept.insert(reused.unwrap_or_else(|| Sampler::new(problem, self.state.points[point], &rotation)));
                let own = sampler.terms(triples, team);
                weights.iter().for_each(|&(weight, sum)| terms[sum].scaled_add(weight, &own));
            }
            let blocks = self.blocks();
            self.state.tallies[point]
                .iter_mut()
                .zip(&terms)
                .for_each(|(tally, terms)| tally.add(blocks, triples, terms));
            self.state.drawn[point].triples = end;
            self.state.steps += 1;
            let has_error = self.state.drawn.iter().all(|size| size.triples > 0);
            let error = if has_error { standard_error(&self.noises(0), &self.state.drawn) } else { f64::INFINITY };
            self.report(observer, error, false)?;
        }
        Ok(())
    }

    fn exactly(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let tasks: Vec<_> = self.parts.iter().map(|part| ExactSum::tasks(part.problem)).collect();
        self.state.energies.resize(self.sums.len(), 0.0);
        let total = tasks.iter().map(Vec::len).sum::<usize>();
        let mut before = 0;
        for (Part { problem, weights, .. }, tasks) in self.parts.clone().into_iter().zip(tasks) {
            let left = &tasks[(self.state.tasks - before).min(tasks.len())..];
            before += tasks.len();
            if left.is_empty() {
                continue;
            }
            let mut sum = ExactSum::new(problem);
            for round in left.chunks(self.options.team.size()) {
                let energy = sum.of_round(round, &self.options.team);
                weights.iter().for_each(|&(weight, index)| self.state.energies[index] += weight * energy);
                self.state.tasks += round.len();
                self.report(observer, 1.0 - self.state.tasks as f64 / total as f64, false)?;
            }
        }
        Ok(())
    }

    /// The triples of sum number `index`.
    fn result(&self, index: usize) -> Triples {
        if self.state.points.is_empty() {
            return Triples { energy: self.state.energies[index], standard_error: 0.0, share: 1.0 };
        }
        let mut standard_error = standard_error(&self.noises(index), &self.state.drawn);
        if self.sums[index].allowed_share.is_none() {
            // The quadrature was chosen for other sums, in which its error may cancel.
            standard_error = standard_error.hypot(self.quadrature_bound() * self.uncancelled_size(index));
        }
        Triples {
            energy: self.energy(index),
            standard_error,
            share: self.state.drawn.iter().map(|size| size.classes()).sum::<f64>() / self.blocks() as f64,
        }
    }

    /// The rank is the count of exponentials.
    fn report(&self, observer: &mut dyn Observer, error: f64, finished: bool) -> Result<(), Error> {
        let sweep = self.state.tasks + self.state.steps;
        let report =
            Report { stage: TRIPLES_STAGE, rank: self.state.points.len(), sweep, relative_error: error, finished };
        let measure = if self.state.points.is_empty() { Measure::ShareLeft } else { Measure::StandardError };
        Ok(report.send_as(measure, observer, &self.options.team, &|| self.state.snapshot())?)
    }
}
