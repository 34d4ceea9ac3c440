//! The single-precision copy of a tensor, scaled to unit norm. Of a network, only the part that matters so far.

use super::outcome::SweepRecord;
use super::screened::{BATCHES, Screened, find_basis};
use crate::tensor::layout::blocks;
use crate::tensor::mttkrp::{Operand, overlaps, projected};
use crate::tensor::rounding::narrow;
use crate::tensor::spectrum::Spectrum;
use crate::{Cp, Error, Side, Target};
use cp_linalg::{Real, Threads, Write, gemm, large_zeros, narrow_into, product};
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};
use rayon::prelude::*;
use std::ops::Range;

/// The count of terms in use is rounded up to a multiple of this.
const GROUP: usize = 16;
const COLUMN_BLOCK: usize = 384;
const TASKS_PER_THREAD: usize = 4;
/// The tail left out in pairs, as a fraction of that left out in terms.
const PAIR_TAIL: f64 = 0.6;
/// The squared tail may be what so many sweeps gain, and the tail at most this share of the error.
const SWEEPS_OF_GAIN: f64 = 2.0;
const LARGEST_TAIL: f64 = 0.3;
/// The terms that show the bias of an estimate: so many, and at least one in so many.
const BIAS_SAMPLES: usize = 24;
const SPARSEST_SAMPLE: usize = 30;
/// Terms are mixed in single precision if that loses no more than this factor of it to cancellation.
const MOST_CANCELLATION: f64 = 100.0;

/// How much of the network a fit at `error` can do without.
///
/// Leaving a tail out costs up to its square in the squared error, so it may match what a few more sweeps would gain.
pub fn allowed_tail(history: &[SweepRecord], error: f64, tolerance: f64) -> f64 {
    let gain = match history {
        [.., before, _, now] => 0.5 * (before.error_norm.powi(2) - now.error_norm.powi(2)),
        _ => error * error,
    };
    (SWEEPS_OF_GAIN * gain.max(tolerance * error * error)).sqrt().min(LARGEST_TAIL * error)
}

enum Terms<'a> {
    /// Rows that are never filled take no memory.
    Plain(Array2<f32>),
    Screened(Screened<'a>),
}

pub struct SinglePrecision<'a> {
    target: Target<'a>,
    norm: f64,
    /// One for each distinct stored side.
    copies: Vec<Terms<'a>>,
    /// The norm that the terms in use may leave out.
    tail: f64,
    /// The terms in use, and those computed.
    terms: usize,
    ready: usize,
}

impl<'a> SinglePrecision<'a> {
    pub fn new(target: Target<'a>, norm: f64, rank: usize) -> Self {
        let (copies, terms) = match target {
            Target::Dense(dense) => {
                (vec![Terms::Plain(dense.matrix.data().mapv(|x| narrow(x / norm)))], dense.matrix.terms())
            }
            Target::Network(network) => {
                let left = network.left();
                let right = network.right();
                let sides = [left].into_iter().chain((!left.is(right)).then_some(right));
                let copy = |side: &'a Side| match side.layout().is_packed()
                    && Screened::pays(side.layout().extents()[0], rank)
                {
                    true => Terms::Screened(Screened::new(side)),
                    false => Terms::Plain(large_zeros(side.data().dim())),
                };
                (sides.map(copy).collect(), 0)
            }
            Target::Implicit(_) => unreachable!("an implicit tensor has its own contractions in single precision"),
        };
        Self { target, norm, copies, tail: 0.0, terms, ready: terms }
    }

    /// What each side is divided by, and the squared norms of the other side's terms then.
    fn scales(&self, spectrum: &Spectrum) -> ([f64; 2], [Array1<f64>; 2]) {
        let sizes = &spectrum.values / self.norm;
        match self.copies.len() {
            1 => ([self.norm.sqrt(); 2], [sizes.clone(), sizes]),
            // The left side's terms are orthonormal.
            _ => ([1.0, self.norm], [&sizes * &sizes, Array1::ones(sizes.len())]),
        }
    }

