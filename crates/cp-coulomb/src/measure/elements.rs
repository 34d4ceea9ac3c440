//! The mean and the largest error of the elements.

use crate::tensor::Shape;
use cp_analysis::ElementStatistics;
use cp_core::Expansion;
use cp_core::kit::Cost;

/// The operations in double precision, which decide whether this counts as cheap.
pub fn flops(shape: &Shape, inner_terms: f64) -> f64 {
    2.0 * (shape.terms as f64 + inner_terms) * shape.elements()
}

pub fn cost(shape: &Shape, inner_terms: f64) -> Cost {
    ElementStatistics::cost(shape.elements(), shape.side_elements()[0], shape.terms as f64 + inner_terms)
}

pub fn add(record: &mut cp_report::Factorization, difference: &Expansion) {
    let statistics = ElementStatistics::of(difference);
    record.mean_abs_error = Some(statistics.mean_abs());
    record.max_abs_error = Some(statistics.max_abs());
}
