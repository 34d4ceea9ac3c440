//! The ridge λ, which pulls the weights toward zero.
//!
//! It is strong at first, so that no large terms form that cancel: those are where plain ALS gets stuck. It then fades
//! with the squared error, so that it never biases a fit by much and does not keep one from becoming exact.

/// The ridge after the first sweep, from a start that has no random terms and from one that has only those.
const FIRST: [f64; 2] = [0.03, 0.3];
/// What each sweep leaves of that bound.
const BOUND_DECAY: f64 = 0.85;
/// Below the bound, the ridge over the squared relative error: at first, what each sweep leaves of that, and for good.
const FIRST_STRENGTH: f64 = 4.0;
const STRENGTH_DECAY: f64 = 0.95;
const LASTING_STRENGTH: f64 = 0.03;

/// After so many `sweeps`, at this `relative_error`, for a start with a `random_share` of random terms.
pub fn ridge(sweeps: usize, relative_error: f64, random_share: f64) -> f64 {
    let sweeps = sweeps.min(i32::MAX as usize) as i32;
    let square = relative_error * relative_error;
    let bound = (FIRST[0] + random_share * (FIRST[1] - FIRST[0])) * BOUND_DECAY.powi(sweeps);
    bound.min(FIRST_STRENGTH * STRENGTH_DECAY.powi(sweeps) * square) + LASTING_STRENGTH * square
}

/// Whether the terms outnumber the rows of all factors but one. Fewer terms seldom cancel, and a ridge would harm them:
/// it rewards two of them for sharing one component of the tensor.
pub fn is_overcomplete(extents: &[usize], rank: usize) -> bool {
    extents.iter().filter(|&&extent| extent >= rank).count() < 2
}