    /// Local orbitals, as columns, of each symmetric side of a network that has been [refined](Self::refine).
    pub fn local_bases(&self) -> Result<[Option<Array2<f64>>; 2], Error> {
        let Target::Network(network) = self.target else { return Ok([None, None]) };
        let mut bases = Vec::new();
        let (_, term_weights) = self.scales(network.spectrum()?);
        for ((copy, side), weights) in self.copies.iter().zip([network.left(), network.right()]).zip(term_weights) {
            let rows = match copy {
                _ if !side.layout().is_packed() => None,
                Terms::Screened(terms) => Some(terms.basis().mapv(f64::from)),
                Terms::Plain(terms) => Some(find_basis(side, terms.slice(s![..self.terms, ..]), &weights.to_vec())?),
            };
            bases.push(rows.map(|rows| rows.t().as_standard_layout().into_owned()));
        }
        Ok([bases[0].clone(), bases[bases.len() - 1].clone()])
    }

    /// Brings enough of a network into use to leave out at most `tail` in terms, and a part of that again in pairs.
    pub fn refine(&mut self, tail: f64) -> Result<(), Error> {
        let Target::Network(network) = self.target else { return Ok(()) };
        let spectrum = network.spectrum()?;
        self.tail = tail;
        self.terms = spectrum.terms_for(tail).max(1).next_multiple_of(GROUP).min(network.terms());
        // Each batch reads all of B, so batches are wide. Fixed ones make a resumed fit round as the first did.
        let batch = network.terms().div_ceil(BATCHES).next_multiple_of(GROUP);
        let ready = self.terms.next_multiple_of(batch).min(network.terms());
        let (scales, term_weights) = self.scales(spectrum);
        let sides = [(network.left(), &spectrum.left), (network.right(), &spectrum.right)];
        for (((copy, (side, mixing)), scale), term_weight) in
            self.copies.iter_mut().zip(sides).zip(scales).zip(term_weights)
        {
            for new in blocks(self.ready..ready, batch) {
                let mixing = mixing.slice(s![new.clone(), ..]);
                match copy {
                    Terms::Plain(terms) => mix(side, mixing, 1.0 / scale, terms.slice_mut(s![new, ..])),
                    Terms::Screened(terms) => {
                        let mut mixed = large_zeros((new.len(), side.data().ncols()));
                        mix(side, mixing, 1.0 / scale, mixed.view_mut());
                        terms.push(new.start, mixed.view(), &term_weight.slice(s![new]).to_vec())?;
                    }
                }
            }
        }
        self.ready = self.ready.max(ready);
        Ok(())
    }

    /// The true error of `cp` minus its `estimate` from the part in use, once the true one may be down to `goal`.
    ///
    /// The estimate counts the rest as missed entirely, but `cp` captures a part of it. A sample of its columns
    /// shows how much, at a fraction of the cost of measuring the error.
    pub fn bias_near(&self, goal: f64, cp: &Cp, estimate: f64) -> Result<Option<f64>, Error> {
        let Target::Network(network) = self.target else { return Ok(None) };
        if estimate * estimate - network.spectrum()?.tail(self.terms).powi(2) > goal * goal {
            return Ok(None);
        }
        let columns: Vec<_> = (0..cp.rank()).step_by(cp.rank().div_ceil(BIAS_SAMPLES).min(SPARSEST_SAMPLE)).collect();
        let missed = self.overlaps(self.target.operands(), cp, &columns)
            - self.norm * self.overlaps(self.operands(), cp, &columns);
        // A sweep costs less than a measurement that fails, so the sample is read with caution.
        let captured =
            cp.rank() as f64 * (missed.mean().unwrap_or(0.0) - missed.std(0.0) / (columns.len() as f64).sqrt());
        Ok(Some(self.target.team().agree((estimate * estimate - 2.0 * captured).max(0.0).sqrt() - estimate)))
    }

