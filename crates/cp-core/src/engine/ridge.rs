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

/// Terms cancel once their squared weights add up to this many times the squared norm.
const CANCELLING: f64 = 2.0;
/// The strength of the ridge against them, and what each sweep leaves of that.
const CANCELLING_STRENGTH: f64 = 0.05;
const CANCELLING_DECAY: f64 = 0.98;

/// After so many `sweeps`, at this `relative_error`, for a start with a `random_share` of random terms.
pub fn ridge(sweeps: usize, relative_error: f64, random_share: f64) -> f64 {
    let sweeps = sweeps.min(i32::MAX as usize) as i32;
    let square = relative_error * relative_error;
    let bound = (FIRST[0] + random_share * (FIRST[1] - FIRST[0])) * BOUND_DECAY.powi(sweeps);
    bound.min(FIRST_STRENGTH * STRENGTH_DECAY.powi(sweeps) * square) + LASTING_STRENGTH * square
}

/// For a rank within the extents of a network, whose modes may span far fewer dimensions than they have. The
/// `squared_weights` are summed, and relative to the squared norm.
///
/// It is weak while little is explained, and fades away, since a high order may need large terms to make any progress.
pub fn ridge_against_cancelling(sweeps: usize, relative_error: f64, squared_weights: f64) -> f64 {
    if squared_weights <= CANCELLING {
        return 0.0;
    }
    let square = relative_error * relative_error;
    CANCELLING_STRENGTH * CANCELLING_DECAY.powf(sweeps as f64) * square * (1.0 - square)
}

/// Whether the terms outnumber the rows of all factors but one. Fewer terms seldom cancel, and a ridge would harm them:
/// it rewards two of them for sharing one component of the tensor.
pub fn is_overcomplete(extents: &[usize], rank: usize) -> bool {
    extents.iter().filter(|&&extent| extent >= rank).count() < 2
}
