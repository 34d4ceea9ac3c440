//! The element-wise loops around each matrix product, for one block of columns and one tile of the rank.

use super::layout::{Layout, Run};
use cp_linalg::{Real, vectorized};
use ndarray::Array2;
use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

/// The columns `tile` of the factors of one side.
#[derive(Clone, Copy)]
pub struct FactorTile<'a, T> {
    pub factors: &'a [Array2<T>],
    pub tile: &'a Range<usize>,
}

impl<'a, T: Real> FactorTile<'a, T> {
    #[inline(always)]
    fn rows(self, mode: usize) -> impl Fn(usize) -> &'a [T] {
        let factor = &self.factors[mode];
        let data = factor.as_slice().expect("factors are row-major");
        let stride = factor.ncols();
        let start = self.tile.start;
        let width = self.tile.len();
        move |row| &data[row * stride + start..][..width]
    }

    /// Multiplies `product` by the rows that the flattened index `lead` selects in all modes but the last and
    /// `skip`. Returns the index of `skip`.
    #[inline(always)]
    fn multiply_leading(self, product: &mut [T], mut lead: usize, skip: Option<usize>) -> usize {
        let mut skipped = 0;
        for mode in (0..self.factors.len() - 1).rev() {
            let extent = self.factors[mode].nrows();
            if skip == Some(mode) {
                skipped = lead % extent;
            } else {
                product.iter_mut().zip(self.rows(mode)(lead % extent)).for_each(|(x, &f)| *x *= f);
            }
            lead /= extent;
        }
        skipped
    }
}

#[inline(always)]
fn add_product<T: Real>(out: &mut [T], a: &[T], b: &[T]) {
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out += a * b;
    }
}

/// Writes the rows `runs` of the Khatri-Rao product to `panel`. A packed pair gets its symmetric part.
pub fn fill_panel<T: Real>(layout: &Layout, runs: &[Run], f: FactorTile<T>, panel: &mut [T], lead: &mut [T]) {
    let width = f.tile.len();
    vectorized(
        #[inline(always)]
        || {
            let first = f.rows(0);
            let last = f.rows(layout.order() - 1);
            for run in runs {
                let rows = panel[run.offset * width..].chunks_exact_mut(width).zip(run.last.clone());
                if layout.is_packed() {
                    let ap = first(run.lead);
                    let bp = last(run.lead);
                    for (row, q) in rows {
                        let scale = T::of(if q == run.lead { 0.5 } else { FRAC_1_SQRT_2 });
                        let row = &mut row[..width];
                        let aq = first(q);
                        let bq = last(q);
                        for k in 0..width {
                            row[k] = scale * (ap[k] * bq[k] + aq[k] * bp[k]);
                        }
                    }
                } else {
                    lead.fill(T::one());
                    f.multiply_leading(lead, run.lead, None);
                    for (row, q) in rows {
                        row.iter_mut().zip(&*lead).zip(last(q)).for_each(|((x, &a), &b)| *x = a * b);
                    }
                }
            }
        },
    );
}

/// Contracts `block`, the rows `runs` of a (columns, tile) array, with every factor but `mode`, and adds to `out`.
pub fn contract<T: Real>(
    layout: &Layout,
    runs: &[Run],
    f: FactorTile<T>,
    mode: usize,
    block: &[T],
    out: &mut [T],
    lead: &mut [T],
) {
    let width = f.tile.len();
    let last_mode = layout.order() - 1;
    vectorized(
        #[inline(always)]
        || {
            for run in runs {
                let rows = block[run.offset * width..].chunks_exact(width).zip(run.last.clone());
                if layout.is_packed() {
                    let other = f.rows(1 - mode);
                    let p = run.lead;
                    let lead = &mut lead[..width];
                    let at_p = other(p);
                    lead.fill(T::zero());
                    for (row, q) in rows {
                        let scale = T::of(if q == p { 0.5 } else { FRAC_1_SQRT_2 });
                        let row = &row[..width];
                        let at_q = other(q);
                        let out = &mut out[q * width..][..width];
                        for k in 0..width {
                            let t = scale * row[k];
                            lead[k] += t * at_q[k];
                            out[k] += t * at_p[k];
                        }
                    }
                    out[p * width..].iter_mut().zip(&*lead).for_each(|(out, &x)| *out += x);
                } else if mode == last_mode {
                    lead.fill(T::one());
                    f.multiply_leading(lead, run.lead, None);
                    for (row, q) in rows {
                        add_product(&mut out[q * width..], row, lead);
                    }
                } else {
                    let last = f.rows(last_mode);
                    lead.fill(T::zero());
                    for (row, q) in rows {
                        add_product(lead, row, last(q));
                    }
                    let index = f.multiply_leading(lead, run.lead, Some(mode));
                    out[index * width..].iter_mut().zip(&*lead).for_each(|(out, &x)| *out += x);
                }
            }
        },
    );
}
