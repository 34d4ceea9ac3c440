//! The error of a network against the exact integrals.

use crate::error::Result;
use crate::request::TensorName;
use crate::system::System;
use crate::tensor::Shape;
use cp_analysis::ElementStatistics;
use cp_core::Expansion;
use cp_core::kit::Cost;
use cp_df::ExactPlan;
use cp_report::ElementErrors;

fn plan(functions: usize, shape: &Shape, free_bytes: f64) -> ExactPlan {
    let extents = shape.extents();
    ExactPlan::new(functions as f64, std::array::from_fn(|index| extents[index] as f64), free_bytes)
}

pub fn cost(functions: usize, shape: &Shape, free_bytes: f64) -> Cost {
    let fitted = Cost { bytes: 0.0, flops: 2.0 * shape.terms as f64 * shape.elements() };
    plan(functions, shape, free_bytes).cost.then(fitted)
}

pub fn of(system: &System, tensor: TensorName, free_bytes: f64) -> Result<Option<ElementErrors>> {
    let (Some(geometry), Ok(reference), Some(sides)) = (&system.metadata.geometry, system.reference(), tensor.sides())
    else {
        return Ok(None);
    };
    let max_bytes = plan(geometry.basis.functions(), &system.metadata.shape(tensor)?, free_bytes).max_bytes;
    let fitted = Expansion::from(&system.network(tensor)?);
    let mut statistics = ElementStatistics::default();
    let orbitals: [_; 4] = std::array::from_fn(|index| {
        let side = sides[index / 2];
        reference.orbitals_of(side.spin).of_space(side.spaces[index % 2])
    });
    let orbitals = orbitals.each_ref().map(|matrix| matrix.view());
    cp_df::exact_slabs_with_kernel(&geometry.basis, system.metadata.kernel, orbitals, max_bytes, |p, exact| {
        statistics.add((fitted.slab(0, p..p + 1) - exact).as_slice().expect("row-major"));
    })?;
    let mut errors = ElementErrors::default();
    errors.norm = statistics.norm();
    errors.mean_abs = statistics.mean_abs();
    errors.max_abs = statistics.max_abs();
    Ok(Some(errors))
}
