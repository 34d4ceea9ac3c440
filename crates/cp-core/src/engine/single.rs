//! The single-precision copy of a tensor, scaled to unit norm. Of a network, only the leading singular terms.

use crate::tensor::layout::blocks;
use crate::tensor::mttkrp::Operand;
use crate::{Error, Side, Target};
use cp_linalg::{Threads, Write, gemm};
use ndarray::{Array2, ArrayView2, Axis, s};
use rayon::prelude::*;

/// Terms are added in whole groups, so each is computed in the same way however the fit got there.
const GROUP: usize = 16;
const COLUMN_BLOCK: usize = 512;

pub struct SinglePrecision<'a> {
    target: Target<'a>,
    norm: f64,
    /// One matrix for each distinct stored side. Rows that are never filled take no memory.
    copies: Vec<Array2<f32>>,
    terms: usize,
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
        Self { target, norm, copies, terms }
    }

    /// The terms needed for a fit that has come down to `error`.
    pub fn terms_for(&self, error: f64) -> Result<usize, Error> {
        let Target::Network(network) = self.target else { return Ok(self.terms) };
        let spectrum = network.spectrum()?;
        let allowed = super::knob("TAIL", 0.2) * error;
        if self.terms > 0 && spectrum.tail(self.terms) <= allowed {
            return Ok(self.terms);
        }
        Ok((spectrum.terms_for(allowed).max(1)).next_multiple_of(GROUP))
    }

    /// Makes the first `terms` terms available.
    pub fn lengthen(&mut self, terms: usize) -> Result<(), Error> {
        let Target::Network(network) = self.target else { return Ok(()) };
        let new = self.terms..terms.min(network.terms());
        if new.is_empty() {
            return Ok(());
        }
        let spectrum = network.spectrum()?;
        let scales = if self.copies.len() == 1 { [self.norm.sqrt(); 2] } else { [1.0, self.norm] };
        let sides = [(network.left(), &spectrum.left), (network.right(), &spectrum.right)];
        for ((copy, (side, mixing)), scale) in self.copies.iter_mut().zip(sides).zip(scales) {
            mix(side, mixing.slice(s![new.clone(), ..]), 1.0 / scale, copy.slice_mut(s![new.clone(), ..]));
        }
        self.terms = new.end;
        Ok(())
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
