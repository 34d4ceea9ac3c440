//! Row-major arrays whose axes are indices of a diagram.

use cp_linalg::{Real, Threads, Write, gemm};
use ndarray::{ArrayView2, ArrayViewMut2};

/// A call of the matrix product costs more than the loops of a left operand, or of a whole product, as small as this.
const SMALL_OPERAND: usize = 8;
const SMALL_PRODUCT: usize = 256;

/// The elements of an array that has been found to fit in memory.
pub fn count(indices: &[usize], extents: &[usize]) -> usize {
    indices.iter().map(|&index| extents[index]).product()
}

/// Those of the `indices` that are `among` some others.
pub fn common(indices: &[usize], among: &[usize]) -> Vec<usize> {
    indices.iter().copied().filter(|index| among.contains(index)).collect()
}

/// Those of the `indices` that are not `among` some others.
pub fn without(indices: &[usize], among: &[usize]) -> Vec<usize> {
    indices.iter().copied().filter(|index| !among.contains(index)).collect()
}

/// The offset in an array with these `axes` of each value of the `indices`, in row-major order.
///
/// An index that is on several axes runs along their diagonal, and one that is on none stays in place.
pub fn offsets(indices: &[usize], axes: &[usize], extents: &[usize]) -> Vec<usize> {
    let mut offsets = vec![0];
    for &index in indices {
        let own_axes = (0..axes.len()).filter(|&axis| axes[axis] == index);
        let stride: usize = own_axes.map(|axis| count(&axes[axis + 1..], extents)).sum();
        offsets =
            offsets.iter().flat_map(|start| (0..extents[index]).map(move |value| start + value * stride)).collect();
    }
    offsets
}

/// A change of the order of the axes. Two short tables stand for one as long as the array.
#[derive(Debug)]
pub struct Permutation {
    leading: Vec<usize>,
    trailing: Vec<usize>,
}

impl Permutation {
    /// `None` if nothing changes.
    pub fn between(from: &[usize], to: &[usize], extents: &[usize]) -> Option<Self> {
        let root = count(to, extents).isqrt();
        let middle = (0..to.len()).find(|&axis| count(&to[..axis], extents) >= root).unwrap_or(to.len());
        let (leading, trailing) = to.split_at(middle);
        (from != to)
            .then(|| Self { leading: offsets(leading, from, extents), trailing: offsets(trailing, from, extents) })
    }

    pub fn apply<E: Copy>(&self, elements: &[E], run: usize) -> Vec<E> {
        let mut out = Vec::with_capacity(self.leading.len() * self.trailing.len() * run);
        for start in &self.leading {
            if run == 1 {
                out.extend(self.trailing.iter().map(|offset| elements[start + offset]));
            } else {
                self.trailing
                    .iter()
                    .for_each(|offset| out.extend_from_slice(&elements[(start + offset) * run..][..run]));
            }
        }
        out
    }
}

/// `out` = `left` · `right`, where `out` holds zeros. Both are row-major.
pub fn multiply<T: Real>(out: &mut [T], left: ArrayView2<T>, right: &[T], threads: Threads) {
    let columns = out.len() / left.nrows();
    if left.len() <= SMALL_OPERAND || left.len() * columns <= SMALL_PRODUCT {
        for (out, row) in out.chunks_exact_mut(columns).zip(left.outer_iter()) {
            for (&factor, right) in row.iter().zip(right.chunks_exact(columns)) {
                out.iter_mut().zip(right).for_each(|(sum, &x)| *sum += factor * x);
            }
        }
        return;
    }
    let out = ArrayViewMut2::from_shape((left.nrows(), columns), out).expect("whole rows");
    let right = ArrayView2::from_shape((left.ncols(), columns), right).expect("whole rows");
    gemm(out, Write::Replace, T::one(), left, right, threads);
}
