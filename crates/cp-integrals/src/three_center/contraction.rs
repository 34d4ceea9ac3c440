//! The integrals of one pair of shells with one bundle of fitting primitives.

use super::bundle::{Bundle, Term};
use crate::boys::{BOYS, MAX_ORDER};
use crate::hermite::{self, Step};
use crate::kernel::{Kernel, attenuation};
use crate::lanes::Lanes;
use crate::products::Product;
use pulp::{Simd, WithSimd};
use std::array::from_fn;

/// The Boys function of each order, with its prefactor.
type Seeds = [Lanes; MAX_ORDER + 1];

/// The indices of the Hermite Gaussians that the recursions go through.
pub struct Tables {
    steps: Vec<Step>,
    /// For each Hermite function of a fitting function and each of an orbital pair, the one with their summed indices.
    summed: Vec<Vec<usize>>,
}

impl Tables {
    /// Up to these angular momenta of a pair and of a fitting function.
    pub fn new(pair_l: usize, fitting_l: usize) -> Self {
        let of_pair = hermite::all(pair_l);
        let with_each =
            |own: [usize; 3]| of_pair.iter().map(|other| hermite::index(from_fn(|x| own[x] + other[x]))).collect();
        Self {
            steps: hermite::steps(pair_l + fitting_l),
            summed: hermite::all(fitting_l).into_iter().map(with_each).collect(),
        }
    }
}

/// The buffers of one thread.
#[derive(Default)]
pub struct Work {
    seeds: Seeds,
    /// The integrals between Hermite Gaussians.
    coulomb: Vec<Lanes>,
    /// The integrals of each Hermite Gaussian of a product with a few fitting functions.
    halves: Vec<Lanes>,
    /// The finished integrals, as (pair of functions, fitting function).
    sums: Vec<Lanes>,
}

pub struct Contraction<'a> {
    pub tables: &'a Tables,
    pub kernel: Kernel,
    /// Those of the two shells, and at least one.
    pub products: &'a [Product],
    pub pair_l: usize,
    pub bundle: &'a Bundle,
    pub work: &'a mut Work,
}

impl<'a> WithSimd for Contraction<'a> {
    /// The integrals, as (pair of functions, fitting function).
    type Output = &'a [Lanes];

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> &'a [Lanes] {
        /// The sums of so many fitting functions fit in the registers of AVX2, and hide each other's latency.
        const MOST_TOGETHER: usize = 3;
        let functions = self.bundle.expansion.len();
        let count = self.products[0].ends.len() * functions;
        let grow = |buffer: &mut Vec<Lanes>, length: usize| buffer.resize(buffer.len().max(length), Lanes::default());
        grow(&mut self.work.coulomb, hermite::count(self.pair_l + self.bundle.l));
        grow(&mut self.work.halves, hermite::count(self.pair_l) * MOST_TOGETHER);
        grow(&mut self.work.sums, count);
        for (place, product) in self.products.iter().enumerate() {
            self.hermite_coulomb(simd, product);
            let mut first = 0;
            while first < functions {
                first += match functions - first {
                    1 => self.add_functions::<S, 1>(simd, place, first),
                    2 | 4 => self.add_functions::<S, 2>(simd, place, first),
                    _ => self.add_functions::<S, MOST_TOGETHER>(simd, place, first),
                };
            }
        }
        &self.work.sums[..count]
    }
}

