//! The ring terms, which are products of matrices over (i,a) and (j,b): the o³v³ part of CCSD.
//!
//! With S, U as in [`Form`](crate::bands::Form), O\[ia,kc\] = Σ B̃\[X,k,i\] B̃\[X,a,c\] and K\[kc,ld\] = (kd|lc), they
//! are M + Mᵀ, where
//!
//! ```text
//! M[ia,jb] = −½ D[ia,jb] − ½ C[ia,jb] − C[ib,ja],    D = (O + ½ U·K)·U,    C = (O − ½ S·K)·S.
//! ```

mod cheap;
mod exact;
mod local;
mod simplified;

pub use cheap::{CheapRings, cheap_cost};
pub use exact::{ExactRings, add_times_triangle, exact_cost, write_mixed_integrals};
pub use simplified::{Simplified, StrongPairs};
