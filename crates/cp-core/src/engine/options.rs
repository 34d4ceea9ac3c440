//! The settings of a fit.

use crate::Error;

/// How the least squares problem is iterated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Over-relaxed sweeps with a fading ridge, in single precision on the leading terms of the network, moving to
    /// double precision when the error calls for it. It stops when the error falls by less than the tolerance per sweep, relative
    /// to the error itself, over a window of sweeps.
    #[default]
    Fast,
    /// Plain sweeps in double precision, as in Pierce and Valeev, J. Chem. Theory Comput. 19, 71 (2023). It stops
    /// the second time that a sweep changes the error by less than the tolerance, relative to the tensor's norm.
    Als,
}

impl Solver {
    /// `"fast"` or `"als"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Als => "als",
        }
    }
}

impl std::str::FromStr for Solver {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = [Self::Fast, Self::Als].into_iter().find(|solver| solver.name().eq_ignore_ascii_case(name));
        known.ok_or_else(|| Error::Option(format!("unknown solver {name:?}: use \"fast\" or \"als\"")))
    }
}

/// What the result of a fit is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// It becomes the approximant, or a part of it.
    #[default]
    Approximant,
    /// It is only the start of another fit.
    Guess,
}

/// The settings of a fit. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct FitOptions {
    /// Default: [`Solver::Fast`].
    pub solver: Solver,
    /// The threshold of the solver's stopping rule. Default: 1e-3.
    pub tolerance: f64,
    /// The most sweeps. Default: 2000.
    pub max_sweeps: usize,
    /// Stop once the error is at most this fraction of the tensor's norm. Default: none.
    pub target_error: Option<f64>,
    /// Keep the symmetry of a network, or of a tensor of order three that is symmetric in its last two indices.
    /// Default: no.
    pub tied: bool,
    /// The most bytes for the (pairs, R) intermediate. What does not fit is computed twice. Default: 4e9.
    pub cache_bytes: usize,
    /// What progress reports call this fit. Default: `"CP"`.
    pub stage: &'static str,
    /// What its record says that it was for. Default: [`Purpose::Approximant`].
    pub purpose: Purpose,
}

impl Default for FitOptions {
    fn default() -> Self {
        Self {
            solver: Solver::Fast,
            tolerance: 1e-3,
            max_sweeps: 2000,
            target_error: None,
            tied: false,
            cache_bytes: 4_000_000_000,
            stage: "CP",
            purpose: Purpose::Approximant,
        }
    }
}

impl FitOptions {
    /// Refuses values that are out of range.
    pub fn check(&self) -> Result<(), Error> {
        let fractions = [("tolerance", Some(self.tolerance)), ("target_error", self.target_error)];
        for (name, value) in fractions {
            if let Some(value) = value.filter(|value| !(*value > 0.0 && *value < 1.0)) {
                return Err(Error::Option(format!("`{name}` is relative and must lie between 0 and 1, not {value}")));
            }
        }
        if self.max_sweeps == 0 {
            return Err(Error::Option("`max_sweeps` must be at least 1".into()));
        }
        Ok(())
    }
}
