//! Coulomb and exchange matrices from the square root.

use crate::root::{DfError, RootShape, SquareRoot, in_precision};
use cp_integrals::pair_index;
use cp_linalg::{
    Arithmetic, PackedProduct, Real, Threads, Write, eigh, gemm, gram, gram_lower, large_zeros, mirror_lower, product,
    vectorized,
};
use cp_runtime::{Cost, F32, F64, TERM_BLOCK};
use ndarray::{Array1, Array2, Array3, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, s};
use rayon::prelude::*;

/// One thread's sums: J over the packed pairs, and K.
struct Sums {
    coulomb: Array1<f64>,
    exchange: Array2<f64>,
}

/// An exact Fock matrix, from which those of nearby orbitals follow in single precision with no loss of digits.
pub struct FockAnchor {
    occupied: Array2<f64>,
    fock: Array2<f64>,
    /// B·C, as (blocks of terms, functions, terms · orbitals).
    halves: Array3<f32>,
}

impl FockAnchor {
    /// 2J − K of the anchor's orbitals.
    pub fn fock(&self) -> &Array2<f64> {
        &self.fock
    }

    /// How far the `occupied` orbitals are from the anchor's, once they are rotated among themselves to be closest.
    pub fn change(&self, occupied: ArrayView2<f64>, overlap: ArrayView2<f64>) -> Result<Array2<f64>, DfError> {
        let mixed = product(occupied.t(), product(overlap, self.occupied.view()).view());
        let eigen = eigh(gram(mixed.t()).view())?;
        let inverse_root =
            product((&eigen.vectors / &eigen.values.mapv(|x| x.max(f64::EPSILON).sqrt())).view(), eigen.vectors.t());
        Ok(product(occupied, product(mixed.view(), inverse_root.view()).view()) - &self.occupied)
    }
}

impl SquareRoot {
    /// 2J − K for the density 2·C·Cᵀ of the orbitals C = `occupied`, (functions, orbitals).
    pub fn two_electron_fock(&self, occupied: ArrayView2<f64>) -> Array2<f64> {
        self.build(&gram(occupied), occupied, &mut vec![(); self.blocks.len()], squared::<f64, _>(|_, _| {}))
    }

    /// 2J − K in about half the time, with K from products in single precision. Its elements are good to about 1e-7.
    pub fn rounded_fock(&self, occupied: ArrayView2<f64>) -> Array2<f64> {
        self.build(&gram(occupied), occupied, &mut vec![(); self.blocks.len()], squared::<f32, _>(|_, _| {}))
    }

    /// As [`Self::rounded_fock`], with K summed in integers where the processor has them. Its elements are good to 1e-5.
    pub fn coarse_fock(&self, occupied: ArrayView2<f64>) -> Array2<f64> {
        let exchange = |halves: ArrayView2<f32>, _: &mut (), out: ArrayViewMut2<f32>| {
            Arithmetic::Integer.gram_lower(out, Write::Replace, halves);
        };
        self.build(&gram(occupied), occupied, &mut vec![(); self.blocks.len()], exchange)
    }

    /// [`Self::two_electron_fock`], with what [`Self::fock_near`] needs.
    pub fn fock_anchor(&self, occupied: ArrayView2<f64>) -> FockAnchor {
        let mut halves = large_zeros((self.blocks.len(), occupied.nrows(), TERM_BLOCK * occupied.ncols()));
        let keep = |exact: ArrayView2<f64>, kept: &mut ArrayViewMut2<f32>| {
            kept.slice_mut(s![.., ..exact.ncols()]).zip_mut_with(&exact, |kept, &x| *kept = f32::narrow(x));
        };
        let fock = self.build(&gram(occupied), occupied, &mut Vec::from_iter(halves.outer_iter_mut()), squared(keep));
        FockAnchor { occupied: occupied.to_owned(), fock, halves }
    }

