//! e(x,y,z) of a closed shell for the eight triples of three blocks of probes. They lie side by side in the lanes of a vector, so that
//! every permutation of i, j and k is only a change of address.

use super::couples::{Corners, Couple};
use super::probes::{Probes, WIDTH};
use cp_linalg::{Write, vectorized};
use ndarray::{Array1, Array2, s};
use std::array::from_fn;

pub const LANES: usize = WIDTH * WIDTH * WIDTH;
/// The probes x, y and z of the three blocks, as 4x + 2y + z.
pub type Lanes = [f32; LANES];

/// What a term is multiplied by.
pub enum Denominator {
    /// −1 / (the sum of three holes and three particles), for probes that are orbitals. Each channel has its particles.
    Exact { holes: Array1<f32>, particles: Vec<Array1<f32>> },
    /// One exponential of its Laplace transform: this `weight`, and the `damping` of each hole. Probes have their own.
    Exponential { weight: f32, damping: Array1<f32> },
}

/// Three blocks, and the couples of the two others for each of them, with the earlier block first.
#[derive(Clone, Copy)]
pub struct Triple<'a> {
    pub blocks: [usize; 3],
    pub others: [&'a [Couple]; 3],
}

/// The probe of block number `slot` in a lane.
#[inline(always)]
pub const fn probe(lane: usize, slot: usize) -> usize {
    lane >> (2 - slot) & 1
}

/// The two blocks beside number `slot`, in order.
#[inline(always)]
pub const fn beside(slot: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][slot]
}

/// The corner that a lane has in the couple beside `slot`.
#[inline(always)]
pub const fn corner(lane: usize, slot: usize) -> usize {
    WIDTH * probe(lane, beside(slot)[0]) + probe(lane, beside(slot)[1])
}

#[inline(always)]
pub fn add(a: Lanes, b: Lanes) -> Lanes {
    from_fn(|lane| a[lane] + b[lane])
}

#[inline(always)]
pub fn times(a: Lanes, b: Lanes) -> Lanes {
    from_fn(|lane| a[lane] * b[lane])
}

/// A part of V − W: a vector over the index of one block, times a matrix over those of the other two.
struct Disconnected {
    vectors: [Vec<Lanes>; 3],
    matrices: [Vec<Lanes>; 3],
}

impl Disconnected {
    fn new(o: usize) -> Self {
        Self { vectors: from_fn(|_| vec![[0.0; LANES]; o]), matrices: from_fn(|_| vec![[0.0; LANES]; o * o]) }
    }

    fn load(&mut self, triple: Triple, vector: &Array2<f32>, matrix: fn(&Couple, usize, usize) -> Corners) {
        let o = vector.ncols();
        for slot in 0..3 {
            for (i, to) in self.vectors[slot].iter_mut().enumerate() {
                *to = from_fn(|lane| vector[[WIDTH * triple.blocks[slot] + probe(lane, slot), i]]);
            }
            let corners: [usize; LANES] = from_fn(|lane| corner(lane, slot));
            for (i, row) in self.matrices[slot].chunks_exact_mut(o).enumerate() {
                for (j, to) in row.iter_mut().enumerate() {
                    let elements = matrix(&triple.others[slot][0], i, j);
                    *to = corners.map(|corner| elements[corner]);
                }
            }
        }
    }

    #[inline(always)]
    fn at(&self, [i, j, k]: [usize; 3], o: usize) -> Lanes {
        let part = |slot: usize, own: usize, pair: usize| times(self.vectors[slot][own], self.matrices[slot][pair]);
        add(add(part(0, i, j * o + k), part(1, j, i * o + k)), part(2, k, i * o + j))
    }
}

/// The buffers of one thread.
pub struct ClosedKernel {
    occupied: usize,
    /// W\[i,j,k\].
    connected: Vec<Lanes>,
    /// (pairs of occupied orbitals · probe, occupied orbital · order · corner).
    product: Array2<f32>,
    of_singles: Disconnected,
    of_fock: Option<Disconnected>,
}

impl ClosedKernel {
    pub fn new(probes: &Probes) -> Self {
        let o = probes.occupied();
        Self {
            occupied: o,
            connected: vec![[0.0; LANES]; o.pow(3)],
            product: Array2::zeros((probes.summed[0].part_rows(), LANES * o)),
            of_singles: Disconnected::new(o),
            of_fock: probes.fock.as_ref().map(|_| Disconnected::new(o)),
        }
    }

