//! CCSD without the virtual orbitals that a molecule does not use, as among the ghosts of a complex.
//!
//! The emptiest natural orbitals of MP2 are dropped. Their part of the amplitudes, and so of the energy, is that of MP2.
//! MP2 has no singles to stand in for those of CCSD, so the singles of second order count towards the occupations.
//! The triples then get all orbitals: an empty one adds to (T) through its integrals, however small its amplitudes.

use crate::amplitudes::{Amplitudes, pairs};
use crate::error::Error;
use crate::integrals::Integrals;
use crate::metric::{negligible_count, orbitals_of_density, virtual_density};
use crate::rounding::first_arithmetic;
use crate::vectors::{add_product, each, narrowed, rows, set_product, stacked};
use cp_linalg::{Threads, Write, eigh, product};
use ndarray::{Array2, Array3, ArrayViewMut2, Axis, Zip, s};
use rayon::prelude::*;

/// Dropping a smaller share of the virtual orbitals would save too little.
const WORTH_DROPPING: f64 = 0.1;
/// CCSD differs from MP2 by less than this share of what the dropped orbitals hold. MP2 overrates functions of
/// high angular momentum by about a third.
const ERROR_SHARE: f64 = 0.5;
/// A dropped single costs its whole energy, and those of CCSD are larger than those of second order.
const SINGLES_WEIGHT: f64 = 10.0;

pub struct Truncation {
    pub integrals: Integrals,
    /// The kept virtual orbitals, as columns over all of them.
    orbitals: Array2<f64>,
}

/// Amplitudes over all virtual orbitals.
pub struct Completed {
    pub amplitudes: Amplitudes<f64>,
    /// The MP2 energy of all virtual orbitals less that of the kept ones, in Eh.
    pub dropped_energy: f64,
}

impl Completed {
    /// About the largest error that the truncation leaves, in Eh.
    pub fn error(&self) -> f64 {
        ERROR_SHARE * self.dropped_energy.abs()
    }
}

/// Writes the MP2 amplitudes of the pair (i, j), and returns its energy with that of (j, i).
fn write_mp2_pair(integrals: &Integrals, (i, j): (usize, usize), mut out: ArrayViewMut2<f64>) -> f64 {
    let Integrals { ov, levels, .. } = integrals;
    let mut exchange = Array2::zeros(out.dim());
    set_product(exchange.view_mut(), ov.index_axis(Axis(1), i).t(), ov.index_axis(Axis(1), j));
    let pair_level = levels.occupied[i] + levels.occupied[j];
    let mut energy = 0.0;
    Zip::indexed(&mut out).and(&exchange).and(exchange.t()).for_each(|(a, b), t, &direct, &swapped| {
        *t = direct / (pair_level - levels.virtuals[a] - levels.virtuals[b]);
        energy += *t * (2.0 * direct - swapped);
    });
    if i == j { energy } else { 2.0 * energy }
}

/// t\[i,a\] = (Σ Y\[X,i,d\] B\[X,a,d\] − Σ Y\[X,k,a\] B\[X,k,i\]) / (ε_i − ε_a), where Y\[X,i,a\] = Σ B\[X,k,c\] U\[kc,ia\].
fn second_order_singles(integrals: &Integrals, y: &Array3<f64>) -> Array2<f64> {
    let Integrals { oo, levels, .. } = integrals;
    let mut singles = integrals.contract_virtual_block(y.view()) - product(stacked(oo).t(), stacked(y));
    Zip::indexed(&mut singles).for_each(|(i, a), t| *t /= levels.occupied[i] - levels.virtuals[a]);
    singles
}

/// The virtual density of MP2 for one spin, plus a multiple of that of the singles.
fn density_with_singles(integrals: &Integrals) -> Array2<f64> {
    let team = integrals.team();
    let ov = narrowed::<f32, _>(&integrals.ov);
    let arithmetic = first_arithmetic::<f32>(ov.dim().2);
    let mut y = Array3::zeros(ov.dim());
    let density = virtual_density(arithmetic, ov.view(), &integrals.levels, &team, &mut |i, u| {
        arithmetic.gemm(y.index_axis_mut(Axis(1), i), Write::Replace, 1.0, rows(ov.view()), u.t(), Threads::All);
    });
    let mut y = y.mapv(f64::from);
    team.sum_array(&mut y);
    let singles = second_order_singles(integrals, &y);
    density + SINGLES_WEIGHT * product(singles.t(), singles.view())
}