    /// 2J − K for the orbitals of `anchor` plus `change`. Its rounding is that of [`Self::rounded_fock`] times the change.
    ///
    /// With δ the change and M = C + ½δ, the density changes by δ·Mᵀ + M·δᵀ.
    pub fn fock_near(&self, anchor: &FockAnchor, change: ArrayView2<f64>) -> Array2<f64> {
        // The change is scaled to order one, so that its products do not vanish.
        let scale = change.fold(f64::MIN_POSITIVE, |largest, x| x.abs().max(largest));
        let unit = &change / scale;
        let middle = &anchor.occupied + &(0.5 * &change);
        let density = product(unit.view(), middle.t());
        let exchange = |moved: ArrayView2<f32>, half: &mut ArrayView2<f32>, mut out: ArrayViewMut2<f32>| {
            let half = half.slice(s![.., ..moved.ncols()]);
            let middle = ndarray::Zip::from(half).and(moved).map_collect(|&h, &d| h + (0.5 * scale) as f32 * d);
            gemm(out.view_mut(), Write::Replace, 1.0, moved, middle.t(), Threads::One);
            (0..out.ncols()).for_each(|q| (q..out.nrows()).for_each(|p| out[[p, q]] += out[[q, p]]));
        };
        let mut halves = Vec::from_iter(anchor.halves.outer_iter());
        self.build(&(&density + &density.t()), unit.view(), &mut halves, exchange) * scale + &anchor.fock
    }

    /// 2J − K, with J of twice the `density`. For each block of terms, `exchange` gets B·`columns` and the block's own
    /// one of the `extras`, and writes the lower triangle of its part of K.
    fn build<T: Real, E: Send>(
        &self,
        density: &Array2<f64>,
        columns: ArrayView2<f64>,
        extras: &mut [E],
        exchange: impl Fn(ArrayView2<T>, &mut E, ArrayViewMut2<T>) + Sync,
    ) -> Array2<f64> {
        let (n, o) = columns.dim();
        let mut fock = Array2::zeros((n, n));
        if o == 0 {
            return fock;
        }
        let product = PackedProduct::<T>::new(columns);
        let lower = density.indexed_iter().filter(|((p, q), _)| q <= p);
        let density: Vec<f64> = lower.map(|((p, q), d)| if p == q { 2.0 * d } else { 4.0 * d }).collect();
        let share = self.blocks.len().div_ceil(rayon::current_num_threads());
        let partial = |(blocks, extras): (&[Array2<f64>], &mut [E])| {
            let mut sums = Sums { coulomb: Array1::zeros(density.len()), exchange: Array2::zeros((n, n).f()) };
            let mut halves = Array2::zeros((n, TERM_BLOCK * o));
            let mut part = Array2::<T>::zeros((n, n).f());
            let mut rounded = Vec::new();
            for (block, extra) in blocks.iter().zip(extras).filter(|(block, _)| !block.is_empty()) {
                let mut halves = halves.slice_mut(s![.., ..block.nrows() * o]);
                for (row, half) in block.outer_iter().zip(halves.axis_chunks_iter_mut(Axis(1), o)) {
                    let row = row.to_slice().expect("row-major");
                    add_coulomb(row, &density, sums.coulomb.as_slice_mut().expect("contiguous"));
                    product.apply(in_precision(row, &mut rounded), half);
                }
                exchange(halves.view(), extra, part.view_mut());
                sums.exchange.zip_mut_with(&part, |sum, part| *sum += part.wide());
            }
            sums
        };
        let parts: Vec<_> = self.blocks.par_chunks(share).zip(extras.par_chunks_mut(share)).map(partial).collect();
        for Sums { coulomb, exchange } in parts {
            (0..n).for_each(|p| (0..=p).for_each(|q| fock[[p, q]] += coulomb[pair_index(p, q)] - exchange[[p, q]]));
        }
        mirror_lower(fock.view_mut());
        self.team.sum_array(&mut fock);
        fock
    }

