//! From double to single precision.

/// `x`, which is scaled to be of order one or less, in single precision. Products of smaller numbers than are kept
/// would be subnormal, which processors handle slowly.
#[inline(always)]
pub fn narrow(x: f64) -> f32 {
    if x.abs() < 1e-15 { 0.0 } else { x as f32 }
}
