//! The memory and the work of the triples, from their shapes alone.

use super::exact::group_size;
use super::kernel::LANES;
use super::options::TriplesOptions;
use super::probes::{FORMED_AT_ONCE, WIDTH};
use crate::size::Size;
use cp_core::kit::{Cost, F32, F64};

/// The exponentials that are usual, and the classes of each: for one system, and for a difference with common probes.
const USUAL_POINTS: f64 = 4.0;
const USUAL_CLASSES: f64 = 1.2;
const USUAL_CLASSES_OF_DIFFERENCE: f64 = 0.2;
/// The operations of W for an open shell, over those for a closed one.
const OPEN_SHELL_WORK: f64 = 4.5;

impl Size {
    fn extents(&self) -> [f64; 3] {
        [self.terms, self.occupied, self.virtuals].map(|count| count as f64)
    }

    /// The operations of (ix|yd) for all pairs of so many `probes`.
    fn forming_flops(&self, probes: f64) -> f64 {
        let [x, o, v] = self.extents();
        2.0 * (self.spins() * probes).powi(2) * o * (o + v) * x
    }

    pub(super) fn exact_triples_flops(&self) -> f64 {
        let [_, o, v] = self.extents();
        let groups = v / (WIDTH * group_size(self.terms, self.occupied)) as f64;
        2.0 * self.if_open(OPEN_SHELL_WORK) * (o * v).powi(3) * (o + v)
            + self.forming_flops(v) * (1.0 + 2.0 / 3.0 * groups)
    }

    /// The operations of one class, with probes over so many `functions`.
    pub(super) fn class_flops(&self, functions: usize) -> f64 {
        let [_, o, v] = self.extents();
        let n = functions as f64;
        2.0 * self.if_open(OPEN_SHELL_WORK) * o.powi(3) * (o + v) * n * n * WIDTH as f64 + self.forming_flops(n)
    }

    /// The bytes of a [`TriplesProblem`](super::TriplesProblem).
    pub fn triples_problem_bytes(&self) -> f64 {
        let [x, o, v] = self.extents();
        F32 * (self.spins() * x * (o * o + o * v + v * v) + self.pairs() * v * v)
    }

    /// The cost of the triples, from the integrals and the amplitudes of CCSD on, with probes over so many `functions`.
    pub fn triples_cost(&self, options: &TriplesOptions, functions: usize) -> Cost {
        let [x, o, v] = self.extents();
        let n = functions as f64;
        let spins = self.spins();
        let formed = n.min(FORMED_AT_ONCE as f64) * (x + o * o) * (v + o);
        let probes = spins * (n * (x * (v + 2.0 * o) + spins * o * o * (v + o + n)) + formed);
        let couple = spins * spins * LANES as f64 * o * (v + 2.0 * o);
        let tables = 3.0 * (group_size(self.terms, self.occupied) as f64).powi(2) * couple;
        let threads = self.threads as f64 * (self.if_open(OPEN_SHELL_WORK) * LANES as f64 * o.powi(3) + 3.0 * couple);
        let integrals = F64 * spins * x * (o * o + o * v);
        let amplitudes = F64 * self.pairs() * v * v;
        let bytes = amplitudes + self.triples_problem_bytes() + integrals.max(F32 * (probes + tables + threads));
        let classes = if functions > self.virtuals { USUAL_CLASSES_OF_DIFFERENCE } else { USUAL_CLASSES };
        let sampled = if options.error > 0.0 { USUAL_POINTS * classes * self.class_flops(functions) } else { f64::MAX };
        Cost { bytes, flops: 0.5 * self.exact_triples_flops().min(sampled) }
    }
}
