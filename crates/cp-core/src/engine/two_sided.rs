//! The right-hand sides of two tensors that one index joins: *project* one side, and *expand* into the other.

use super::sweep::workspace;
use crate::tensor::implicit::RightHandSides;
use crate::tensor::mttkrp::{Mttkrp, Operand};
use crate::tensor::which::WhichSide::{Left, Right};
use crate::{FitOptions, Solver, Symmetry, Target};
use cp_linalg::Real;
use ndarray::Array2;

/// The modes of a side must be asked for in their order, since the first leaves the expansion for the others.
pub struct TwoSided<'a, 'w, T> {
    pub operands: [Operand<'a, T>; 2],
    pub work: &'w mut Mttkrp<T>,
}

/// The buffers for a fit of this `rank` whose factors keep the symmetry `ties`.
pub fn buffers<T: Real>(target: Target, options: &FitOptions, ties: Symmetry, rank: usize) -> Mttkrp<T> {
    // `fast` has its cache beside the workspace of single precision. A larger workspace takes from it.
    let bytes = |each: usize| workspace(each as f64, target.operands()[0].terms() as f64, &target.extents(), rank);
    let displaced = if options.solver == Solver::Fast { bytes(size_of::<T>()) - bytes(size_of::<f32>()) } else { 0.0 };
    let has_free_side = !(ties.left_pair && ties.right_pair);
    let cache_bytes = if has_free_side { options.cache_bytes.saturating_sub(displaced as usize) } else { 0 };
    Mttkrp::new(&target.operands(), rank, cache_bytes, target.team())
}

impl<T: Real> RightHandSides<T> for TwoSided<'_, '_, T> {
    fn write(&mut self, mode: usize, factors: &[Array2<T>], _: &[usize], out: &mut Array2<T>) {
        let (left, right) = factors.split_at(self.operands[Left].layout.order());
        let side = if mode < left.len() { Left } else { Right };
        let step = mode.checked_sub(left.len()).unwrap_or(mode);
        if step == 0 {
            self.work.project(self.operands[side.other()], [left, right][side.other()]);
        }
        self.work.expand(self.operands[side], [left, right][side], step, step > 0, out);
    }
}
