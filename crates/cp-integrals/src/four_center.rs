//! (μν|λσ), one shell pair of rows at a time.

use crate::long_range::LongRange;
use crate::matrices::convert;
use crate::{Kernel, pair_index};
use cp_basis::Basis;
use ndarray::{Array1, Array2};
use rayon::prelude::*;

/// Blocks whose Schwarz bound lies below this are left at zero.
const NEGLIGIBLE: f64 = 1e-15;

/// Exact two-electron integrals, as a symmetric matrix over the packed pairs of [`pair_index`].
pub struct FourCenter<'a> {
    basis: &'a Basis,
    quartets: Quartets,
    /// (i, j, Schwarz bound) for the shell pairs i ≥ j.
    bounds: Vec<(usize, usize, f64)>,
    diagonal: Array1<f64>,
}

/// The integrals of four shells.
struct Quartets {
    shells: integral::Basis,
    kernel: Kernel,
    /// Unless the kernel is 1/r.
    long_range: Option<LongRange>,
}

impl Quartets {
    /// For i ≥ j and k ≥ l.
    fn block(&self, i: usize, j: usize, k: usize, l: usize) -> Vec<f64> {
        let long_range = |omega| {
            let integrals = self.long_range.as_ref().expect("it was prepared for this kernel");
            integrals.block(pair_index(i, j), pair_index(k, l), omega)
        };
        self.kernel.combine(|| self.shells.eri_block(i, j, k, l), long_range)
    }
}

/// For each pair μ ≥ ν of two shells, its place in their block and its packed index.
fn places(basis: &Basis, i: usize, j: usize) -> Vec<(usize, usize)> {
    let functions = basis.range(i).flat_map(|mu| basis.range(j).map(move |nu| (mu, nu)));
    functions
        .enumerate()
        .filter(|(_, (mu, nu))| nu <= mu)
        .map(|(place, (mu, nu))| (place, pair_index(mu, nu)))
        .collect()
}

impl<'a> FourCenter<'a> {
    /// Operations of a matrix product that take as long as one integral.
    pub const FLOPS_PER_INTEGRAL: f64 = 6000.0;

    /// Computes the diagonal, which bounds all other integrals.
    pub fn new(basis: &'a Basis) -> Self {
        Self::with_kernel(basis, Kernel::COULOMB)
    }

    /// As [`Self::new`], for any `kernel`.
    pub fn with_kernel(basis: &'a Basis, kernel: Kernel) -> Self {
        let pairs: Vec<_> = (0..basis.shells().len()).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
        let long_range = kernel.omega().map(|_| LongRange::new(basis, &pairs));
        let quartets = Quartets { shells: convert(basis), kernel, long_range };
        let own = |&(i, j): &(usize, usize)| {
            let block = quartets.block(i, j, i, j);
            let size = basis.range(i).len() * basis.range(j).len();
            places(basis, i, j).into_iter().map(|(place, pair)| (pair, block[place * (size + 1)])).collect::<Vec<_>>()
        };
        let blocks: Vec<_> = pairs.par_iter().map(own).collect();
        let mut diagonal = Array1::zeros(pair_index(basis.functions(), 0));
        blocks.iter().flatten().for_each(|&(pair, value)| diagonal[pair] = value);
        let bound = |block: &Vec<(usize, f64)>| block.iter().map(|entry| entry.1).fold(0.0, f64::max).sqrt();
        let bounds = pairs.iter().zip(&blocks).map(|(&(i, j), block)| (i, j, bound(block))).collect();
        Self { basis, quartets, bounds, diagonal }
    }

    /// (μν|μν) for every packed pair.
    pub fn diagonal(&self) -> &Array1<f64> {
        &self.diagonal
    }

    /// The number of shell pairs, each of which is one block of rows.
    pub fn blocks(&self) -> usize {
        self.bounds.len()
    }

    /// The packed pairs that are the rows of `block`.
    pub fn pairs(&self, block: usize) -> Vec<usize> {
        places(self.basis, self.bounds[block].0, self.bounds[block].1).into_iter().map(|(_, pair)| pair).collect()
    }

    /// The rows of `block`: (its [`pairs`](Self::pairs), all packed pairs).
    pub fn rows(&self, block: usize) -> Array2<f64> {
        let (i, j, bound) = self.bounds[block];
        let own = places(self.basis, i, j);
        let kets = self.bounds.par_iter().filter(|ket| bound * ket.2 >= NEGLIGIBLE);
        let blocks: Vec<_> = kets.map(|&(k, l, _)| (k, l, self.quartets.block(i, j, k, l))).collect();
        let mut rows = Array2::zeros((own.len(), self.diagonal.len()));
        for (k, l, values) in blocks {
            let size = self.basis.range(k).len() * self.basis.range(l).len();
            for (ket, pair) in places(self.basis, k, l) {
                own.iter().enumerate().for_each(|(row, (bra, _))| rows[[row, pair]] = values[bra * size + ket]);
            }
        }
        rows
    }
}
