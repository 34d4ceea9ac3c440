//! The Coulomb matrix apart from the exchange, which turns the builds of a closed shell into those of two spins.
//!
//! With G = 2J − K of one spin's orbitals, that spin feels J_α + J_β − K = G + J(the other density less its own).

use crate::root::SquareRoot;
use cp_integrals::pair_index;
use cp_linalg::{Threads, Write, gemm, gram, product};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

impl SquareRoot {
    /// J of each of the symmetric `densities`, from one pass over the terms.
    pub fn coulomb(&self, densities: &[Array2<f64>]) -> Vec<Array2<f64>> {
        let n = self.functions;
        let mut packed = Array2::zeros((densities.len(), pair_index(n, 0)));
        for (mut row, density) in packed.outer_iter_mut().zip(densities) {
            let lower = density.indexed_iter().filter(|((p, q), _)| q <= p);
            lower.for_each(|((p, q), &element)| row[pair_index(p, q)] = if p == q { element } else { 2.0 * element });
        }
        let partial = |blocks: &[Array2<f64>]| {
            let mut sums = Array2::<f64>::zeros(packed.dim());
            for block in blocks.iter().filter(|block| !block.is_empty()) {
                let mut charges = Array2::zeros((packed.nrows(), block.nrows()));
                gemm(charges.view_mut(), Write::Replace, 1.0, packed.view(), block.t(), Threads::One);
                gemm(sums.view_mut(), Write::Add, 1.0, charges.view(), block.view(), Threads::One);
            }
            sums
        };
        let share = self.blocks.len().div_ceil(rayon::current_num_threads()).max(1);
        let parts: Vec<_> = self.blocks.par_chunks(share).map(partial).collect();
        let mut sums = parts.iter().fold(Array2::zeros(packed.dim()), |sum, part| sum + part);
        self.team.sum_array(&mut sums);
        let unpacked =
            |row: ndarray::ArrayView1<f64>| Array2::from_shape_fn((n, n), |(p, q)| row[pair_index(p.max(q), p.min(q))]);
        sums.outer_iter().map(unpacked).collect()
    }

    /// J_α + J_β − K of each spin, for the `occupied` α and β orbitals.
    pub fn spin_potentials(&self, occupied: [ArrayView2<f64>; 2]) -> [Array2<f64>; 2] {
        self.spin_potentials_from(occupied.map(|own| self.two_electron_fock(own)), occupied)
    }

    /// The same, given any build of 2J − K for the orbitals of each spin.
    pub fn spin_potentials_from(
        &self,
        [alpha, beta]: [Array2<f64>; 2],
        occupied: [ArrayView2<f64>; 2],
    ) -> [Array2<f64>; 2] {
        let of_spin_density = self.coulomb(&[gram(occupied[0]) - gram(occupied[1])]).remove(0);
        [alpha - &of_spin_density, beta + of_spin_density]
    }

    /// The change of [`Self::spin_potentials`] to first order, times the `occupied` orbitals of each spin.
    ///
    /// Each spin has a list of `changes` of those orbitals, and gets a list of responses.
    pub fn spin_responses(
        &self,
        occupied: [ArrayView2<f64>; 2],
        changes: [&[Array2<f64>]; 2],
    ) -> [Vec<Array2<f64>>; 2] {
        let spin_density = |(alpha, beta): (&Array2<f64>, &Array2<f64>)| {
            let half = product(alpha.view(), occupied[0].t()) - product(beta.view(), occupied[1].t());
            &half + &half.t()
        };
        let coulomb = self.coulomb(&Vec::from_iter(changes[0].iter().zip(changes[1]).map(spin_density)));
        [(0, -1.0), (1, 1.0)].map(|(spin, sign)| {
            if occupied[spin].is_empty() {
                return changes[spin].to_vec();
            }
            let mut responses = self.fock_responses(occupied[spin], changes[spin]);
            for (response, coulomb) in responses.iter_mut().zip(&coulomb) {
                gemm(response.view_mut(), Write::Add, sign, coulomb.view(), occupied[spin], Threads::All);
            }
            responses
        })
    }
}
