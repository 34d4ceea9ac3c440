//! The one alternating least squares engine.

pub mod fit;
pub mod footprint;
pub mod normal;
pub mod observer;
pub mod options;
pub mod search;
mod single;
mod state;
mod stopping;
mod sweep;

pub fn knob(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}
