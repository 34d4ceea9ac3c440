//! An estimate of one exponential's sum, from classes of triples of random probes.
//!
//! The class s has the triples of blocks with X + Y + Z ≡ s (mod n), a Latin square. It holds every pair of probes
//! equally often, so all that depends on only one or two of them is exact. What is left is the three-way residual, and
//! each triple of blocks measures that. All n classes together give the exact sum.
//!
//! A class is taken in a random order, so a part of one is a simple random sample of it.

use super::channel::Channel;
use super::kernel::{Denominator, LANES};
use super::laplace::Point;
use super::probes::{Probes, WIDTH};
use super::problem::TriplesProblem;
use super::workspace::Workspace;
use crate::rounding::first_arithmetic;
use crate::vectors::Workers;
use cp_core::kit::derived_seed;
use cp_core::{Cp, Team};
use cp_linalg::{LinalgError, eigh, gram, product};
use ndarray::{Array2, Axis, s};

/// The blocks of probes over so many `functions`. Their count is no multiple of three, since only a third of the classes
/// would then have the triples (X, X, X), and differ from the others by more than their noise shows.
pub fn block_count(functions: usize) -> usize {
    let fewest = functions.div_ceil(WIDTH);
    fewest + usize::from(fewest.is_multiple_of(3))
}

/// The random part of one exponential. It is the same for every problem that has so many functions.
pub struct Design {
    /// The count of blocks.
    blocks: usize,
    seed: u64,
}

impl Design {
    pub fn new(functions: usize, seed: u64) -> Self {
        Self { blocks: block_count(functions), seed }
    }

    /// The probes as (`functions`, probes), with orthonormal rows.
    pub fn rotation(&self, functions: usize, team: &Team) -> Result<Array2<f64>, LinalgError> {
        let count = WIDTH * self.blocks;
        let mut rotation = Cp::random(&[count], count, self.seed).factors()[0].slice(s![..functions, ..]).to_owned();
        // The nearest orthonormal rows. A second round mends what a nearly singular matrix leaves.
        for _ in 0..2 {
            let eigen = eigh(gram(rotation.view()).view())?;
            let scaled = &eigen.vectors / &eigen.values.mapv(|value| value.max(f64::EPSILON).sqrt());
            rotation = product(product(scaled.view(), eigen.vectors.t()).view(), rotation.view());
        }
        team.agree_on(&mut rotation);
        Ok(rotation)
    }

    /// The triples of blocks x ≥ y ≥ z in the class that is taken as number `place`, in the order that they are taken in.
    pub fn class(&self, place: usize) -> Vec<[usize; 3]> {
        let n = self.blocks;
        let mut residues: Vec<_> = (0..n).collect();
        residues.sort_by_cached_key(|&residue| derived_seed(self.seed, 1 + residue as u64));
        let pairs = (0..n).flat_map(|x| (0..=x).map(move |y| (x, y)));
        let mut triples: Vec<_> =
            pairs.map(|(x, y)| [x, y, (residues[place] + 2 * n - x - y) % n]).filter(|[_, y, z]| z <= y).collect();
        triples.sort_by_cached_key(|[x, y, _]| derived_seed(self.seed, (n + 1 + x * n + y) as u64));
        triples
    }
}

/// One problem at one exponential.
pub struct Sampler {
    probes: Probes,
    denominator: Denominator,
    workers: Workers<Workspace>,
}

impl Sampler {
    /// With the probes of a design's `rotation`.
    pub fn new(problem: &TriplesProblem, point: Point, rotation: &Array2<f64>) -> Self {
        // V and W each bear half of the damping of a virtual index.
        let damped = |channel: &Channel| {
            let damping = channel.particles.mapv(|level| (-0.5 * point.exponent * level).exp());
            channel.over_virtuals(rotation) * damping.insert_axis(Axis(1))
        };
        let columns: Vec<_> = problem.channels.iter().map(damped).collect();
        let probes = Probes::new(problem, &columns, first_arithmetic::<f32>(problem.virtuals()));
        let damping = problem.holes().mapv(|level| (-point.exponent * level).exp() as f32);
        let denominator = Denominator::Exponential { weight: point.weight as f32, damping };
        Self { workers: Workers::new(|| Workspace::new(&probes)), probes, denominator }
    }

    /// e for each of the `triples` of blocks and each lane. The members of `team` share them.
    pub fn terms(&mut self, triples: &[[usize; 3]], team: &Team) -> Array2<f64> {
        let own = team.share(team.index(), triples.len());
        let mut terms = Array2::zeros((triples.len(), LANES));
        let probes = &self.probes;
        let denominator = &self.denominator;
        let energies =
            self.workers.map(triples[own.clone()].to_vec(), |work, blocks| work.energies(probes, blocks, denominator));
        terms.slice_mut(s![own, ..]).assign(&Array2::from(energies));
        team.sum_array(&mut terms);
        terms
    }
}
