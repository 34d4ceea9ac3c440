//! (μν|P), with the primitives of the fitting basis side by side in vector lanes.

mod bundle;
mod contraction;

use crate::bands::{bands, rows_by_shell};
use crate::hermite::{self, Angular, Expander};
use crate::kernel::Kernel;
use crate::lanes::LANES;
use crate::pair_index;
use crate::products::{Angulars, Kind, Product, ShellPair, ShellPairs, kind};
use bundle::{Bundle, Primitive};
use contraction::{Contraction, Tables, Work};
use cp_basis::Basis;
use ndarray::{Array2, ArrayViewMut2, ArrayViewMut3};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

/// Three-centre Coulomb integrals between pairs of orbital functions and fitting functions.
pub struct ThreeCenter<'a> {
    orbital: &'a Basis,
    fitting_functions: usize,
    angulars: Angulars,
    bundles: Vec<Bundle>,
    tables: Tables,
    kernel: Kernel,
}

impl<'a> ThreeCenter<'a> {
    /// The fitting primitives of one angular momentum that are computed together. Fewer take as long.
    pub const PRIMITIVES_AT_ONCE: usize = LANES;

    /// Prepares the integrals.
    pub fn new(orbital: &'a Basis, fitting: &Basis) -> Self {
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for (index, shell) in fitting.shells().iter().enumerate() {
            let first = fitting.range(index).start;
            let placed = hermite::primitives(shell).map(|(exponent, coefficient)| Primitive {
                center: shell.center(),
                first,
                exponent,
                coefficient,
            });
            groups.entry(kind(shell)).or_default().extend(placed);
        }
        Self::with_primitives(orbital, &groups, fitting.functions())
    }

    /// One fitting function: the sum of the given (position, charge) points, as Gaussians too narrow to tell from them.
    pub(crate) fn of_point_charges(orbital: &'a Basis, charges: impl Iterator<Item = ([f64; 3], f64)>) -> Self {
        const EXPONENT: f64 = 1e32;
        let norm = (EXPONENT / std::f64::consts::PI).powf(1.5);
        let points = charges.map(|(center, charge)| Primitive {
            center,
            first: 0,
            exponent: EXPONENT,
            coefficient: charge * norm,
        });
        Self::with_primitives(orbital, &[((0, true), points.collect())].into(), 1)
    }

    fn with_primitives(orbital: &'a Basis, groups: &BTreeMap<Kind, Vec<Primitive>>, functions: usize) -> Self {
        let mut bundles = Vec::new();
        for (&(l, cartesian), all) in groups {
            let angular = Angular::new(l, cartesian);
            // Among tight primitives, often every lane is far enough for the asymptotic Boys function.
            let mut sorted = all.clone();
            sorted.sort_by(|a, b| a.exponent.total_cmp(&b.exponent));
            bundles.extend(sorted.chunks(LANES).map(|some| Bundle::new(&angular, some)));
        }
        let angulars = Angulars::of(orbital);
        let pair_l = 2 * angulars.highest_l();
        let fitting_l = groups.keys().map(|kind| kind.0).max().unwrap_or(0);
        let tables = Tables::new(pair_l, fitting_l);
        Self { orbital, fitting_functions: functions, angulars, bundles, tables, kernel: Kernel::COULOMB }
    }

    /// The same integrals for another `kernel`.
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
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
        let heights = shells.clone().map(|shell| self.pairs(shell..shell + 1).len());
        let parts = shells.into_par_iter().zip(bands(&mut out, heights));
        parts.with_max_len(1).for_each(|(shell, own)| self.write_block(shell..shell + 1, own));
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
        let mut work = Work::default();
        let mut expander = Expander::default();
        for (i, j) in shells.flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let products = self.angulars.products(&self.orbital.shells()[i], &self.orbital.shells()[j], &mut expander);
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
        let mut work = Work::default();
        let row_of = |mu: usize, nu: usize| Some((mu - down.start) * across.len() + nu - across.start);
        pairs.pairs.iter().for_each(|pair| self.shell_pair(pair, row_of, &mut rows, &mut work));
        for mu in (0..down.len()).filter(|_| down == across) {
            for nu in 0..mu {
                let below = (mu * down.len() + nu) * width;
                numbers.copy_within(below..below + width, (nu * down.len() + mu) * width);
            }
        }
    }

    /// (μ|P), where the orbital basis is the fitting basis.
    pub(crate) fn two_center(&self) -> Array2<f64> {
        let mut matrix = Array2::zeros([self.fitting_functions; 2]);
        let buffers = || (Work::default(), Expander::default());
        let parts = self.orbital.shells().par_iter().zip(rows_by_shell(self.orbital, &mut matrix));
        parts.for_each_init(buffers, |(work, expander), (shell, mut rows)| {
            let mut rows: Vec<_> = rows.outer_iter_mut().map(|row| row.into_slice().expect("row-major")).collect();
            let places: Vec<_> = (0..rows.len()).map(Some).collect();
            self.add_products(&self.angulars.alone(shell, expander), shell.l(), &places, &mut rows, work);
        });
        cp_linalg::mirror_lower(matrix.view_mut());
        matrix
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
        let mut places = Vec::with_capacity(first.len() * second.len());
        first.for_each(|mu| places.extend(second.clone().map(|nu| row_of(mu, nu))));
        places.iter().flatten().for_each(|&row| rows[row].fill(0.0));
        self.add_products(&pair.products, pair_l, &places, rows, work);
    }

    /// Adds the integrals of each pair of functions of the `products` to the one of the `rows` at its place, if it has one.
    fn add_products(
        &self,
        products: &[Product],
        pair_l: usize,
        places: &[Option<usize>],
        rows: &mut [&mut [f64]],
        work: &mut Work,
    ) {
        for bundle in self.bundles.iter().filter(|_| !products.is_empty()) {
            let contraction = Contraction { tables: &self.tables, kernel: self.kernel, products, pair_l, bundle, work };
            let integrals = pulp::Arch::new().dispatch(contraction);
            for (integrals, &place) in integrals.chunks(bundle.expansion.len()).zip(places) {
                if let Some(row) = place {
                    bundle.scatter(integrals, rows[row]);
                }
            }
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
                let [down, across] = &pairs.functions;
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
