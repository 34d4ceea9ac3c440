//! The costs of the steps without a stored B.

use super::BATCH_FUNCTIONS;
use super::pass::TILE_EDGE;
use crate::fitting::FLOPS_PER_INTEGRAL;
use crate::root::RootShape;
use cp_runtime::{Cost, F64, pairs};

/// The functions of the widest usual batch, of h functions.
const WIDEST_BATCH: f64 = 176.0;
/// The bytes that the products of primitives take for each pair of functions in a tile.
const PRODUCT_BYTES: f64 = 1500.0;

impl RootShape {
    /// One member's share of (μi|P) for so many `orbitals`, with the inverse root of the metric.
    pub fn half_transformed_bytes(self, orbitals: f64) -> f64 {
        F64 * (self.functions * orbitals * self.own_terms() + self.terms * self.terms)
    }

    /// One member's share of (μν|P), if [`Passes`](crate::Passes) keep them. The tiles on the diagonal are whole squares.
    pub fn kept_integral_bytes(self) -> f64 {
        let edge = self.functions / (self.functions / TILE_EDGE as f64).ceil();
        F64 * 0.5 * self.functions * (self.functions + edge) * self.own_terms()
    }

    /// About the most fitting functions that a member has, since batches are shared out whole.
    fn own_terms(self) -> f64 {
        self.terms.min(self.terms / self.processes + 0.5 * BATCH_FUNCTIONS as f64)
    }

    /// The cost of a [`DirectFitting`](crate::DirectFitting) and one pass of it, its result included.
    pub fn half_transformation_cost(self, orbitals: f64) -> Cost {
        let Self { functions, terms, .. } = self;
        let tile = functions.min(TILE_EDGE as f64).powi(2);
        let buffers = tile * (PRODUCT_BYTES + F64 * rayon::current_num_threads() as f64 * WIDEST_BATCH.min(terms));
        // The metric, its root and the inverse of that.
        let metric = F64 * 3.0 * terms * terms;
        let flops = pairs(functions) * terms * (FLOPS_PER_INTEGRAL + 4.0 * orbitals);
        Cost { bytes: metric.max(self.half_transformed_bytes(orbitals) + buffers), flops }
    }

    /// The cost of the Fock matrix of so many `occupied` orbitals, beside the (μi|P) that it is made from.
    pub fn direct_fock_cost(self, occupied: f64) -> Cost {
        let Self { functions, terms, .. } = self;
        let numbers = (3.0 * occupied * occupied * terms).max(self.gathered_numbers(2.0) + functions * functions);
        Cost { bytes: F64 * numbers, flops: occupied * functions * terms * (terms + functions) }
    }

    /// The cost of visiting B\[X,i,a\] for so many `occupied` orbitals, beside the (μi|P) that it is made from.
    pub fn direct_transformation_cost(self, occupied: f64) -> Cost {
        let Self { functions, terms, .. } = self;
        Cost {
            bytes: F64 * self.gathered_numbers(3.0),
            flops: occupied * functions * terms * (terms + 2.0 * functions),
        }
    }

    /// So many `matrices` over μ and P, and in a team those that are sent and received.
    fn gathered_numbers(self, matrices: f64) -> f64 {
        (matrices + if self.processes > 1.0 { 4.0 } else { 0.0 }) * self.functions * self.terms
    }
}
