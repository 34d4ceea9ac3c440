//! The search for an order of contraction, through `omeco`.
//!
//! Its effort is bounded by counts and never by the clock, so a network always gets the same order, and a fit the same factors.

use crate::diagram::Diagram;
use crate::tree::{FLOPS_PER_NUMBER, Tree};
use omeco::incidence_list::IncidenceList;
use omeco::{ContractionTree, EinCode, Initializer, NestedEinsum, ScoreFunction, TreeSA};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::HashMap;

/// The greedy searches of a plan take about so many tensors in all, and no diagram gets more than so many searches.
const GREEDY_TENSORS: usize = 2000;
const MOST_GREEDY_SEARCHES: usize = 12;
/// How far the logarithms of the extents are shaken, as a share of them: in the first two searches, and in the others.
const TIE_BREAKING: f64 = 1e-6;
const SHAKING: f64 = 0.3;
/// The most moves of the annealings of a plan, which take a few seconds.
const MOST_MOVES: f64 = 3e6;
/// An annealing may make one move for so many operations of the best order so far.
const FLOPS_PER_MOVE: f64 = 2e5;
/// An order that costs less than so many times the reading of the tensors is good enough.
const NEAR_LEAST_COST: f64 = 4.0;
const ANNEALINGS: usize = 2;
/// The base-2 logarithm of the size beyond which an annealing avoids a tensor at any cost.
const LARGE_TENSOR: f64 = 26.0;
/// The columns of the factors, and the sweeps, that an order for a fit is judged for.
const USUAL_COLUMNS: f64 = 64.0;
const USUAL_SWEEPS: f64 = 200.0;
/// A product of two tensors that both depend on the column is so much slower than one of matrices.
pub const COLUMNWISE_SLOWNESS: f64 = 4.0;

/// The operations of a contraction or, with factors, of a usual fit.
fn work(tree: &Tree) -> f64 {
    if !tree.has_factors(tree.whole()) {
        return tree.cost(tree.whole()).flops;
    }
    let mut work = 0.0;
    for junction in tree.junctions() {
        let flops = tree.flops([junction[0], junction[1]]);
        let sizes = |has_factors: bool| -> f64 {
            let branches = junction.iter().filter(|&&branch| tree.has_factors(branch) == has_factors);
            FLOPS_PER_NUMBER * branches.map(|&branch| tree.size(branch)).sum::<f64>()
        };
        // A sweep passes a junction once towards each branch that has factors.
        work += match junction.iter().filter(|&&branch| tree.has_factors(branch)).count() {
            3 => USUAL_SWEEPS * USUAL_COLUMNS * (3.0 * COLUMNWISE_SLOWNESS * flops + sizes(true)),
            2 => USUAL_SWEEPS * (USUAL_COLUMNS * (2.0 * flops + sizes(true)) + sizes(false)),
            _ => flops + sizes(false),
        };
    }
    work
}

/// The [`work`] of an order that did no more than use each element of the tensors.
fn least_work(diagram: &Diagram) -> f64 {
    let has_factors = diagram.first_factor < diagram.tensors.len();
    diagram.stored_numbers() * if has_factors { 4.0 * USUAL_SWEEPS * USUAL_COLUMNS } else { FLOPS_PER_NUMBER }
}

/// The joins of a tree, as they are found.
struct Joins {
    tensors: usize,
    list: Vec<[usize; 2]>,
}

impl Joins {
    fn of(diagram: &Diagram) -> Self {
        Self { tensors: diagram.tensors.len(), list: Vec::new() }
    }

    fn join(&mut self, first: usize, second: usize) -> usize {
        self.list.push([first, second]);
        self.tensors + self.list.len() - 1
    }

    fn add_greedy(&mut self, tree: &ContractionTree) -> usize {
        match tree {
            ContractionTree::Leaf(tensor) => *tensor,
            ContractionTree::Node { left, right } => {
                let [first, second] = [left, right].map(|child| self.add_greedy(child));
                self.join(first, second)
            }
        }
    }

    fn add_nested(&mut self, tree: &NestedEinsum<usize>) -> usize {
        match tree {
            NestedEinsum::Leaf { tensor_index } => *tensor_index,
            NestedEinsum::Node { args, .. } => {
                let nodes = Vec::from_iter(args.iter().map(|child| self.add_nested(child)));
                self.add_chain(&nodes)
            }
        }
    }

    fn add_chain(&mut self, nodes: &[usize]) -> usize {
        nodes[1..].iter().fold(nodes[0], |all, &next| self.join(all, next))
    }
}

fn as_given(diagram: &Diagram) -> Tree {
    let mut joins = Joins::of(diagram);
    joins.add_chain(&diagram.given_order);
    Tree::new(diagram, &joins.list)
}

/// The groups of tensors that indices connect.
fn components(diagram: &Diagram) -> Vec<Vec<usize>> {
    let mut holders = vec![Vec::new(); diagram.extents.len()];
    for (tensor, indices) in diagram.tensors.iter().enumerate() {
        indices.iter().for_each(|&index| holders[index].push(tensor));
    }
    let mut is_seen = vec![false; diagram.tensors.len()];
    let mut components = Vec::new();
    for first in 0..diagram.tensors.len() {
        let mut members = Vec::new();
        let mut pending = vec![first];
        while let Some(tensor) = pending.pop() {
            if !std::mem::replace(&mut is_seen[tensor], true) {
                members.push(tensor);
                diagram.tensors[tensor].iter().for_each(|&index| pending.append(&mut holders[index]));
            }
        }
        components.extend((!members.is_empty()).then_some(members));
    }
    components
}

