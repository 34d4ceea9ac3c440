//! A tensor that is known only by its contractions.

use super::distance::squared_norm;
use crate::expansion::is_resolved;
use crate::{Cp, Dense, Target};
use ndarray::{Array2, Axis};
use std::fmt::Debug;

/// The memory for the one contraction that measures a distance. It only sets how many columns go together.
const MEASURING_BYTES: usize = 1 << 25;

/// All that a sweep asks of a tensor g.
pub trait RightHandSides<T> {
    /// Writes g contracted with all the row-major `factors` but that of `mode` to `out`, as (extent, R).
    ///
    /// The factors of the modes that are not among the `changed` ones are those of the call before.
    fn write(&mut self, mode: usize, factors: &[Array2<T>], changed: &[usize], out: &mut Array2<T>);
}

/// A tensor g that may have far too many elements to sum. Its contractions are those of g / ‖g‖, so any norm will do.
pub trait Implicit: Debug + Sync {
    /// The extent of each index. There are at least two.
    fn extents(&self) -> Vec<usize>;

    /// The Frobenius norm.
    fn norm(&self) -> f64;

    /// How far rounding may have put the squared norm off, as a share of it.
    fn rounding(&self) -> f64;

    /// Every mode, in the order that makes a sweep cheapest.
    fn mode_order(&self) -> Vec<usize>;

    /// For factors of this `rank`. They may keep `cache_bytes` from one call to the next.
    fn in_single(&self, rank: usize, cache_bytes: usize) -> Box<dyn RightHandSides<f32> + '_>;

    /// As [`Self::in_single`].
    fn in_double(&self, rank: usize, cache_bytes: usize) -> Box<dyn RightHandSides<f64> + '_>;

    /// g / ‖g‖, if its elements are few enough to sum an error over.
    fn elements(&self) -> Option<&Dense> {
        None
    }
}

pub(crate) struct Distance {
    pub relative: f64,
    /// Whether rounding has left only an upper bound.
    pub is_bound: bool,
}

/// The size of the parts that cancel in the squared norm of `tensor`, over that.
pub(crate) fn cancellation(tensor: &dyn Implicit) -> f64 {
    tensor.rounding() / f64::EPSILON
}

/// The distance of g / ‖g‖ from `cp`: 1 − 2⟨g, ĝ⟩ + ‖ĝ‖² under the root, unless that cancels and the elements are few.
pub(crate) fn distance(tensor: &dyn Implicit, cp: &Cp) -> Distance {
    let mode = tensor.mode_order()[0];
    let mut contracted = Array2::zeros(cp.factors[mode].dim());
    tensor.in_double(cp.rank(), MEASURING_BYTES).write(mode, &cp.factors, &[], &mut contracted);
    let overlaps = (contracted * &cp.factors[mode]).sum_axis(Axis(0)) * &cp.weights;
    let [model, model_size] = squared_norm(cp);
    let square = 1.0 - 2.0 * overlaps.sum() + model;
    // Each part is a product over the modes, whose roundings add up as a random walk does.
    let size = (cp.factors.len() as f64).sqrt() * (2.0 * overlaps.abs().sum() + model_size) + cancellation(tensor);
    if is_resolved(square, size) {
        return Distance { relative: square.sqrt(), is_bound: false };
    }
    match tensor.elements().and_then(|elements| Target::Dense(elements).distance(cp).ok()) {
        Some(relative) => Distance { relative, is_bound: false },
        None => Distance { relative: (square.max(0.0) + f64::EPSILON * size).sqrt(), is_bound: true },
    }
}
