//! CP factors together with the terms of the network that were kept exactly.

use cp_core::{Cp, Error, Expansion, Network, Symmetry};

/// The approximant ĝ = kept terms + CP terms.
#[derive(Clone, Debug)]
pub struct Factors {
    cp: Cp,
    left_order: usize,
    kept: Option<Network>,
}

impl Factors {
    /// Joins CP terms, whose first `left_order` modes are the left indices, to any kept terms.
    pub fn new(cp: Cp, left_order: usize, kept: Option<Network>) -> Result<Self, Error> {
        let factors = Self { cp, left_order, kept };
        factors.checked_expansion()?;
        Ok(factors)
    }

    /// The CP terms.
    pub fn cp(&self) -> &Cp {
        &self.cp
    }

    /// The number of left indices.
    pub fn left_order(&self) -> usize {
        self.left_order
    }

    /// The terms kept exactly, if any.
    pub fn kept(&self) -> Option<&Network> {
        self.kept.as_ref()
    }

    /// The count of weights, factor elements and distinct kept elements.
    pub fn stored_numbers(&self) -> usize {
        self.cp.stored_numbers() + self.kept.as_ref().map_or(0, Network::stored_numbers)
    }

    /// The form that gives norms, elements and contractions.
    pub fn expansion(&self) -> Expansion {
        self.checked_expansion().expect("checked when built")
    }

    /// The average over `symmetry`, which multiplies the rank by its order. Kept terms must have the symmetry already,
    /// as those of a fit have their network's.
    pub fn symmetrized(&self, symmetry: Symmetry) -> Result<Self, Error> {
        self.check_kept(symmetry)?;
        Ok(Self { cp: symmetry.average(&self.cp, self.left_order)?, ..self.clone() })
    }

    /// The distance to [`symmetrized`](Self::symmetrized), without building it.
    pub fn asymmetry_norm(&self, symmetry: Symmetry) -> Result<f64, Error> {
        self.check_kept(symmetry)?;
        symmetry.asymmetry(&self.cp, self.left_order)
    }

    fn check_kept(&self, wanted: Symmetry) -> Result<(), Error> {
        let flags = |s: Symmetry| [s.left_pair, s.right_pair, s.exchange];
        let has = flags(self.kept.as_ref().map_or(wanted, Network::symmetry));
        if flags(wanted).into_iter().zip(has).any(|(wanted, has)| wanted && !has) {
            return Err(Error::Shape(format!("the kept terms lack {wanted:?}")));
        }
        Ok(())
    }

    fn checked_expansion(&self) -> Result<Expansion, Error> {
        let terms = Expansion::from_cp(&self.cp, self.left_order)?;
        self.kept.as_ref().map_or(Ok(terms.clone()), |kept| Expansion::from(kept).plus(&terms))
    }
}