/// `omeco` breaks ties by the order of its hash tables. So each tensor gets an open index of its own with a slight random
/// extent, and then there are none. Its random choices have no seed either, so the extents are shaken instead.
fn greedy(diagram: &Diagram, search: usize) -> Tree {
    let mut generator = ChaCha8Rng::seed_from_u64(search as u64);
    let shaking = if search < 2 { TIE_BREAKING } else { SHAKING };
    let mut logarithms = HashMap::new();
    for (index, &extent) in diagram.extents.iter().enumerate() {
        logarithms.insert(index, (extent as f64).log2() * (1.0 + shaking * generator.random_range(-1.0..1.0)));
    }
    let own_index = |tensor: usize| diagram.extents.len() + tensor;
    for tensor in 0..diagram.tensors.len() {
        logarithms.insert(own_index(tensor), generator.random_range(0.0..TIE_BREAKING));
    }
    // Half of the searches go for the smallest result, and half for the largest gain in size.
    let weight_of_operands = (search % 2) as f64;
    let mut joins = Joins::of(diagram);
    let mut roots = Vec::new();
    for members in components(diagram) {
        let indices =
            members.iter().map(|&tensor| (tensor, [&diagram.tensors[tensor][..], &[own_index(tensor)]].concat()));
        let open = members.iter().map(|&tensor| own_index(tensor)).chain(diagram.open.iter().copied());
        let incidence = IncidenceList::new(indices.collect(), open.collect());
        roots.push(match omeco::greedy::tree_greedy(&incidence, &logarithms, weight_of_operands, 0.0) {
            Some(found) => joins.add_greedy(&found.tree),
            None => joins.add_chain(&members),
        });
    }
    joins.add_chain(&roots);
    Tree::new(diagram, &joins.list)
}

/// `None` if so few `moves` would not cool it down.
fn annealed(diagram: &Diagram, moves: f64) -> Option<Tree> {
    let mut annealing = TreeSA::fast().with_ntrials(ANNEALINGS);
    annealing.niters = moves as usize / (ANNEALINGS * annealing.betas.len() * diagram.tensors.len());
    if annealing.niters == 0 {
        return None;
    }
    // Unlike the greedy start, the random one has a seed.
    annealing.initializer = Initializer::Random;
    annealing.score = ScoreFunction::new(1.0, 1.0, FLOPS_PER_NUMBER / 4.0, LARGE_TENSOR);
    let column = diagram.extents.len();
    let mut tensors = diagram.tensors.clone();
    tensors[diagram.first_factor..].iter_mut().for_each(|indices| indices.push(column));
    let open = if diagram.first_factor < tensors.len() { vec![column] } else { diagram.open.clone() };
    let extents = diagram.extents.iter().copied().chain([USUAL_COLUMNS as usize]).enumerate().collect();
    let mut joins = Joins::of(diagram);
    joins.add_nested(&omeco::optimize_treesa(&EinCode::new(tensors, open), &extents, &annealing)?);
    Some(Tree::new(diagram, &joins.list))
}

/// The best order that was found with this `share` of the effort that a plan may take.
pub fn find_order(diagram: &Diagram, share: f64) -> Tree {
    let better = |first: Tree, second: Tree| if work(&second) < work(&first) { second } else { first };
    let searches = ((share * GREEDY_TENSORS as f64) as usize / diagram.tensors.len()).clamp(2, MOST_GREEDY_SEARCHES);
    let mut best = as_given(diagram);
    for search in 0..searches {
        best = better(best, greedy(diagram, search));
    }
    let work = work(&best);
    if work < NEAR_LEAST_COST * least_work(diagram) {
        return best;
    }
    annealed(diagram, (work / FLOPS_PER_MOVE).min(share * MOST_MOVES)).into_iter().fold(best, better)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Equation;

    /// A square lattice with an open index on each site, whose tensors come in a scrambled order.
    fn lattice(side: usize) -> Diagram {
        let sites = side * side;
        let mut tensors = Vec::from_iter((0..sites).map(|site| vec![site]));
        let across = (0..sites).filter(|site| site % side + 1 < side).map(|site| [site, site + 1]);
        for (bond, ends) in across.chain((side..sites).map(|site| [site - side, site])).enumerate() {
            ends.iter().for_each(|&site| tensors[site].push(sites + bond));
        }
        tensors.sort_by_key(|indices| indices[0] * 17 % sites);
        let shapes = Vec::from_iter(tensors.iter().map(|indices| vec![4; indices.len()]));
        Diagram::new(&Equation::numbered(&tensors, &Vec::from_iter(0..sites)).unwrap(), &shapes).unwrap()
    }

    #[test]
    fn a_lattice_full_of_ties_always_gets_the_same_order_and_one_near_its_tree_width() {
        let diagram = lattice(6).with_factors();
        let [first, second] = [(); 2].map(|()| find_order(&diagram, 1.0));
        assert_eq!(format!("{first:?}"), format!("{second:?}"));
        // Row by row, the largest tensor has the six bonds of a cut, one along the row, and an open index.
        let largest = first.junctions().flatten().map(|branch| first.indices(branch).len()).max();
        assert!(largest <= Some(8), "{largest:?}");
        assert!(work(&first) < 1e-3 * work(&as_given(&diagram)));
    }
}
