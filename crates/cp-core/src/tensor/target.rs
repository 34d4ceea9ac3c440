//! What a fit approximates.

use super::implicit::{self, Implicit};
use super::layout::Layout;
use super::mttkrp::Operand;
use crate::expansion::{Core, Half};
use crate::{Cp, Dense, Error, Expansion, Network, Symmetry, Team};
use std::sync::LazyLock;

/// A tensor that [`fit`](crate::fit) can approximate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Target<'a> {
    /// Two tensors joined by one index.
    Network(&'a Network),
    /// A dense tensor.
    Dense(&'a Dense),
    /// A tensor that is known only by its contractions, such as any network of `cp-network`.
    Implicit(&'a dyn Implicit),
}

/// The team of a tensor that no processes share.
static ALONE: LazyLock<Team> = LazyLock::new(Team::default);

impl<'a> From<&'a Network> for Target<'a> {
    fn from(network: &'a Network) -> Self {
        Self::Network(network)
    }
}

impl<'a> From<&'a Dense> for Target<'a> {
    fn from(dense: &'a Dense) -> Self {
        Self::Dense(dense)
    }
}

impl<'a> Target<'a> {
    /// The extent of each index.
    pub fn extents(self) -> Vec<usize> {
        match self {
            Self::Implicit(tensor) => tensor.extents(),
            _ => self.layouts().map(Layout::extents).concat(),
        }
    }

    /// The Frobenius norm.
    pub fn norm(self) -> f64 {
        match self {
            Self::Network(network) => network.norm(),
            Self::Dense(dense) => dense.norm(),
            Self::Implicit(tensor) => tensor.norm(),
        }
    }

    /// The Frobenius distance to `cp`, in f64, also where it is tiny. For an implicit tensor it may then be an upper bound.
    pub fn distance(self, cp: &Cp) -> Result<f64, Error> {
        self.distance_near(cp, None)
    }

    /// As [`Self::distance`], true to six digits, and quicker for a large network if it is `expected` to be large too.
    pub(crate) fn distance_near(self, cp: &Cp, expected: Option<f64>) -> Result<f64, Error> {
        self.check(cp)?;
        let network = match self {
            Self::Network(network) => network,
            Self::Dense(dense) => return Ok(dense_distance(dense, cp)),
            Self::Implicit(tensor) if tensor.norm() == 0.0 => {
                return Ok(super::distance::squared_norm(cp)[0].abs().sqrt());
            }
            Self::Implicit(tensor) => {
                return Ok(
                    tensor.norm() * implicit::distance(tensor, &cp.clone().scaled(tensor.norm().recip())).relative
                );
            }
        };
        let by_elements = || {
            Ok(Expansion::from(network).minus(&Expansion::from_cp(cp, self.layouts()[0].order())?)?.norm_by_elements())
        };
        super::distance::by_overlaps(network, cp, expected).map_or_else(by_elements, Ok)
    }

    pub(crate) fn check(self, cp: &Cp) -> Result<(), Error> {
        let have = cp.extents();
        let want = self.extents();
        if have != want || cp.rank() == 0 {
            let rank = cp.rank();
            return Err(Error::Shape(format!("factors of rank {rank} and extents {have:?} cannot fit shape {want:?}")));
        }
        Ok(())
    }

    /// The symmetry that tied factors keep.
    pub(crate) fn ties(self) -> Result<Symmetry, Error> {
        let symmetry = match self {
            Self::Network(network) => network.symmetry(),
            Self::Dense(dense) => Symmetry {
                right_pair: dense.rows.order() == 1 && dense.matrix.layout().is_packed(),
                ..Symmetry::default()
            },
            Self::Implicit(_) => Symmetry::default(),
        };
        let need = "`tied` needs a network with some symmetry, or a tensor B[X, p, q] that is symmetric in p and q";
        (symmetry.order() > 1).then_some(symmetry).ok_or(Error::Option(need.into()))
    }

    /// The count of indices on its left side. An implicit tensor has them all on its right.
    pub(crate) fn left_order(self) -> usize {
        if let Self::Implicit(_) = self { 0 } else { self.layouts()[0].order() }
    }

    pub(crate) fn layouts(self) -> [&'a Layout; 2] {
        self.operands().map(|operand| operand.layout)
    }

    pub(crate) fn team(self) -> &'a Team {
        match self {
            Self::Network(network) => network.left().team(),
            Self::Dense(dense) => dense.matrix.team(),
            Self::Implicit(_) => &ALONE,
        }
    }

    /// A dense tensor is a network whose left side is the identity.
    pub(crate) fn operands(self) -> [Operand<'a, f64>; 2] {
        match self {
            Self::Network(network) => [Operand::stored(network.left()), Operand::stored(network.right())],
            Self::Dense(dense) => [Operand::identity(&dense.rows), Operand::stored(&dense.matrix)],
            Self::Implicit(_) => unreachable!("an implicit tensor has no sides"),
        }
    }
}

fn dense_distance(dense: &Dense, cp: &Cp) -> f64 {
    let (row_factors, column_factors) = cp.factors.split_at(dense.rows.order());
    let rows = super::mttkrp::khatri_rao(&dense.rows, row_factors) * &cp.weights;
    let model = Expansion::from_cp(cp, dense.rows.order()).expect("both halves have an index");
    let cross = (super::mttkrp::project(&dense.matrix, column_factors) * rows).sum();
    let square = dense.norm().powi(2);
    let estimate = dense.matrix.team().agree(square - 2.0 * cross + model.norm().powi(2));
    if crate::expansion::is_resolved(estimate, square + cp.weights.dot(&cp.weights)) {
        return estimate.sqrt();
    }
    let stored =
        Expansion::single(Half::Identity(dense.rows.clone()), Core::Identity, Half::Stored(dense.matrix.clone()));
    stored.minus(&model).expect("the extents were checked").norm_by_elements()
}
