//! The magnitudes of the elements.

use crate::tensor::Shape;
use cp_core::Expansion;
use cp_core::kit::Cost;

/// Operations that take as long as a logarithm.
const FLOPS_PER_LOGARITHM: f64 = 200.0;

pub fn cost(shape: &Shape, inner_terms: f64) -> Cost {
    let bytes = Expansion::fold_bytes(shape.side_elements()[0], inner_terms);
    Cost { bytes, flops: (2.0 * inner_terms + FLOPS_PER_LOGARITHM) * shape.elements() }
}

pub fn of(tensor: &Expansion) -> cp_report::Histogram {
    let found = cp_analysis::Histogram::of(tensor);
    let mut shown = cp_report::Histogram::default();
    shown.log_edges = found.log_edges;
    shown.counts = found.counts;
    shown
}
