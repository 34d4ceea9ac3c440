//! The single-precision copy of a tensor, scaled to unit norm. Of a network, only the leading singular terms.

use crate::tensor::layout::blocks;
use crate::tensor::mttkrp::{Operand, project};
use crate::{Cp, Error, Side, SweepRecord, Target};
use cp_linalg::{Threads, Write, gemm, product};
use ndarray::{Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

/// Terms come into use by this many.
const GROUP: usize = 16;
const COLUMN_BLOCK: usize = 512;

/// How much of the network a fit at `error` can do without.
///
/// Leaving a tail out costs up to its square in the squared error, so it may match what a few more sweeps would gain.
pub fn allowed_tail(history: &[SweepRecord], error: f64, tolerance: f64) -> f64 {
    let gain = match history {
        [.., before, _, now] => 0.5 * (before.error_norm.powi(2) - now.error_norm.powi(2)),
        _ => error * error,
    };
    (2.0 * gain.max(tolerance * error * error)).sqrt().min(0.3 * error)
}

pub struct SinglePrecision<'a> {
    target: Target<'a>,
    norm: f64,
    /// One matrix for each distinct stored side. Rows that are never filled take no memory.
    copies: Vec<Array2<f32>>,
    /// The rows in use, and those computed.
    terms: usize,
    ready: usize,
}

impl<'a> SinglePrecision<'a> {
    pub fn new(target: Target<'a>, norm: f64) -> Self {
        let (copies, terms) = match target {
            Target::Dense(dense) => (vec![dense.matrix.data().mapv(|x| (x / norm) as f32)], dense.matrix.terms()),
            Target::Network(network) => {
                let (left, right) = (network.left(), network.right());
                let sides = [left].into_iter().chain((!left.is(right)).then_some(right));
                (sides.map(|side| Array2::zeros(side.data().dim())).collect(), 0)
            }
        };
        Self { target, norm, copies, terms, ready: terms }
    }

    /// The terms that leave a tail of at most `allowed`; never fewer than before.
    pub fn terms_for(&self, allowed: f64) -> Result<usize, Error> {
        let Target::Network(network) = self.target else { return Ok(self.terms) };
        let spectrum = network.spectrum()?;
        if self.terms > 0 && spectrum.tail(self.terms) <= allowed {
            return Ok(self.terms);
        }
        Ok((spectrum.terms_for(allowed).max(1)).next_multiple_of(GROUP))
    }

    /// Makes the first `terms` terms available.
    pub fn lengthen(&mut self, terms: usize) -> Result<(), Error> {
        let Target::Network(network) = self.target else { return Ok(()) };
        self.terms = terms.min(network.terms());
        // Each batch reads all of B, so batches are wide. Fixed ones make a resumed fit round as the first did.
        let batch = network.terms().div_ceil(12).next_multiple_of(GROUP);
        let ready = self.terms.next_multiple_of(batch).min(network.terms());
        let spectrum = network.spectrum()?;
        let scales = if self.copies.len() == 1 { [self.norm.sqrt(); 2] } else { [1.0, self.norm] };
        let sides = [(network.left(), &spectrum.left), (network.right(), &spectrum.right)];
        for ((copy, (side, mixing)), scale) in self.copies.iter_mut().zip(sides).zip(scales) {
            for new in blocks(self.ready..ready, batch) {
                mix(side, mixing.slice(s![new.clone(), ..]), 1.0 / scale, copy.slice_mut(s![new, ..]));
            }
        }
        self.ready = ready;
        Ok(())
    }

    /// The true error of `cp` minus its `estimate` from the terms in use, once the true one may be down to `goal`.
    ///
    /// The estimate counts the other terms as missed entirely, but `cp` captures a part of them. A sample of its
    /// columns shows how much, at a fraction of the cost of measuring the error.
    pub fn bias_near(&self, goal: f64, cp: &Cp, estimate: f64) -> Result<Option<f64>, Error> {
        let Target::Network(network) = self.target else { return Ok(None) };
        let spectrum = network.spectrum()?;
        if estimate * estimate - spectrum.tail(self.terms).powi(2) > goal * goal {
            return Ok(None);
        }
        let columns: Vec<_> = (0..cp.rank()).step_by(cp.rank().div_ceil(24).min(30)).collect();
        let factors: Vec<_> =
            cp.factors.iter().map(|f| f.select(Axis(1), &columns).as_standard_layout().into_owned()).collect();
        let (left, right) = factors.split_at(network.left().layout().order());
        let tail = |side, mixing: &Array2<f64>, factors| {
            product(mixing.slice(s![self.terms.., ..]), project(side, factors).view())
        };
        let overlaps = tail(network.left(), &spectrum.left, left) * tail(network.right(), &spectrum.right, right);
        let captured = overlaps.sum_axis(Axis(0)).dot(&cp.weights.select(Axis(0), &columns)) * cp.rank() as f64
            / columns.len() as f64;
        Ok(Some(network.left().team().agree((estimate * estimate - 2.0 * captured).max(0.0).sqrt() - estimate)))
    }

    pub fn operands(&self) -> [Operand<'_, f32>; 2] {
        let [left, right] = self.target.operands();
        [(left, &self.copies[0]), (right, &self.copies[self.copies.len() - 1])].map(|(wide, copy)| Operand {
            layout: wide.layout,
            data: wide.data.map(|_| copy.slice(s![..self.terms, ..])),
            first_column: wide.first_column,
        })
    }
}

/// `out` = `scale` · `mixing` · B, rounded only at the end: the mixing matrix may be ill-conditioned.
fn mix(side: &Side, mixing: ArrayView2<f64>, scale: f64, mut out: ndarray::ArrayViewMut2<f32>) {
    let ranges = blocks(0..out.ncols(), COLUMN_BLOCK);
    let pieces: Vec<_> = out.axis_chunks_iter_mut(Axis(1), COLUMN_BLOCK).zip(ranges).collect();
    let buffer = || Array2::zeros((mixing.nrows(), COLUMN_BLOCK));
    pieces.into_par_iter().for_each_init(buffer, |buffer, (mut piece, columns)| {
        let mut wide = buffer.slice_mut(s![.., ..columns.len()]);
        gemm(wide.view_mut(), Write::Replace, scale, mixing, side.data().slice(s![.., columns]), Threads::One);
        piece.zip_mut_with(&wide, |narrow, &x| *narrow = if x.abs() < 1e-15 { 0.0 } else { x as f32 });
    });
}
