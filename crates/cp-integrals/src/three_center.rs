//! (μν|P), with the primitives of the fitting basis side by side in vector lanes.

use crate::boys::{BOYS, Boys, MAX_ORDER};
use crate::hermite::{self, Angular, Step};
use crate::kernel::{Kernel, attenuation};
use crate::pair_index;
use crate::products::{Angulars, Kind, Product, ShellPair, ShellPairs, kind};
use cp_basis::Basis;
use cp_linalg::vectorized;
use ndarray::{Array2, ArrayViewMut2, ArrayViewMut3, Axis};
use rayon::prelude::*;
use std::array::from_fn;
use std::collections::BTreeMap;
use std::ops::Range;

const LANES: usize = 16;

type Lanes = [f64; LANES];
/// The centre, first function, exponent and coefficient of a fitting primitive.
type Primitive = ([f64; 3], usize, f64, f64);

/// Up to `LANES` fitting primitives with one angular part.
struct Bundle {
    l: usize,
    exponents: Lanes,
    inverse_exponents: Lanes,
    centers: [Lanes; 3],
    /// The first fitting function of each primitive's shell.
    firsts: Vec<usize>,
    /// For each function, its Hermite functions with their signed coefficients.
    expansion: Vec<Vec<(usize, Lanes)>>,
}

/// The buffers of one thread.
struct Work {
    /// The Boys function of each order.
    seeds: [Lanes; MAX_ORDER + 1],
    /// The integrals between Hermite Gaussians.
    coulomb: Vec<Lanes>,
    /// The integrals of the product's Hermite Gaussians with one fitting function.
    half: Vec<Lanes>,
    /// The finished integrals, as (fitting function, pair of functions).
    sums: Vec<Lanes>,
}

/// Three-centre Coulomb integrals between pairs of orbital functions and fitting functions.
pub struct ThreeCenter<'a> {
    orbital: &'a Basis,
    fitting_functions: usize,
    angulars: Angulars,
    bundles: Vec<Bundle>,
    steps: Vec<Step>,
    /// For each Hermite function of a fitting function and each of an orbital pair, the one with their summed indices.
    summed: Vec<Vec<usize>>,
    kernel: Kernel,
}

impl Bundle {
    fn new(angular: &Angular, members: &[Primitive]) -> Self {
        let member = |lane: usize| members[lane.min(members.len() - 1)];
        // At exponent 1/2 the coefficients are of order one; a function of degree n scales as (2c)^(−(l + n)/2).
        let unit = hermite::expand(angular, &Angular::new(0, true), 0.5, [0.0; 3], [0.0; 3]);
        let degrees: Vec<usize> = hermite::all(angular.l).iter().map(|powers| powers.iter().sum()).collect();
        let scaled = |(h, e): (usize, &f64)| {
            let sign = if degrees[h].is_multiple_of(2) { 1.0 } else { -1.0 };
            let power = -((angular.l + degrees[h]) as i32) / 2;
            (h, from_fn(|lane| sign * e * member(lane).3 * (2.0 * member(lane).2).powi(power)))
        };
        let expansion =
            unit.outer_iter().map(|row| row.iter().enumerate().filter(|(_, e)| e.abs() > 1e-10).map(scaled).collect());
        Self {
            l: angular.l,
            exponents: from_fn(|lane| member(lane).2),
            inverse_exponents: from_fn(|lane| 1.0 / member(lane).2),
            centers: from_fn(|axis| from_fn(|lane| member(lane).0[axis])),
            firsts: members.iter().map(|member| member.1).collect(),
            expansion: expansion.collect(),
        }
    }
}

/// Rⁿ(0, 0, 0) = `factor` (−2ρ)ⁿ Fₙ(ρ r²), for the `reduced` exponents ρ and the `squared` distances.
#[inline(always)]
fn coulomb_seeds(boys: &Boys, reduced: Lanes, squared: Lanes, mut factor: Lanes, seeds: &mut [Lanes]) {
    boys.evaluate(from_fn(|lane| reduced[lane] * squared[lane]), seeds);
    for seed in seeds {
        *seed = from_fn(|lane| seed[lane] * factor[lane]);
        factor = from_fn(|lane| -2.0 * reduced[lane] * factor[lane]);
    }
}

