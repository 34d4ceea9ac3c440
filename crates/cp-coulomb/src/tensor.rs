//! What can be factorized, and its shape.

use crate::error::{Error, Result};
use cp_core::kit::{F64, pairs};
use cp_core::{Dense, Layout, Network, Side};
use cp_io::Factors;
use cp_network::{Plan, TensorNetwork};
use std::sync::Arc;

/// A tensor to factorize. Clones share the data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Tensor {
    /// g = Lᵀ·R, which is never formed.
    Network(Network),
    /// Every element of a tensor of any order. It takes [`Method::Cp4`](crate::Method::Cp4), with a count as the rank.
    Dense(Dense),
    /// B\[X, p, q\] itself, as a dense tensor whose rank may be a multiple of X.
    Side(Side),
    /// Any network, as for einsum. It takes [`Method::Cp4`](crate::Method::Cp4), with a count as the rank.
    Einsum(TensorNetwork),
}

impl Tensor {
    /// The tensor that `factors` stand for.
    pub(crate) fn of_factors(factors: &Factors) -> Result<Self> {
        Ok(match factors {
            Factors::Network(network) => Self::Network(network.clone()),
            other => Self::Einsum(TensorNetwork::try_from(&other.expansion())?),
        })
    }

    pub(crate) fn network(&self) -> Result<&Network> {
        match self {
            Self::Network(network) => Ok(network),
            Self::Dense(_) | Self::Side(_) => Err(Error::Input("this needs a network, not a dense tensor".into())),
            Self::Einsum(_) => Err(Error::Input("this needs a network of two sides".into())),
        }
    }

    pub(crate) fn shape(&self) -> Shape {
        match self {
            Self::Network(network) => Shape {
                terms: network.terms(),
                sides: [network.left().layout().clone(), network.right().layout().clone()],
                shared: network.left().is(network.right()),
                dense: false,
                estimated: false,
                contractions: None,
            },
            Self::Dense(dense) => Shape::dense(&dense.extents()),
            Self::Einsum(network) => Shape::of_einsum(network.plan()),
            Self::Side(side) => Shape {
                terms: side.terms(),
                sides: [Layout::full(&[side.terms()]), side.layout().clone()],
                shared: false,
                dense: true,
                estimated: false,
                contractions: None,
            },
        }
    }
}

/// The shape of a tensor, for planning.
#[derive(Clone, Debug)]
pub struct Shape {
    /// X, or 0 for a dense tensor that has none.
    pub terms: usize,
    pub sides: [Layout; 2],
    /// Whether both sides are one tensor.
    pub shared: bool,
    /// Whether it lacks two sides, as a dense tensor and an einsum do.
    pub dense: bool,
    /// Whether X is a guess, as it is before a Cholesky decomposition.
    pub estimated: bool,
    /// How an einsum is contracted.
    pub contractions: Option<Arc<Plan>>,
}

impl Shape {
    pub fn dense(extents: &[usize]) -> Self {
        let (rows, columns) = extents.split_at(extents.len() / 2);
        Self {
            terms: 0,
            sides: [rows, columns].map(Layout::full),
            shared: false,
            dense: true,
            estimated: false,
            contractions: None,
        }
    }

    pub fn of_einsum(plan: Arc<Plan>) -> Self {
        Self { contractions: Some(plan.clone()), ..Self::dense(&plan.extents()) }
    }

    pub fn extents(&self) -> Vec<usize> {
        self.sides.each_ref().map(Layout::extents).concat()
    }

    /// The elements of each side, for one term.
    pub fn side_elements(&self) -> [f64; 2] {
        self.sides.each_ref().map(|side| side.extents().iter().map(|&extent| extent as f64).product())
    }

    pub fn elements(&self) -> f64 {
        self.side_elements().iter().product()
    }

    /// The stored columns of each side.
    pub fn columns(&self) -> [f64; 2] {
        [0, 1].map(|index| match &self.sides[index] {
            _ if self.contractions.is_some() => 0.0,
            side if side.is_packed() => pairs(side.extents()[0] as f64),
            _ => self.side_elements()[index],
        })
    }

    /// The bytes of each side, over all processes. A shared side, or a dense tensor, counts as the left one.
    pub fn side_bytes(&self) -> [f64; 2] {
        let [left, right] = self.columns();
        let numbers = match self {
            Self { contractions: Some(plan), .. } => return [plan.stored_bytes(), 0.0],
            Self { dense: true, .. } => [left * right, 0.0],
            Self { shared: true, terms, .. } => [*terms as f64 * left, 0.0],
            Self { terms, .. } => [*terms as f64 * left, *terms as f64 * right],
        };
        numbers.map(|count| F64 * count)
    }
}
