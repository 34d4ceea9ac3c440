//! Amplitudes and integrals with the virtual indices x, y and z transformed to probes: any combinations of the orbitals.
//!
//! Probes come in blocks of two. The index that W sums over is d for the virtual orbitals, followed by l for the
//! occupied ones, so that both of its terms are one product.
//!
//! In an open shell, d, l, j and y have the spin of one channel. The indices i and k run through all channels in turn,
//! and x and z have their spins.

use super::channel::Channel;
use super::problem::TriplesProblem;
use crate::vectors::{each, rows, set_product};
use cp_linalg::{Arithmetic, Real, Rows, Write, product};
use ndarray::{Array2, Array3, Array4, ArrayView2, ArrayView3, ArrayViewMut3, Axis, concatenate, s};
use rayon::prelude::*;
use std::ops::Range;

/// The probes of a block. Two is the least that leaves a three-way residual to measure the noise by.
pub const WIDTH: usize = 2;

/// The probes that are formed at a time, before they are packed.
pub const FORMED_AT_ONCE: usize = 96;
/// The bytes of a product that is added to W at a time, and so stays in the L2 cache.
const PRODUCT_BYTES: usize = 192 << 10;

pub struct Probes {
    pub arithmetic: Arithmetic,
    pub is_open: bool,
    /// B\[X,i,x\] as (blocks, X, i · probe).
    pub holes: Array3<f32>,
    /// One for each channel.
    pub summed: Vec<Summed>,
    /// t\[i,x\] and f\[i,x\] as (x, i). The second only if it is not zero.
    pub singles: Array2<f32>,
    pub fock: Option<Array2<f32>>,
}

/// All that has the index which W sums over, for one channel.
pub struct Summed {
    /// The occupied orbitals of the channel, among those of all.
    pub occupied: Range<usize>,
    /// The extent of that index: v + o.
    pub depth: usize,
    /// The pairs (j, k) that `third` has. Two electrons of the same spin have only j > k.
    pub pairs: Vec<[usize; 2]>,
    /// The columns of a product with `third`.
    pub columns: usize,
    /// For each block, B\[X,y,d\] and then B\[X,y,l\], as (probe · d or l, X).
    pub particles: Vec<Rows<'static, f32>>,
    /// For each block, t\[k,j,z,d\] and then (kz|jl), as (pair · probe, d or l), in parts of [`Self::part_rows`].
    /// For the same spins, (jz|kl) is taken off.
    pub third: Vec<Vec<Rows<'static, f32>>>,
    /// t\[i,l,x,y\] as (x, y, l, i).
    pub doubles: Array4<f32>,
}

impl Summed {
    /// For the `channel` whose occupied orbitals begin at `first` among `all`, and `n` probes.
    fn new(channel: &Channel, first: usize, all: usize, n: usize, is_open: bool) -> Self {
        let occupied = first..first + channel.occupied();
        let pairs = occupied.clone().flat_map(|j| (0..all).map(move |k| [j, k]));
        let pairs = pairs.filter(|[j, k]| !(is_open && occupied.contains(k) && k >= j)).collect();
        // Each i has two orders, which are one for an electron of the same spin.
        let orders = 2 * all - if is_open { occupied.len() } else { 0 };
        Self {
            depth: channel.virtuals() + channel.occupied(),
            doubles: Array4::zeros((n, n, occupied.len(), all)),
            occupied,
            pairs,
            columns: WIDTH * WIDTH * orders,
            particles: Vec::new(),
            third: Vec::new(),
        }
    }

    pub fn part_rows(&self) -> usize {
        const TILE_ROWS: usize = 16;
        let rows = WIDTH * self.pairs.len().max(1);
        let bytes = size_of::<f32>() * rows * self.columns;
        rows.div_ceil(bytes.div_ceil(PRODUCT_BYTES)).next_multiple_of(TILE_ROWS)
    }
}

/// Some of the probes of one channel.
struct Batch<'a> {
    channel: &'a Channel,
    probes: Rows<'a, f32>,
    /// (probe, d or l, X).
    particles: ArrayView3<'a, f32>,
}

