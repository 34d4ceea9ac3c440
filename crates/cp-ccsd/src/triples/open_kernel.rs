//! e(x,y,z) of an open shell for the eight triples of three blocks of probes, each probe with either spin.
//!
//! Over spin orbitals, with P(i/jk) the sum over the three choices of i with their signs:
//!
//! ```text
//! W     = P(i/jk) P(z/xy) ( Σ_d ⟨id‖xy⟩ t[j,k,d,z] − Σ_l t[i,l,x,y] ⟨lz‖jk⟩ )
//! V − W = P(i/jk) P(z/xy) ( t[i,z] ⟨jk‖xy⟩ + f[i,z] t[j,k,x,y] )
//! e     = ⅙ Σ over the spins of x, y and z, and over i < j < k, of V W / (ε_i + ε_j + ε_k − ε_x − ε_y − ε_z)
//! ```
//!
//! Only the blocks that conserve the spin are formed, and each antisymmetric pair only once.

use super::couples::{Corners, Couple, Order};
use super::kernel::{Denominator, LANES, Lanes, Triple, add, beside, corner, probe, times};
use super::probes::{Probes, Summed, WIDTH};
use cp_linalg::{Write, vectorized};
use itertools::Itertools;
use ndarray::{Array2, ArrayView2, s};
use std::array::from_fn;
use std::ops::Range;

/// The ways to give x, y and z a channel each. Bit number `slot` is the channel of that block.
const ASSIGNMENTS: usize = 8;
/// The triples of occupied orbitals whose energies are summed in single precision.
const SUMMED_AT_ONCE: usize = 64;

/// Where three occupied orbitals stand among those with as many β electrons, and the sign of sorting them.
/// The sign is zero if two are the same.
#[derive(Clone, Copy, Default)]
struct Place {
    index: u32,
    sign: f32,
}

/// The columns of a product that have the same spins.
struct Columns {
    /// The values of i.
    occupied: Range<usize>,
    /// The channels of x and y.
    channels: [usize; 2],
}

/// The buffers of one thread.
pub struct OpenKernel {
    /// The triples i < j < k, by their count of orbitals in the second channel.
    triples: [Vec<[usize; 3]>; 4],
    /// For each channel: the place of (i, j, k) for each of its pairs and each i.
    places: Vec<Vec<Place>>,
    /// The channel of each occupied orbital.
    channel_of: Vec<usize>,
    /// W for each assignment, and later W times the factor of its denominator.
    connected: [Vec<Lanes>; ASSIGNMENTS],
    /// ⟨id‖xy⟩ and −t\[i,l,x,y\], as (d or l, columns).
    couple: Vec<Corners>,
    product: Vec<f32>,
}

/// The assignment in which the block `slot` plays z, and the others x and y, with these channels.
fn assignment(slot: usize, [x, y]: [usize; 2], z: usize) -> usize {
    x << beside(slot)[0] | y << beside(slot)[1] | z << slot
}

/// The sign of bringing the block `slot` to the end.
fn parity(slot: usize) -> f32 {
    if slot == 1 { -1.0 } else { 1.0 }
}

/// The columns for the sum over this `channel`: i of the same spin, and then i of the other with x and with y.
fn columns(probes: &Probes, channel: usize) -> Vec<Columns> {
    let mut columns = vec![Columns { occupied: probes.summed[channel].occupied.clone(), channels: [channel; 2] }];
    let other = 1 - channel;
    if let Some(Summed { occupied, .. }) = probes.summed.get(other) {
        columns.extend(
            [[other, channel], [channel, other]].map(|channels| Columns { occupied: occupied.clone(), channels }),
        );
    }
    columns
}

