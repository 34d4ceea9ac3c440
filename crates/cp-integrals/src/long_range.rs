//! (μν|λσ) for erf(ωr)/r, which the library gives only for all shells at once.

use crate::hermite::{self, Expander, Step};
use crate::kernel::attenuation;
use crate::products::{Angulars, Product};
use cp_basis::Basis;
use rayon::prelude::*;
use std::array::from_fn;
use std::f64::consts::PI;

/// The products of the primitives of two shells.
struct Distribution {
    products: Vec<Product>,
    /// The sum of the two angular momenta.
    degree: usize,
    /// The pairs of functions.
    size: usize,
}

pub struct LongRange {
    /// For the shell pairs i ≥ j, in packed order.
    distributions: Vec<Distribution>,
    steps: Vec<Step>,
    /// The powers (t, u, v) of each Hermite function of a distribution.
    powers: Vec<[usize; 3]>,
}

impl LongRange {
    pub fn new(basis: &Basis, shell_pairs: &[(usize, usize)]) -> Self {
        let angulars = Angulars::of(basis);
        let shells = basis.shells();
        let distribution = |expander: &mut Expander, &(i, j): &(usize, usize)| Distribution {
            products: angulars.products(&shells[i], &shells[j], expander),
            degree: shells[i].l() + shells[j].l(),
            size: basis.range(i).len() * basis.range(j).len(),
        };
        Self {
            distributions: shell_pairs.par_iter().map_init(Expander::default, distribution).collect(),
            steps: hermite::steps(4 * angulars.highest_l()),
            powers: hermite::all(2 * angulars.highest_l()),
        }
    }

    /// The integrals of two shell pairs, as (pairs of functions of `bra`, those of `ket`).
    pub fn block(&self, bra: usize, ket: usize, omega: f64) -> Vec<f64> {
        let bra = &self.distributions[bra];
        let ket = &self.distributions[ket];
        let mut out = vec![0.0; bra.size * ket.size];
        let mut between = vec![0.0; hermite::count(bra.degree + ket.degree)];
        let mut seeds = vec![0.0; bra.degree + ket.degree + 1];
        let mut of_ket = vec![0.0; hermite::count(ket.degree)];
        // The integrals of each Hermite function of one product of the bra with the pairs of the ket.
        let mut half = vec![0.0; hermite::count(bra.degree) * ket.size];
        for first in &bra.products {
            half.fill(0.0);
            for second in &ket.products {
                self.hermite_integrals(first, second, omega, &mut seeds, &mut between);
                for (row, own) in half.chunks_mut(ket.size).zip(&self.powers) {
                    for (integral, other) in of_ket.iter_mut().zip(&self.powers) {
                        let sign = if other.iter().sum::<usize>().is_multiple_of(2) { 1.0 } else { -1.0 };
                        *integral = sign * between[hermite::index(from_fn(|axis| own[axis] + other[axis]))];
                    }
                    second.add_contracted(&of_ket, row);
                }
            }
            for (row, coefficients) in out.chunks_mut(ket.size).zip(first.pairs()) {
                for coefficient in coefficients {
                    let integrals = &half[coefficient.hermite() * ket.size..];
                    row.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += coefficient.value * integral);
                }
            }
        }
        out
    }

    /// Writes R(t, u, v) with its prefactor to `out`, up to the degree that `seeds` has room for.
    fn hermite_integrals(&self, first: &Product, second: &Product, omega: f64, seeds: &mut [f64], out: &mut [f64]) {
        let degree = seeds.len() - 1;
        let product = first.exponent * second.exponent;
        let sum = first.exponent + second.exponent;
        let theta = attenuation(omega, product / sum);
        let reduced = theta * product / sum;
        let distance: [f64; 3] = from_fn(|axis| first.center[axis] - second.center[axis]);
        integral::math::boys::boys_array(degree, reduced * distance.iter().map(|x| x * x).sum::<f64>(), seeds);
        let prefactor = 2.0 * PI * PI / product * (PI * theta / sum).sqrt();
        // Each step reads only earlier entries, so going backwards turns order n + 1 into order n in place.
        for n in (0..=degree).rev() {
            for h in (1..hermite::count(degree - n)).rev() {
                let Step { axis, parent, grandparent, times } = self.steps[h];
                out[h] = distance[axis] * out[parent] + times * out[grandparent];
            }
            out[0] = prefactor * (-2.0 * reduced).powi(n as i32) * seeds[n];
        }
    }
}
