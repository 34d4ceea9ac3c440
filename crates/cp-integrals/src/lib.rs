#![doc = include_str!("../README.md")]

mod bands;
mod boys;
mod core_potential;
mod four_center;
mod hermite;
mod kernel;
mod lanes;
mod long_range;
mod matrices;
mod products;
mod three_center;

pub use core_potential::core_potential;
pub use four_center::FourCenter;
pub use kernel::Kernel;
pub use matrices::{core_hamiltonian, coulomb_metric, metric, overlap, overlap_between, positions};
pub use products::ShellPairs;
pub use three_center::ThreeCenter;

/// The position of the pair of `i` and `j` in a packed lower triangle.
pub fn pair_index(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}