impl Probes {
    /// For probes that are the `columns` (virtual orbitals, an even count) of each channel.
    pub fn new(problem: &TriplesProblem, columns: &[Array2<f64>], arithmetic: Arithmetic) -> Self {
        /// Smaller elements of the Fock matrix, in Eh, are what convergence leaves.
        const CONVERGED: f32 = 1e-7;
        let channels = &problem.channels;
        let probes: Vec<_> = columns.iter().map(|columns| columns.t().as_standard_layout().mapv(f32::narrow)).collect();
        let transformed = |matrices: Vec<ArrayView2<f32>>| {
            let parts: Vec<_> =
                probes.iter().zip(matrices).map(|(probes, own)| product(probes.view(), own.t())).collect();
            concatenate(Axis(1), &Vec::from_iter(parts.iter().map(|part| part.view()))).expect("as many probes")
        };
        let singles = transformed(channels.iter().map(|channel| problem.singles(channel)).collect());
        let (n, o) = singles.dim();
        let terms = channels[0].ov.dim().0;
        let has_fock = channels.iter().flat_map(|channel| &channel.fock_ov).any(|f| f.abs() > CONVERGED);
        let mut all = Self {
            arithmetic,
            is_open: problem.is_open(),
            holes: Array3::zeros((n / WIDTH, terms, o * WIDTH)),
            summed: Vec::new(),
            singles,
            fock: has_fock.then(|| transformed(channels.iter().map(|channel| channel.fock_ov.view()).collect())),
        };
        for channel in channels {
            let first = all.summed.last().map_or(0, |earlier| earlier.occupied.end);
            all.summed.push(Summed::new(channel, first, o, n, all.is_open));
        }
        let size = n.div_ceil(n.div_ceil(FORMED_AT_ONCE)).next_multiple_of(WIDTH);
        let mut buffers: Vec<_> = all.summed.iter().map(|summed| Array3::zeros((size, summed.depth, terms))).collect();
        for start in (0..n).step_by(size) {
            let some = start..n.min(start + size);
            let mut batches = Vec::new();
            for ((channel, probes), buffer) in channels.iter().zip(&probes).zip(&mut buffers) {
                let probes = arithmetic.pack(probes.slice(s![some.clone(), ..]));
                write_particles(channel, &probes, buffer.slice_mut(s![..some.len(), .., ..]));
                batches.push(Batch { channel, probes, particles: buffer.slice(s![..some.len(), .., ..]) });
            }
            for (place, probes) in probes.iter().enumerate() {
                all.add_blocks(problem, &batches, place, probes.view());
            }
        }
        all
    }

    /// Takes the next blocks for the channel at `place`. `probes` are all of its probes, as rows.
    fn add_blocks(&mut self, problem: &TriplesProblem, batches: &[Batch], place: usize, probes: ArrayView2<f32>) {
        let arithmetic = self.arithmetic;
        let is_open = self.is_open;
        let (n, v) = probes.dim();
        let o = self.occupied();
        let summed = &mut self.summed[place];
        let part_rows = summed.part_rows();
        let Summed { occupied, depth, pairs, doubles, .. } = summed;
        let first = summed.particles.len();
        let probes = arithmetic.pack(probes);
        let mut third = form_third(problem, batches, &batches[place]);
        let holes = self.holes.outer_iter_mut().skip(first);
        let doubles = doubles.axis_chunks_iter_mut(Axis(0), WIDTH).skip(first);
        let particles = batches[place].particles.axis_chunks_iter(Axis(0), WIDTH);
        let blocks: Vec<_> = particles.zip(third.outer_iter_mut()).zip(holes.zip(doubles)).collect();
        let packed = blocks.into_par_iter().map(|((particles, mut third), (mut holes, mut doubles))| {
            for probe in 0..WIDTH {
                let own = s![.., WIDTH * occupied.start + probe..WIDTH * occupied.end;WIDTH];
                holes.slice_mut(own).assign(&particles.slice(s![probe, v.., ..]).t());
                let out = doubles.index_axis_mut(Axis(0), probe);
                let out = out.into_shape_with_order((n, occupied.len() * o)).expect("row-major");
                probes.times_rows(&third.slice(s![.., probe, ..v]).into(), out, Write::Replace, 1.0);
            }
            if is_open {
                antisymmetrize(third.view_mut(), occupied, pairs, v);
            }
            let third = third.slice(s![..pairs.len(), .., ..]);
            let third = third.into_shape_with_order((pairs.len() * WIDTH, *depth)).expect("row-major");
            let parts = third.axis_chunks_iter(Axis(0), part_rows).map(|part| arithmetic.pack(part).into_owned());
            let shape = (WIDTH * *depth, particles.dim().2);
            let particles = particles.into_shape_with_order(shape).expect("row-major");
            (arithmetic.pack(particles).into_owned(), parts.collect::<Vec<_>>())
        });
        let (particles, third): (Vec<_>, Vec<_>) = packed.unzip();
        summed.particles.extend(particles);
        summed.third.extend(third);
    }

