#![doc = include_str!("../README.md")]

mod block;
mod diagram;
mod equation;
mod layout;
mod network;
mod of_factors;
mod order;
mod plan;
mod prepared;
mod sweep;
mod tree;
mod wide;

pub use equation::Equation;
pub use network::TensorNetwork;
pub use plan::Plan;
pub use prepared::Prepared;
