//! A weighted sum of tensor networks: its norm and its elements.

use crate::block::Block;
use crate::diagram::Diagram;
use crate::equation::Equation;
use crate::plan::{Overlap, Plan, check_sum, forming_cost, forming_orders};
use crate::tree::Tree;
use crate::wide::{Wide, power_of_two};
use cp_core::Error;
use cp_core::kit::Cost;
use ndarray::{ArrayD, ArrayViewD};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// A second norm is computed of the tensors times this, which rounds them anew. The two differ by about their rounding.
const PERTURBATION: f64 = 0.75;
/// The rounding of a squared norm is taken for so many times that difference, and for at least the precision times the
/// root of the count of tensors.
const ROUNDING_OVER_DIFFERENCE: f64 = 2.0;
/// With a larger share of rounding in its square, a norm is summed from the elements if those are few.
const PRECISE: f64 = 1e-11;
/// With a larger one still, there is no norm to give.
const LOST: f64 = 1e-4;
/// The decimal exponents of a norm that leave room for the weights of its factors.
const MOST_DECADES: f64 = 300.0;

#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub weight: Wide,
    pub diagram: Arc<Diagram>,
    pub tensors: Arc<[Block]>,
}

/// ‖g‖, with the rounding of an overlap of g with itself over ‖g‖².
#[derive(Clone, Copy, Debug)]
pub(crate) struct Norm {
    pub value: f64,
    pub rounding: f64,
}

/// A weighted sum of networks, each the contraction of some tensors as an [`Equation`] says. Clones share the data.
#[derive(Clone, Debug)]
pub struct TensorNetwork {
    pub(crate) terms: Vec<Term>,
    plan: Arc<OnceLock<Arc<Plan>>>,
    norm: Arc<OnceLock<Result<Norm, Error>>>,
}

pub(crate) fn admit(cost: Cost, max_bytes: f64) -> Result<(), Error> {
    if cost.bytes <= max_bytes { Ok(()) } else { Err(Error::TooLarge { bytes: cost.bytes, allowed: max_bytes }) }
}

impl TensorNetwork {
    /// Copies the `tensors`, in any memory order.
    pub fn new(equation: &Equation, tensors: &[ArrayViewD<f64>]) -> Result<Self, Error> {
        let diagram = Diagram::new(equation, &Vec::from_iter(tensors.iter().map(|tensor| tensor.shape().to_vec())))?;
        let mut blocks = Vec::new();
        for (place, tensor) in tensors.iter().enumerate() {
            Error::check_finite(&equation.describe(place), tensor.view())?;
            blocks.push(Block::reduced(
                tensor.view(),
                &equation.tensors[place],
                &diagram.tensors[place],
                &diagram.extents,
            ));
        }
        Ok(Self::of_terms(vec![Term { weight: 1.0.into(), diagram: diagram.into(), tensors: blocks.into() }]))
    }

    fn of_terms(terms: Vec<Term>) -> Self {
        Self { terms, plan: Arc::default(), norm: Arc::default() }
    }

    /// This network times a finite `weight`.
    pub fn scaled(&self, weight: f64) -> Result<Self, Error> {
        if !weight.is_finite() {
            return Err(Error::Option(format!("the weight of a network must be finite, not {weight}")));
        }
        let terms = self.terms.iter().map(|term| Term { weight: term.weight * weight.into(), ..term.clone() });
        Ok(Self { plan: self.plan.clone(), ..Self::of_terms(terms.collect()) })
    }

    /// The sum with `other`. Open indices are matched by their place, not by their name.
    pub fn plus(&self, other: &Self) -> Result<Self, Error> {
        let terms = [&self.terms[..], &other.terms[..]].concat();
        check_sum(&Vec::from_iter(terms.iter().map(|term| &*term.diagram)))?;
        Ok(Self::of_terms(terms))
    }

    /// The extent of each open index.
    pub fn extents(&self) -> Vec<usize> {
        self.terms[0].diagram.open_extents()
    }

    /// The count of numbers in its tensors.
    pub fn stored_numbers(&self) -> usize {
        self.terms.iter().map(|term| term.diagram.stored_numbers() as usize).sum()
    }

    fn diagrams(&self) -> Vec<Diagram> {
        self.terms.iter().map(|term| Diagram::clone(&term.diagram)).collect()
    }

    /// Its orders of contraction, which are searched for once.
    pub fn plan(&self) -> Arc<Plan> {
        // The search runs on the threads that might wait for it, so no lock is held meanwhile.
        let found = self.plan.get().cloned().unwrap_or_else(|| Plan::of_diagrams(self.diagrams()).into());
        self.plan.get_or_init(|| found).clone()
    }

    /// The Frobenius norm, if finding it takes at most `max_bytes`.
    ///
    /// It is refused beyond 1e±300, and where terms of too many elements to sum cancel to their rounding.
    pub fn norm(&self, max_bytes: f64) -> Result<f64, Error> {
        Ok(self.measured_norm(max_bytes)?.value)
    }

