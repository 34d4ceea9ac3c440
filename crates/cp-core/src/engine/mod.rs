//! The one alternating least squares engine.

pub mod fit;
pub mod footprint;
mod merge;
pub mod normal;
pub mod observer;
pub mod options;
pub mod outcome;
mod relaxation;
mod screened;
pub mod search;
mod single;
mod state;
mod stopping;
mod sweep;
