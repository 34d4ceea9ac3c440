//! The Toffoli gates and the qubits of phase estimation.

use crate::phase_estimation::{Lookup, bits_for, control_qubits, steps};

/// Each equal superposition has a qubit that is turned, and a flag of success.
const SUPERPOSITION_QUBITS: usize = 2;
/// The sign of a coefficient, a spin, and the flag of the identity.
const SINGLE_QUBITS: usize = 3;

/// R groups of B leaves, each group mixed into C operators.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// R.
    pub groups: usize,
    /// B.
    pub leaves: usize,
    /// C.
    pub copies: usize,
}

/// The bits that a circuit gives its numbers. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, derive_setters::Setters)]
#[setters(prefix = "with_")]
#[non_exhaustive]
pub struct Precision {
    /// The bits of each coefficient. Default: 15.
    pub coefficient_bits: usize,
    /// The bits of each angle of a rotation. Default: 15.
    pub rotation_bits: usize,
}

impl Default for Precision {
    fn default() -> Self {
        Self { coefficient_bits: 15, rotation_bits: 15 }
    }
}

/// What phase estimation takes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// An upper bound on the ground state, less the lower bound.
    pub gap: f64,
    /// √(gap (2Λ − gap)).
    pub effective_one_norm: f64,
    /// The Toffoli gates of one step of the walk.
    pub step_toffolis: u64,
    /// The Toffoli gates of all ⌈π λ_eff / 2σ⌉ steps, for the precision σ.
    pub toffolis: u64,
    /// The most qubits in use at once.
    pub logical_qubits: u64,
}

/// λ_eff. It is largest in the middle of the spectrum, and the ground state may lie anywhere below the gap.
pub fn effective_one_norm(one_norm: f64, gap: f64) -> f64 {
    let gap = gap.min(one_norm).max(0.0);
    (gap * (2.0 * one_norm - gap)).sqrt()
}

fn cheapest(cost: impl Fn(usize) -> usize) -> Lookup {
    Lookup::cheapest(|width| cost(width) as f64)
}

/// The state of some coefficients, which is prepared by alias sampling from a table.
struct Preparation {
    /// The bits that name a coefficient.
    index_bits: usize,
    /// An entry has another index and a probability.
    entry_bits: usize,
    /// The rows that are gone through.
    rows: usize,
    reading: Lookup,
    erasing: Lookup,
}

impl Preparation {
    /// Of one state of so many `items`, for each of so many `states`.
    fn new(states: usize, items: usize, coefficient_bits: usize, erasing: Lookup) -> Self {
        let entry_bits = bits_for(items) + coefficient_bits;
        let rows = |width: usize| states * items.div_ceil(width);
        let reading = cheapest(|width| rows(width) + (width + 1) * entry_bits);
        Self { index_bits: bits_for(items), entry_bits, rows: rows(reading.width), reading, erasing }
    }

    /// With its inverse.
    fn toffolis(&self) -> usize {
        8 * self.index_bits + self.reading.toffolis + self.erasing.toffolis
    }

    /// The index with a number to compare the probability with, and the entry that was read.
    fn held_qubits(&self) -> usize {
        2 * self.entry_bits + SUPERPOSITION_QUBITS
    }

    /// The other entries of a row, and the ancillas that go through the rows.
    fn passing_qubits(&self) -> usize {
        (self.reading.width - 1) * self.entry_bits + bits_for(self.rows)
    }
}

impl Shape {
    /// Over the squares and the eigenvalues of h′.
    fn outer(self, orbitals: usize, precision: Precision) -> Preparation {
        let items = orbitals + self.groups * self.copies;
        Preparation::new(1, items, precision.coefficient_bits, cheapest(|width| items.div_ceil(width) + width))
    }

    /// Over the leaves of each square, and its offset.
    fn inner(self, precision: Precision) -> Preparation {
        let squares = self.groups * self.copies;
        let items = self.leaves + 1;
        let erasing = cheapest(|width| squares.div_ceil(width) + width * items);
        Preparation::new(squares, items, precision.coefficient_bits, erasing)
    }

    /// The Toffolis of one step of the walk for so many `orbitals`, by Table III of Low et al.
    pub fn step_toffolis(self, orbitals: usize, precision: Precision) -> u64 {
        let outer = self.outer(orbitals, precision);
        let inner = self.inner(precision);
        let rotations = 4 * precision.rotation_bits * orbitals.saturating_sub(1);
        let select = rotations + self.groups * self.leaves + self.groups + self.leaves + 4 * orbitals + 7;
        let reflections = outer.entry_bits + 2 * inner.entry_bits + 3;
        (outer.toffolis() + 2 * (inner.toffolis() + select) + reflections) as u64
    }

    /// The qubits of that walk. The two tables and the angles use the same ones in turn.
    fn walk_qubits(self, orbitals: usize, precision: Precision) -> usize {
        let outer = self.outer(orbitals, precision);
        let inner = self.inner(precision);
        let phase_gradient = precision.rotation_bits;
        let states = outer.held_qubits() + inner.held_qubits() + bits_for(self.groups) + SINGLE_QUBITS;
        let angles =
            precision.rotation_bits * orbitals.saturating_sub(1) + bits_for(orbitals + self.groups * self.leaves);
        2 * orbitals + phase_gradient + states + angles.max(outer.passing_qubits()).max(inner.passing_qubits())
    }

    /// For a sum of squares of this shape, whose energy is wanted to `energy_precision`.
    pub(super) fn cost(self, orbitals: usize, one_norm: f64, gap: f64, bits: Precision, energy_precision: f64) -> Cost {
        let effective_one_norm = effective_one_norm(one_norm, gap);
        let steps = steps(effective_one_norm, energy_precision);
        let step_toffolis = self.step_toffolis(orbitals, bits);
        let logical_qubits = (control_qubits(steps) + self.walk_qubits(orbitals, bits)) as u64;
        Cost { gap, effective_one_norm, step_toffolis, toffolis: steps.saturating_mul(step_toffolis), logical_qubits }
    }
}
