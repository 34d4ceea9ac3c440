//! The orders of contraction for a sum of networks, and their costs, from shapes alone.

use crate::diagram::Diagram;
use crate::equation::Equation;
use crate::order::find_order;
use crate::sweep::{Schedule, Tiling};
use crate::tree::Tree;
use cp_core::Error;
use cp_core::kit::{Cost, F32, F64, FitShape, Footprint};
use std::sync::Arc;

/// A tensor of up to so many elements is formed if overlaps cannot tell its norm or an error, unless that takes more than
/// so many bytes or operations.
const FEW_ELEMENTS: f64 = (1 << 20) as f64;
const FORMING: Cost = Cost { bytes: 1e8, flops: 1e10 };
/// The elements are held as they are formed, and for the measuring of errors.
const ELEMENT_COPIES: f64 = 3.0;
/// The share of the search that goes to the norm. The rest goes to the sweeps.
const SHARE_OF_NORM: f64 = 0.4;

/// ⟨first, second⟩, for two terms.
#[derive(Debug)]
pub(crate) struct Overlap {
    pub terms: [usize; 2],
    pub tree: Tree,
}

/// How a network is contracted, and what that costs.
#[derive(Debug)]
pub struct Plan {
    pub(crate) diagrams: Vec<Diagram>,
    pub(crate) schedules: Vec<Arc<Schedule>>,
    pub(crate) mode_order: Vec<usize>,
    pub(crate) overlaps: Vec<Overlap>,
    /// For each term, if the tensor has few elements.
    pub(crate) forming: Option<Vec<Tree>>,
}

/// Refuses terms that do not make a sum.
pub(crate) fn check_sum(diagrams: &[&Diagram]) -> Result<(), Error> {
    let tensors: usize = diagrams.iter().map(|diagram| diagram.tensors.len()).sum();
    if !(1..=Plan::MAX_TERMS).contains(&diagrams.len()) || tensors > Equation::MAX_TENSORS {
        return Err(Error::Shape(format!(
            "a sum has 1 to {} networks with at most {} tensors in all, not {} with {tensors}",
            Plan::MAX_TERMS,
            Equation::MAX_TENSORS,
            diagrams.len()
        )));
    }
    let first = diagrams[0].open_extents();
    match diagrams.iter().map(|diagram| diagram.open_extents()).find(|extents| *extents != first) {
        Some(other) => Err(Error::Shape(format!("networks of the shapes {first:?} and {other:?} cannot be added"))),
        None => Ok(()),
    }
}

/// The orders that give all elements of each term.
pub(crate) fn forming_orders(diagrams: &[Diagram]) -> Vec<Tree> {
    diagrams.iter().map(|diagram| find_order(diagram, SHARE_OF_NORM / diagrams.len() as f64)).collect()
}

pub(crate) fn forming_cost(trees: &[Tree]) -> Cost {
    let elements = trees[0].size(trees[0].whole());
    let terms = trees.iter().map(|tree| tree.cost(tree.whole())).fold(Cost::default(), Cost::then);
    terms.holding(F64 * ELEMENT_COPIES * elements)
}

impl Plan {
    /// The most networks in a sum.
    pub const MAX_TERMS: usize = 64;

