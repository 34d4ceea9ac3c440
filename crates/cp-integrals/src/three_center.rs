//! (μν|P), with the primitives of the fitting basis side by side in vector lanes.

use crate::boys::{BOYS, Boys, MAX_ORDER};
use crate::hermite::{self, Angular};
use crate::pair_index;
use cp_basis::{Basis, Shell};
use cp_linalg::vectorized;
use ndarray::{Array2, ArrayViewMut2, Axis};
use rayon::prelude::*;
use std::array::from_fn;
use std::collections::BTreeMap;
use std::ops::Range;

const LANES: usize = 16;
/// Products of primitives that carry less charge than this are left out.
const NEGLIGIBLE: f64 = 1e-16;

type Lanes = [f64; LANES];
/// The centre, first function, exponent and coefficient of a fitting primitive.
type Primitive = ([f64; 3], usize, f64, f64);

/// Up to `LANES` fitting primitives with one angular part.
struct Bundle {
    l: usize,
    functions: usize,
    exponents: Lanes,
    inverse_exponents: Lanes,
    centers: [Lanes; 3],
    /// The first fitting function of each primitive's shell.
    firsts: Vec<usize>,
    /// (function, Hermite function, signed coefficients).
    expansion: Vec<(usize, usize, Lanes)>,
}

/// The product of two orbital primitives.
struct Product {
    exponent: f64,
    center: [f64; 3],
    /// (Hermite function, pair of functions, coefficient), in order of the first.
    expansion: Vec<(usize, usize, f64)>,
}

/// Rⁿ(t, u, v) = distance\[axis\] · Rⁿ⁺¹(parent) + times · Rⁿ⁺¹(grandparent).
struct Step {
    axis: usize,
    parent: usize,
    grandparent: usize,
    times: f64,
}

/// The Boys function of each order, and the Hermite integrals that follow from it.
struct Work {
    seeds: [Lanes; MAX_ORDER + 1],
    coulomb: Vec<Lanes>,
}

/// Three-centre Coulomb integrals between pairs of orbital functions and fitting functions.
pub struct ThreeCenter<'a> {
    orbital: &'a Basis,
    fitting_functions: usize,
    angular: BTreeMap<(usize, bool), Angular>,
    bundles: Vec<Bundle>,
    steps: Vec<Step>,
    /// The Hermite function whose indices are the sum of an orbital pair's and a fitting function's.
    sums: Array2<usize>,
}

fn kind(shell: &Shell) -> (usize, bool) {
    (shell.l(), shell.is_cartesian())
}

impl Bundle {
    fn new(angular: &Angular, members: &[Primitive]) -> Self {
        let member = |lane: usize| members[lane.min(members.len() - 1)];
        // At exponent 1/2 the coefficients are of order one; a function of degree n scales as (2c)^(−(l + n)/2).
        let unit = hermite::expand(angular, &Angular::new(0, true), 0.5, [0.0; 3], [0.0; 3]);
        let degrees: Vec<usize> = hermite::all(angular.l).iter().map(|powers| powers.iter().sum()).collect();
        let expansion = unit.indexed_iter().filter(|(_, e)| e.abs() > 1e-10).map(|((h, function), e)| {
            let sign = if degrees[h].is_multiple_of(2) { 1.0 } else { -1.0 };
            let power = -((angular.l + degrees[h]) as i32) / 2;
            (function, h, from_fn(|lane| sign * e * member(lane).3 * (2.0 * member(lane).2).powi(power)))
        });
        Self {
            l: angular.l,
            functions: angular.functions.len(),
            exponents: from_fn(|lane| member(lane).2),
            inverse_exponents: from_fn(|lane| 1.0 / member(lane).2),
            centers: from_fn(|axis| from_fn(|lane| member(lane).0[axis])),
            firsts: members.iter().map(|member| member.1).collect(),
            expansion: expansion.collect(),
        }
    }
}

impl<'a> ThreeCenter<'a> {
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

