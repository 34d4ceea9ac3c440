//! The memory and the work of CCSD, from its shapes alone.

use crate::iterate::HISTORY;
use crate::ladder::{exact_ladder_numbers, fitted_cost};
use crate::options::{Ladder, Options};
use crate::residual::HOLE_BATCH;
use crate::rings::{cheap_cost, exact_cost};
use crate::size::Size;
use cp_core::kit::{Cost, F32, F64, pairs};

/// The iterations that are usual with a fitted and with the exact ladder, and the exact rings among the first.
const FITTED_ITERATIONS: f64 = 11.0;
const EXACT_ITERATIONS: f64 = 18.0;
const RING_CORRECTIONS: f64 = 2.0;
/// The rings and the exact ladder of an open shell are about so many times those of a closed one.
const OPEN_SHELL_WORK: f64 = 4.0;
/// Vectors as long as the amplitudes that every process holds: those, the residual and (ia|jb).
const WHOLE_VECTORS: f64 = 3.0;
/// The vectors that are shared out: the anchor and the value of two defects. While one is measured, there are up to
/// three more.
const DEFECT_VECTORS: f64 = 4.0;
const MEASURING_VECTORS: f64 = 3.0;
/// The bytes that the allocator may keep of freed arrays, at most, and as a share of all but the history.
const MOST_KEPT_BYTES: f64 = 3e8;
const KEPT_SHARE: f64 = 0.28;

impl Size {
    /// With the integrals, and with `checkpoints` if the observer takes them.
    pub fn cost(&self, options: &Options, checkpoints: bool) -> Cost {
        let block = F64 * self.spins() * self.terms as f64 * (self.virtuals as f64).powi(2);
        self.cost_beside_sides(options, checkpoints).holding(block)
    }

    /// As [`Self::cost`], for [`Integrals::from_sides`](crate::Integrals::from_sides), without those sides.
    pub fn cost_beside_sides(&self, options: &Options, checkpoints: bool) -> Cost {
        let [x, o, v, threads, processes] =
            [self.terms, self.occupied, self.virtuals, self.threads, self.processes].map(|count| count as f64);
        let each = if options.is_single() { F32 } else { F64 };
        let vector = self.pairs() * v * v;
        let own = self.pairs() * v * v / processes;
        let b = self.spins() * x * (F64 * o * (o + v) + each * (2.0 * o * o + 3.0 * o * v + v * v));
        let history = if options.scratch.is_some() { 0.0 } else { 2.0 * HISTORY as f64 * own };
        let [bands, rings] = exact_cost(x, o, v, threads);
        let rings = self.if_open(OPEN_SHELL_WORK) * rings;
        let ladder = (self.if_open(OPEN_SHELL_WORK) * x + self.pairs()) * v.powi(4);
        let others = self.if_open(OPEN_SHELL_WORK) * 3.0 * x * (o * v).powi(2) + 8.0 * pairs(o) * vector;
        let holes = 2.0 * self.pairs().min(HOLE_BATCH as f64) * v * v;
        let exact_terms = self.spins() * exact_ladder_numbers(x, o, v, threads).max(bands);
        let passing = holes.max(if checkpoints { vector } else { 0.0 });
        let held = WHOLE_VECTORS * vector + history;

        let cost = if options.ladder == Ladder::Exact {
            Cost {
                bytes: each * (held + passing.max(exact_terms)),
                flops: EXACT_ITERATIONS * (ladder + rings + others),
            }
        } else {
            let rank = options.chosen_rank(self.terms, self.occupied, self.virtuals);
            let unfitted = (Cost::default(), Cost { bytes: 0.0, flops: ladder / self.pairs().max(1.0) });
            let (fitting, fitted) = rank.map_or(unfitted, |rank| fitted_cost(options.ladder, self, rank));
            let [small, forming, cheap] = cheap_cost(x, o, v, threads).map(|cost| self.if_open(OPEN_SHELL_WORK) * cost);
            let measuring = (2.0 * own + exact_terms).max(MEASURING_VECTORS * own);
            let numbers = held + DEFECT_VECTORS * own + small + passing.max(measuring).max(own + forming);
            let iterations = FITTED_ITERATIONS * (self.pairs() * fitted.flops + cheap + others);
            let flops = each / F64 * (ladder + RING_CORRECTIONS * rings + iterations);
            fitting.then(Cost { bytes: each * numbers + each / F64 * fitted.bytes, flops })
        };
        cost.holding(b + (KEPT_SHARE * (cost.bytes - each * history)).min(MOST_KEPT_BYTES))
    }
}