    /// The change of [`Self::two_electron_fock`] to first order, times C, when C = `occupied` changes by each of `changes`.
    pub fn fock_responses(&self, occupied: ArrayView2<f64>, changes: &[Array2<f64>]) -> Vec<Array2<f64>> {
        let (n, o) = occupied.dim();
        let views: Vec<_> = [occupied.view()].into_iter().chain(changes.iter().map(|change| change.view())).collect();
        let all = ndarray::concatenate(Axis(1), &views).expect("changes have the shape of the orbitals");
        let product = PackedProduct::new(all.view());
        let partial = |blocks: &[Array2<f64>]| {
            let mut halves = Array2::zeros(all.dim());
            let mut small = Array2::zeros((all.ncols(), o));
            let mut out = Array2::<f64>::zeros((n, changes.len() * o).f());
            for row in blocks.iter().flat_map(|block| block.outer_iter()) {
                product.apply(row.as_slice().expect("row-major"), halves.view_mut());
                gemm(small.view_mut(), Write::Replace, 1.0, halves.t(), occupied, Threads::One);
                // With H = B·C and K = B·Y for a change Y: 4·tr(KᵀC)·H − H·(KᵀC) − K·(HᵀC).
                let (own, moved) = halves.view().split_at(Axis(1), o);
                let (own_small, moved_small) = small.view().split_at(Axis(0), o);
                let each = moved.axis_chunks_iter(Axis(1), o).zip(moved_small.axis_chunks_iter(Axis(0), o));
                for (mut out, (moved, moved_small)) in out.axis_chunks_iter_mut(Axis(1), o).zip(each) {
                    out.scaled_add(4.0 * moved_small.diag().sum(), &own);
                    gemm(out.view_mut(), Write::Add, -1.0, own, moved_small, Threads::One);
                    gemm(out, Write::Add, -1.0, moved, own_small, Threads::One);
                }
            }
            out
        };
        let parts: Vec<_> =
            self.blocks.par_chunks(self.blocks.len().div_ceil(rayon::current_num_threads())).map(partial).collect();
        let mut sum = parts.iter().fold(Array2::zeros((n, changes.len() * o)), |sum, part| sum + part);
        self.team.sum_array(&mut sum);
        sum.axis_chunks_iter(Axis(1), o).map(|response| response.to_owned()).collect()
    }

    /// 2(pp|qq) − (pq|pq), from which the energy of any closed-shell determinant of these functions follows.
    pub fn pair_energies(&self) -> Array2<f64> {
        let mut energies = Array2::zeros((self.functions, self.functions));
        for row in self.rows() {
            for ((p, q), energy) in energies.indexed_iter_mut() {
                *energy += 2.0 * row[pair_index(p, p)] * row[pair_index(q, q)] - row[pair_index(p, q)].powi(2);
            }
        }
        self.team.sum_array(&mut energies);
        energies
    }
}

/// J += B ⟨B, `density`⟩ for one `term`.
fn add_coulomb(term: &[f64], density: &[f64], coulomb: &mut [f64]) {
    const LANES: usize = 16;
    vectorized(
        #[inline(always)]
        || {
            let (a, a_rest) = term.as_chunks::<LANES>();
            let (b, b_rest) = density.as_chunks::<LANES>();
            let mut sums = [0.0; LANES];
            for (a, b) in a.iter().zip(b) {
                for lane in 0..LANES {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            let charge = sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>();
            for (sum, x) in coulomb.iter_mut().zip(term) {
                *sum += charge * x;
            }
        },
    );
}

/// K = H·Hᵀ for the halves H = B·C, which `keep` sees too.
fn squared<T: Real, E>(keep: impl Fn(ArrayView2<T>, &mut E)) -> impl Fn(ArrayView2<T>, &mut E, ArrayViewMut2<T>) {
    move |halves, extra, out| {
        gram_lower(out, Write::Replace, halves, Threads::One);
        keep(halves, extra);
    }
}

impl RootShape {
    /// The bytes of a [`FockAnchor`] of so many `occupied` orbitals.
    pub fn anchor_bytes(self, occupied: f64) -> f64 {
        F32 * self.terms * self.functions * occupied / self.processes
    }

    /// The cost of [`SquareRoot::two_electron_fock`] for `occupied` orbitals, the root included.
    pub fn fock_cost(self, occupied: f64) -> Cost {
        /// Operations that take as long as J takes for one element.
        const FLOPS_PER_ELEMENT: f64 = 10.0;
        let n = self.functions;
        let threads = rayon::current_num_threads() as f64;
        let each_thread = 3.0 * n * n + TERM_BLOCK as f64 * n * occupied;
        let flops = self.terms * n * n * (3.0 * occupied + FLOPS_PER_ELEMENT);
        Cost { bytes: self.bytes() + F64 * threads * each_thread, flops }
    }
}