impl OpenKernel {
    pub fn new(probes: &Probes) -> Self {
        let o = probes.occupied();
        let channel_of: Vec<_> = (0..o).map(|i| usize::from(i >= probes.summed[0].occupied.end)).collect();
        let mut triples: [Vec<_>; 4] = Default::default();
        let mut indices = ndarray::Array3::zeros([o; 3]);
        for (i, j, k) in (0..o).tuple_combinations() {
            let alike = &mut triples[channel_of[i] + channel_of[j] + channel_of[k]];
            indices[[i, j, k]] = alike.len() as u32;
            alike.push([i, j, k]);
        }
        let place = |mut orbitals @ [i, j, k]: [usize; 3]| {
            let inversions = u8::from(i > j) + u8::from(i > k) + u8::from(j > k);
            orbitals.sort_unstable();
            let sign = if i == j || i == k { 0.0 } else { 1.0 - 2.0 * f32::from(inversions % 2) };
            Place { index: indices[orbitals], sign }
        };
        let places = |summed: &Summed| {
            summed.pairs.iter().flat_map(|&[j, k]| (0..o).map(move |i| [i, j, k])).map(place).collect()
        };
        let largest = |size: fn(&Summed) -> usize| probes.summed.iter().map(size).max().unwrap_or(0);
        Self {
            places: probes.summed.iter().map(places).collect(),
            // Terms with a sign of zero need a place too.
            connected: from_fn(|spins| vec![[0.0; LANES]; triples[spins.count_ones() as usize].len().max(1)]),
            couple: Vec::new(),
            product: vec![0.0; largest(|summed| summed.part_rows() * summed.columns)],
            triples,
            channel_of,
        }
    }

    /// e(x,y,z) for each lane.
    pub fn energies(&mut self, probes: &Probes, triple: Triple, denominator: &Denominator) -> [f64; LANES] {
        self.connected.iter_mut().for_each(|connected| connected.fill([0.0; LANES]));
        for channel in 0..probes.summed.len() {
            self.add_connected::<0>(probes, triple, channel);
            self.add_connected::<1>(probes, triple, channel);
            self.add_connected::<2>(probes, triple, channel);
        }
        let mut total = [0.0; LANES];
        for spins in 0..ASSIGNMENTS {
            match denominator {
                Denominator::Exact { holes, particles } => {
                    let level = |lane, slot: usize| {
                        let of_channel = particles.get(spins >> slot & 1);
                        of_channel.map_or(0.0, |levels| levels[WIDTH * triple.blocks[slot] + probe(lane, slot)])
                    };
                    let above: Lanes = from_fn(|lane| (0..3).map(|slot| level(lane, slot)).sum());
                    self.divide(spins, &mut total, |[i, j, k]| {
                        above.map(|above| -1.0 / (above + holes[i] + holes[j] + holes[k]))
                    });
                }
                Denominator::Exponential { weight, damping } => {
                    self.divide(spins, &mut total, |[i, j, k]| [-weight * damping[i] * damping[j] * damping[k]; LANES]);
                }
            }
        }
        let integrals = |couple: &Couple, k: usize, j: usize, own: &Range<usize>| {
            let direct = couple.exchange(k, j - own.start);
            let swapped = if own.contains(&k) { couple.exchange(j, k - own.start) } else { Corners::default() };
            from_fn(|corner| direct[corner] - swapped[corner])
        };
        self.add_disconnected(probes, triple, &probes.singles, integrals, &mut total);
        if let Some(fock) = &probes.fock {
            self.add_disconnected(
                probes,
                triple,
                fock,
                |couple, k, j, own| couple.doubles(k, j - own.start),
                &mut total,
            );
        }
        total.map(|sum| sum / 6.0)
    }

    /// Arranges the two orders of `couple` as the [`columns`] of `channel`.
    fn antisymmetrize(&mut self, probes: &Probes, couple: &Couple, channel: usize) {
        let Summed { occupied, depth, .. } = &probes.summed[channel];
        let others = probes.summed.get(1 - channel).map_or(0..0, |other| other.occupied.clone());
        let [forward, backward] = [Order::Forward as usize, Order::Backward as usize];
        self.couple.clear();
        for (d, line) in couple.columns().enumerate() {
            // The amplitudes are antisymmetric already.
            let exchanged = f32::from(d + occupied.len() < *depth);
            let same = |orders: &[Corners; 2]| {
                from_fn(|corner| orders[forward][corner] - exchanged * orders[backward][corner])
            };
            self.couple.extend(line[occupied.clone()].iter().map(same));
            self.couple.extend(line[others.clone()].iter().map(|orders| orders[forward]));
            self.couple.extend(line[others.clone()].iter().map(|orders| orders[backward].map(|x| -x)));
        }
    }