impl Contraction<'_> {
    /// Adds the product at this `place` to the sums of the `N` fitting functions from `first` on. Returns `N`.
    #[inline(always)]
    fn add_functions<S: Simd, const N: usize>(&mut self, simd: S, place: usize, first: usize) -> usize {
        let Work { coulomb, halves, sums, .. } = self.work;
        let halves = &mut halves.as_chunks_mut::<N>().0[..hermite::count(self.pair_l)];
        let coulomb = coulomb.as_slice();
        for (function, terms) in (0..N).zip(&self.bundle.expansion[first..]) {
            let summed = |term: &Term| &self.tables.summed[term.hermite];
            // Two terms at a time halve the stores. The first one or two replace what is there.
            let (odd, couples) = terms.as_rchunks::<2>();
            if let [term] = odd {
                let values = term.values;
                for (half, &index) in halves.iter_mut().zip(summed(term)) {
                    half[function] = values.times(simd, &coulomb[index]);
                }
            }
            for (couple, [one, other]) in couples.iter().enumerate() {
                let is_first = couple == 0 && odd.is_empty();
                let values = [one.values, other.values];
                for (half, (&index, &other_index)) in halves.iter_mut().zip(summed(one).iter().zip(summed(other))) {
                    let mut sum = if is_first { Lanes::default() } else { half[function] };
                    sum.add_product(simd, &values[0], &coulomb[index]);
                    sum.add_product(simd, &values[1], &coulomb[other_index]);
                    half[function] = sum;
                }
            }
        }
        for (sums, coefficients) in sums.chunks_mut(self.bundle.expansion.len()).zip(self.products[place].pairs()) {
            let sums: &mut [Lanes; N] = sums[first..].first_chunk_mut().expect("there are N more functions");
            let mut totals = if place == 0 { [Lanes::default(); N] } else { *sums };
            for coefficient in coefficients {
                let value = Lanes::splat(coefficient.value);
                let halves = &halves[coefficient.hermite()];
                for function in 0..N {
                    totals[function].add_product(simd, &value, &halves[function]);
                }
            }
            *sums = totals;
        }
        N
    }

    /// The Coulomb integrals R(t, u, v) between Hermite Gaussians, with their prefactor.
    #[inline(always)]
    fn hermite_coulomb<S: Simd>(&mut self, simd: S, product: &Product) {
        const TWO_PI_TO_FIVE_HALVES: f64 = 34.986_836_655_249_725;
        let Work { seeds, coulomb: out, .. } = self.work;
        let bundle = self.bundle;
        let degree = self.pair_l + bundle.l;
        let p = product.exponent;
        let c = bundle.exponents;
        let along = |axis: usize| Lanes::from_fn(|lane| product.center[axis] - bundle.centers[axis][lane]);
        let distance = [along(0), along(1), along(2)];
        let inverse_root = Lanes::from_fn(|lane| 1.0 / (p + c[lane]).sqrt());
        let scale = TWO_PI_TO_FIVE_HALVES / p;
        let argument = Argument {
            reduced: Lanes::from_fn(|lane| p * c[lane] * inverse_root[lane].powi(2)),
            squared: Lanes::from_fn(|lane| {
                distance[0][lane].powi(2) + distance[1][lane].powi(2) + distance[2][lane].powi(2)
            }),
            factor: Lanes::from_fn(|lane| scale * bundle.inverse_exponents[lane] * inverse_root[lane]),
        };
        match self.kernel.omega() {
            None => argument.coulomb_seeds(&mut seeds[..=degree]),
            Some(omega) => argument.range_separated_seeds(omega, &mut seeds[..=degree]),
        }
        // Each step reads only earlier entries, so going backwards turns order n + 1 into order n in place.
        let out = out.as_mut_slice();
        for n in (0..degree + 1).rev() {
            let steps = &self.tables.steps[..hermite::count(degree - n)];
            for h in (1..steps.len()).rev() {
                let Step { axis, parent, grandparent, times } = steps[h];
                let mut next = Lanes::splat(times).times(simd, &out[grandparent]);
                next.add_product(simd, &distance[axis], &out[parent]);
                out[h] = next;
            }
            out[0] = seeds[n];
        }
    }
}

/// What the integral of two s functions depends on.
#[derive(Clone, Copy)]
struct Argument {
    /// The reduced exponent ρ.
    reduced: Lanes,
    /// The squared distance r².
    squared: Lanes,
    factor: Lanes,
}

impl Argument {
    /// Rⁿ(0, 0, 0) = `factor` (−2ρ)ⁿ Fₙ(ρ r²).
    #[inline(always)]
    fn coulomb_seeds(self, seeds: &mut [Lanes]) {
        let Self { reduced, squared, mut factor } = self;
        BOYS.evaluate(Lanes::from_fn(|lane| reduced[lane] * squared[lane]), seeds);
        for seed in seeds {
            *seed = Lanes::from_fn(|lane| seed[lane] * factor[lane]);
            factor = Lanes::from_fn(|lane| -2.0 * reduced[lane] * factor[lane]);
        }
    }

    /// The same for erf(ωr)/r, or below zero for what that leaves of 1/r. It stays out of the loop for 1/r.
    #[inline(never)]
    fn range_separated_seeds(self, omega: f64, seeds: &mut [Lanes]) {
        let theta = Lanes::from_fn(|lane| attenuation(omega, self.reduced[lane]));
        let reduced = Lanes::from_fn(|lane| theta[lane] * self.reduced[lane]);
        let factor = Lanes::from_fn(|lane| theta[lane].sqrt() * self.factor[lane]);
        Self { reduced, factor, ..self }.coulomb_seeds(seeds);
        if omega < 0.0 {
            let mut whole = Seeds::default();
            self.coulomb_seeds(&mut whole[..seeds.len()]);
            seeds
                .iter_mut()
                .zip(&whole)
                .for_each(|(seed, whole)| *seed = Lanes::from_fn(|lane| whole[lane] - seed[lane]));
        }
    }
}