    /// For the sum of some networks, each with its equation and the shapes of its tensors. It takes a few seconds at most.
    pub fn new<'a>(terms: impl IntoIterator<Item = (&'a Equation, &'a [Vec<usize>])>) -> Result<Self, Error> {
        let diagrams = terms.into_iter().map(|(equation, shapes)| Diagram::new(equation, shapes));
        let diagrams = diagrams.collect::<Result<Vec<_>, _>>()?;
        check_sum(&Vec::from_iter(&diagrams))?;
        Ok(Self::of_diagrams(diagrams))
    }

    pub(crate) fn of_diagrams(diagrams: Vec<Diagram>) -> Self {
        let count = diagrams.len();
        let share = (1.0 - SHARE_OF_NORM) / count as f64;
        let trees = Vec::from_iter(diagrams.iter().map(|diagram| find_order(&diagram.with_factors(), share)));
        let largest = trees.iter().max_by(|a, b| a.diagram.stored_numbers().total_cmp(&b.diagram.stored_numbers()));
        let mode_order = largest.expect("a sum has a term").mode_order();
        let schedules = trees.into_iter().map(|tree| Schedule::new(tree, &mode_order).into()).collect();

        let pairs = Vec::from_iter((0..count).flat_map(|first| (0..=first).map(move |second| [first, second])));
        let overlap = |&[first, second]: &[usize; 2]| Overlap {
            terms: [first, second],
            tree: find_order(&diagrams[first].overlap(&diagrams[second]), SHARE_OF_NORM / pairs.len() as f64),
        };
        let overlaps = pairs.iter().map(overlap).collect();
        let has_few_elements = diagrams[0].size(&diagrams[0].open) <= FEW_ELEMENTS;
        let forming = has_few_elements.then(|| forming_orders(&diagrams)).filter(|trees| {
            let cost = forming_cost(trees);
            cost.bytes <= FORMING.bytes && cost.flops <= FORMING.flops
        });
        Self { diagrams, schedules, mode_order, overlaps, forming }
    }

    /// The extent of each open index.
    pub fn extents(&self) -> Vec<usize> {
        self.diagrams[0].open_extents()
    }

    /// The bytes of the network's own tensors.
    pub fn stored_bytes(&self) -> f64 {
        F64 * self.diagrams.iter().map(Diagram::stored_numbers).sum::<f64>()
    }

    /// The cost of the norm, beside the network's own tensors. It is computed twice, to see its rounding.
    pub fn norm_cost(&self) -> Cost {
        let once = self.overlaps.iter().map(|Overlap { tree, .. }| tree.cost(tree.whole()));
        let once = once.chain(self.forming.as_deref().map(forming_cost)).fold(Cost::default(), Cost::then);
        once.then(once)
    }

    fn constant_numbers(&self) -> f64 {
        self.schedules.iter().map(|schedule| schedule.constant_numbers()).sum()
    }

    /// The cost of [`TensorNetwork::prepare`](crate::TensorNetwork::prepare), beside the network's own tensors.
    pub fn preparation_cost(&self) -> Cost {
        let constants =
            self.schedules.iter().map(|schedule| schedule.preparation_cost()).fold(Cost::default(), Cost::then);
        self.norm_cost().then(constants.holding(F64 * self.constant_numbers()))
    }

    /// The needs of a fit of this `rank` with its preparation, beside the network's own tensors. `is_fast` is for that solver.
    pub fn footprint(&self, rank: usize, is_fast: bool) -> Footprint {
        let shape =
            FitShape { terms: 0.0, columns: [0.0; 2], shared: false, extents: self.extents(), rank, fast: is_fast };
        let solver = shape.footprint();
        let tiling = Tiling::of(self.schedules.iter().map(|schedule| &**schedule));
        let elements = self.forming.as_deref().map_or(0.0, |trees| forming_cost(trees).bytes);
        // The product of the Gram matrices so far, and the tiles of a sweep beside those that measure its error.
        let working = F64 * (rank as f64).powi(2) + 2.0 * tiling.least_bytes(rank, F64);
        let held = (F64 + F32) * self.constant_numbers() + elements + working;
        let fixed_bytes = (solver.fixed_bytes.max(solver.floor_bytes) + held).max(self.preparation_cost().bytes);
        Footprint {
            fixed_bytes,
            floor_bytes: fixed_bytes,
            cache_bytes: tiling.cache_bytes(rank, F64),
            sweep_flops: solver.sweep_flops + tiling.flops * rank as f64 * if is_fast { 0.5 } else { 1.0 },
        }
    }
}
