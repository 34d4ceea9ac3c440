//! An order of contraction, as a binary tree over the tensors of a diagram.

use crate::block::{Block, Labelled};
use crate::diagram::Diagram;
use crate::layout::without;
use cp_core::kit::{Cost, F64};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// The operations that take as long as writing a number and reading it again.
pub const FLOPS_PER_NUMBER: f64 = 40.0;
/// An operand is held as it came, and with its axes in another order.
const COPIES: f64 = 2.0;

/// The tensors on one side of the edge above a node. Both sides contract to tensors with the same indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Branch {
    Below(usize),
    /// Only a closed diagram has this one.
    Above(usize),
}

/// What a [`Branch`] is made of.
pub enum Parts {
    Tensor(usize),
    Two([Branch; 2]),
}

#[derive(Clone, Debug)]
struct Node {
    children: Option<[usize; 2]>,
    parent: usize,
    /// Those of its tensors' indices that are open, or belong to other tensors too.
    indices: Vec<usize>,
    /// The count of CP factors below it.
    factors: usize,
}

/// The first nodes are the tensors, and the last is the root.
#[derive(Clone, Debug)]
pub struct Tree {
    pub diagram: Diagram,
    nodes: Vec<Node>,
}

impl Tree {
    /// Each of the `joins` makes the next node of two earlier ones.
    pub fn new(diagram: &Diagram, joins: &[[usize; 2]]) -> Self {
        let mut all_holders = vec![0; diagram.extents.len()];
        diagram.tensors.iter().flatten().chain(&diagram.open).for_each(|&index| all_holders[index] += 1);
        let mut nodes = Vec::new();
        let mut holders = Vec::new();
        for (tensor, indices) in diagram.tensors.iter().enumerate() {
            let factors = usize::from(tensor >= diagram.first_factor);
            nodes.push(Node { children: None, parent: tensor, indices: indices.clone(), factors });
            holders.push(BTreeMap::from_iter(indices.iter().map(|&index| (index, 1))));
        }
        for &children in joins {
            let parent = nodes.len();
            let mut own = BTreeMap::new();
            for child in children {
                nodes[child].parent = parent;
                std::mem::take(&mut holders[child]).into_iter().for_each(|(index, count)| {
                    *own.entry(index).or_insert(0) += count;
                });
            }
            own.retain(|&index, count| *count < all_holders[index]);
            let factors = children.iter().map(|&child| nodes[child].factors).sum();
            nodes.push(Node { children: Some(children), parent, indices: own.keys().copied().collect(), factors });
            holders.push(own);
        }
        Self { diagram: diagram.clone(), nodes }
    }

    fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    pub fn whole(&self) -> Branch {
        Branch::Below(self.root())
    }

    fn sibling(&self, node: usize) -> usize {
        let [first, second] = self.nodes[self.nodes[node].parent].children.expect("a parent has children");
        if node == first { second } else { first }
    }

    /// All tensors but those below `node`.
    pub fn above(&self, node: usize) -> Branch {
        if self.nodes[node].parent == self.root() { Branch::Below(self.sibling(node)) } else { Branch::Above(node) }
    }

    pub fn parts(&self, branch: Branch) -> Parts {
        match branch {
            Branch::Below(node) => self.nodes[node]
                .children
                .map_or(Parts::Tensor(node), |children| Parts::Two(children.map(Branch::Below))),
            Branch::Above(node) => Parts::Two([self.above(self.nodes[node].parent), Branch::Below(self.sibling(node))]),
        }
    }

    pub fn indices(&self, (Branch::Below(node) | Branch::Above(node)): Branch) -> &[usize] {
        &self.nodes[node].indices
    }

    pub fn size(&self, branch: Branch) -> f64 {
        self.diagram.size(self.indices(branch))
    }

    pub fn has_factors(&self, branch: Branch) -> bool {
        match branch {
            Branch::Below(node) => self.nodes[node].factors > 0,
            Branch::Above(node) => self.nodes[node].factors < self.nodes[self.root()].factors,
        }
    }

    /// The three branches that meet at each node, for a closed diagram.
    pub fn junctions(&self) -> impl Iterator<Item = [Branch; 3]> {
        let of_node = |node: usize| {
            let [first, second] = self.nodes[node].children?.map(Branch::Below);
            Some([first, second, self.above(node)])
        };
        (0..self.root()).filter_map(of_node)
    }

    /// The operations of the product of two branches.
    pub fn flops(&self, [first, second]: [Branch; 2]) -> f64 {
        2.0 * self.size(first) * self.diagram.size(&without(self.indices(second), self.indices(first)))
    }

    /// The modes in the order of a walk around the tree, in which neighbours have the most contractions in common.
    pub fn mode_order(&self) -> Vec<usize> {
        let mut modes = Vec::new();
        let mut pending = vec![self.root()];
        while let Some(node) = pending.pop() {
            match self.nodes[node].children {
                Some([first, second]) => pending.extend([second, first]),
                None => modes.extend(node.checked_sub(self.diagram.first_factor)),
            }
        }
        modes
    }

    /// The cost of [`Self::contract`], its result included.
    pub fn cost(&self, branch: Branch) -> Cost {
        let Parts::Two(parts) = self.parts(branch) else { return Cost::default() };
        let operands = self.size(parts[0]) + self.size(parts[1]);
        let own = Cost {
            bytes: F64 * (COPIES * operands + self.size(branch)),
            flops: self.flops(parts) + FLOPS_PER_NUMBER * (operands + self.size(branch)),
        };
        self.cost(parts[0]).then(self.cost(parts[1]).holding(F64 * self.size(parts[0]))).then(own)
    }

    /// Contracts a `branch` without factors. `tensor` gives each tensor of the diagram.
    pub fn contract<'a>(&self, branch: Branch, tensor: &dyn Fn(usize) -> Cow<'a, Block>) -> Labelled<'a> {
        match self.parts(branch) {
            Parts::Tensor(place) => Labelled { block: tensor(place), axes: self.indices(branch).to_vec() },
            Parts::Two([first, second]) => {
                let first = self.contract(first, tensor);
                first.contract(&self.contract(second, tensor), self.indices(branch), &self.diagram.extents)
            }
        }
    }
}
