//! The local part of core potentials, in closed form over the Hermite Gaussians of each product.

use super::NEGLIGIBLE;
use super::special::{gamma, kummer};
use crate::hermite::{self, Expander, Step};
use crate::products::{Angulars, Product};
use cp_basis::{Basis, RadialTerm};
use ndarray::{Array2, s};
use rayon::prelude::*;

pub fn matrix(basis: &Basis) -> Array2<f64> {
    let mut matrix = Array2::zeros([basis.functions(); 2]);
    if basis.core_potentials().iter().all(|(_, potential)| potential.local().is_empty()) {
        return matrix;
    }
    let shells = basis.shells();
    let angulars = Angulars::of(basis);
    let steps = hermite::steps(2 * angulars.highest_l());
    let block = |expander: &mut Expander, (i, j): (usize, usize)| {
        let mut values = vec![0.0; shells[i].functions() * shells[j].functions()];
        for product in angulars.products(&shells[i], &shells[j], expander) {
            let integrals = hermite_integrals(&product, shells[i].l() + shells[j].l(), basis, &steps);
            product.add_contracted(&integrals, &mut values);
        }
        (
            i,
            j,
            Array2::from_shape_vec((shells[i].functions(), shells[j].functions()), values).expect("one for each pair"),
        )
    };
    let pairs: Vec<_> = (0..shells.len()).flat_map(|i| (0..=i).map(move |j| (i, j))).collect();
    for (i, j, values) in pairs.into_par_iter().map_init(Expander::default, block).collect::<Vec<_>>() {
        matrix.slice_mut(s![basis.range(i), basis.range(j)]).assign(&values);
        matrix.slice_mut(s![basis.range(j), basis.range(i)]).assign(&values.t());
    }
    matrix
}

/// The integral of all local potentials with each Hermite Gaussian of `product`, up to this `degree`.
fn hermite_integrals(product: &Product, degree: usize, basis: &Basis, steps: &[Step]) -> Vec<f64> {
    let mut sums = vec![0.0; hermite::count(degree)];
    for (centre, potential) in basis.core_potentials() {
        let distance: [f64; 3] = std::array::from_fn(|axis| product.center[axis] - centre[axis]);
        let squared = distance.iter().map(|x| x * x).sum();
        let mut seeds = vec![0.0; degree + 1];
        potential.local().iter().for_each(|term| add_seeds(term, product.exponent, squared, &mut seeds));
        let mut integrals = vec![0.0; sums.len()];
        for n in (0..=degree).rev() {
            for h in (1..hermite::count(degree - n)).rev() {
                let Step { axis, parent, grandparent, times } = steps[h];
                integrals[h] = distance[axis] * integrals[parent] + times * integrals[grandparent];
            }
            integrals[0] = seeds[n];
        }
        sums.iter_mut().zip(integrals).for_each(|(sum, integral)| *sum += integral);
    }
    sums
}

/// Adds (2 ∂/∂R²)ᵏ f to `seeds[k]`, where f is the integral of `term` with a Gaussian of exponent `p` at a distance R.
///
/// With q = p + ζ and n the power: f = 2π Γ((n+1)/2) q^(−(n+1)/2) exp(−pζR²/q) M(1 − n/2, 3/2, −p²R²/q).
fn add_seeds(term: &RadialTerm, p: f64, squared_distance: f64, seeds: &mut [f64]) {
    let q = p + term.exponent;
    let decay = p * term.exponent / q;
    let damping = (-decay * squared_distance).exp();
    // The derivatives bring powers of the exponents down, for which this leaves room.
    if damping < NEGLIGIBLE * NEGLIGIBLE {
        return;
    }
    let half_power = 0.5 * (term.power + 1) as f64;
    let mut scale = term.coefficient * std::f64::consts::TAU * gamma(half_power) * q.powf(-half_power) * damping;
    let rate = p * p / q;
    let mut derivatives = Vec::new();
    for k in 0..seeds.len() {
        let a = 1.5 - half_power + k as f64;
        let b = 1.5 + k as f64;
        derivatives.push(if scale == 0.0 { 0.0 } else { scale * kummer(a, b, rate * squared_distance) });
        scale *= -2.0 * rate * a / b;
    }
    // Each round differentiates once more, by the product rule.
    for seed in seeds {
        *seed += derivatives[0];
        derivatives = derivatives.windows(2).map(|pair| pair[1] - 2.0 * decay * pair[0]).collect();
    }
}
