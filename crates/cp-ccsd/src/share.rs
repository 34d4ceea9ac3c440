//! How the processes of a team divide the work and the vectors.
//!
//! Each holds all of the amplitudes, and owns some pairs. A term that acts on one pair at a time is formed by the
//! owner. One that mixes pairs is divided by occupied orbitals or by tiles, and then summed over the team.

use crate::amplitudes::{Amplitudes, pairs};
use crate::portion::{Portion, sum_over};
use crate::vectors::{Scratch, add_projected, zip_transposed};
use cp_core::Team;
use cp_linalg::{Arithmetic, Real, dot};
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut3, Axis, s};
use std::ops::Range;

#[derive(Clone)]
pub struct Share {
    pub team: Team,
    /// The occupied orbitals whose bands this process forms.
    pub orbitals: Range<usize>,
    /// The pairs that it owns, and their places among all.
    pub pairs: Vec<(usize, usize)>,
    places: Range<usize>,
}

impl Share {
    pub fn new(team: &Team, occupied: usize) -> Self {
        let all = pairs(occupied);
        let places = team.share(team.index(), all.len());
        Self {
            team: team.clone(),
            orbitals: team.share(team.index(), occupied),
            pairs: all[places.clone()].to_vec(),
            places,
        }
    }

    /// The own pairs of all `doubles`.
    pub fn of<'a, T>(&self, doubles: ArrayView3<'a, T>) -> ArrayView3<'a, T> {
        doubles.slice_move(s![self.places.clone(), .., ..])
    }

    pub fn of_mut<'a, T>(&self, doubles: ArrayViewMut3<'a, T>) -> ArrayViewMut3<'a, T> {
        doubles.slice_move(s![self.places.clone(), .., ..])
    }

    /// The own part of amplitudes over so many orbitals.
    pub fn portion(&self, occupied: usize, virtuals: usize) -> Portion {
        let start_of = |place: usize| virtuals * (occupied + place * virtuals);
        Portion {
            team: self.team.clone(),
            doubles: start_of(self.places.start)..start_of(self.places.end),
            weight: 1.0,
        }
    }

    pub fn sum<T: Real>(&self, stack: ArrayViewMut3<T>) {
        sum_over(&self.team, stack.into_slice().expect("row-major"));
    }

    /// All `doubles` over fewer virtual `orbitals`, which are its columns.
    pub fn truncated<T: Real>(
        &self,
        arithmetic: Arithmetic,
        doubles: ArrayView3<T>,
        occupied: usize,
        orbitals: ArrayView2<T>,
    ) -> Amplitudes<T> {
        let mut small = Amplitudes::zeros(occupied, orbitals.ncols());
        add_projected(arithmetic, self.of_mut(small.doubles_mut()), self.of(doubles), [orbitals; 2]);
        self.sum(small.doubles_mut());
        small
    }

    /// ⟨t, x⟩ = Σ over all i, j, a, b of (2 t\[i,j,a,b\] − t\[i,j,b,a\]) x\[i,j,a,b\], from the own pairs of `t` and of
    /// each of the `others`.
    pub fn overlaps<T: Real, const N: usize>(&self, t: ArrayView3<T>, others: [ArrayView3<T>; N]) -> [f64; N] {
        let (count, v, _) = t.dim();
        let of_pairs = Scratch::of_shapes([(v, v)]).map(Vec::from_iter(0..count), |[contravariant], n| {
            let pair = t.index_axis(Axis(0), n);
            let (i, j) = self.pairs[n];
            contravariant.assign(&pair);
            zip_transposed(contravariant.view_mut(), pair, |t, swapped| t + t - swapped);
            let with = |other: &ArrayView3<T>| {
                let other = other.index_axis(Axis(0), n);
                dot(contravariant.as_slice().expect("row-major"), other.as_slice().expect("row-major"))
            };
            Vec::from_iter(others.iter().map(|other| with(other) * if i == j { 1.0 } else { 2.0 }))
        });
        let mut overlaps = std::array::from_fn(|index| of_pairs.iter().map(|of_pair| of_pair[index]).sum());
        self.team.sum(&mut overlaps);
        overlaps
    }
}