    pub(crate) fn measured_norm(&self, max_bytes: f64) -> Result<Norm, Error> {
        if let Some(known) = self.norm.get() {
            return known.clone();
        }
        let plan = self.plan();
        admit(plan.norm_cost(), max_bytes)?;
        let norm = self.compute_norm(&plan);
        self.norm.get_or_init(|| norm).clone()
    }

    /// An overlap with the weights of its terms, from their tensors times `perturbation`.
    fn overlap(&self, Overlap { terms, tree }: &Overlap, perturbation: f64) -> Wide {
        let [first, second] = terms.map(|term| &self.terms[term]);
        let tensor = |place: usize| {
            let block = first.tensors.get(place).unwrap_or_else(|| &second.tensors[place - first.tensors.len()]);
            Cow::Owned(Block { numbers: block.numbers.iter().map(|x| perturbation * x).collect(), ..*block })
        };
        let images = if terms[0] == terms[1] { 1.0 } else { 2.0 };
        let perturbed = tree.diagram.tensors.iter().fold(Wide::from(1.0), |all, _| all * perturbation.into());
        tree.contract(tree.whole(), &tensor).block.scalar()
            * perturbed.recip()
            * first.weight
            * second.weight
            * images.into()
    }

    fn compute_norm(&self, plan: &Plan) -> Result<Norm, Error> {
        let [mut square, mut rounding] = [Wide::from(0.0); 2];
        for overlap in &plan.overlaps {
            let part = self.overlap(overlap, 1.0);
            let difference = part + self.overlap(overlap, PERTURBATION) * Wide::from(-1.0);
            let least = f64::EPSILON * (overlap.tree.diagram.tensors.len() as f64).sqrt();
            square = square + part;
            rounding = rounding + difference.abs() * ROUNDING_OVER_DIFFERENCE.into() + part.abs() * least.into();
        }
        let share =
            |square: Wide| if square.mantissa > 0.0 { (rounding * square.recip()).value() } else { f64::INFINITY };
        if let Some(trees) = plan.forming.as_ref().filter(|_| share(square) > PRECISE) {
            let elements = self.elements(trees);
            square = Wide::new(elements.numbers.iter().map(|x| x * x).sum(), 2 * elements.exponent);
        } else if share(square) > LOST && rounding.mantissa > 0.0 {
            return Err(Error::Shape(format!(
                "the parts of this network cancel to a norm below 1e{:.0}, which is lost in their rounding",
                (square.abs() + rounding).sqrt().log10().ceil()
            )));
        }
        if square.mantissa == 0.0 {
            return Ok(Norm { value: 0.0, rounding: 0.0 });
        }
        let norm = square.sqrt();
        if norm.log10().abs() > MOST_DECADES {
            return Err(Error::Shape(format!(
                "the norm of this network is about 1e{:.0}, and no weights of factors can hold that; rescale its \
                 tensors so that it lies between 1e-{MOST_DECADES} and 1e{MOST_DECADES}",
                norm.log10()
            )));
        }
        Ok(Norm { value: norm.value(), rounding: share(square) })
    }

    /// The sum of the terms, each contracted in the order of its tree.
    pub(crate) fn elements(&self, trees: &[Tree]) -> Block {
        let mut sum: Option<Block> = None;
        for (term, tree) in self.terms.iter().zip(trees).filter(|(term, _)| term.weight.mantissa != 0.0) {
            let whole = tree.contract(tree.whole(), &|place| Cow::Borrowed(&term.tensors[place]));
            let own = whole.arranged(&term.diagram.open, &term.diagram.extents);
            let own_exponent = whole.block.exponent + term.weight.exponent;
            let Block { numbers, exponent } =
                sum.get_or_insert_with(|| Block { numbers: vec![0.0; own.len()], exponent: own_exponent });
            let larger = own_exponent.max(*exponent);
            let old_scale = power_of_two(std::mem::replace(exponent, larger) - larger);
            let own_scale = term.weight.mantissa * power_of_two(own_exponent - larger);
            numbers.iter_mut().zip(&*own).for_each(|(sum, x)| *sum = old_scale * *sum + own_scale * x);
        }
        sum.unwrap_or_else(|| Block { numbers: vec![0.0; self.extents().iter().product()], exponent: 0 })
    }

    /// Every element, if that takes at most `max_bytes`. For small cases.
    pub fn to_dense(&self, max_bytes: f64) -> Result<ArrayD<f64>, Error> {
        let trees = forming_orders(&self.diagrams());
        admit(forming_cost(&trees), max_bytes)?;
        let Block { numbers, exponent } = self.elements(&trees);
        let elements = numbers.into_iter().map(|x| Wide::new(x, exponent).value());
        Ok(ArrayD::from_shape_vec(self.extents(), elements.collect()).expect("one for each value of the open indices"))
    }
}
