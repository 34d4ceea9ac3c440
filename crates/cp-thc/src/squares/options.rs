//! The settings of a sum of squares.

use super::cost::{Precision, Shape};
use super::operator::SumOfSquares;
use cp_core::Error;

/// Beyond these, a count is a slip.
const MOST_BITS: usize = 64;
const MOST_IN_SHAPE: usize = 100_000;

/// The settings of a sum of squares. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct Options {
    /// The seed of the random start.
    pub seed: u64,
    /// ρ in ‖g′ − ĝ‖ + ρ λ_eff. Default: 0.012.
    pub penalty: f64,
    /// After its first 40 sweeps, the fit ends once one lowers that by less than this share. Default: 1e-3.
    pub tolerance: f64,
    /// A fit that ends here has not converged. A sweep is 25 iterations of L-BFGS. Default: 2000.
    pub max_sweeps: usize,
    /// An upper bound on the ground state, in Eh. It changes the cost, and not the fit. Default: the determinant's energy.
    pub ground_energy: Option<f64>,
    /// For the cost of a step.
    pub precision: Precision,
    /// An earlier fit to start from, of at most the shape. The penalty then has its last strength from the first sweep.
    pub start: Option<SumOfSquares>,
}

impl Default for Options {
    fn default() -> Self {
        let cp_core::FitOptions { tolerance, max_sweeps, .. } = Default::default();
        Self {
            seed: 0,
            penalty: 0.012,
            tolerance,
            max_sweeps,
            ground_energy: None,
            precision: Precision::default(),
            start: None,
        }
    }
}

fn refuse(cause: String) -> Result<(), Error> {
    Err(Error::Option(cause))
}

impl Options {
    /// Refuses settings that are out of range.
    pub fn check(&self) -> Result<(), Error> {
        cp_core::FitOptions::default().with_tolerance(self.tolerance).with_max_sweeps(self.max_sweeps).check()?;
        let Precision { coefficient_bits, rotation_bits } = self.precision;
        for (name, bits) in [("coefficient_bits", coefficient_bits), ("rotation_bits", rotation_bits)] {
            if !(1..=MOST_BITS).contains(&bits) {
                return refuse(format!("`{name}` must lie between 1 and {MOST_BITS}, not {bits}"));
            }
        }
        if !(self.penalty > 0.0 && self.penalty.is_finite()) {
            return refuse(format!("the `penalty` of a sum of squares must be positive, not {}", self.penalty));
        }
        match self.ground_energy {
            Some(energy) if !energy.is_finite() => refuse(format!("`ground_energy` must be finite, not {energy}")),
            _ => Ok(()),
        }
    }
}

impl Shape {
    /// Refuses a zero, or a count that is absurd.
    pub fn check(self) -> Result<(), Error> {
        let counts = [self.groups, self.leaves, self.copies];
        if counts.iter().any(|count| !(1..=MOST_IN_SHAPE).contains(count)) {
            return refuse(format!(
                "`shape` is the groups, the leaves in a group and the copies, each at least 1 and at most \
                 {MOST_IN_SHAPE}, not {counts:?}"
            ));
        }
        Ok(())
    }
}
