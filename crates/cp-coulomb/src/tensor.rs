//! What can be factorized, and its shape.

use crate::error::{Error, Result};
use cp_core::kit::{F64, pairs};
use cp_core::{Dense, Layout, Network, Side};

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
}

impl Tensor {
    pub(crate) fn network(&self) -> Result<&Network> {
        match self {
            Self::Network(network) => Ok(network),
            Self::Dense(_) | Self::Side(_) => Err(Error::Input("this needs a network, not a dense tensor".into())),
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
            },
            Self::Dense(dense) => Shape::dense(&dense.extents()),
            Self::Side(side) => Shape {
                terms: side.terms(),
                sides: [Layout::full(&[side.terms()]), side.layout().clone()],
                shared: false,
                dense: true,
                estimated: false,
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
    pub dense: bool,
    /// Whether X is a guess, as it is before a Cholesky decomposition.
    pub estimated: bool,
}

impl Shape {
    pub fn dense(extents: &[usize]) -> Self {
        let (rows, columns) = extents.split_at(extents.len() / 2);
        Self { terms: 0, sides: [rows, columns].map(Layout::full), shared: false, dense: true, estimated: false }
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
            side if side.is_packed() => pairs(side.extents()[0] as f64),
            _ => self.side_elements()[index],
        })
    }

    /// The bytes of each side, over all processes. A shared side, or a dense tensor, counts as the left one.
    pub fn side_bytes(&self) -> [f64; 2] {
        let [left, right] = self.columns();
        let numbers = match self {
            Self { dense: true, .. } => [left * right, 0.0],
            Self { shared: true, terms, .. } => [*terms as f64 * left, 0.0],
            Self { terms, .. } => [*terms as f64 * left, *terms as f64 * right],
        };
        numbers.map(|count| F64 * count)
    }
}
