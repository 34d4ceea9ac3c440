//! How the processes of a team divide the pairs of the three blocks, which they take as one list.

use super::amplitudes::{BLOCKS, Block, Layout, SPINS, SpinAmplitudes};
use crate::portion::Portion;
use crate::shell::Vector;
use crate::vectors::add_projected;
use cp_core::Team;
use cp_linalg::{Arithmetic, Real, dot};
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut3, s};
use std::ops::Range;

/// The blocks hold each amplitude of a closed shell about twice.
const WEIGHT_IN_NORMS: f64 = 0.5;

#[derive(Clone)]
pub struct SpinShare {
    pub team: Team,
    /// The occupied orbitals of each spin whose bands this process forms.
    pub orbitals: [Range<usize>; 2],
    /// For each block, the pairs that it owns, and their places among all.
    pairs: [Vec<(usize, usize)>; 3],
    places: [Range<usize>; 3],
}

impl SpinShare {
    pub fn new(team: &Team, layout: Layout) -> Self {
        let all = BLOCKS.map(|block| layout.pairs(block));
        let own = team.share(team.index(), all.iter().map(Vec::len).sum());
        let places = BLOCKS.map(|block| {
            let before: usize = all[..block.place()].iter().map(Vec::len).sum();
            let within = |place: usize| place.saturating_sub(before).min(all[block.place()].len());
            within(own.start)..within(own.end)
        });
        Self {
            team: team.clone(),
            orbitals: SPINS.map(|spin| team.share(team.index(), layout.occupied[spin])),
            pairs: BLOCKS.map(|block| all[block.place()][places[block.place()].clone()].to_vec()),
            places,
        }
    }

    pub fn pairs(&self, block: Block) -> &[(usize, usize)] {
        &self.pairs[block.place()]
    }

    /// The places of the own pairs of `block` among all its pairs.
    pub fn places(&self, block: Block) -> Range<usize> {
        self.places[block.place()].clone()
    }

    /// The numbers of so many pairs of each block.
    fn numbers(layout: Layout, pairs: impl Fn(Block) -> usize) -> usize {
        BLOCKS.iter().map(|&block| pairs(block) * layout.shape(block).1 * layout.shape(block).2).sum()
    }

    /// The own part of amplitudes with this `layout`.
    pub fn portion(&self, layout: Layout) -> Portion {
        let singles = layout.range(BLOCKS[0]).start;
        let start = singles + Self::numbers(layout, |block| self.places(block).start);
        let end = singles + Self::numbers(layout, |block| self.places(block).end);
        Portion { team: self.team.clone(), doubles: start..end, weight: WEIGHT_IN_NORMS }
    }

    /// The places of `block` among the own doubles.
    pub fn own_range(&self, layout: Layout, block: Block) -> Range<usize> {
        let up_to =
            |end: usize| Self::numbers(layout, |other| if other.place() < end { self.pairs(other).len() } else { 0 });
        up_to(block.place())..up_to(block.place() + 1)
    }

    fn own_shape(&self, layout: Layout, block: Block) -> (usize, usize, usize) {
        (self.pairs(block).len(), layout.shape(block).1, layout.shape(block).2)
    }

    /// The pairs of `block` among the `own` doubles.
    pub fn within<'a, T>(&self, layout: Layout, block: Block, own: &'a [T]) -> ArrayView3<'a, T> {
        ArrayView3::from_shape(self.own_shape(layout, block), &own[self.own_range(layout, block)]).expect("whole pairs")
    }

    pub fn within_mut<'a, T>(&self, layout: Layout, block: Block, own: &'a mut [T]) -> ArrayViewMut3<'a, T> {
        ArrayViewMut3::from_shape(self.own_shape(layout, block), &mut own[self.own_range(layout, block)])
            .expect("whole pairs")
    }

    /// The own pairs of one `block` of `x`.
    pub fn of<'a, T: Real>(&self, x: &'a SpinAmplitudes<T>, block: Block) -> ArrayView3<'a, T> {
        x.doubles(block).slice_move(s![self.places(block), .., ..])
    }

    pub fn of_mut<'a, T: Real>(&self, x: &'a mut SpinAmplitudes<T>, block: Block) -> ArrayViewMut3<'a, T> {
        x.doubles_mut(block).slice_move(s![self.places(block), .., ..])
    }

    /// All doubles of `x` over fewer virtual `orbitals`, which are columns for each spin.
    pub fn truncated<T: Real>(
        &self,
        arithmetic: Arithmetic,
        x: &SpinAmplitudes<T>,
        orbitals: [ArrayView2<T>; 2],
    ) -> SpinAmplitudes<T> {
        let mut small = SpinAmplitudes::zeros(Layout { virtuals: orbitals.map(|own| own.ncols()), ..x.layout });
        for block in x.layout.blocks() {
            add_projected(
                arithmetic,
                self.of_mut(&mut small, block),
                self.of(x, block),
                block.spins().map(|spin| orbitals[spin]),
            );
        }
        crate::portion::sum_over(&self.team, small.all_mut());
        small
    }

    /// Adds to the `own` doubles of a `layout` those of `small`, which is [`Self::truncated`] to these `orbitals`.
    pub fn add_expanded<T: Real>(
        &self,
        arithmetic: Arithmetic,
        small: &SpinAmplitudes<T>,
        orbitals: [ArrayView2<T>; 2],
        layout: Layout,
        own: &mut [T],
    ) {
        for block in layout.blocks() {
            let rows = block.spins().map(|spin| orbitals[spin].reversed_axes());
            add_projected(arithmetic, self.within_mut(layout, block, own), self.of(small, block), rows);
        }
    }

    /// Σ t·x over the `own` doubles of all processes. An element of the same spins counts `same_spin` times.
    pub fn inner_product<T: Real>(&self, layout: Layout, [t, x]: [&[T]; 2], same_spin: f64) -> f64 {
        let of_block = |block: Block| {
            let range = self.own_range(layout, block);
            dot(&t[range.clone()], &x[range]) * if block == Block::Opposite { 1.0 } else { same_spin }
        };
        let mut sum = [layout.blocks().map(of_block).sum()];
        self.team.sum(&mut sum);
        sum[0]
    }
}
