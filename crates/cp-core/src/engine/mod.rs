//! The one alternating least squares engine.

pub mod criterion;
pub mod fit;
pub mod footprint;
mod gauss_seidel;
mod merge;
pub mod normal;
pub mod observer;
pub mod options;
pub mod outcome;
mod relaxation;
mod ridge;
pub mod run;
mod running_product;
mod screened;
pub mod search;
mod single;
mod start;
mod state;
mod stopping;
mod sweep;
mod tied;
mod two_sided;
