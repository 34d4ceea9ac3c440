//! Any factors of this workspace as a network, such as THC for a fit of CP4.

use crate::equation::Equation;
use crate::network::TensorNetwork;
use cp_core::kit::{Core, Half, Term};
use cp_core::{Error, Expansion};
use ndarray::{CowArray, IxDyn};
use std::ops::Range;

/// Tensors with their indices.
#[derive(Default)]
struct Draft<'a> {
    arrays: Vec<CowArray<'a, f64, IxDyn>>,
    indices: Vec<Vec<usize>>,
}

impl<'a> Draft<'a> {
    fn add(&mut self, array: impl Into<CowArray<'a, f64, IxDyn>>, indices: Vec<usize>) {
        self.arrays.push(array.into());
        self.indices.push(indices);
    }

    fn add_half(&mut self, half: &'a Half, inner: usize, open: Range<usize>) -> Result<(), Error> {
        match half {
            Half::Stored(side) => self.add(side.to_dense(0..side.terms()), [inner].into_iter().chain(open).collect()),
            Half::Product(factors) => {
                factors
                    .iter()
                    .zip(open)
                    .for_each(|(factor, index)| self.add(factor.view().into_dyn(), vec![index, inner]));
            }
            Half::Identity(_) => {
                return Err(Error::Shape("a dense tensor is fitted as it is, not as a network".into()));
            }
        }
        Ok(())
    }
}

fn of_term(term: &Term, left_order: usize, order: usize) -> Result<TensorNetwork, Error> {
    let left = order;
    let right = if matches!(term.core, Core::Matrix(_)) { order + 1 } else { left };
    let mut draft = Draft::default();
    draft.add_half(&term.left, left, 0..left_order)?;
    match &term.core {
        Core::Identity => {}
        Core::Diagonal(weights) => draft.add(weights.view().into_dyn(), vec![left]),
        Core::Matrix(core) => draft.add(core.view().into_dyn(), vec![left, right]),
    }
    draft.add_half(&term.right, right, left_order..order)?;
    let equation = Equation::numbered(&draft.indices, &Vec::from_iter(0..order))?;
    TensorNetwork::new(&equation, &Vec::from_iter(draft.arrays.iter().map(|array| array.view())))?.scaled(term.scale)
}

impl TryFrom<&Expansion> for TensorNetwork {
    type Error = Error;

    /// Copies its arrays.
    fn try_from(expansion: &Expansion) -> Result<Self, Error> {
        let [left_order, right_order] = expansion.extents().map(|extents| extents.len());
        let mut terms = expansion.terms().iter().map(|term| of_term(term, left_order, left_order + right_order));
        let first = terms.next().expect("an expansion has a term")?;
        terms.try_fold(first, |sum, term| sum.plus(&term?))
    }
}