impl Truncation {
    /// Without the natural orbitals whose occupations sum to `dropped_occupation`. `None` if those are few.
    pub fn find(whole: &Integrals, dropped_occupation: f64) -> Result<Option<Self>, Error> {
        let (_, o, v) = whole.ov.dim();
        if dropped_occupation == 0.0 || o * v == 0 || !whole.signs.are_positive() {
            return Ok(None);
        }
        let team = whole.team();
        let natural = orbitals_of_density(&density_with_singles(whole), &team)?;
        // The density is that of one spin.
        let dropped = negligible_count(&natural, 0.5 * dropped_occupation, &team);
        if dropped == v || (dropped as f64) < WORTH_DROPPING * v as f64 {
            return Ok(None);
        }
        let kept = natural.vectors.slice(s![.., dropped..]);
        let fock = product((&kept.t() * &whole.levels.virtuals).view(), kept);
        let mut orbitals = product(kept, eigh(fock.view())?.vectors.view());
        team.agree_on(&mut orbitals);
        Ok(Some(Self { integrals: whole.restricted_to(orbitals.clone()), orbitals }))
    }

    /// t = t(MP2, all orbitals) + t(CCSD, kept) − t(MP2, kept), for the amplitudes `kept` of CCSD.
    pub fn complete(&self, whole: &Integrals, kept: &Amplitudes<f64>) -> Completed {
        let (v, count) = self.orbitals.dim();
        let mut amplitudes = Amplitudes::zeros(kept.occupied, v);
        amplitudes.singles_mut().assign(&product(kept.singles(), self.orbitals.t()));
        let of_pair = |(place, (mut out, pair)): (usize, (ArrayViewMut2<f64>, (usize, usize)))| {
            let mut small = Array2::zeros((count, count));
            let dropped_energy =
                write_mp2_pair(whole, pair, out.view_mut()) - write_mp2_pair(&self.integrals, pair, small.view_mut());
            small -= &kept.doubles().index_axis(Axis(0), place);
            let mut half = Array2::zeros((v, count));
            set_product(half.view_mut(), self.orbitals.view(), small.view());
            add_product(out, -1.0, half.view(), self.orbitals.t());
            dropped_energy
        };
        let energies: Vec<_> =
            each(amplitudes.doubles_mut()).zip(pairs(kept.occupied)).enumerate().map(of_pair).collect();
        Completed { amplitudes, dropped_energy: whole.team().agree(energies.iter().sum()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Ladder, Options, solve};

    #[test]
    fn at_weak_coupling_the_singles_in_the_density_are_those_of_ccsd() {
        let [occupied, orbitals] = [3, 8];
        let element = |(x, p, q): (usize, usize, usize)| 0.01 * ((1 + x * x + (p + 2) * (q + 2)) as f64).sin();
        let b = Array3::from_shape_fn((6, orbitals, orbitals), element);
        // The virtual block is not diagonal, so B[X,a,b] is over other orbitals than the singles.
        let fock = Array2::from_shape_fn((orbitals, orbitals), |(p, q)| match p.min(q) >= occupied {
            _ if p == q => 0.4 * p as f64 + f64::from(p >= occupied),
            both_virtual => 0.1 * f64::from(both_virtual),
        });
        let integrals = Integrals::new(b.view(), fock.view(), occupied).unwrap();
        let options = Options::default().with_ladder(Ladder::Exact).with_tolerance(1e-12);
        let solution = solve(&integrals, &options, &mut ()).unwrap();
        let singles = solution.amplitudes().singles();
        let expected = SINGLES_WEIGHT * singles.t().dot(&singles);
        let ov = narrowed::<f32, _>(&integrals.ov);
        let of_mp2 =
            virtual_density(Default::default(), ov.view(), &integrals.levels, &integrals.team(), &mut |_, _| ());
        let missed = density_with_singles(&integrals) - of_mp2 - &expected;
        assert!(missed.pow2().sum().sqrt() < 0.02 * expected.pow2().sum().sqrt(), "{missed}\n{expected}");
    }
}
