//! The left factor of W for two blocks of probes. It holds (ix|yd), which is formed from B as it is needed.

use super::probes::{Probes, Summed, WIDTH};
use cp_linalg::Write;
use ndarray::{Array2, ArrayView2, s};

/// The probes x of the first block and y of the second, as 2x + y.
pub type Corners = [f32; WIDTH * WIDTH];

/// Which way a couple is read: with the index i on the probe of its first block, or of its second.
#[derive(Clone, Copy)]
pub enum Order {
    Forward = 0,
    Backward = 1,
}

/// What belongs to two blocks, for one channel of the index that W sums over. The index j is of that channel too.
pub struct Couple {
    /// (ix|yd) and then −t\[i,l,x,y\], and the same with x and y exchanged: (d or l, i, order).
    factor: Vec<[Corners; 2]>,
    /// (ix|jy) as (j, i).
    exchange: Vec<Corners>,
    /// The extents of i and of j.
    occupied: usize,
    partners: usize,
}

impl Couple {
    /// One for each channel.
    pub fn zeros(probes: &Probes) -> Vec<Self> {
        let o = probes.occupied();
        let of_channel = |summed: &Summed| Self {
            factor: vec![Default::default(); summed.depth * o],
            exchange: vec![Default::default(); summed.occupied.len() * o],
            occupied: o,
            partners: summed.occupied.len(),
        };
        probes.summed.iter().map(of_channel).collect()
    }

    /// For each d or l, both orders of each i.
    pub fn columns(&self) -> impl Iterator<Item = &[[Corners; 2]]> {
        self.factor.chunks_exact(self.occupied)
    }

    /// (i · order · corner, d or l), column-major.
    pub fn matrix(&self) -> ArrayView2<'_, f32> {
        let numbers = self.factor.as_flattened().as_flattened();
        let rows = 2 * WIDTH * WIDTH * self.occupied;
        ArrayView2::from_shape((numbers.len() / rows, rows), numbers).expect("whole columns").reversed_axes()
    }

    /// (ix|jy).
    pub fn exchange(&self, i: usize, j: usize) -> Corners {
        self.exchange[j * self.occupied + i]
    }

    /// t\[i,j,x,y\].
    pub fn doubles(&self, i: usize, j: usize) -> Corners {
        self.factor[self.factor.len() - (self.partners - j) * self.occupied + i][Order::Forward as usize].map(|t| -t)
    }

    /// Takes one `order` from the `integrals` of the block `holder`, which has the index i, with the `other` one.
    pub fn fill(&mut self, order: Order, summed: &Summed, [holder, other]: [usize; 2], integrals: ArrayView2<f32>) {
        let o = self.occupied;
        let depth = summed.depth;
        let v = depth - self.partners;
        let corner = |own: usize, others: usize| match order {
            Order::Forward => WIDTH * own + others,
            Order::Backward => WIDTH * others + own,
        };
        let (of_virtuals, of_occupied) = self.factor.split_at_mut(v * o);
        for y in 0..WIDTH {
            let line = |d: usize| {
                integrals
                    .index_axis_move(ndarray::Axis(0), y * depth + d)
                    .to_slice()
                    .expect("contiguous")
                    .as_chunks::<WIDTH>()
                    .0
            };
            let places = [corner(0, y), corner(1, y)];
            for (d, column) in of_virtuals.chunks_exact_mut(o).enumerate() {
                for (to, from) in column.iter_mut().zip(line(d)) {
                    (0..WIDTH).for_each(|x| to[order as usize][places[x]] = from[x]);
                }
            }
            for x in 0..WIDTH {
                let doubles = summed.doubles.slice(s![WIDTH * holder + x, WIDTH * other + y, .., ..]);
                let doubles = doubles.to_slice().expect("row-major");
                of_occupied.iter_mut().zip(doubles).for_each(|(to, t)| to[order as usize][places[x]] = -t);
            }
            for (j, column) in self.exchange.chunks_exact_mut(o).enumerate().filter(|_| matches!(order, Order::Forward))
            {
                for (to, from) in column.iter_mut().zip(line(v + j)) {
                    (0..WIDTH).for_each(|x| to[places[x]] = from[x]);
                }
            }
        }
    }
}

/// Forms (ix|yd) and (ix|yk) for the probes x of several blocks, and y of one.
pub struct Former {
    /// B\[X,i,x\] of the holders side by side.
    holes: Array2<f32>,
    /// (y · d or k, holder · i · x).
    integrals: Array2<f32>,
    holders: usize,
}

impl Former {
    /// For up to `most` holders at a time.
    pub fn new(probes: &Probes, most: usize) -> Self {
        let (_, terms, width) = probes.holes.dim();
        let depth = probes.summed.iter().map(|summed| summed.depth).max().unwrap_or(0);
        let integrals = Array2::zeros((WIDTH * depth, most * width));
        Self { holes: Array2::zeros((terms, most * width)), integrals, holders: 0 }
    }

    /// Sets the blocks that have the index i.
    pub fn hold(&mut self, probes: &Probes, holders: impl IntoIterator<Item = usize>) {
        let width = probes.holes.dim().2;
        self.holders = 0;
        for holder in holders {
            let place = s![.., self.holders * width..(self.holders + 1) * width];
            self.holes.slice_mut(place).assign(&probes.holes.slice(s![holder, .., ..]));
            self.holders += 1;
        }
    }

    /// The integrals of each holder with the `other` block, in the channel of `summed`.
    pub fn form(
        &mut self,
        probes: &Probes,
        summed: &Summed,
        other: usize,
    ) -> impl Iterator<Item = ArrayView2<'_, f32>> {
        let width = probes.holes.dim().2;
        let used = s![..WIDTH * summed.depth, ..self.holders * width];
        let holes = self.holes.slice(s![.., ..self.holders * width]).reversed_axes();
        summed.particles[other].times_rows(&holes.into(), self.integrals.slice_mut(used), Write::Replace, 1.0);
        self.integrals.axis_chunks_iter(ndarray::Axis(1), width).take(self.holders)
    }
}
