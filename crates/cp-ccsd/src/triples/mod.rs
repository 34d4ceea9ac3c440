//! The perturbative triples of CCSD(T), exactly or from a sample of their terms.
//!
//! For virtual orbitals x, y, z, with P the sum over the six simultaneous permutations of (ix), (jy), (kz):
//!
//! ```text
//! W[i,j,k] = P ( Σ_d (ix|yd) t[k,j,z,d] − Σ_l t[i,l,x,y] (kz|jl) )
//! V[i,j,k] = W + t[i,x] (jy|kz) + f[i,x] t[j,k,y,z] + the same for (jy) and for (kz)
//! e(x,y,z) = ⅓ Σ_ijk V (4 W_ijk + W_kij + W_jki − 2 W_kji − 2 W_ikj − 2 W_jik) / (ε_i + ε_j + ε_k − ε_x − ε_y − ε_z)
//! ```
//!
//! That is for a closed shell. An open shell has [a kernel of its own](open_kernel), and shares all the rest.

mod channel;
mod cost;
mod couples;
mod exact;
mod kernel;
mod laplace;
mod open_kernel;
mod open_problem;
mod options;
mod probes;
mod problem;
mod sampled;
mod sum;
mod tally;
mod weights;
mod workspace;

pub use options::TriplesOptions;
pub use problem::TriplesProblem;
pub use sum::{TRIPLES_STAGE, Triples, triples, triples_of_sum, triples_of_sums};
pub use weights::TriplesSum;