    /// Adds the terms of W that sum over this `channel`, and in which the block number `SLOT` plays the part of z.
    fn add_connected<const SLOT: usize>(&mut self, probes: &Probes, triple: Triple, channel: usize) {
        let o = probes.occupied();
        let summed = &probes.summed[channel];
        self.antisymmetrize(probes, &triple.others[SLOT][channel], channel);
        let couple =
            ArrayView2::from_shape((summed.depth, summed.columns), self.couple.as_flattened()).expect("whole lines");
        let couple = probes.arithmetic.pack(couple.reversed_axes());
        let columns = columns(probes, channel);
        let width = summed.columns / (WIDTH * WIDTH);
        let mut pairs = summed.pairs.iter().zip(self.places[channel].chunks_exact(o));
        for third in &summed.third[triple.blocks[SLOT]] {
            let product = &mut self.product[..third.dim().0 * summed.columns];
            let out =
                ndarray::ArrayViewMut2::from_shape((third.dim().0, summed.columns), &mut *product).expect("whole rows");
            third.times_rows(&couple, out, Write::Replace, 1.0);
            let lines = product.as_chunks::<{ WIDTH * WIDTH }>().0;
            let Self { connected, channel_of, .. } = self;
            vectorized(
                #[inline(always)]
                || {
                    for (lines, (&[_, k], places)) in lines.chunks_exact(WIDTH * width).zip(&mut pairs) {
                        let (mut low, mut high) = lines.split_at(width);
                        for Columns { occupied, channels } in &columns {
                            let connected = &mut connected[assignment(SLOT, *channels, channel_of[k])][..];
                            for ((place, low), high) in places[occupied.clone()].iter().zip(low).zip(high) {
                                let halves = [low, high];
                                let term = from_fn(|lane| halves[probe(lane, SLOT)][corner(lane, SLOT)]);
                                let sum = &mut connected[place.index as usize];
                                *sum = add(*sum, times([parity(SLOT) * place.sign; LANES], term));
                            }
                            (low, high) = (&low[occupied.len()..], &high[occupied.len()..]);
                        }
                    }
                },
            );
        }
    }

    /// Multiplies W of one assignment of `spins` by its `factor`, and adds Σ W · that to `total`.
    #[inline(always)]
    fn divide(&mut self, spins: usize, total: &mut [f64; LANES], factor: impl Fn([usize; 3]) -> Lanes) {
        let triples = self.triples[spins.count_ones() as usize].chunks(SUMMED_AT_ONCE);
        let connected = self.connected[spins].chunks_mut(SUMMED_AT_ONCE);
        vectorized(
            #[inline(always)]
            || {
                for (triples, connected) in triples.zip(connected) {
                    let mut sum = [0.0; LANES];
                    for (&orbitals, connected) in triples.iter().zip(connected) {
                        let amplitude = times(factor(orbitals), *connected);
                        sum = add(sum, times(amplitude, *connected));
                        *connected = amplitude;
                    }
                    *total = from_fn(|lane| total[lane] + f64::from(sum[lane]));
                }
            },
        );
    }

    /// Adds the divided W times a part of V − W: `vector`\[z,i\] times the `matrix` of k with x and j with y.
    ///
    /// The last argument of `matrix` is the occupied orbitals of the channel of j.
    #[inline(always)]
    fn add_disconnected(
        &self,
        probes: &Probes,
        triple: Triple,
        vector: &Array2<f32>,
        matrix: impl Fn(&Couple, usize, usize, &Range<usize>) -> Corners,
        total: &mut [f64; LANES],
    ) {
        let o = probes.occupied();
        for slot in 0..3 {
            let of_block = vector.slice(s![WIDTH * triple.blocks[slot].., ..]);
            let vector: Vec<Lanes> = (0..o).map(|i| from_fn(|lane| of_block[[probe(lane, slot), i]])).collect();
            let corners: [usize; LANES] = from_fn(|lane| corner(lane, slot));
            vectorized(
                #[inline(always)]
                || {
                    for (channel, summed) in probes.summed.iter().enumerate() {
                        for (&[j, k], places) in summed.pairs.iter().zip(self.places[channel].chunks_exact(o)) {
                            let mut sum = [0.0; LANES];
                            for (of_z, Summed { occupied, .. }) in probes.summed.iter().enumerate() {
                                let amplitudes = &self.connected[assignment(slot, [self.channel_of[k], channel], of_z)];
                                for (place, &vector) in places[occupied.clone()].iter().zip(&vector[occupied.clone()]) {
                                    sum = add(
                                        sum,
                                        times(times([place.sign; LANES], vector), amplitudes[place.index as usize]),
                                    );
                                }
                            }
                            // The matrix has the pair as (k, j), which changes its sign.
                            let elements = matrix(&triple.others[slot][channel], k, j, &summed.occupied);
                            *total = from_fn(|lane| {
                                total[lane] - f64::from(parity(slot) * elements[corners[lane]] * sum[lane])
                            });
                        }
                    }
                },
            );
        }
    }
}
