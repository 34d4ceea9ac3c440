//! Coulomb and exchange matrices from the square root.

use crate::root::{RootShape, SquareRoot, unpack};
use cp_core::kit::{Cost, F64, TERM_BLOCK};
use cp_integrals::pair_index;
use cp_linalg::{Threads, Write, gemm, gram_lower, mirror_lower};
use ndarray::{Array1, Array2, ArrayView2, Axis, ShapeBuilder};
use rayon::prelude::*;

impl SquareRoot {
    /// 2J − K for the density 2·C·Cᵀ of the orbitals C = `occupied`, (functions, orbitals).
    pub fn two_electron_fock(&self, occupied: ArrayView2<f64>) -> Array2<f64> {
        let (n, o) = occupied.dim();
        let shares = self.blocks.par_chunks(self.blocks.len().div_ceil(rayon::current_num_threads()));
        let parts: Vec<_> = shares.map(|blocks| self.partial_fock(blocks, occupied, n, o)).collect();
        let mut fock = parts.iter().fold(Array2::zeros((n, n)), |sum, part| sum + part);
        self.team.sum_array(&mut fock);
        fock
    }

    fn partial_fock(&self, blocks: &[Array2<f64>], occupied: ArrayView2<f64>, n: usize, o: usize) -> Array2<f64> {
        let (mut square, mut exchange) = (Array2::zeros((n, n)), Array2::zeros((n, n).f()));
        let mut coulomb = Array1::zeros(pair_index(n, 0));
        for block in blocks.iter().filter(|_| o > 0) {
            let mut halves = Array2::zeros((n, block.nrows() * o).f());
            for (row, mut half) in block.outer_iter().zip(halves.axis_chunks_iter_mut(Axis(1), o)) {
                unpack(row, &mut square);
                gemm(half.view_mut(), Write::Replace, 1.0, square.t(), occupied, Threads::One);
                coulomb.scaled_add(2.0 * (&half * &occupied).sum(), &row);
            }
            gram_lower(exchange.view_mut(), Write::Add, halves.view(), Threads::One);
        }
        mirror_lower(exchange.view_mut());
        unpack(coulomb.view(), &mut square);
        square - exchange
    }

    /// The change of [`Self::two_electron_fock`] to first order, times C, when C = `occupied` changes by each of `changes`.
    pub fn fock_responses(&self, occupied: ArrayView2<f64>, changes: &[Array2<f64>]) -> Vec<Array2<f64>> {
        let (n, o) = occupied.dim();
        let views: Vec<_> = [occupied.view()].into_iter().chain(changes.iter().map(|change| change.view())).collect();
        let all = ndarray::concatenate(Axis(1), &views).expect("changes have the shape of the orbitals");
        let partial = |blocks: &[Array2<f64>]| {
            let (mut square, mut halves) = (Array2::zeros((n, n)), Array2::zeros(all.dim().f()));
            let (mut small, mut out) =
                (Array2::zeros((all.ncols(), o)), Array2::<f64>::zeros((n, changes.len() * o).f()));
            for row in blocks.iter().flat_map(|block| block.outer_iter()) {
                unpack(row, &mut square);
                gemm(halves.view_mut(), Write::Replace, 1.0, square.t(), all.view(), Threads::One);
                gemm(small.view_mut(), Write::Replace, 1.0, halves.t(), occupied, Threads::One);
                // With H = B·C and K = B·Y for a change Y: 4·tr(KᵀC)·H − H·(KᵀC) − K·(HᵀC).
                let ((own, moved), (own_small, moved_small)) =
                    (halves.view().split_at(Axis(1), o), small.view().split_at(Axis(0), o));
                let each = moved.axis_chunks_iter(Axis(1), o).zip(moved_small.axis_chunks_iter(Axis(0), o));
                for (mut out, (moved, moved_small)) in out.axis_chunks_iter_mut(Axis(1), o).zip(each) {
                    out.scaled_add(4.0 * moved_small.diag().sum(), &own);
                    gemm(out.view_mut(), Write::Add, -1.0, own, moved_small, Threads::One);
                    gemm(out, Write::Add, -1.0, moved, own_small, Threads::One);
                }
            }
            out
        };
        let parts: Vec<_> =
            self.blocks.par_chunks(self.blocks.len().div_ceil(rayon::current_num_threads())).map(partial).collect();
        let mut sum = parts.iter().fold(Array2::zeros((n, changes.len() * o)), |sum, part| sum + part);
        self.team.sum_array(&mut sum);
        sum.axis_chunks_iter(Axis(1), o).map(|response| response.to_owned()).collect()
    }

    /// 2(pp|qq) − (pq|pq), from which the energy of any closed-shell determinant of these functions follows.
    pub fn pair_energies(&self) -> Array2<f64> {
        let mut energies = Array2::zeros((self.functions, self.functions));
        for row in self.rows() {
            for ((p, q), energy) in energies.indexed_iter_mut() {
                *energy += 2.0 * row[pair_index(p, p)] * row[pair_index(q, q)] - row[pair_index(p, q)].powi(2);
            }
        }
        self.team.sum_array(&mut energies);
        energies
    }
}

impl RootShape {
    /// Of [`SquareRoot::two_electron_fock`] for `occupied` orbitals, the root included.
    pub fn fock_cost(self, occupied: f64) -> Cost {
        /// Operations that take as long as unpacking one element.
        const FLOPS_PER_ELEMENT: f64 = 60.0;
        let (n, threads) = (self.functions, rayon::current_num_threads() as f64);
        let each_thread = 2.0 * n * n + 2.0 * TERM_BLOCK as f64 * n * occupied;
        let flops = self.terms * n * n * (3.0 * occupied + FLOPS_PER_ELEMENT);
        Cost { bytes: self.bytes() + F64 * threads * each_thread, flops }
    }
}
