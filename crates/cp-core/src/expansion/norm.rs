//! Norms and inner products through small Gram matrices.

use super::{Expansion, Half, Term};
use crate::tensor::mttkrp::project;
use cp_linalg::product;
use ndarray::{Array2, Zip};

/// Whether a squared norm, summed from parts of total size `magnitude`, kept about six digits.
pub(crate) fn is_resolved(square: f64, magnitude: f64) -> bool {
    square >= 1e-9 * magnitude
}

/// a · bᵀ.
fn overlap(a: &Half, b: &Half) -> Array2<f64> {
    match (a, b) {
        (Half::Stored(a), Half::Stored(b)) => a.overlap(b),
        (Half::Stored(side), Half::Product(factors)) => {
            project(side, &factors.iter().map(|factor| Array2::clone(factor)).collect::<Vec<_>>())
        }
        (Half::Product(_), Half::Stored(_)) => overlap(b, a).reversed_axes(),
        (Half::Product(a), Half::Product(b)) => {
            let grams = a.iter().zip(b).map(|(a, b)| product(a.t(), b.view()));
            grams.reduce(|all, gram| all * gram).expect("a half has an index")
        }
        _ => unreachable!("an identity half is only ever summed by elements"),
    }
}

/// Whether the two halves of a term are equal.
fn is_mirrored(term: &Term) -> bool {
    match (&term.left, &term.right) {
        (Half::Stored(left), Half::Stored(right)) => left.is(right),
        (Half::Product(left), Half::Product(right)) => left == right,
        _ => false,
    }
}

/// ⟨a, b⟩ = Σ (coreₐᵀ · leftₐ · left_bᵀ · core_b) ∘ (rightₐ · right_bᵀ), and the sum of its parts' sizes.
fn inner(a: &Term, b: &Term) -> (f64, f64) {
    let left = overlap(&a.left, &b.left);
    let right = if is_mirrored(a) && is_mirrored(b) { left.clone() } else { overlap(&a.right, &b.right) };
    let left = a.core.transposed_times(left);
    let left = b.core.transposed_times(left.reversed_axes()).reversed_axes();
    let (sum, size) =
        Zip::from(&left).and(&right).fold((0.0, 0.0), |(sum, size), x, y| (sum + x * y, size + (x * y).abs()));
    (a.scale * b.scale * sum, (a.scale * b.scale).abs() * size)
}

impl Expansion {
    /// The Frobenius norm, in f64.
    ///
    /// Where the terms cancel to below 3e-5 of their size, Gram matrices lose it, and it is summed over blocks of
    /// elements. That takes as long as forming the tensor, though no more memory.
    pub fn norm(&self) -> f64 {
        let (square, magnitude) = self.symmetric_inner(self);
        self.resolved_root(square, magnitude)
    }

    pub(crate) fn resolved_root(&self, square: f64, magnitude: f64) -> f64 {
        if self.team().any(!is_resolved(square, magnitude)) { self.norm_by_elements() } else { square.sqrt() }
    }

    /// ⟨self, image⟩ and the size of its parts, where `image` is a self-adjoint map applied to each term of `self`.
    pub(super) fn symmetric_inner(&self, image: &Self) -> (f64, f64) {
        let mut sum = 0.0;
        let mut magnitude = 0.0;
        for (i, a) in self.terms.iter().enumerate() {
            for (j, b) in image.terms[..=i].iter().enumerate() {
                let (value, size) = inner(a, b);
                let count = if i == j { 1.0 } else { 2.0 };
                (sum, magnitude) = (sum + count * value, magnitude + count * size);
            }
        }
        (sum, magnitude)
    }

    pub(crate) fn norm_by_elements(&self) -> f64 {
        let parts = self.fold_elements(0.0, |sum, block| *sum += block.iter().map(|x| x * x).sum::<f64>());
        self.team().gather(parts.iter().sum()).iter().sum::<f64>().sqrt()
    }
}
