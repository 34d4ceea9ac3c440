//! CP factors together with the terms of the network that were kept exactly.

use cp_core::{Cp, Error, Expansion, Network, Symmetry};

/// The approximant ĝ = kept terms + CP terms.
#[derive(Clone, Debug)]
pub struct Factors {
    cp: Cp,
    left_order: usize,
    kept: Option<Network>,
    /// The symmetry that the CP terms have by construction.
    ties: Symmetry,
}

impl Factors {
    /// Joins CP terms, whose first `left_order` modes are the left indices, to any kept terms.
    pub fn new(cp: Cp, left_order: usize, kept: Option<Network>) -> Result<Self, Error> {
        let factors = Self { cp, left_order, kept, ties: Symmetry::default() };
        factors.checked_expansion()?;
        Ok(factors)
    }

    /// The same factors, known to repeat their columns as a tied fit with these `ties` does.
    pub fn tied(self, ties: Symmetry) -> Result<Self, Error> {
        self.check_kept(ties)?;
        let repeats = ties.distinct_terms(&self.cp, self.left_order).is_some();
        repeats.then_some(Self { ties, ..self }).ok_or(Error::Shape(format!("the factors lack {ties:?}")))
    }

    /// The symmetry that the factors of a tied fit have by construction.
    pub fn ties(&self) -> Symmetry {
        self.ties
    }

    /// The rank that was fitted. If [`ties`](Self::ties) has the exchange, [`cp`](Self::cp) has twice as many terms.
    pub fn rank(&self) -> usize {
        self.cp.rank() / if self.ties.exchange { 2 } else { 1 }
    }

    pub(crate) fn distinct_terms(&self) -> Cp {
        self.ties.distinct_terms(&self.cp, self.left_order).expect("checked when tied")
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

    /// The count of distinct weights, factor elements and kept elements.
    pub fn stored_numbers(&self) -> usize {
        let extents = self.cp.extents();
        let pairs = [(self.ties.left_pair, 0), (self.ties.right_pair, self.left_order)];
        let repeated: usize = pairs.iter().filter(|(tied, _)| *tied).map(|&(_, first)| extents[first]).sum();
        self.rank() * (1 + extents.iter().sum::<usize>() - repeated)
            + self.kept.as_ref().map_or(0, Network::stored_numbers)
    }

    /// The form that gives norms, elements and contractions.
    pub fn expansion(&self) -> Expansion {
        self.checked_expansion().expect("checked when built")
    }

    /// The average over `symmetry`, which multiplies the rank by its order. Kept terms must have the symmetry already,
    /// as those of a fit have their network's.
    pub fn symmetrized(&self, symmetry: Symmetry) -> Result<Self, Error> {
        self.check_kept(symmetry)?;
        Ok(Self { cp: symmetry.average(&self.cp, self.left_order)?, ties: Symmetry::default(), ..self.clone() })
    }

    /// The distance to [`symmetrized`](Self::symmetrized), without building it.
    pub fn asymmetry_norm(&self, symmetry: Symmetry) -> Result<f64, Error> {
        self.check_kept(symmetry)?;
        if symmetry == self.ties { Ok(0.0) } else { symmetry.asymmetry(&self.cp, self.left_order) }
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
        let terms = Expansion::from_cp(&self.cp, self.left_order)?.exchangeable(self.ties.exchange);
        self.kept.as_ref().map_or(Ok(terms.clone()), |kept| Expansion::from(kept).plus(&terms))
    }
}
