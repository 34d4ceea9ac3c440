//! Earlier factors, as the start of a fit.

use crate::digest::{Fingerprint, key};
use cp_core::Cp;
use cp_io::Factors;
use std::sync::Arc;

/// Factors for a fit of their kind to start from, at their rank or a higher one. Clones share the data.
#[derive(Clone)]
pub struct EarlierFactors {
    factors: Arc<Factors>,
    /// Stands for the factors where a request is compared or recorded.
    digest: String,
}

impl EarlierFactors {
    pub(crate) fn factors(&self) -> &Factors {
        &self.factors
    }
}

impl From<Factors> for EarlierFactors {
    fn from(factors: Factors) -> Self {
        let of_cp = |cp: &Cp| cp.weights().iter().chain(cp.factors().iter().flatten()).copied().collect::<Vec<_>>();
        let mut digest = Fingerprint::default();
        match &factors {
            Factors::Cp4(terms) => digest.numbers(of_cp(terms.cp())),
            Factors::Cp3(thc) => [thc.left()].into_iter().chain(thc.right()).for_each(|cp| digest.numbers(of_cp(cp))),
            Factors::Symmetric(thc) => digest.numbers(thc.leaves().into_iter().chain(thc.core()).copied()),
            Factors::Squares(squares) => digest.numbers(squares.leaves().into_iter().chain(squares.weights()).copied()),
            // No fit starts from a network.
            _ => {}
        }
        Self { digest: key(&digest.finish()), factors: factors.into() }
    }
}

impl std::fmt::Debug for EarlierFactors {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} of rank {} ({})", self.factors.kind(), self.factors.rank(), self.digest)
    }
}

impl PartialEq for EarlierFactors {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest
    }
}

impl serde::Serialize for EarlierFactors {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{self:?}"))
    }
}

// The factors are only read, and a request has been safe to unwind past since its first release.
impl std::panic::UnwindSafe for EarlierFactors {}
impl std::panic::RefUnwindSafe for EarlierFactors {}
