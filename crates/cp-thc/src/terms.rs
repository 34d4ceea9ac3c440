//! The terms of the network that a fit has in use, with what the symmetry shift needs of them.

use cp_core::Error;
use cp_core::kit::LeadingTerms;
use cp_linalg::Real;
use ndarray::Array2;

pub struct Terms<'a, T> {
    pub leading: LeadingTerms<'a, T>,
    /// J\[p,q\] = Σ g\[p,q,r,r\], of those.
    pub coulomb: Array2<f64>,
    count: usize,
}

impl<'a, T: Real> Terms<'a, T> {
    /// None is in use before [`Self::refine`].
    pub fn new(leading: LeadingTerms<'a, T>) -> Self {
        Self { leading, coulomb: Array2::zeros((0, 0)), count: 0 }
    }

    /// As [`LeadingTerms::refine`].
    pub fn refine(&mut self, tail: f64, fewest: usize) -> Result<usize, Error> {
        let count = self.leading.refine(tail, fewest)?;
        if count != self.count {
            self.count = count;
            self.coulomb = self.leading.partial_trace();
        }
        Ok(count)
    }
}
