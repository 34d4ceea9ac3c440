//! What the costs of both forms of the Hamiltonian share.

/// The standard deviation of the estimated energy that a cost is for by default, in Eh.
pub const DEFAULT_PRECISION: f64 = 0.001;

/// The qubits that tell so many values apart.
pub(crate) fn bits_for(count: usize) -> usize {
    count.next_power_of_two().ilog2() as usize
}

/// The ⌈πλ / 2σ⌉ steps of the walk that give an energy to the `precision` σ.
pub(crate) fn steps(one_norm: f64, precision: f64) -> u64 {
    (std::f64::consts::PI * one_norm / (2.0 * precision)).ceil() as u64
}

/// The register that counts so many `steps`, with the ancillas that iterate over it.
pub(crate) fn control_qubits(steps: u64) -> usize {
    let bits = u64::BITS - steps.leading_zeros();
    (2 * bits as usize).saturating_sub(1)
}

/// A table that is read several entries at a time, which trades qubits for Toffolis.
#[derive(Clone, Copy)]
pub(crate) struct Lookup {
    /// The entries that are read together: a power of two.
    pub width: usize,
    pub toffolis: usize,
}

impl Lookup {
    /// The narrowest one with the least `cost`.
    pub fn cheapest(cost: impl Fn(usize) -> f64) -> Self {
        const WIDEST_POWER: usize = 16;
        let widths = (0..=WIDEST_POWER).map(|power| 1 << power);
        let width = widths.min_by(|&a, &b| cost(a).total_cmp(&cost(b))).expect("there are widths");
        Self { width, toffolis: cost(width).ceil() as usize }
    }
}
