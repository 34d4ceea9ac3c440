//! The shape with the fewest Toffolis for an error.
//!
//! Within a family, which fixes the leaves of a group and their copies, more groups give less error and a dearer step.
//! The first family is searched for its fewest groups. The others are tried only at steps cheaper than the best so far.
//! Last come larger shapes, whose lower λ_eff may outweigh their step.

use super::cost::Shape;
use super::fit::{Outcome, factorize};
use super::options::Options;
use crate::determinant::Determinant;
use cp_core::kit::sites;
use cp_core::{Convergence, Error, Network, Observer};

struct Family {
    leaves_per_orbital: f64,
    copies_per_leaf: f64,
}

const FAMILIES: [Family; 3] = [
    Family { leaves_per_orbital: 0.58, copies_per_leaf: 0.5 },
    Family { leaves_per_orbital: 0.58, copies_per_leaf: 0.33 },
    Family { leaves_per_orbital: 1.0, copies_per_leaf: 0.33 },
];
/// Smaller groups than this do poorly, unless there are fewer orbitals.
const FEWEST_LEAVES: usize = 7;
/// One less than a power of two wastes none of a lookup, and is taken if it is within this share.
const NEAR: f64 = 0.15;
/// The leaves for each orbital that the search starts with, and the most.
const FIRST_RANK: usize = 8;
const MOST_RANK: usize = 40;
/// The error falls about as this power of the groups, until two fits say better.
const USUAL_POWER: f64 = 2.5;
/// Each larger shape has this many times the groups, and at least one more. The search ends on so many in a row that
/// are no cheaper.
const GROWTH_BEYOND: f64 = 1.15;
const PATIENCE: usize = 2;

impl Family {
    fn shape(&self, orbitals: usize, groups: usize) -> Shape {
        let wanted = ((self.leaves_per_orbital * orbitals as f64).round() as usize).max(FEWEST_LEAVES.min(orbitals));
        let round = (1 << ((wanted + 1) as f64).log2().round() as u32) - 1;
        let leaves = if wanted.abs_diff(round) as f64 <= NEAR * wanted as f64 { round } else { wanted };
        Shape { groups, leaves, copies: (self.copies_per_leaf * leaves as f64).ceil() as usize }
    }
}

/// The shape of the search with the most leaves, if those are at most `max_rank`.
pub fn largest_shape(orbitals: usize, max_rank: usize) -> Shape {
    let one = FAMILIES[0].shape(orbitals, 1);
    Shape { groups: (max_rank.min(MOST_RANK * orbitals) / one.leaves).max(1), ..one }
}

struct Search<'a> {
    fit: &'a mut dyn FnMut(Shape) -> Result<Outcome, Error>,
    target: f64,
    best: Option<Outcome>,
    tried: Vec<Shape>,
    others: Vec<Convergence>,
}

impl Search<'_> {
    /// Returns the error at `shape`.
    fn attempt(&mut self, shape: Shape) -> Result<f64, Error> {
        let outcome = (self.fit)(shape)?;
        let error = outcome.error_norm;
        let is_best =
            error <= self.target && self.best.as_ref().is_none_or(|best| outcome.cost.toffolis < best.cost.toffolis);
        let other = if is_best { self.best.replace(outcome) } else { Some(outcome) };
        self.others.extend(other.into_iter().flat_map(|other| other.stages));
        self.tried.push(shape);
        Ok(error)
    }

    /// Tries ever more groups than the best shape has, up to `max_rank` leaves in all.
    fn go_beyond(&mut self, max_rank: usize) -> Result<(), Error> {
        let toffolis = |search: &Self| search.best.as_ref().map(|best| best.cost.toffolis);
        let Some(mut shape) = self.best.as_ref().map(|best| best.operator.shape()) else { return Ok(()) };
        let mut misses = 0;
        while misses < PATIENCE {
            shape.groups = (GROWTH_BEYOND * shape.groups as f64).ceil() as usize;
            if shape.groups * shape.leaves > max_rank {
                break;
            }
            let before = toffolis(self);
            if !self.tried.contains(&shape) {
                self.attempt(shape)?;
            }
            misses = if toffolis(self) < before { 0 } else { misses + 1 };
        }
        Ok(())
    }

    /// Closes in on the fewest groups that meet the target, up to those of `largest`.
    fn bracket(&mut self, first: usize, largest: Shape) -> Result<(), Error> {
        let mut failing = 0;
        let mut meeting = largest.groups + 1;
        let mut groups = first.clamp(1, largest.groups);
        let mut earlier = None::<[f64; 2]>;
        loop {
            let error = self.attempt(Shape { groups, ..largest })?;
            if error <= self.target {
                meeting = groups;
            } else {
                failing = groups;
            }
            if meeting == failing + 1 {
                let shape = [largest.groups, largest.leaves, largest.copies];
                let failure = Error::ShapeNotFound { target: self.target, shape, reached: error };
                return if self.best.is_some() { Ok(()) } else { Err(failure) };
            }
            let here = [groups as f64, error.max(f64::MIN_POSITIVE)].map(f64::ln);
            let measured = earlier.replace(here).map(|[size, error]| (error - here[1]) / (here[0] - size));
            let power = measured.filter(|&power| power > 0.0).unwrap_or(USUAL_POWER);
            let growth = ((here[1] - self.target.ln()) / power).exp().clamp(0.5, 2.0);
            groups = ((growth * groups as f64).ceil() as usize).clamp(failing + 1, meeting - 1);
        }
    }
}

/// The sum of squares with the fewest Toffolis that was found with an error norm of at most `target_error`.
///
/// That is absolute, in the unit of the network. No shape has more than `max_rank` leaves in all.
pub fn factorize_to_error(
    network: &Network,
    determinant: &Determinant,
    target_error: f64,
    max_rank: usize,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Outcome, Error> {
    if !(target_error > 0.0 && target_error.is_finite()) {
        return Err(Error::Option(format!("`target_error` must be a positive error norm, not {target_error}")));
    }
    if options.start.is_some() {
        return Err(Error::Option("a sum of squares takes a guess for a given `shape`, and not for a search".into()));
    }
    let n = determinant.one_body.orbitals();
    let mut fit = |shape| factorize(network, determinant, shape, options, observer);
    let mut search = Search { fit: &mut fit, target: target_error, best: None, tried: Vec::new(), others: Vec::new() };
    let largest = largest_shape(n, max_rank);
    search.bracket((FIRST_RANK * n).div_ceil(largest.leaves), largest)?;
    for family in &FAMILIES[1..] {
        let best_step = search.best.as_ref().map_or(0, |best| best.cost.step_toffolis);
        let shapes = (1..=largest.groups).rev().map(|groups| family.shape(n, groups));
        let fits = |shape: &Shape| shape.groups * shape.leaves <= largest.groups * largest.leaves;
        for shape in shapes.filter(fits).filter(|shape| shape.step_toffolis(n, options.precision) < best_step) {
            if search.tried.contains(&shape) || search.attempt(shape)? > target_error {
                break;
            }
        }
    }
    search.go_beyond(largest.groups * largest.leaves)?;
    // An on-site repulsion is one square on each site, which no family holds.
    if n <= max_rank && sites(network.left())?.is_some() {
        search.attempt(Shape { groups: n, leaves: 1, copies: 1 })?;
    }
    let mut best = search.best.expect("the first family has met the target");
    best.stages.splice(..0, search.others);
    Ok(best)
}
