//! The two floating-point types.

use crate::backend::Backend;

/// `f32` or `f64`. The trait is sealed.
pub trait Real: ndarray::NdFloat + Default + Backend {
    /// The distance from 1 to the next number.
    const EPSILON: f64;
    /// The nearest number to `value`.
    fn of(value: f64) -> Self;
    /// This number in double precision.
    fn wide(self) -> f64;
}

impl Real for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
    #[inline(always)]
    fn wide(self) -> f64 {
        f64::from(self)
    }
}

impl Real for f64 {
    const EPSILON: f64 = f64::EPSILON;
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn wide(self) -> f64 {
        self
    }
}
