//! Which messages a sweep needs, in which layout, and which of them are worth keeping. All of that follows from shapes.

use crate::layout::{common, without};
use crate::order::COLUMNWISE_SLOWNESS;
use crate::tree::{Branch, FLOPS_PER_NUMBER, Parts, Tree};
use cp_core::kit::{Cost, F64};
use std::collections::BTreeMap;

/// The contraction of a branch without factors: for each value of `batch`, a matrix.
#[derive(Debug)]
pub struct Constant {
    pub branch: Branch,
    pub batch: Vec<usize>,
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
}

/// A constant, or its transpose, times a message with the axes (batch, `outer`, summed, `inner`).
#[derive(Debug)]
pub struct Product {
    pub input: usize,
    pub constant: usize,
    pub is_transposed: bool,
    pub outer: Vec<usize>,
    pub inner: Vec<usize>,
}

#[derive(Debug)]
pub enum Rule {
    /// The factor of this mode.
    Factor(usize),
    Product(Product),
    /// The contraction of two messages, column by column.
    Pair([usize; 2]),
}

#[derive(Debug)]
pub struct Message {
    /// The column of the factors is a last axis beyond these.
    pub axes: Vec<usize>,
    pub rule: Rule,
    /// Whether a later mode reads it than the one that it is computed for.
    pub is_kept: bool,
    readers: Vec<usize>,
    /// For each column.
    flops: f64,
}

#[derive(Debug)]
pub struct Schedule {
    pub tree: Tree,
    /// Each comes after those that it is made of.
    pub messages: Vec<Message>,
    pub constants: Vec<Constant>,
    /// For each mode, the message that is its factor, and the one that is its right-hand side.
    factors: Vec<usize>,
    pub right_hand_sides: Vec<usize>,
    places: BTreeMap<Branch, usize>,
}

impl Rule {
    pub fn inputs(&self) -> &[usize] {
        match self {
            Self::Factor(_) => &[],
            Self::Product(product) => std::slice::from_ref(&product.input),
            Self::Pair(inputs) => inputs,
        }
    }
}

impl Constant {
    /// The indices that a product leaves, and those that it sums over.
    pub fn free_and_summed(&self, is_transposed: bool) -> [&[usize]; 2] {
        if is_transposed { [&self.columns, &self.rows] } else { [&self.rows, &self.columns] }
    }
}

impl Schedule {
    /// For sweeps in this order of the modes.
    pub fn new(tree: Tree, mode_order: &[usize]) -> Self {
        let leaves = tree.diagram.first_factor..tree.diagram.tensors.len();
        let mut schedule = Self {
            tree,
            messages: Vec::new(),
            constants: Vec::new(),
            factors: Vec::new(),
            right_hand_sides: Vec::new(),
            places: BTreeMap::new(),
        };
        schedule.factors = leaves.clone().map(|leaf| schedule.message(Branch::Below(leaf))).collect();
        schedule.right_hand_sides = leaves.map(|leaf| schedule.message(schedule.tree.above(leaf))).collect();
        // The second sweep shows what the first has left for it.
        let mut is_valid = vec![false; schedule.messages.len()];
        for &mode in mode_order.iter().chain(mode_order) {
            schedule.rehearse(schedule.right_hand_sides[mode], &mut is_valid);
            schedule.invalidate(mode, &mut is_valid, &mut |_| ());
        }
        schedule
    }

    /// The place of the message of a `branch`, which is added if it is new.
    fn message(&mut self, branch: Branch) -> usize {
        if let Some(&place) = self.places.get(&branch) {
            return place;
        }
        let mut axes = self.tree.indices(branch).to_vec();
        let mut flops = FLOPS_PER_NUMBER * self.tree.size(branch);
        let rule = match self.tree.parts(branch) {
            Parts::Tensor(leaf) => Rule::Factor(leaf - self.tree.diagram.first_factor),
            Parts::Two(parts) if parts.iter().all(|&part| self.tree.has_factors(part)) => {
                flops += COLUMNWISE_SLOWNESS * self.tree.flops(parts);
                Rule::Pair([self.message(parts[0]), self.message(parts[1])])
            }
            Parts::Two(mut parts) => {
                flops += self.tree.flops(parts);
                parts.sort_by_key(|&part| self.tree.has_factors(part));
                let input = self.message(parts[1]);
                let product = self.product(parts[0], input, &axes);
                let constant = &self.constants[product.constant];
                let [free, _] = constant.free_and_summed(product.is_transposed);
                axes = [&constant.batch, &product.outer, free, &product.inner].concat();
                Rule::Product(product)
            }
        };
        let place = self.messages.len();
        rule.inputs().iter().for_each(|&input| self.messages[input].readers.push(place));
        self.messages.push(Message { axes, rule, is_kept: false, readers: Vec::new(), flops });
        self.places.insert(branch, place);
        place
    }

