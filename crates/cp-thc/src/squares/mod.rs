//! A Hamiltonian as a lower bound plus squares, after Low et al., Phys. Rev. X 15, 041016 (2025).
//!
//! Phase estimation then costs √(gap (2Λ − gap)) in place of the 1-norm Λ. With Q = E − 1, where E sums over spin, and
//! e the eigenvalues of h′:
//!
//! ```text
//! L[r,c] = Σ_b w[r,b,c] u[r,b] u[r,b]ᵀ,        Σ L ⊗ L ≈ g − ½ (S⊗1 + 1⊗S)
//! H = lower_bound + Σ|e| + h′·Q + ½ Σ (w₀[r,c] + L[r,c]·Q)²
//! Λ = Σ|e| + ¼ Σ (|w₀[r,c]| + Σ_b |w[r,b,c]|)²
//! ```

mod cost;
mod fit;
mod misfit;
mod objective;
mod operator;
mod options;
mod point;
mod preconditioner;
mod schedule;
mod search;

pub use cost::{Cost, Precision, Shape};
pub use fit::{Outcome, factorize, footprint};
pub use operator::SumOfSquares;
pub use options::Options;
pub use search::{factorize_to_error, largest_shape};
