//! The settings of the triples.

use crate::error::{Error, refuse};
use cp_core::Team;

/// The settings of the triples. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, derive_setters::Setters)]
#[setters(prefix = "with_")]
#[non_exhaustive]
pub struct TriplesOptions {
    /// The standard error allowed, in Eh. 0 asks for the exact sum. Default: 2e-5.
    pub error: f64,
    /// The seed of the probes. Default: 0.
    pub seed: u64,
    /// Whether to take the exact sum where that is about as cheap as a sample. Default: yes.
    pub exact_if_cheap: bool,
    /// The processes that share the blocks. Each must hold the same problem. Default: this one.
    pub team: Team,
}

impl Default for TriplesOptions {
    fn default() -> Self {
        Self { error: 2e-5, seed: 0, exact_if_cheap: true, team: Team::default() }
    }
}

impl TriplesOptions {
    /// Refuses an error that is negative or not finite.
    pub fn check(&self) -> Result<(), Error> {
        if !(0.0..f64::INFINITY).contains(&self.error) {
            return refuse(format!(
                "`triples_error` must be a standard error in Eh, or 0 for the exact sum, not {}",
                self.error
            ));
        }
        Ok(())
    }
}