    /// Those of all channels.
    pub fn occupied(&self) -> usize {
        self.singles.ncols()
    }
}

/// Moves the `pairs` to the front of `third`, which has all of them for the j that are `occupied`. Those of the same
/// spins get ⟨lz‖jk⟩, which follows the amplitudes of `v` virtual orbitals.
fn antisymmetrize(mut third: ArrayViewMut3<f32>, occupied: &Range<usize>, pairs: &[[usize; 2]], v: usize) {
    let all = third.dim().0 / occupied.len();
    let place = |j: usize, k: usize| (j - occupied.start) * all + k;
    let integrals = third.slice(s![.., .., v..]).to_owned();
    for (to, &[j, k]) in pairs.iter().enumerate() {
        if to != place(j, k) {
            let (mut to, from) = third.multi_slice_mut((s![to, .., ..], s![place(j, k), .., ..]));
            to.assign(&from);
        }
        if occupied.contains(&k) {
            third.slice_mut(s![to, .., v..]).scaled_add(-1.0, &integrals.index_axis(Axis(0), place(k, j)));
        }
    }
}

/// Writes (probe, d or l, X).
fn write_particles(channel: &Channel, probes: &Rows<f32>, particles: ArrayViewMut3<f32>) {
    let v = channel.virtuals();
    each(particles.permuted_axes([1, 0, 2])).enumerate().for_each(|(d, out)| {
        let of_orbital = if d < v { channel.vv.index_axis(Axis(1), d) } else { channel.ov.index_axis(Axis(1), d - v) };
        probes.times_rows(&of_orbital.into(), out, Write::Replace, 1.0);
    });
}

/// (block, j · k, probe, d or l), with j of the channel of `own`.
fn form_third(problem: &TriplesProblem, batches: &[Batch], own: &Batch) -> Array4<f32> {
    let o = own.channel.occupied();
    let v = own.channel.virtuals();
    let count = own.particles.dim().0;
    let partners: Vec<_> =
        batches.iter().flat_map(|batch| (0..batch.channel.occupied()).map(move |k| (batch, k))).collect();
    let all = partners.len();
    let mut third = Array4::zeros((count / WIDTH, o * all, WIDTH, v + o));
    let of_pairs: Vec<_> = third.axis_iter_mut(Axis(1)).collect();
    let buffer = || Array2::zeros((count, v));
    of_pairs.into_par_iter().enumerate().for_each_init(buffer, |rotated, (pair, mut out)| {
        let (partner, k) = partners[pair % all];
        let doubles = problem.doubles([partner.channel, own.channel], k, pair / all);
        partner.probes.times_rows(&doubles.t().into(), rotated.view_mut(), Write::Replace, 1.0);
        out.slice_mut(s![.., .., ..v]).assign(&rotated.to_shape((count / WIDTH, WIDTH, v)).expect("row-major"));
    });
    let of_blocks: Vec<_> = third.outer_iter_mut().collect();
    let buffer = || Array2::zeros((all, o * o));
    of_blocks.into_par_iter().enumerate().for_each_init(buffer, |integrals, (block, mut out)| {
        for probe in 0..WIDTH {
            let mut first = 0;
            for Batch { channel, particles, .. } in batches {
                let holes = particles.slice(s![WIDTH * block + probe, channel.virtuals().., ..]);
                set_product(
                    integrals.slice_mut(s![first..first + holes.nrows(), ..]),
                    holes,
                    rows(own.channel.oo.view()),
                );
                first += holes.nrows();
            }
            for (pair, mut line) in out.slice_mut(s![.., probe, v..]).outer_iter_mut().enumerate() {
                line.assign(&integrals.slice(s![pair % all, pair / all * o..(pair / all + 1) * o]));
            }
        }
    });
    third
}
