//! What a converged CCSD says of itself.

/// The energy of a closed or an open shell, and how it was found. The fields are those of [`Solution`](crate::Solution).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// In Eh.
    pub correlation_energy: f64,
    /// The iterations done.
    pub iterations: usize,
    /// The rank of a fitted ladder.
    pub rank: Option<usize>,
    /// How often a fitted ladder was corrected.
    pub corrections: usize,
    /// What those corrections added to the energy, in Eh.
    pub correction: f64,
    /// How often the cheap rings were corrected.
    pub ring_corrections: usize,
    /// About the largest error in the energy, in Eh.
    pub error_estimate: f64,
    /// Whether the exact ladder took over from a fitted one.
    pub fell_back: bool,
    /// Whether some pair's correlation energy is positive.
    pub is_excited_root: bool,
    /// ‖t₁‖ / √(correlated electrons), with the squares of t₁ averaged over the spins.
    pub t1_diagnostic: f64,
    /// The virtual orbitals that were left to MP2.
    pub dropped_virtuals: usize,
}

cp_core::record!(Summary {
    correlation_energy,
    iterations,
    rank,
    corrections,
    correction,
    ring_corrections,
    error_estimate,
    fell_back,
    is_excited_root,
    t1_diagnostic,
    dropped_virtuals
});
