//! A network as the target of a fit.

use crate::network::{Norm, TensorNetwork, admit};
use crate::plan::Plan;
use crate::sweep::{Program, Tiles};
use crate::wide::Wide;
use cp_core::kit::{Implicit, RightHandSides};
use cp_core::{Dense, Error, Target};
use ndarray::ArrayViewD;
use std::sync::{Arc, OnceLock};

/// A [`TensorNetwork`] with its norm and with the contractions that no factor enters. A reference to it is a [`Target`].
#[derive(Debug)]
pub struct Prepared {
    network: TensorNetwork,
    plan: Arc<Plan>,
    norm: Norm,
    double: Vec<Program<f64>>,
    single: OnceLock<Vec<Program<f32>>>,
    elements: OnceLock<Option<Dense>>,
}

impl TensorNetwork {
    /// Makes it ready for fits. If that takes more than `max_bytes`, it is refused before any work.
    pub fn prepare(&self, max_bytes: f64) -> Result<Prepared, Error> {
        let plan = self.plan();
        admit(cp_core::kit::Cost { bytes: plan.footprint(1, true).fixed_bytes, flops: 0.0 }, max_bytes)?;
        let norm = self.measured_norm(max_bytes)?;
        let scale = if norm.value > 0.0 { Wide::from(norm.value).recip() } else { 1.0.into() };
        let terms = self.terms.iter().zip(&plan.schedules);
        let double = terms.map(|(term, schedule)| Program::new(schedule.clone(), &term.tensors, term.weight * scale));
        let double = double.collect();
        Ok(Prepared { network: self.clone(), plan, norm, double, single: OnceLock::new(), elements: OnceLock::new() })
    }
}

impl Prepared {
    fn form_elements(&self) -> Option<Dense> {
        let mut block = self.network.elements(self.plan.forming.as_ref()?);
        let scale = (Wide::new(1.0, block.exponent) * Wide::from(self.norm.value).recip()).value();
        block.numbers.iter_mut().for_each(|x| *x *= scale);
        Dense::new(ArrayViewD::from_shape(self.extents(), &block.numbers).ok()?).ok()
    }
}

impl Implicit for Prepared {
    fn extents(&self) -> Vec<usize> {
        self.network.extents()
    }

    fn norm(&self) -> f64 {
        self.norm.value
    }

    fn rounding(&self) -> f64 {
        self.norm.rounding
    }

    fn mode_order(&self) -> Vec<usize> {
        self.plan.mode_order.clone()
    }

    fn in_single(&self, rank: usize, cache_bytes: usize) -> Box<dyn RightHandSides<f32> + '_> {
        let programs = self.single.get_or_init(|| self.double.iter().map(Program::in_single).collect());
        Box::new(Tiles::new(programs, rank, cache_bytes))
    }

    fn in_double(&self, rank: usize, cache_bytes: usize) -> Box<dyn RightHandSides<f64> + '_> {
        Box::new(Tiles::new(&self.double, rank, cache_bytes))
    }

    fn elements(&self) -> Option<&Dense> {
        if self.elements.get().is_none() {
            let formed = self.form_elements();
            self.elements.get_or_init(|| formed);
        }
        self.elements.get()?.as_ref()
    }
}

impl<'a> From<&'a Prepared> for Target<'a> {
    fn from(prepared: &'a Prepared) -> Self {
        Self::Implicit(prepared)
    }
}
