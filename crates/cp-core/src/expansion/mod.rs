//! Any factorized tensor as a sum of simple terms, so that norms, elements and contractions are written once.

mod apply;
mod elements;
mod norm;
pub(crate) mod rounded;
pub mod symmetry;

pub(crate) use norm::is_resolved;

use crate::tensor::layout::{Layout, blocks};
use crate::{Cp, Error, Network, Side, Team};
use ndarray::{Array1, Array2, ArrayView2, s};
use std::sync::Arc;

/// CP terms are grouped by this many, which bounds the R by R arrays of a norm.
const TERMS_PER_GROUP: usize = 1024;

/// A matrix (inner index, open indices).
#[derive(Clone, Debug)]
pub enum Half {
    /// Stored element by element.
    Stored(Side),
    /// The Khatri-Rao product of row-major (extent, inner) factors.
    Product(Vec<Arc<Array2<f64>>>),
    /// The stored columns of a layout, one for each value of the inner index.
    Identity(Layout),
}

/// The matrix between the two halves of a term.
#[derive(Clone, Debug)]
pub enum Core {
    /// The identity.
    Identity,
    /// A diagonal.
    Diagonal(Array1<f64>),
    /// Any matrix.
    Matrix(Arc<Array2<f64>>),
}

/// `scale` · leftᵀ · core · right.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Term {
    /// The factor of the whole term.
    pub scale: f64,
    /// The half with the left indices.
    pub left: Half,
    /// What joins the halves.
    pub core: Core,
    /// The half with the right indices.
    pub right: Half,
}

/// A factorized tensor of any kind (a network, CP, THC, a robust approximant), or a difference of such tensors.
///
/// It gives norms, elements and contractions without forming the tensor.
#[derive(Clone, Debug)]
pub struct Expansion {
    terms: Vec<Term>,
    /// Whether it is known to be unchanged by the exchange of its left and right indices.
    exchangeable: bool,
}

impl From<&Network> for Expansion {
    fn from(network: &Network) -> Self {
        Self::single(Half::Stored(network.left().clone()), Core::Identity, Half::Stored(network.right().clone()))
            .exchangeable(network.left().is(network.right()))
    }
}

impl Expansion {
    /// The bytes that the norm of CP terms of this `rank` takes: two overlaps and a Gram matrix of a group.
    pub fn cp_norm_bytes(rank: f64) -> f64 {
        cp_runtime::F64 * 3.0 * rank.min(TERMS_PER_GROUP as f64).powi(2)
    }

    /// The one term `left`ᵀ · `core` · `right`.
    pub fn single(left: Half, core: Core, right: Half) -> Self {
        Self { terms: vec![Term { scale: 1.0, left, core, right }], exchangeable: false }
    }

    /// The same tensor, `known` to be unchanged by the exchange of its left and right indices.
    pub fn exchangeable(self, known: bool) -> Self {
        Self { exchangeable: known, ..self }
    }

    /// `cp`, with its first `left_order` modes as the left indices.
    pub fn from_cp(cp: &Cp, left_order: usize) -> Result<Self, Error> {
        let order = cp.factors.len();
        if left_order == 0 || left_order >= order || cp.rank() == 0 {
            return Err(Error::Shape(format!("cannot split {order} modes of rank {} after {left_order}", cp.rank())));
        }
        let terms = blocks(0..cp.rank(), TERMS_PER_GROUP).map(|group| {
            let half = |factors: &[Array2<f64>]| {
                Half::product(factors.iter().map(|factor| factor.slice(s![.., group.clone()])))
            };
            let core = Core::Diagonal(cp.weights.slice(s![group.clone()]).to_owned());
            Term { scale: 1.0, left: half(&cp.factors[..left_order]), core, right: half(&cp.factors[left_order..]) }
        });
        Ok(Self { terms: terms.collect(), exchangeable: false })
    }

    /// The extents of the left and of the right indices.
    pub fn extents(&self) -> [Vec<usize>; 2] {
        [self.terms[0].left.extents(), self.terms[0].right.extents()]
    }

    /// What it is the sum of.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The sum of two tensors of one shape.
    pub fn plus(&self, other: &Self) -> Result<Self, Error> {
        if self.extents() != other.extents() {
            return Err(Error::Shape(format!("shapes {:?} and {:?} differ", self.extents(), other.extents())));
        }
        Ok(Self {
            terms: [&self.terms[..], &other.terms[..]].concat(),
            exchangeable: self.exchangeable && other.exchangeable,
        })
    }

    /// The difference of two tensors of one shape.
    pub fn minus(&self, other: &Self) -> Result<Self, Error> {
        self.plus(&other.scaled(-1.0))
    }

    /// The processes that share the stored parts.
    pub fn team(&self) -> Team {
        let halves = self.terms.iter().flat_map(|term| [&term.left, &term.right]);
        let teams = halves.filter_map(|half| if let Half::Stored(side) = half { Some(side.team()) } else { None });
        teams.max_by_key(|team| team.size()).cloned().unwrap_or_default()
    }

    fn scaled(&self, factor: f64) -> Self {
        Self {
            terms: self.terms.iter().map(|term| Term { scale: factor * term.scale, ..term.clone() }).collect(),
            ..*self
        }
    }
}

impl Half {
    /// The Khatri-Rao product of copies of `factors`.
    pub fn product<'a>(factors: impl IntoIterator<Item = ArrayView2<'a, f64>>) -> Self {
        Self::Product(factors.into_iter().map(|f| Arc::new(f.as_standard_layout().into_owned())).collect())
    }

    fn extents(&self) -> Vec<usize> {
        match self {
            Self::Stored(side) => side.layout().extents().to_vec(),
            Self::Product(factors) => factors.iter().map(|factor| factor.nrows()).collect(),
            Self::Identity(layout) => layout.extents().to_vec(),
        }
    }
}

impl Core {
    /// coreᵀ · `matrix`.
    fn transposed_times(&self, matrix: Array2<f64>) -> Array2<f64> {
        match self {
            Self::Identity => matrix,
            Self::Diagonal(weights) => matrix * weights.view().insert_axis(ndarray::Axis(1)),
            Self::Matrix(core) => cp_linalg::product(core.t(), matrix.view()),
        }
    }

    fn transposed(&self) -> Self {
        match self {
            Self::Matrix(core) => Self::Matrix(Arc::new(core.t().to_owned())),
            other => other.clone(),
        }
    }
}

impl Term {
    fn exchanged(&self) -> Self {
        Self { scale: self.scale, left: self.right.clone(), core: self.core.transposed(), right: self.left.clone() }
    }
}
