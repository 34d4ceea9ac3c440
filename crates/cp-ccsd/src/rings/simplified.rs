//! The orbitals that the cheap rings are taken over, for a closed shell or for one spin of an open one.

use super::local::{Localized, localize};
use crate::dressed::{Dressed, dress_first_index};
use crate::vectors::{each, narrowed, projected, rows, rows_mut, stacked};
use cp_core::Team;
use cp_linalg::{Real, Rows, Threads, Write, gemm, product};
use ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;

/// A pair is strong if (ki|ki) is above this share of the mean (ii|ii). Two bonds of one atom usually have less,
/// and keeping them whole costs more than the correction that it saves.
const STRONG_EXCHANGE: f64 = 0.07;
/// With a larger share of strong pairs, too little would be saved.
pub const MOST_STRONG: f64 = 0.6;
/// The share of the natural virtual orbitals that is kept. Their count is a multiple of a vector's lanes, if that
/// leaves any.
const KEPT_VIRTUALS: f64 = 0.5;
const LANES: usize = 8;

pub struct Simplified<T> {
    /// The localized orbitals as columns.
    local: Array2<T>,
    /// The strong pairs as (i, k), in order.
    strong: Vec<(usize, usize)>,
    /// The kept natural orbitals as columns, and over them B\[X,k,c\], B̃\[X,a,c\] and the singles in B̃.
    pub natural: Array2<T>,
    ov: Array3<T>,
    pub vv: Array3<T>,
    singles: Array2<T>,
}

/// B̃\[X,k,i\] in two parts.
pub struct StrongPairs<T> {
    /// A column for each strong pair.
    holes: Array2<T>,
    /// What they leave, over the canonical orbitals.
    pub weak: Array3<T>,
}

pub fn kept_virtuals(virtuals: usize) -> usize {
    let kept = (KEPT_VIRTUALS * virtuals as f64).ceil() as usize;
    if kept < LANES { kept } else { kept / LANES * LANES }
}

/// Whether the o³v³ products of the exact rings cost no more than twice the X·o²v² ones that every iteration has.
/// That holds for small molecules and small bases, where half of the virtual orbitals stand for all of them worst.
fn are_exact_rings_cheap(terms: usize, o: usize, v: usize) -> bool {
    o * v <= terms
}

impl<T: Real> StrongPairs<T> {
    /// O\[i,k\] of each strong pair, over the virtual orbitals of `dressed`.
    pub fn mixed_integrals(&self, dressed: &Dressed<T>) -> Vec<Rows<'static, T>> {
        let v = dressed.vv.dim().1;
        let mixed = dressed.signs.join(self.holes.view(), rows(dressed.vv.view()));
        let mixed = mixed.into_shape_with_order((self.holes.ncols(), v, v)).expect("row-major");
        mixed.outer_iter().map(|matrix| dressed.arithmetic.pack(matrix).into_owned()).collect()
    }
}

impl<T: Real> Simplified<T> {
    /// From B before it is dressed, and the `natural` orbitals with the most occupied last.
    /// `None` if the exact rings cost little more, or nearly all pairs are strong.
    pub fn new(bare: &Dressed<T>, natural: ArrayView2<f64>, team: &Team) -> Option<Self> {
        let (terms, o, v) = bare.ov.dim();
        if are_exact_rings_cheap(terms, o, v) {
            return None;
        }
        let Localized { mut orbitals, mut exchange } = localize(bare.bare_oo.mapv(T::wide).view());
        team.agree_on(&mut orbitals);
        team.agree_on(&mut exchange);
        let least = STRONG_EXCHANGE * exchange.diag().mean()?;
        let is_strong = |&((i, k), &size): &((usize, usize), &f64)| i == k || size > least;
        let strong: Vec<_> = exchange.indexed_iter().filter(is_strong).map(|(pair, _)| pair).collect();
        if strong.len() as f64 > MOST_STRONG * (o * o) as f64 {
            return None;
        }
        let kept = natural.slice(s![.., natural.ncols() - kept_virtuals(natural.ncols())..]).to_owned();
        Some(Self::with_orbitals(bare, orbitals, strong, kept))
    }

    pub fn with_orbitals(
        bare: &Dressed<T>,
        local: Array2<f64>,
        strong: Vec<(usize, usize)>,
        natural: Array2<f64>,
    ) -> Self {
        let (terms, o, _) = bare.ov.dim();
        let kept = natural.ncols();
        let natural = narrowed::<T, _>(&natural);
        Self {
            local: narrowed(&local),
            strong,
            ov: product(stacked(&bare.ov), natural.view()).into_shape_with_order((terms, o, kept)).expect("row-major"),
            vv: projected(bare.vv.view(), natural.view(), natural.view()),
            singles: Array2::zeros((o, kept)),
            natural,
        }
    }

    /// Folds the singles `t1` into B̃ over the natural orbitals, and takes the strong pairs out of that of `dressed`.
    pub fn update(&mut self, dressed: &Dressed<T>, t1: ArrayView2<T>) -> StrongPairs<T> {
        let singles = t1.dot(&self.natural);
        dress_first_index(&mut self.vv, &self.ov, (&singles - &self.singles).view());
        self.singles = singles;
        let mut weak = projected(dressed.oo.view(), self.local.view(), self.local.view());
        let mut holes = Array2::zeros((weak.dim().0, self.strong.len()));
        for (mut column, &(i, k)) in holes.columns_mut().into_iter().zip(&self.strong) {
            column.assign(&weak.slice(s![.., k, i]));
            weak.slice_mut(s![.., k, i]).fill(T::zero());
        }
        StrongPairs { holes, weak: projected(weak.view(), self.local.t(), self.local.t()) }
    }

    /// M\[j,i\] = −Σ (O\[i,k\]·t\[j,k\] + t\[j,k\]·O\[i,k\]ᵀ) over the strong pairs, for one j. Only i and k are localized.
    ///
    /// `write_doubles` gives t\[j,k\] for each k, and `mixed` has O over the virtual orbitals of j and over those of k.
    /// Both `stacks` have room for all k, and the first gets M.
    pub fn write_strong(
        &self,
        write_doubles: impl Fn(usize, ArrayViewMut2<T>) + Sync,
        [of_rows, of_columns]: [&[Rows<T>]; 2],
        [local, canonical]: &mut [Array3<T>; 2],
    ) {
        let rotate = |to: &mut Array3<T>, by: ArrayView2<T>, from: &Array3<T>| {
            gemm(rows_mut(to.view_mut()), Write::Replace, T::one(), by, rows(from.view()), Threads::All);
        };
        each(canonical.view_mut()).enumerate().for_each(|(k, out)| write_doubles(k, out));
        rotate(local, self.local.t(), canonical);
        each(canonical.view_mut()).enumerate().with_max_len(1).for_each(|(i, mut sum)| {
            sum.fill(T::zero());
            for (pair, &(_, k)) in self.strong.iter().enumerate().filter(|(_, pair)| pair.0 == i) {
                let amplitudes = local.index_axis(Axis(0), k);
                Rows::from(amplitudes).times_rows(&of_columns[pair], sum.view_mut(), Write::Add, -T::one());
                of_rows[pair].times_rows(&amplitudes.t().into(), sum.view_mut(), Write::Add, -T::one());
            }
        });
        rotate(local, self.local.view(), canonical);
    }
}