    /// e(x,y,z) for each lane.
    pub fn energies(&mut self, probes: &Probes, triple: Triple, denominator: &Denominator) -> [f64; LANES] {
        self.connected.fill([0.0; LANES]);
        self.add_connected::<0>(probes, triple);
        self.add_connected::<1>(probes, triple);
        self.add_connected::<2>(probes, triple);
        self.of_singles.load(triple, &probes.singles, Couple::exchange);
        if let Some((part, fock)) = self.of_fock.as_mut().zip(probes.fock.as_ref()) {
            part.load(triple, fock, Couple::doubles);
        }
        match denominator {
            Denominator::Exact { holes, particles } => {
                let level = |lane, slot: usize| particles[0][WIDTH * triple.blocks[slot] + probe(lane, slot)];
                let above: Lanes = from_fn(|lane| (0..3).map(|slot| level(lane, slot)).sum());
                self.summed(|[i, j, k]| above.map(|above| -1.0 / (above + holes[i] + holes[j] + holes[k])))
            }
            Denominator::Exponential { weight, damping } => {
                self.summed(|[i, j, k]| [-weight * damping[i] * damping[j] * damping[k]; LANES])
            }
        }
    }

    /// Adds the two terms of W in which the block number `SLOT` plays the part of z.
    fn add_connected<const SLOT: usize>(&mut self, probes: &Probes, triple: Triple) {
        let o = self.occupied;
        let couple = probes.arithmetic.pack(triple.others[SLOT][0].matrix());
        let strides = [o * o, o, 1];
        let own = strides[SLOT];
        let [first, second] = beside(SLOT).map(|slot| strides[slot]);
        let together = self.product.nrows();
        for (part, third) in probes.summed[0].third[triple.blocks[SLOT]].iter().enumerate() {
            let count = third.dim().0;
            third.times_rows(&couple, self.product.slice_mut(s![..count, ..]), Write::Replace, 1.0);
            let lines = &self.product.as_slice().expect("row-major")[..count * LANES * o];
            let lines = lines.as_chunks::<{ WIDTH * WIDTH }>().0.as_chunks::<2>().0;
            let connected = &mut self.connected[..];
            vectorized(
                #[inline(always)]
                || {
                    for (pair, lines) in (part * together / WIDTH..).zip(lines.chunks_exact(WIDTH * o)) {
                        let j = pair / o;
                        let k = pair % o;
                        for (i, (low, high)) in lines[..o].iter().zip(&lines[o..]).enumerate() {
                            let places = [i * first + j * second + k * own, j * first + i * second + k * own];
                            for (order, place) in places.into_iter().enumerate() {
                                let halves = [low[order], high[order]];
                                let term = from_fn(|lane| halves[probe(lane, SLOT)][corner(lane, SLOT)]);
                                connected[place] = add(connected[place], term);
                            }
                        }
                    }
                },
            );
        }
    }

    /// The sum over i ≥ j ≥ k of the six permutations, which is 3 Σ V W + V₊W₊ + V₋W₋ − 2 (V₊W₋ + V₋W₊) with + and −
    /// the sums over the even and the odd ones, times `factor` / 3.
    #[inline(always)]
    fn summed(&self, factor: impl Fn([usize; 3]) -> Lanes) -> [f64; LANES] {
        let o = self.occupied;
        let mut total = [0.0; LANES];
        vectorized(
            #[inline(always)]
            || {
                for (i, j) in (0..o).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                    let mut row = [0.0; LANES];
                    for k in 0..=j {
                        let even = self.sums([[i, j, k], [j, k, i], [k, i, j]]);
                        let odd = self.sums([[j, i, k], [i, k, j], [k, j, i]]);
                        let share = match (i == j, j == k) {
                            (true, true) => 0.0,
                            (false, false) => 1.0,
                            _ => 0.5,
                        };
                        let factor = factor([i, j, k]);
                        row = from_fn(|lane| {
                            let plus = even.connected[lane];
                            let minus = odd.connected[lane];
                            let mixed =
                                even.whole[lane] * (plus - 2.0 * minus) + odd.whole[lane] * (minus - 2.0 * plus);
                            row[lane]
                                + share * factor[lane] * (3.0 * (even.products[lane] + odd.products[lane]) + mixed)
                        });
                    }
                    total = from_fn(|lane| total[lane] + f64::from(row[lane]));
                }
            },
        );
        total.map(|sum| sum / 3.0)
    }

    #[inline(always)]
    fn sums(&self, permutations: [[usize; 3]; 3]) -> Sums {
        let o = self.occupied;
        let mut sums = Sums { connected: [0.0; LANES], whole: [0.0; LANES], products: [0.0; LANES] };
        for [i, j, k] in permutations {
            let connected = self.connected[(i * o + j) * o + k];
            let mut whole = add(connected, self.of_singles.at([i, j, k], o));
            if let Some(part) = &self.of_fock {
                whole = add(whole, part.at([i, j, k], o));
            }
            sums.connected = add(sums.connected, connected);
            sums.whole = add(sums.whole, whole);
            sums.products = add(sums.products, times(whole, connected));
        }
        sums
    }
}

/// Σ W, Σ V and Σ V W over three permutations.
struct Sums {
    connected: Lanes,
    whole: Lanes,
    products: Lanes,
}

/// How many ordered triples of blocks the `blocks` x ≥ y ≥ z stand for.
pub fn orderings([x, y, z]: [usize; 3]) -> f64 {
    match (x == y, y == z) {
        (true, true) => 1.0,
        (false, false) => 6.0,
        _ => 3.0,
    }
}
