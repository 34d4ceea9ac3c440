//! The tensors that are fitted, and the contractions that touch them.

pub mod dense;
mod distance;
mod gram;
pub mod implicit;
mod kernel;
pub mod layout;
pub(crate) mod leading;
pub mod locality;
pub mod mttkrp;
pub mod network;
pub mod rounding;
pub mod side;
pub mod sites;
pub mod spectrum;
pub mod symmetry;
pub mod target;
mod transform;
pub mod which;
