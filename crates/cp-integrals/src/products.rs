//! The products of the primitives of two shells, which every kind of integral starts from.

use crate::hermite::{self, Angular, Expander};
use cp_basis::{Basis, Shell};
use rayon::prelude::*;
use std::array::from_fn;
use std::collections::BTreeMap;
use std::ops::Range;
use std::slice::ChunksExact;

/// Products of primitives that carry less charge than this are left out.
const NEGLIGIBLE: f64 = 1e-16;

/// The angular momentum of a shell, and whether it is Cartesian.
pub type Kind = (usize, bool);

pub fn kind(shell: &Shell) -> Kind {
    (shell.l(), shell.is_cartesian())
}

/// The product of two orbital primitives.
pub struct Product {
    pub exponent: f64,
    pub center: [f64; 3],
    /// In order of the pairs of functions.
    pub expansion: Vec<Coefficient>,
    /// Where the coefficients of each pair end.
    pub ends: Vec<u32>,
}

/// The part of one Hermite Gaussian in a pair of functions.
///
/// It has no padding, since a pass over the integrals reads these from memory for each batch of fitting functions.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
pub struct Coefficient {
    pub value: f64,
    hermite: u16,
}

impl Coefficient {
    #[inline(always)]
    pub fn hermite(&self) -> usize {
        usize::from(self.hermite)
    }
}

impl Product {
    /// From `scale` times the `dense` coefficients of each pair of functions.
    fn new(exponent: f64, center: [f64; 3], scale: f64, dense: ChunksExact<f64>) -> Self {
        let used: usize = dense.clone().map(|pair| pair.iter().filter(|&&value| value != 0.0).count()).sum();
        // A zero is written and then overwritten, since the processor could not predict a branch on it.
        let mut expansion = vec![Coefficient::default(); used + 1];
        let mut ends = Vec::with_capacity(dense.len());
        let mut end = 0;
        for pair in dense {
            for (hermite, &value) in (0..).zip(pair) {
                expansion[end] = Coefficient { value: scale * value, hermite };
                end += usize::from(value != 0.0);
            }
            ends.push(end as u32);
        }
        expansion.truncate(used);
        Self { exponent, center, expansion, ends }
    }

    /// The coefficients of each pair of functions.
    #[inline(always)]
    pub fn pairs(&self) -> impl Iterator<Item = &[Coefficient]> {
        let mut start = 0;
        self.ends.iter().map(move |&end| &self.expansion[std::mem::replace(&mut start, end as usize)..end as usize])
    }

    /// Adds to `out` the integral of each pair of functions, given the `integrals` of the Hermite Gaussians.
    pub fn add_contracted(&self, integrals: &[f64], out: &mut [f64]) {
        for (out, coefficients) in out.iter_mut().zip(self.pairs()) {
            *out += coefficients.iter().map(|own| own.value * integrals[own.hermite()]).sum::<f64>();
        }
    }
}

/// The angular part of each kind of shell in a basis.
pub struct Angulars(BTreeMap<Kind, Angular>);

impl Angulars {
    pub fn of(basis: &Basis) -> Self {
        let mut angulars = BTreeMap::new();
        for (l, cartesian) in basis.shells().iter().map(kind) {
            angulars.entry((l, cartesian)).or_insert_with(|| Angular::new(l, cartesian));
        }
        Self(angulars)
    }

    pub fn of_shell(&self, shell: &Shell) -> &Angular {
        &self.0[&kind(shell)]
    }

    pub fn highest_l(&self) -> usize {
        self.0.keys().last().map_or(0, |(l, _)| *l)
    }

    pub fn products(&self, a: &Shell, b: &Shell, expander: &mut Expander) -> Vec<Product> {
        let at_a = a.center();
        let at_b = b.center();
        let others: Vec<_> = hermite::primitives(b).collect();
        let [of_a, of_b] = [a, b].map(|shell| self.of_shell(shell));
        let separation: f64 = (0..3).map(|x| (at_a[x] - at_b[x]).powi(2)).sum();
        let pairs = hermite::primitives(a).flat_map(|first| others.iter().map(move |&second| (first, second)));
        let products = pairs.filter_map(|((alpha, ca), (beta, cb))| {
            let exponent = alpha + beta;
            let scale = ca * cb * (-alpha * beta / exponent * separation).exp();
            let reach = (separation.sqrt() + exponent.sqrt().recip()).powi((a.l() + b.l()) as i32);
            let volume = std::f64::consts::PI / exponent;
            if scale.abs() * reach * volume * volume.sqrt() < NEGLIGIBLE {
                return None;
            }
            let to_a: [f64; 3] = from_fn(|x| beta / exponent * (at_a[x] - at_b[x]));
            let to_b = from_fn(|x| alpha / exponent * (at_b[x] - at_a[x]));
            let center = from_fn(|x| at_a[x] - to_a[x]);
            Some(Product::new(exponent, center, scale, expander.expand(of_a, of_b, exponent, to_a, to_b)))
        });
        products.collect()
    }

    /// The primitives of one `shell`, as products with the number one.
    pub fn alone(&self, shell: &Shell, expander: &mut Expander) -> Vec<Product> {
        let one = Angular::new(0, true);
        let product = |(exponent, coefficient)| {
            let dense = expander.expand(self.of_shell(shell), &one, exponent, [0.0; 3], [0.0; 3]);
            Product::new(exponent, shell.center(), coefficient, dense)
        };
        hermite::primitives(shell).map(product).collect()
    }
}

/// The products of each shell of one range with each of another, for use with many fitting functions.
pub struct ShellPairs {
    /// The functions of the two ranges.
    pub(crate) functions: [Range<usize>; 2],
    /// If the two ranges are the same, each pair is here only once.
    pub(crate) pairs: Vec<ShellPair>,
}

pub(crate) struct ShellPair {
    pub shells: [usize; 2],
    pub products: Vec<Product>,
}

impl ShellPairs {
    /// For two ranges of the shells of `basis`, on all threads.
    ///
    /// # Panics
    /// If a range is empty, or reaches beyond the basis.
    pub fn new(basis: &Basis, rows: Range<usize>, columns: Range<usize>) -> Self {
        let angulars = Angulars::of(basis);
        let functions = [&rows, &columns].map(|own| basis.range(own.start).start..basis.range(own.end - 1).end);
        let all = rows.clone().flat_map(|i| columns.clone().map(move |j| [i, j]));
        let distinct: Vec<_> = all.filter(|[i, j]| rows != columns || j <= i).collect();
        let pair = |expander: &mut Expander, [i, j]: [usize; 2]| ShellPair {
            shells: [i, j],
            products: angulars.products(&basis.shells()[i], &basis.shells()[j], expander),
        };
        Self { functions, pairs: distinct.into_par_iter().map_init(Expander::default, pair).collect() }
    }
}
