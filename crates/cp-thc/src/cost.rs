//! The cost of phase estimation with THC, by Lee et al., PRX Quantum 2, 030305 (2021), as OpenFermion counts it.

use crate::phase_estimation::{Lookup, bits_for, control_qubits, steps};
use std::f64::consts::TAU;

/// The most bits that are tried for the angle of the equal superposition.
const MOST_ANGLE_BITS: usize = 20;
/// Those bits depend on the Toffolis of a step, and so are first chosen for a step of this many.
const FIRST_STEP: usize = 20_000;
/// The spins, the signs, the flags of the preparation, and the result of its comparison.
const SINGLE_QUBITS: usize = 7;

/// The circuit that encodes a symmetric THC. Start from [`Circuit::new`], and set what differs with `with_*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_setters::Setters)]
#[setters(prefix = "with_")]
#[non_exhaustive]
pub struct Circuit {
    /// The spatial orbitals.
    pub orbitals: usize,
    /// The leaves.
    pub rank: usize,
    /// The bits of each coefficient. Default: 10.
    pub coefficient_bits: usize,
    /// The bits of each angle of a rotation. Default: 16.
    pub rotation_bits: usize,
}

/// What phase estimation takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// The Toffoli gates of one step of the walk.
    pub step_toffolis: u64,
    /// The Toffoli gates of all steps.
    pub toffolis: u64,
    /// The most qubits in use at once.
    pub logical_qubits: u64,
}

fn reading(entries: usize, bits: usize) -> Lookup {
    Lookup::cheapest(|width| entries as f64 / width as f64 + (bits * (width - 1)) as f64)
}

fn erasing(entries: usize) -> Lookup {
    Lookup::cheapest(|width| entries as f64 / width as f64 + width as f64)
}

impl Circuit {
    /// With the bits of Lee et al. for Reiher's FeMoco.
    pub fn new(orbitals: usize, rank: usize) -> Self {
        Self { orbitals, rank, coefficient_bits: 10, rotation_bits: 16 }
    }

    /// The distinct elements of the core, and the eigenvalues of T.
    fn coefficients(self) -> usize {
        self.rank * (self.rank + 1) / 2 + self.orbitals
    }

    /// The bits that name a leaf, or the one-body part.
    fn leaf_bits(self) -> usize {
        bits_for(self.rank + 1)
    }

    /// An entry of the table of coefficients has two leaves, two signs and a probability.
    fn entry_bits(self) -> usize {
        2 * self.leaf_bits() + 2 + self.coefficient_bits
    }

    /// The bits of the angle that amplifies the equal superposition. With few, it often fails, which costs a `step`.
    fn angle_bits(self, step: usize) -> usize {
        let amplitude = (self.coefficients() as f64).sqrt() / (self.leaf_bits() as f64).exp2();
        let cosine = 0.5 / amplitude;
        let waste = |bits: usize| {
            let unit = TAU / (bits as f64).exp2();
            let rounded = |angle: f64| (angle / unit).round() * unit;
            let turned = if cosine > 1.0 { rounded(cosine.acosh()).cosh() } else { rounded(cosine.acos()).cos() };
            let before = amplitude * turned;
            // One round of amplification takes sin θ to sin 3θ.
            let success = (3.0 * before - 4.0 * before.powi(3)).powi(2);
            step as f64 * (success.recip() - 1.0) + 4.0 * bits as f64
        };
        (1..=MOST_ANGLE_BITS).min_by(|&a, &b| waste(a).total_cmp(&waste(b))).expect("there are bits")
    }

    /// The Toffolis of the state of the coefficients and of its inverse: their Eq. 32.
    fn preparation(self, angle_bits: usize) -> usize {
        let bits = self.leaf_bits();
        let equal_superposition = 2 * (10 * bits + 2 * angle_bits - 9);
        let pair_index = 2 * (bits * bits + bits - 1);
        let table = reading(self.coefficients(), self.entry_bits()).toffolis + erasing(self.coefficients()).toffolis;
        let alias_sampling = 2 * self.coefficient_bits + 4 * bits;
        let exchange_of_leaves = 2 * (bits + 1);
        equal_superposition + pair_index + table + alias_sampling + exchange_of_leaves
    }

    /// The Toffolis of the two number operators in the bases of their leaves: their Eq. 42.
    fn selection(self) -> usize {
        let Self { orbitals, rank, .. } = self;
        let spin_swaps = 4 * orbitals + 2;
        let reading_angles = (rank + orbitals).saturating_sub(2) + rank.saturating_sub(2);
        let rotations = 8 * orbitals * self.rotation_bits.saturating_sub(2);
        let width = erasing(rank + orbitals).width;
        let erasing_angles = rank.div_ceil(width) + orbitals.div_ceil(width) + width + erasing(rank).toffolis;
        spin_swaps + reading_angles + rotations + erasing_angles
    }

    fn step_toffolis(self, angle_bits: usize) -> usize {
        let reflection = 2 * self.leaf_bits() + self.coefficient_bits + 4;
        self.preparation(angle_bits) + self.selection() + reflection
    }

    /// The qubits of the walk. The table of coefficients and the angles use the same ones in turn.
    fn walk_qubits(self) -> usize {
        let Self { orbitals, coefficient_bits, rotation_bits, .. } = self;
        let indices = 2 * self.leaf_bits() + bits_for(self.coefficients());
        let held = 2 * orbitals + indices + coefficient_bits + rotation_bits + SINGLE_QUBITS;
        let width = reading(self.coefficients(), self.entry_bits()).width;
        let table = width * self.entry_bits() + bits_for(self.coefficients().div_ceil(width));
        let angles = self.entry_bits() + orbitals * rotation_bits + rotation_bits.saturating_sub(2);
        held + table.max(angles)
    }

    /// For a Hamiltonian of this `one_norm`, whose energy is wanted to a `precision` in the same unit.
    pub fn cost(self, one_norm: f64, precision: f64) -> Cost {
        let first = self.step_toffolis(self.angle_bits(FIRST_STEP));
        let step_toffolis = self.step_toffolis(self.angle_bits(first)) as u64;
        let steps = steps(one_norm, precision);
        let logical_qubits = (control_qubits(steps) + self.walk_qubits()) as u64;
        Cost { step_toffolis, toffolis: steps.saturating_mul(step_toffolis), logical_qubits }
    }
}