    /// The inner product of a network with each of some `columns` of `cp`.
    fn overlaps<T: Real>(&self, operands: [Operand<T>; 2], cp: &Cp, columns: &[usize]) -> Array1<f64> {
        let sample =
            |f: &Array2<f64>| Array2::from_shape_fn((f.nrows(), columns.len()), |(p, k)| T::of(f[[p, columns[k]]]));
        let factors: Vec<_> = cp.factors.iter().map(sample).collect();
        let (first, last) = factors.split_at(operands[0].layout.order());
        let project = |side, factors: &[Array2<T>]| projected(operands[side], factors, self.target.team());
        overlaps([first, last], self.copies.len() == 1, project) * cp.weights.select(Axis(0), columns)
    }

    pub fn operands(&self) -> [Operand<'_, f32>; 2] {
        let [left, right] = self.target.operands();
        let copies = [&self.copies[0], &self.copies[self.copies.len() - 1]];
        let screened = copies.iter().filter(|copy| matches!(copy, Terms::Screened(_))).count();
        [(left, copies[0]), (right, copies[1])].map(|(wide, copy)| match copy {
            Terms::Plain(terms) => Operand {
                layout: wide.layout,
                data: wide.data.map(|_| terms.slice(s![..self.terms, ..])),
                first_column: wide.first_column,
                frame: None,
            },
            Terms::Screened(terms) => {
                terms.operand(self.terms, PAIR_TAIL * self.tail / self.norm / (screened as f64).sqrt())
            }
        })
    }
}

/// `out` = `scale` · `mixing` · B.
fn mix(side: &Side, mixing: ArrayView2<f64>, scale: f64, out: ArrayViewMut2<f32>) {
    let gram = side.gram();
    let magnitude = side.magnitude();
    let result = (product(mixing, gram.view()) * mixing).sum();
    let parts = mixing.pow2().dot(&gram.diag()).sum();
    if parts <= MOST_CANCELLATION.powi(2) * result {
        let mixing = mixing.mapv(|x| narrow(x * scale * magnitude));
        by_blocks(out, side.terms(), |block: &mut Array2<f32>, columns, out| {
            let mut block = block.slice_mut(s![.., ..columns.len()]);
            for (to, from) in block.outer_iter_mut().zip(side.data().slice(s![.., columns]).outer_iter()) {
                narrow_into(to.into_slice().expect("row-major"), 1.0 / magnitude, from.to_slice().expect("row-major"));
            }
            gemm(out, Write::Replace, 1.0, mixing.view(), block.view(), Threads::One);
        });
    } else {
        by_blocks(out, mixing.nrows(), |block: &mut Array2<f64>, columns, mut out| {
            let mut wide = block.slice_mut(s![.., ..columns.len()]);
            gemm(wide.view_mut(), Write::Replace, scale, mixing, side.data().slice(s![.., columns]), Threads::One);
            out.zip_mut_with(&wide, |to, &x| *to = narrow(x));
        });
    }
}

/// Lets `fill` write each block of the columns of `out`, with a buffer of so many `rows`.
fn by_blocks<T: Real>(
    mut out: ArrayViewMut2<f32>,
    rows: usize,
    fill: impl Fn(&mut Array2<T>, Range<usize>, ArrayViewMut2<f32>) + Sync,
) {
    let ranges = blocks(0..out.ncols(), COLUMN_BLOCK);
    let pieces: Vec<_> = out.axis_chunks_iter_mut(Axis(1), COLUMN_BLOCK).zip(ranges).collect();
    let buffer = || Array2::zeros((rows, COLUMN_BLOCK));
    // Each task allocates a buffer.
    let least = pieces.len().div_ceil(TASKS_PER_THREAD * rayon::current_num_threads()).max(1);
    pieces
        .into_par_iter()
        .with_min_len(least)
        .for_each_init(buffer, |buffer, (piece, columns)| fill(buffer, columns, piece));
}
