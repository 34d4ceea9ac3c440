//! What the iteration asks of the equations of a closed or an open shell.

use crate::correction::Term;
use crate::portion::Portion;
use cp_linalg::{Arithmetic, Real};
use rayon::prelude::*;

/// A pair's correlation energy above this, in Eh, marks an excited root.
pub const EXCITED_PAIR: f64 = 1e-3;
/// The numbers that a thread takes at a time, in sums whose order must not depend on the threads.
pub const CHUNK: usize = 1 << 15;

/// Amplitudes, or anything of their shape. The singles come first.
pub trait Vector<T: Real> {
    fn all(&self) -> &[T];

    fn all_mut(&mut self) -> &mut [T];

    fn zeros_like(&self) -> Self;

    fn singles_count(&self) -> usize;

    /// Lee and Taylor's ‖t₁‖ / √(correlated electrons), with t₁ over spatial orbitals.
    fn t1_diagnostic(&self) -> f64;

    /// The largest double amplitude in size.
    fn largest_double(&self) -> f64 {
        let of_chunk = |chunk: &[T]| chunk.iter().fold(T::zero(), |largest, t| largest.max(t.abs())).wide();
        self.all()[self.singles_count()..].par_chunks(CHUNK).map(of_chunk).reduce(|| 0.0, f64::max)
    }
}

/// The exact term less the cheap one, and the doubles that it was formed of. Both are for the own pairs.
pub struct Measurement<T> {
    pub anchor: Vec<T>,
    pub difference: Vec<T>,
}

/// The CCSD equations with their cheap terms. What is added to a residual is this process's part of a sum over the team.
pub trait Shell<T: Real> {
    type Amplitudes: Vector<T>;

    /// About how many times as many iterations it may take as a closed shell. Its steps fall that much more slowly.
    const SLOWNESS: usize;

    fn portion(&self) -> &Portion;

    /// Whether the orbitals are eigenvectors that were found here, and so may have other signs in another run.
    fn has_rotated_orbitals(&self) -> bool;

    /// Whether the orbitals can turn at next to no cost, which the singles follow for many iterations.
    fn has_soft_mode(&self) -> bool {
        false
    }

    /// The residual of zero amplitudes, whole on every process.
    fn first_residual(&self) -> Self::Amplitudes;

    /// Turns the own part of a `residual` into a Jacobi step, with `shift` added to the gaps.
    fn divide_by_gaps(&self, residual: &mut Self::Amplitudes, shift: f64);

    /// Folds the singles of `t` into B, for the terms below.
    fn dress(&mut self, t: &Self::Amplitudes, arithmetic: Arithmetic);

    fn is_cheap(&self, term: Term) -> bool;

    /// Gives up the cheap form of `term`.
    fn make_exact(&mut self, term: Term);

    /// Adds the cheap form of `term`, or the exact one if there is none.
    fn add_term(&mut self, term: Term, t: &Self::Amplitudes, out: &mut Self::Amplitudes);

    fn add_exact_rings(&self, t: &Self::Amplitudes, out: &mut Self::Amplitudes);

    /// Adds all but the ladder and the rings. It comes last, since it spoils the dressed B.
    fn add_other_terms(&mut self, t: &Self::Amplitudes, out: &mut Self::Amplitudes);

    /// Sets the fitted ladder against the exact one. The point need only be near `t`, so at first it is the part of `t`
    /// in the significant orbitals, which costs less. `work` is overwritten.
    fn measure_ladder(&mut self, t: &Self::Amplitudes, work: &mut Self::Amplitudes) -> Measurement<T>;

    /// ⟨t, x⟩ over all pairs, in which the Hamiltonian is symmetric, from the own doubles of `t` and of the `others`.
    fn overlaps<const N: usize>(&self, t: &[T], others: [&[T]; N]) -> [f64; N];

    /// The energy of the doubles alone, from the `own` ones.
    fn doubles_energy(&self, own: &[T]) -> f64;

    /// The correlation energy, summed in double precision.
    fn energy(&self, t: &Self::Amplitudes) -> f64;

    /// In the ground state, every pair of electrons gains by its correlation.
    fn is_excited_root(&self, t: &Self::Amplitudes) -> bool;
}
