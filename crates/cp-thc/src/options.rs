//! The settings of a fit.

use crate::factors::Factors;
use crate::one_body::OneBody;
use cp_core::{Error, FitOptions, Network, Solver};

/// What the symmetry shift needs to know. It is called BLISS (Loaiza and Izmaylov, J. Chem. Theory Comput. 19, 8201).
#[derive(Clone, Debug, PartialEq)]
pub struct Symmetry {
    pub(crate) one_body: OneBody,
    pub(crate) electrons: usize,
}

impl Symmetry {
    /// For the Hamiltonian with this `one_body` part, and so many `electrons`.
    pub fn new(one_body: OneBody, electrons: usize) -> Self {
        Self { one_body, electrons }
    }
}

/// The settings of a fit. Start from `default()`, and set what differs with `with_*`.
#[derive(Clone, Debug, Default, PartialEq, derive_setters::Setters)]
#[setters(prefix = "with_", strip_option)]
#[non_exhaustive]
pub struct Options {
    /// The tolerance, the most sweeps and any target. A sweep is 25 iterations of L-BFGS.
    pub fit: FitOptions,
    /// The seed of the random start.
    pub seed: u64,
    /// ρ in ½‖g − ĝ‖² + ρλ, in the unit of g. Default: 0.0014 times the error, as that falls.
    pub penalty: Option<f64>,
    /// With it, the shift is optimized with the factors.
    pub shift: Option<Symmetry>,
    /// Earlier factors of at most the rank to start from. The penalty then has its last strength from the first sweep.
    pub start: Option<Factors>,
}

impl Options {
    /// Refuses settings that are out of range, whatever the network.
    pub fn check(&self) -> Result<(), Error> {
        self.fit.check()?;
        match self.penalty {
            _ if self.fit.solver != Solver::Fast => {
                Err(Error::Option("regularized THC has its own solver: leave `solver` out".into()))
            }
            Some(penalty) if !(0.0..f64::INFINITY).contains(&penalty) => {
                Err(Error::Option(format!("`penalty` must be zero or positive, not {penalty}")))
            }
            _ => Ok(()),
        }
    }

    /// The count of orbitals, if the `network` suits.
    pub(crate) fn orbitals(&self, network: &Network) -> Result<usize, Error> {
        self.check()?;
        if network.symmetry().order() != 8 {
            return Err(Error::Shape(
                "regularized THC needs a network whose sides are equal and symmetric, as those of pppp are".into(),
            ));
        }
        let n = network.extents()[0];
        match &self.shift {
            Some(Symmetry { one_body, electrons }) if one_body.orbitals() != n || !(1..=2 * n).contains(electrons) => {
                let own = one_body.orbitals();
                Err(Error::Shape(format!(
                    "the shift is for {electrons} electrons in {own} orbitals, and the network has {n}"
                )))
            }
            _ => Ok(n),
        }
    }
}