/// As [`coulomb_seeds`], for erf(ωr)/r, or below zero for what that leaves of 1/r. It stays out of the loop for 1/r.
#[inline(never)]
fn range_separated_seeds(omega: f64, boys: &Boys, reduced: Lanes, squared: Lanes, factor: Lanes, seeds: &mut [Lanes]) {
    let theta: Lanes = from_fn(|lane| attenuation(omega, reduced[lane]));
    let attenuated = from_fn(|lane| theta[lane] * reduced[lane]);
    coulomb_seeds(boys, attenuated, squared, from_fn(|lane| theta[lane].sqrt() * factor[lane]), seeds);
    if omega < 0.0 {
        let mut whole = [[0.0; LANES]; MAX_ORDER + 1];
        coulomb_seeds(boys, reduced, squared, factor, &mut whole[..seeds.len()]);
        seeds.iter_mut().zip(&whole).for_each(|(seed, whole)| *seed = from_fn(|lane| whole[lane] - seed[lane]));
    }
}

impl<'a> ThreeCenter<'a> {
    /// The fitting primitives of one angular momentum that are computed together. Fewer take as long.
    pub const PRIMITIVES_AT_ONCE: usize = LANES;

    /// Prepares the integrals.
    pub fn new(orbital: &'a Basis, fitting: &Basis) -> Self {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (index, shell) in fitting.shells().iter().enumerate() {
            let placed =
                hermite::primitives(shell).into_iter().map(|(a, c)| (shell.center(), fitting.range(index).start, a, c));
            groups.entry(kind(shell)).or_default().extend(placed);
        }
        Self::with_primitives(orbital, &groups, fitting.functions())
    }

    /// One fitting function: the sum of the given (position, charge) points, as Gaussians too narrow to tell from them.
    pub(crate) fn of_point_charges(orbital: &'a Basis, charges: impl Iterator<Item = ([f64; 3], f64)>) -> Self {
        const EXPONENT: f64 = 1e32;
        let points =
            charges.map(|(at, charge)| (at, 0, EXPONENT, charge * (EXPONENT / std::f64::consts::PI).powf(1.5)));
        Self::with_primitives(orbital, &[((0, true), points.collect())].into(), 1)
    }

    fn with_primitives(orbital: &'a Basis, groups: &BTreeMap<Kind, Vec<Primitive>>, functions: usize) -> Self {
        let mut bundles = Vec::new();
        for (&(l, cartesian), all) in groups {
            let angular = Angular::new(l, cartesian);
            // Among tight primitives, often every lane is far enough for the asymptotic Boys function.
            let mut sorted = all.clone();
            sorted.sort_by(|a, b| a.2.total_cmp(&b.2));
            bundles.extend(sorted.chunks(LANES).map(|some| Bundle::new(&angular, some)));
        }
        let angulars = Angulars::of(orbital);
        let pair_l = 2 * angulars.highest_l();
        let fitting_l = groups.keys().map(|kind| kind.0).max().unwrap_or(0);
        let of_pair = hermite::all(pair_l);
        let with_each =
            |own: [usize; 3]| of_pair.iter().map(|other| hermite::index(from_fn(|x| own[x] + other[x]))).collect();
        let summed = hermite::all(fitting_l).into_iter().map(with_each).collect();
        let steps = hermite::steps(pair_l + fitting_l);
        Self { orbital, fitting_functions: functions, angulars, bundles, steps, summed, kernel: Kernel::COULOMB }
    }

    /// The same integrals for another `kernel`.
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    fn work(&self) -> Work {
        let coulomb = vec![[0.0; LANES]; self.steps.len()];
        Work { seeds: [[0.0; LANES]; MAX_ORDER + 1], coulomb, half: Vec::new(), sums: Vec::new() }
    }

    /// The packed pairs μ ≥ ν whose μ lies in the given shells.
    pub fn pairs(&self, shells: Range<usize>) -> Range<usize> {
        let start = |shell: usize| if shell == 0 { 0 } else { pair_index(self.orbital.range(shell - 1).end, 0) };
        start(shells.start)..start(shells.end)
    }

    /// The count of fitting functions.
    pub fn fitting_functions(&self) -> usize {
        self.fitting_functions
    }

    /// (μν|P) for those [`pairs`](Self::pairs): (pairs, fitting functions).
    pub fn block(&self, shells: Range<usize>) -> Array2<f64> {
        let mut out = Array2::zeros((self.pairs(shells.clone()).len(), self.fitting_functions));
        let mut rest = out.view_mut();
        let mut parts = Vec::new();
        for shell in shells {
            let (own, later) = rest.split_at(Axis(0), self.pairs(shell..shell + 1).len());
            parts.push((shell, own));
            rest = later;
        }
        parts.into_par_iter().with_max_len(1).for_each(|(shell, own)| self.write_block(shell..shell + 1, own));
        out
    }

    /// Writes [`Self::block`] to the row-major `out`, on this thread.
    ///
    /// # Panics
    /// If `out` has another shape or order.
    pub fn write_block(&self, shells: Range<usize>, mut out: ArrayViewMut2<f64>) {
        let pairs = self.pairs(shells.clone());
        assert_eq!(out.dim(), (pairs.len(), self.fitting_functions), "the shapes must conform");
        let mut rows: Vec<_> = out.outer_iter_mut().map(|row| row.into_slice().expect("row-major")).collect();
        let mut work = self.work();
        for (i, j) in shells.flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let products = self.angulars.products(&self.orbital.shells()[i], &self.orbital.shells()[j]);
            let row_of = |mu, nu| (nu <= mu).then(|| pair_index(mu, nu) - pairs.start);
            self.shell_pair(&ShellPair { shells: [i, j], products }, row_of, &mut rows, &mut work);
        }
    }

    /// Writes (μν|P) for the `pairs`, which must be of this orbital basis, to `out` as (μ, ν, P), on this thread.
    ///
    /// # Panics
    /// If `out` has another shape, or is not row-major.
    pub fn write_pairs(&self, pairs: &ShellPairs, out: ArrayViewMut3<f64>) {
        let [down, across] = &pairs.functions;
        assert_eq!(out.dim(), (down.len(), across.len(), self.fitting_functions), "the shapes must conform");
        let width = self.fitting_functions;
        let numbers = out.into_slice().expect("row-major");
        let mut rows: Vec<_> = numbers.chunks_mut(width).collect();
        let mut work = self.work();
        let row_of = |mu: usize, nu: usize| Some((mu - down.start) * across.len() + nu - across.start);
        pairs.pairs.iter().for_each(|pair| self.shell_pair(pair, row_of, &mut rows, &mut work));
        for mu in (0..down.len()).filter(|_| down == across) {
            for nu in 0..mu {
                let below = (mu * down.len() + nu) * width;
                numbers.copy_within(below..below + width, (nu * down.len() + mu) * width);
            }
        }
    }

    /// Writes the integrals of each μ and ν to the one of the `rows` that `row_of` names, if any.
    fn shell_pair(
        &self,
        pair: &ShellPair,
        row_of: impl Fn(usize, usize) -> Option<usize>,
        rows: &mut [&mut [f64]],
        work: &mut Work,
    ) {
        let [first, second] = pair.shells.map(|shell| self.orbital.range(shell));
        let pair_l = pair.shells.iter().map(|&shell| self.orbital.shells()[shell].l()).sum();
        let count = first.len() * second.len();
        let places =
            || first.clone().flat_map(|mu| second.clone().map(move |nu| (mu, nu))).map(|(mu, nu)| row_of(mu, nu));
        places().flatten().for_each(|row| rows[row].fill(0.0));
        for bundle in self.bundles.iter().filter(|_| !pair.products.is_empty()) {
            self.contract(&pair.products, pair_l, count, bundle, work);
            for (place, row) in places().enumerate() {
                let Some(row) = row else { continue };
                let row = &mut *rows[row];
                for (function, sums) in
                    work.sums[place..].iter().step_by(count).take(bundle.expansion.len()).enumerate()
                {
                    bundle.firsts.iter().zip(sums).for_each(|(first, sum)| row[first + function] += sum);
                }
            }
        }
    }

    /// Fills `work.sums` for the `products` of a shell pair with `count` pairs of functions.
    fn contract(&self, products: &[Product], pair_l: usize, count: usize, bundle: &Bundle, work: &mut Work) {
        let boys = &*BOYS;
        work.half.resize(hermite::count(pair_l), [0.0; LANES]);
        work.sums.resize(work.sums.len().max(count * bundle.expansion.len()), [0.0; LANES]);
        vectorized(
            #[inline(always)]
            || {
                for (place, product) in products.iter().enumerate() {
                    self.hermite_coulomb(product, bundle, pair_l + bundle.l, boys, work);
                    for (function, sums) in bundle.expansion.iter().zip(work.sums.chunks_mut(count)) {
                        for (term, (h, e)) in function.iter().enumerate() {
                            for (half, &summed) in work.half.iter_mut().zip(&self.summed[*h]) {
                                let r = &work.coulomb[summed];
                                let before = if term == 0 { [0.0; LANES] } else { *half };
                                *half = from_fn(|lane| before[lane] + e[lane] * r[lane]);
                            }
                        }
                        for (sum, coefficients) in sums.iter_mut().zip(product.pairs()) {
                            let mut total = if place == 0 { [0.0; LANES] } else { *sum };
                            for coefficient in coefficients {
                                let half = &work.half[coefficient.hermite];
                                total = from_fn(|lane| total[lane] + coefficient.value * half[lane]);
                            }
                            *sum = total;
                        }
                    }
                }
            },
        );
    }

    /// The Coulomb integrals R(t, u, v) between Hermite Gaussians up to `degree`, with their prefactor.
    #[inline(always)]
    fn hermite_coulomb(&self, product: &Product, bundle: &Bundle, degree: usize, boys: &Boys, work: &mut Work) {
        let Work { seeds, coulomb: out, .. } = work;
        const TWO_PI_TO_FIVE_HALVES: f64 = 34.986_836_655_249_725;
        let p = product.exponent;
        let c = bundle.exponents;
        let distance: [Lanes; 3] = from_fn(|x| from_fn(|lane| product.center[x] - bundle.centers[x][lane]));
        let inverse_root: Lanes = from_fn(|lane| 1.0 / (p + c[lane]).sqrt());
        let reduced: Lanes = from_fn(|lane| p * c[lane] * inverse_root[lane].powi(2));
        let squared = |lane: usize| distance[0][lane].powi(2) + distance[1][lane].powi(2) + distance[2][lane].powi(2);
        let squared: Lanes = from_fn(squared);
        let scale = TWO_PI_TO_FIVE_HALVES / p;
        let factor: Lanes = from_fn(|lane| scale * bundle.inverse_exponents[lane] * inverse_root[lane]);
        match self.kernel.omega() {
            None => coulomb_seeds(boys, reduced, squared, factor, &mut seeds[..=degree]),
            Some(omega) => range_separated_seeds(omega, boys, reduced, squared, factor, &mut seeds[..=degree]),
        }
        // Each step reads only earlier entries, so going backwards turns order n + 1 into order n in place.
        for n in (0..=degree).rev() {
            for h in (1..hermite::count(degree - n)).rev() {
                let Step { axis, parent, grandparent, times } = self.steps[h];
                let along = distance[axis];
                let parent = out[parent];
                let grandparent = out[grandparent];
                out[h] = from_fn(|lane| along[lane] * parent[lane] + times * grandparent[lane]);
            }
            out[0] = seeds[n];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrices::convert;
    use cp_basis::Shell;

    #[test]
    fn matches_the_integral_crate_up_to_i_functions() {
        let centers = [[0.0, 0.1, -0.2], [1.1, -0.7, 0.4], [9.0, 6.0, -3.0]];
        for cartesian in [false, true] {
            let basis = |momenta: &[usize]| {
                let shells = momenta.iter().enumerate().map(|(i, &l)| {
                    Shell::new(
                        l,
                        centers[i % 3],
                        [(0.3 + 0.2 * i as f64, 0.7), (40.0 / (1 + l * l) as f64, 0.4)],
                        cartesian,
                    )
                });
                Basis::from_shells(shells.map(Result::unwrap).collect())
            };
            let orbital = basis(&[0, 1, 2, 3, 4, 0, 2, 6]);
            let fitting = basis(&[0, 1, 2, 3, 4, 5, 6, 1]);
            let ours = ThreeCenter::new(&orbital, &fitting).block(0..8);
            for columns in [0..3, 3..8] {
                let pairs = ShellPairs::new(&orbital, 3..8, columns);
                let [down, across] = pairs.functions();
                let mut tile = ndarray::Array3::from_elem((down.len(), across.len(), fitting.functions()), f64::NAN);
                ThreeCenter::new(&orbital, &fitting).write_pairs(&pairs, tile.view_mut());
                for ((mu, nu, p), found) in tile.indexed_iter() {
                    assert!((found - ours[[pair_index(down.start + mu, across.start + nu), p]]).abs() < 1e-12);
                }
            }
            let main = convert(&orbital);
            let aux = convert(&fitting);
            for (i, j, p) in (0..8).flat_map(|i| (0..=i).flat_map(move |j| (0..8).map(move |p| (i, j, p)))) {
                let mut expected = main.eri_3c_block(&aux, i, j, p).into_iter();
                for (mu, nu) in orbital.range(i).flat_map(|mu| orbital.range(j).map(move |nu| (mu, nu))) {
                    for function in fitting.range(p) {
                        let difference = ours[[pair_index(mu, nu), function]] - expected.next().unwrap();
                        assert!(difference.abs() < 1e-10, "shells {i} {j} {p}: {difference:e}");
                    }
                }
            }
        }
    }
}
