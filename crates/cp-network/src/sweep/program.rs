//! The schedule of one term with its numbers: the constants, and the tables that each message is computed by.

use super::kernels::{Pair, flushed, rescale};
use super::schedule::{Constant, Product, Rule, Schedule};
use crate::block::Block;
use crate::layout::{Permutation, count, multiply, without};
use crate::wide::Wide;
use cp_linalg::{Real, Threads};
use ndarray::{Array2, ArrayView2, s};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

/// A message for the columns of one tile: `numbers` times a power of two for each column.
///
/// A random term overlaps a tensor of order 100 by about 1e-70, so the powers cannot stay in the numbers.
pub struct Value<T> {
    pub numbers: Vec<T>,
    pub exponents: Vec<i32>,
}

#[derive(Debug)]
enum Step {
    Factor(usize),
    /// With the change of the input's layout, if it needs one.
    Product(Option<Permutation>),
    /// With its inputs in the order of the kernel.
    Pair(Pair, [usize; 2]),
}

#[derive(Debug)]
pub struct Program<T> {
    pub schedule: Arc<Schedule>,
    /// What the messages lack of the term: its weight and the scales of its constants.
    pub scale: Wide,
    steps: Arc<[Step]>,
    constants: Vec<Vec<T>>,
}

fn step(schedule: &Schedule, place: usize) -> Step {
    let extents = &schedule.tree.diagram.extents;
    let axes = |message: usize| &schedule.messages[message].axes[..];
    match &schedule.messages[place].rule {
        Rule::Factor(mode) => Step::Factor(*mode),
        Rule::Product(product) => {
            let constant = &schedule.constants[product.constant];
            let [_, summed] = constant.free_and_summed(product.is_transposed);
            let wanted = [&constant.batch, &product.outer, summed, &product.inner].concat();
            Step::Product(Permutation::between(axes(product.input), &wanted, extents))
        }
        &Rule::Pair(mut inputs) => {
            // The kernel gains from the rows that the second operand lacks.
            inputs.sort_by_key(|&input| count(&without(axes(place), axes(input)), extents));
            Step::Pair(Pair::new(axes(inputs[0]), axes(inputs[1]), axes(place), extents), inputs)
        }
    }
}

impl Program<f64> {
    /// For the term with these `tensors`, times `weight`.
    pub fn new(schedule: Arc<Schedule>, tensors: &[Block], weight: Wide) -> Self {
        let tree = &schedule.tree;
        let mut scale = weight;
        let mut constants = Vec::new();
        for Constant { branch, batch, rows, columns } in &schedule.constants {
            let whole = tree.contract(*branch, &|tensor| Cow::Borrowed(&tensors[tensor]));
            scale = scale * Wide::new(1.0, whole.block.exponent);
            constants.push(whole.arranged(&[&batch[..], rows, columns].concat(), &tree.diagram.extents).into_owned());
        }
        let steps = (0..schedule.messages.len()).map(|place| step(&schedule, place)).collect();
        Self { schedule, scale, steps, constants }
    }

    pub fn in_single(&self) -> Program<f32> {
        let constants = self.constants.iter().map(|numbers| numbers.iter().map(|&x| flushed(x as f32)).collect());
        let schedule = self.schedule.clone();
        Program { schedule, scale: self.scale, steps: self.steps.clone(), constants: constants.collect() }
    }
}

/// The columns of the factors that one tile has. The `width` of its messages is a little more, with zeros.
pub struct Columns<'a, T> {
    pub factors: &'a [Array2<T>],
    pub range: Range<usize>,
    pub width: usize,
}

impl<T: Real> Program<T> {
    /// The message at `place`, whose inputs are among the `values`.
    pub fn compute(&self, place: usize, values: &[Option<Value<T>>], columns: &Columns<T>) -> Value<T> {
        let input = |place: usize| values[place].as_ref().expect("the inputs come first");
        let rule = &self.schedule.messages[place].rule;
        let mut value = match (&self.steps[place], rule) {
            (Step::Factor(mode), _) => {
                let factor = columns.factors[*mode].slice(s![.., columns.range.clone()]);
                let mut padded = Array2::zeros((factor.nrows(), columns.width));
                padded.slice_mut(s![.., ..factor.ncols()]).assign(&factor);
                return Value { numbers: padded.into_raw_vec_and_offset().0, exponents: vec![0; columns.width] };
            }
            (Step::Product(permutation), Rule::Product(product)) => {
                let Value { numbers, exponents } = input(product.input);
                let permuted = permutation.as_ref().map(|permutation| permutation.apply(numbers, columns.width));
                let numbers = self.multiply(product, permuted.as_ref().unwrap_or(numbers), columns.width);
                Value { numbers, exponents: exponents.clone() }
            }
            (Step::Product(_), _) => unreachable!("each step follows its rule"),
            (Step::Pair(pair, inputs), _) => {
                let [first, second] = inputs.map(input);
                let exponents = first.exponents.iter().zip(&second.exponents).map(|(a, b)| a + b).collect();
                Value { numbers: pair.contract(&first.numbers, &second.numbers, columns.width), exponents }
            }
        };
        // No chain of messages grows for long, so the smaller ones are enough to keep all in range.
        if rule.inputs().iter().any(|&own| input(own).numbers.len() >= value.numbers.len()) {
            rescale(&mut value.numbers, &mut value.exponents);
        }
        value
    }

    fn multiply(&self, product: &Product, input: &[T], width: usize) -> Vec<T> {
        let constant = &self.schedule.constants[product.constant];
        let extents = &self.schedule.tree.diagram.extents;
        let shape = (count(&constant.rows, extents), count(&constant.columns, extents));
        let [free, summed] = constant.free_and_summed(product.is_transposed).map(|indices| count(indices, extents));
        let outer = count(&product.outer, extents);
        let run = count(&product.inner, extents) * width;
        let mut out = vec![T::zero(); input.len() / summed * free];
        let batches = out.chunks_exact_mut(outer * free * run).zip(input.chunks_exact(outer * summed * run));
        for ((out, input), matrix) in batches.zip(self.constants[product.constant].chunks_exact(free * summed)) {
            let matrix = ArrayView2::from_shape(shape, matrix).expect("whole rows");
            let matrix = if product.is_transposed { matrix.reversed_axes() } else { matrix };
            for (out, input) in out.chunks_exact_mut(free * run).zip(input.chunks_exact(summed * run)) {
                multiply(out, matrix, input, Threads::One);
            }
        }
        out
    }
}
