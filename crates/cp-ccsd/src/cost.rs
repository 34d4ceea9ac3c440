//! The memory and the work of CCSD, from its shapes alone.

use crate::iterate::HISTORY;
use crate::ladder::{ExactLadder, fitted_cost};
use crate::options::Options;
use crate::rings::Rings;
use crate::size::Size;
use cp_core::kit::{Cost, F32, F64, pairs};

/// The iterations that are usual with a fitted and with the exact ladder.
const FITTED_ITERATIONS: f64 = 11.0;
const EXACT_ITERATIONS: f64 = 18.0;
/// Vectors as long as the amplitudes: those, their transposes, the residual, (ia|jb) and the exact ladder's input.
const VECTORS: f64 = 5.0;
/// The anchor and the value of the defect.
const DEFECT_VECTORS: f64 = 2.0;
/// A checkpoint is held as it is taken, and as it is written.
const CHECKPOINT_COPIES: f64 = 2.0;

impl Size {
    /// With the integrals, and with `checkpoints` if the observer takes them.
    pub fn cost(&self, options: &Options, checkpoints: bool) -> Cost {
        let [x, o, v, threads] = [self.terms, self.occupied, self.virtuals, self.threads].map(|count| count as f64);
        let (each, rank) =
            (if options.is_single() { F32 } else { F64 }, options.chosen_rank(self.terms, self.virtuals));
        let (vector, b) = (pairs(o) * v * v, x * (o * o + o * v + v * v));
        let defect = if rank.is_some() { DEFECT_VECTORS } else { 0.0 };
        let held = Rings::<f64>::MATRICES * (o * v).powi(2)
            + (VECTORS + defect + 2.0 * HISTORY as f64) * vector
            + (2.0 * b + x * o * v)
            + threads * ExactLadder::<f64>::scratch_numbers(o, v);
        let copies = if checkpoints { CHECKPOINT_COPIES * (1.0 + defect) } else { 1.0 };
        let exact = x * v.powi(4) + pairs(o) * v.powi(4);
        let others = |products: f64| 2.0 * products * (o * v).powi(3) + 5.0 * x * (o * v).powi(2);
        let mut iterating =
            Cost { bytes: each * held + F64 * copies * vector, flops: EXACT_ITERATIONS * (exact + others(4.0)) };
        let Some(rank) = rank else { return iterating.holding(F64 * b) };
        let (fitting, ladder) = fitted_cost(options.ladder, self, rank);
        iterating.flops = each / F64 * (exact + FITTED_ITERATIONS * (pairs(o) * ladder.flops + others(3.0)));
        fitting.then(iterating.holding(each / F64 * ladder.bytes)).holding(F64 * b)
    }
}