    fn with_primitives(orbital: &'a Basis, groups: &BTreeMap<(usize, bool), Vec<Primitive>>, functions: usize) -> Self {
        let mut angular = BTreeMap::new();
        for (l, cartesian) in orbital.shells().iter().map(kind).chain(groups.keys().copied()) {
            angular.entry((l, cartesian)).or_insert_with(|| Angular::new(l, cartesian));
        }
        let mut bundles = Vec::new();
        for (kind, all) in groups {
            // Among tight primitives, often every lane is far enough for the asymptotic Boys function.
            let mut sorted = all.clone();
            sorted.sort_by(|a, b| a.2.total_cmp(&b.2));
            bundles.extend(sorted.chunks(LANES).map(|some| Bundle::new(&angular[kind], some)));
        }
        let pair_l = 2 * orbital.shells().iter().map(Shell::l).max().unwrap_or(0);
        let fitting_l = groups.keys().map(|kind| kind.0).max().unwrap_or(0);
        let bra = hermite::all(pair_l);
        let ket = hermite::all(fitting_l);
        let sums =
            Array2::from_shape_fn((bra.len(), ket.len()), |(i, j)| hermite::index(from_fn(|x| bra[i][x] + ket[j][x])));
        let steps = hermite::all(pair_l + fitting_l).into_iter().map(|powers| {
            let axis = powers.iter().position(|&power| power > 0).unwrap_or(0);
            let lowered =
                |by: usize| hermite::index(from_fn(|x| powers[x].saturating_sub(if x == axis { by } else { 0 })));
            Step { axis, parent: lowered(1), grandparent: lowered(2), times: powers[axis].saturating_sub(1) as f64 }
        });
        Self { orbital, fitting_functions: functions, angular, bundles, steps: steps.collect(), sums }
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
        let mut rows: Vec<_> = out.outer_iter_mut().map(|row| Some(row.into_slice().expect("row-major"))).collect();
        for (i, j) in shells.flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let functions = self.orbital.range(i).flat_map(|mu| self.orbital.range(j).map(move |nu| (mu, nu)));
            let own = functions.map(|(mu, nu)| (nu <= mu).then(|| rows[pair_index(mu, nu) - pairs.start].take())?);
            self.shell_pair(i, j, &mut own.collect::<Vec<_>>());
        }
    }

    fn products(&self, a: &Shell, b: &Shell) -> Vec<Product> {
        let at_a = a.center();
        let at_b = b.center();
        let others = hermite::primitives(b);
        let separation: f64 = (0..3).map(|x| (at_a[x] - at_b[x]).powi(2)).sum();
        let pairs =
            hermite::primitives(a).into_iter().flat_map(|first| others.iter().map(move |&second| (first, second)));
        let products = pairs.filter_map(|((alpha, ca), (beta, cb))| {
            let exponent = alpha + beta;
            let scale = ca * cb * (-alpha * beta / exponent * separation).exp();
            let reach = (separation.sqrt() + exponent.sqrt().recip()).powi((a.l() + b.l()) as i32);
            if scale.abs() * reach * (std::f64::consts::PI / exponent).powf(1.5) < NEGLIGIBLE {
                return None;
            }
            let to_a: [f64; 3] = from_fn(|x| beta / exponent * (at_a[x] - at_b[x]));
            let to_b = from_fn(|x| alpha / exponent * (at_b[x] - at_a[x]));
            let dense = hermite::expand(&self.angular[&kind(a)], &self.angular[&kind(b)], exponent, to_a, to_b);
            let expansion = dense.indexed_iter().filter(|(_, e)| **e != 0.0).map(|((h, pair), e)| (h, pair, scale * e));
            Some(Product { exponent, center: from_fn(|x| at_a[x] - to_a[x]), expansion: expansion.collect() })
        });
        products.collect()
    }

    fn shell_pair(&self, i: usize, j: usize, rows: &mut [Option<&mut [f64]>]) {
        let a = &self.orbital.shells()[i];
        let b = &self.orbital.shells()[j];
        let products = self.products(a, b);
        let boys = &*BOYS;
        rows.iter_mut().flatten().for_each(|row| row.fill(0.0));
        let mut work = Work { seeds: [[0.0; LANES]; MAX_ORDER + 1], coulomb: vec![[0.0; LANES]; self.steps.len()] };
        let mut half = Vec::new();
        let mut sums = Vec::new();
        for bundle in self.bundles.iter().filter(|_| !products.is_empty()) {
            half.resize(bundle.functions, [0.0; LANES]);
            sums.clear();
            sums.resize(rows.len() * bundle.functions, [0.0; LANES]);
            vectorized(
                #[inline(always)]
                || {
                    for product in &products {
                        self.hermite_coulomb(product, bundle, a.l() + b.l() + bundle.l, boys, &mut work);
                        for entries in product.expansion.chunk_by(|a, b| a.0 == b.0) {
                            half.fill([0.0; LANES]);
                            for (function, h, e) in &bundle.expansion {
                                let sum = half[*function];
                                let r = work.coulomb[self.sums[[entries[0].0, *h]]];
                                half[*function] = from_fn(|lane| sum[lane] + e[lane] * r[lane]);
                            }
                            for &(_, pair, e) in entries {
                                for (sum, half) in sums[pair * bundle.functions..].iter_mut().zip(&half) {
                                    *sum = from_fn(|lane| sum[lane] + e * half[lane]);
                                }
                            }
                        }
                    }
                },
            );
            for (row, sums) in rows.iter_mut().zip(sums.chunks(bundle.functions)) {
                let Some(row) = row else { continue };
                for (lane, &first) in bundle.firsts.iter().enumerate() {
                    row[first..].iter_mut().zip(sums).for_each(|(value, sum)| *value += sum[lane]);
                }
            }
        }
    }

    /// The Coulomb integrals R(t, u, v) between Hermite Gaussians up to `degree`, with their prefactor.
    #[inline(always)]
    fn hermite_coulomb(&self, product: &Product, bundle: &Bundle, degree: usize, boys: &Boys, work: &mut Work) {
        let Work { seeds, coulomb: out } = work;
        const TWO_PI_TO_FIVE_HALVES: f64 = 34.986_836_655_249_725;
        let p = product.exponent;
        let c = bundle.exponents;
        let distance: [Lanes; 3] = from_fn(|x| from_fn(|lane| product.center[x] - bundle.centers[x][lane]));
        let inverse_root: Lanes = from_fn(|lane| 1.0 / (p + c[lane]).sqrt());
        let reduced: Lanes = from_fn(|lane| p * c[lane] * inverse_root[lane].powi(2));
        let squared = |lane: usize| distance[0][lane].powi(2) + distance[1][lane].powi(2) + distance[2][lane].powi(2);
        boys.evaluate(from_fn(|lane| reduced[lane] * squared(lane)), &mut seeds[..=degree]);
        let scale = TWO_PI_TO_FIVE_HALVES / p;
        let mut factor: Lanes = from_fn(|lane| scale * bundle.inverse_exponents[lane] * inverse_root[lane]);
        for seed in &mut seeds[..=degree] {
            *seed = from_fn(|lane| seed[lane] * factor[lane]);
            factor = from_fn(|lane| -2.0 * reduced[lane] * factor[lane]);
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