    /// The constant of a `branch` times the message `input`, which leaves the `kept` indices.
    fn product(&mut self, branch: Branch, input: usize, kept: &[usize]) -> Product {
        let given = self.messages[input].axes.clone();
        // A constant lies between two edges, and serves one direction as it is and the other transposed.
        let known = self.constants.iter().position(|constant| constant.branch == branch);
        let place = known.unwrap_or_else(|| {
            let shared = common(&given, self.tree.indices(branch));
            let rows = without(self.tree.indices(branch), &shared);
            self.constants.push(Constant {
                branch,
                batch: common(&shared, kept),
                rows,
                columns: without(&shared, kept),
            });
            self.constants.len() - 1
        });
        let constant = &self.constants[place];
        let [_, summed] = constant.free_and_summed(known.is_some());
        let others = without(&given, self.tree.indices(branch));
        let axes_with = |outer: usize| [&constant.batch, &others[..outer], summed, &others[outer..]].concat();
        let fitting = (0..=others.len()).find(|&outer| axes_with(outer) == given);
        // A pair writes any layout at no cost, unless another product already relies on the one that it has.
        let Message { rule, readers, .. } = &self.messages[input];
        let is_free = readers.iter().all(|&reader| !matches!(self.messages[reader].rule, Rule::Product(_)));
        if fitting.is_none() && matches!(rule, Rule::Pair(_)) && is_free {
            self.messages[input].axes = axes_with(0);
        }
        let (outer, inner) = others.split_at(fitting.unwrap_or(0));
        Product { input, constant: place, is_transposed: known.is_some(), outer: outer.into(), inner: inner.into() }
    }

    fn rehearse(&mut self, place: usize, is_valid: &mut [bool]) {
        let message = &mut self.messages[place];
        if std::mem::replace(&mut is_valid[place], true) {
            message.is_kept = !matches!(message.rule, Rule::Factor(_));
            return;
        }
        message.rule.inputs().to_vec().into_iter().for_each(|input| self.rehearse(input, is_valid));
    }

    /// Calls `forget` for each valid message that depends on the factor of `mode`, which then is no longer valid.
    pub fn invalidate(&self, mode: usize, is_valid: &mut [bool], forget: &mut dyn FnMut(usize)) {
        let mut pending = vec![self.factors[mode]];
        while let Some(place) = pending.pop() {
            if std::mem::replace(&mut is_valid[place], false) {
                forget(place);
                pending.extend(&self.messages[place].readers);
            }
        }
    }

    pub fn size(&self, message: usize) -> f64 {
        self.tree.diagram.size(&self.messages[message].axes)
    }

    /// The numbers of the kept messages, for each column.
    pub fn kept_numbers(&self) -> f64 {
        (0..self.messages.len()).filter(|&place| self.messages[place].is_kept).map(|place| self.size(place)).sum()
    }

    /// The most numbers that a right-hand side holds at once beside those, for each column.
    pub fn passing_numbers(&self) -> f64 {
        let mut peaks: Vec<f64> = Vec::new();
        for (place, message) in self.messages.iter().enumerate() {
            let own = self.size(place);
            peaks.push(match message.rule {
                Rule::Factor(_) => own,
                Rule::Product(Product { input, .. }) => peaks[input].max(2.0 * self.size(input) + own),
                Rule::Pair([first, second]) => {
                    peaks[first].max(self.size(first) + peaks[second].max(self.size(second) + own))
                }
            });
        }
        peaks.into_iter().fold(0.0, f64::max)
    }

    /// The operations of a sweep, for each column.
    pub fn flops(&self) -> f64 {
        self.messages.iter().map(|message| message.flops).sum()
    }

    pub fn constant_numbers(&self) -> f64 {
        self.constants.iter().map(|constant| self.tree.size(constant.branch)).sum()
    }

    /// The cost of forming the constants, beside themselves.
    pub fn preparation_cost(&self) -> Cost {
        let of_constant =
            |constant: &Constant| self.tree.cost(constant.branch).holding(F64 * self.tree.size(constant.branch));
        self.constants.iter().map(of_constant).fold(Cost::default(), Cost::then)
    }
}
