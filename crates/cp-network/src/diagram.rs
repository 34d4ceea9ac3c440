//! A network without its numbers.

use crate::equation::Equation;
use cp_core::Error;

/// Every index of a tensor is open, or belongs to another tensor too, and no tensor has one twice.
#[derive(Clone, Debug)]
pub struct Diagram {
    pub tensors: Vec<Vec<usize>>,
    pub open: Vec<usize>,
    /// Of each index.
    pub extents: Vec<usize>,
    /// The tensors from this one on are the factors of a CP, in the order of their modes.
    pub first_factor: usize,
    /// The tensors in the order that the user gave them, which for a train is also the best one to contract them in.
    pub given_order: Vec<usize>,
}

impl Diagram {
    /// Without the indices that one tensor can sum alone, and those inner ones whose extent is 1.
    pub fn new(equation: &Equation, shapes: &[Vec<usize>]) -> Result<Self, Error> {
        let extents = equation.extents(shapes)?;
        let mut tensors = Vec::new();
        let mut holders = vec![0; extents.len()];
        for given in &equation.tensors {
            let mut distinct = Vec::new();
            for &index in given {
                if !distinct.contains(&index) {
                    distinct.push(index);
                    holders[index] += 1;
                }
            }
            tensors.push(distinct);
        }
        for indices in &mut tensors {
            indices.retain(|index| equation.open.contains(index) || (holders[*index] > 1 && extents[*index] > 1));
        }
        let count = tensors.len();
        Ok(Self {
            tensors,
            open: equation.open.clone(),
            extents,
            first_factor: count,
            given_order: (0..count).collect(),
        })
    }

    /// The elements of a tensor with these `indices`, as a float so that absurd ones do not overflow.
    pub fn size(&self, indices: &[usize]) -> f64 {
        indices.iter().map(|&index| self.extents[index] as f64).product()
    }

    /// The elements of all its tensors.
    pub fn stored_numbers(&self) -> f64 {
        self.tensors[..self.first_factor].iter().map(|indices| self.size(indices)).sum()
    }

    pub fn open_extents(&self) -> Vec<usize> {
        self.open.iter().map(|&index| self.extents[index]).collect()
    }

    /// The closed diagram of ⟨self, other⟩, with the tensors of `self` first.
    pub fn overlap(&self, other: &Self) -> Self {
        let renamed = |index: &usize| match other.open.iter().position(|open| open == index) {
            Some(mode) => self.open[mode],
            None => self.extents.len() + index,
        };
        let mut tensors = self.tensors.clone();
        tensors.extend(other.tensors.iter().map(|indices| indices.iter().map(renamed).collect()));
        let own_count = self.tensors.len();
        let mut given_order = Vec::from_iter(0..tensors.len());
        given_order.sort_by_key(|&tensor| match tensor.checked_sub(own_count) {
            Some(place) => place * own_count,
            None => tensor * other.tensors.len(),
        });
        let extents = [&self.extents[..], &other.extents[..]].concat();
        Self { first_factor: tensors.len(), tensors, open: Vec::new(), extents, given_order }
    }

    /// The closed diagram with a column of a factor on each open index.
    pub fn with_factors(&self) -> Self {
        let first_factor = self.tensors.len();
        let mut tensors = self.tensors.clone();
        tensors.extend(self.open.iter().map(|&index| vec![index]));
        let mut given_order = Vec::from_iter(0..tensors.len());
        given_order.sort_by_cached_key(|&tensor| match tensor.checked_sub(first_factor) {
            Some(mode) => self.tensors.iter().rposition(|indices| indices.contains(&self.open[mode])),
            None => Some(tensor),
        });
        Self { tensors, open: Vec::new(), extents: self.extents.clone(), first_factor, given_order }
    }
}
