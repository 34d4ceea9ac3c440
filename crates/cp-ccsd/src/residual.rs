//! The CCSD equations, but for the ladder and the rings. A tilde marks what the singles have dressed.

use crate::amplitudes::{Amplitudes, pairs, place};
use crate::bands::Form;
use crate::dressed::Dressed;
use crate::intermediates::add_virtual_fock;
use crate::rings::ExactRings;
use crate::share::Share;
use crate::vectors::{Scratch, each, rows, rows_mut, zip_transposed};
use cp_linalg::{Arithmetic, Real, Threads, Write};
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, s};
use rayon::prelude::*;

/// The pairs that share one pass over all pairs in the hole ladder.
pub const HOLE_BATCH: usize = 80;

pub struct Equations<T> {
    pub dressed: Dressed<T>,
    /// (ia|jb), in the place of the doubles.
    pub integrals: Amplitudes<T>,
    pub share: Share,
    /// Y\[X,i,a\] = Σ B\[X,k,c\] U\[kc,ia\].
    contracted: Array3<T>,
}

/// The matrix (X, v) of occupied orbital `i` in a stack (X, o, v).
fn of_orbital<T>(stack: &Array3<T>, i: usize) -> ArrayView2<'_, T> {
    stack.index_axis(Axis(1), i)
}

/// Adds Σ C\[X,i,a\] C\[X,j,b\] to the own pairs `out`.
fn add_joined<T: Real>(c: &Array3<T>, dressed: &Dressed<T>, share: &Share, out: ArrayViewMut3<T>) {
    each(out).zip(&share.pairs).for_each(|(out, &(i, j))| {
        dressed.signs.join_into(Arithmetic::Float, out, Write::Add, [of_orbital(c, i), of_orbital(c, j)], Threads::One);
    });
}

impl<T: Real> Equations<T> {
    pub fn new(dressed: Dressed<T>, share: Share) -> Self {
        let (_, o, v) = dressed.ov.dim();
        let mut integrals = Amplitudes::zeros(o, v);
        add_joined(&dressed.ov, &dressed, &share, share.of_mut(integrals.doubles_mut()));
        share.sum(integrals.doubles_mut());
        Self { contracted: Array3::zeros(dressed.ov.dim()), dressed, integrals, share }
    }

    pub fn exact_rings<'a>(&'a self, t: &'a Amplitudes<T>) -> ExactRings<'a, T> {
        let Dressed { oo, vv, signs, arithmetic, .. } = &self.dressed;
        ExactRings {
            arithmetic: *arithmetic,
            oo: oo.view(),
            vv: vv.view(),
            integrals: self.integrals.doubles(),
            doubles: t.doubles(),
            signs: *signs,
        }
    }

    /// Adds this process's part of the terms to `out`. B must be dressed with the singles of `t`.
    pub fn add_residual(&mut self, t: &Amplitudes<T>, out: &mut Amplitudes<T>) {
        self.contract(t, out.singles_mut());
        self.dressed.add_singles(&self.contracted, &self.share.team, out.singles_mut());
        let mut own = self.share.of_mut(out.doubles_mut());
        self.add_coulomb(own.view_mut());
        let fock = self.dressed.virtual_fock(&self.contracted);
        add_virtual_fock([fock.view(); 2], self.share.of(t.doubles()), own.view_mut());
        self.add_hole_ladder(t, own);
    }

    /// Forms Y, and with the same rows of U adds Σ U\[ia,kc\] F̃\[k,c\] to the `singles`.
    fn contract(&mut self, t: &Amplitudes<T>, mut singles: ArrayViewMut2<T>) {
        let o = t.occupied;
        let v = t.virtuals;
        let own = &self.share.orbitals;
        let ov = self.dressed.arithmetic.pack(rows(self.dressed.ov.view()));
        let fock = self.dressed.fock.slice(s![..o, o..]);
        let fock = fock.flatten();
        self.contracted.fill(T::zero());
        let tasks = self.contracted.axis_iter_mut(Axis(1)).zip(singles.outer_iter_mut()).enumerate();
        let tasks = tasks.filter(|(i, _)| own.contains(i));
        Scratch::of_shapes([(v, o * v)]).for_each(tasks, |[u], (i, (contracted, mut singles))| {
            Form::Contravariant.write_rows(t.doubles(), i, u.view_mut());
            ov.times_rows(&u.view().into(), contracted, Write::Replace, T::one());
            singles += &u.dot(&fock);
        });
        self.share.sum(self.contracted.view_mut());
    }

    /// Σ C\[X,i,a\] C\[X,j,b\] with C = B̃ + Y: the integrals (ai|bj), and all the rings that pass through X.
    fn add_coulomb(&mut self, out: ArrayViewMut3<T>) {
        // Nothing reads B̃[X,a,i] after this.
        self.dressed.vo += &self.contracted;
        add_joined(&self.dressed.vo, &self.dressed, &self.share, out);
    }

    /// Σ W\[ij,kl\] t\[k,l,a,b\], with W = (ki|lj)~ + Σ t\[i,j,c,d\] (kc|ld) − F\[k,i\] δ\[l,j\] − δ\[k,i\] F\[l,j\].
    ///
    /// Only k ≥ l are stored. The others give the transpose of what (j, i) gets from those.
    fn add_hole_ladder(&self, t: &Amplitudes<T>, mut out: ArrayViewMut3<T>) {
        let o = t.occupied;
        let v = t.virtuals;
        let oo = rows(self.dressed.oo.view());
        let fock = self.dressed.occupied_fock(&self.contracted);
        let integrals = self.dressed.signs.join(oo, oo);
        let stored = pairs(o);
        let arithmetic = self.dressed.arithmetic;
        let linear = |(i, j): (usize, usize), (k, l): (usize, usize)| {
            let where_equal = |p: usize, q: usize, element: T| if p == q { element } else { T::zero() };
            integrals[[k * o + i, l * o + j]] - where_equal(l, j, fock[[k, i]]) - where_equal(k, i, fock[[l, j]])
        };
        let count = self.share.pairs.len().max(1);
        let size = count.div_ceil(count.div_ceil(HOLE_BATCH));
        let mut buffer = Array3::zeros((2 * size, v, v));
        for (batch, out) in self.share.pairs.chunks(size).zip(out.axis_chunks_iter_mut(Axis(0), size)) {
            let ordered: Vec<_> = batch.iter().flat_map(|&(i, j)| [(i, j), (j, i)]).collect();
            let mut both = buffer.slice_mut(s![..ordered.len(), .., ..]);
            each(both.view_mut())
                .zip(&ordered)
                .for_each(|(out, &(i, j))| Form::Plain.write_block(t.doubles(), i, j, out));
            let mut holes = Array2::zeros((ordered.len(), stored.len()));
            let exchange = rows(self.integrals.doubles());
            arithmetic.gemm(holes.view_mut(), Write::Replace, T::one(), rows(both.view()), exchange.t(), Threads::All);
            for ((row, column), element) in holes.indexed_iter_mut() {
                let (k, l) = stored[column];
                *element = (*element + linear(ordered[row], (k, l))) * T::of(if k == l { 0.5 } else { 1.0 });
            }
            // W[ij,ij] holds the orbital energies, so it is taken out of the product, which may be rounded.
            let mut diagonal = Vec::new();
            for (n, &(i, j)) in batch.iter().enumerate() {
                let mut own = std::mem::take(&mut holes[[2 * n, place(i, j)]]);
                if i == j {
                    own += std::mem::take(&mut holes[[2 * n + 1, place(i, j)]]);
                }
                diagonal.push(own);
            }
            arithmetic.gemm(
                rows_mut(both.view_mut()),
                Write::Replace,
                T::one(),
                holes.view(),
                rows(t.doubles()),
                Threads::All,
            );
            each(out).zip(batch).enumerate().for_each(|(n, (mut out, &(i, j)))| {
                out.scaled_add(diagonal[n], &t.doubles().index_axis(Axis(0), place(i, j)));
                out += &both.index_axis(Axis(0), 2 * n);
                zip_transposed(out, both.index_axis(Axis(0), 2 * n + 1), |sum, x| sum + x);
            });
        }
    }

    /// Σ (2 (ia|jb) − (ib|ja)) t\[i,j,a,b\], from the `own` pairs of t.
    pub fn doubles_energy(&self, own: ArrayView3<T>) -> f64 {
        self.share.overlaps(own.view(), [self.share.of(self.integrals.doubles())])[0]
    }

    /// Σ (ia|ib) t\[i,i,a,b\] for each i.
    pub fn own_pair_energies<'a>(&'a self, t: &'a Amplitudes<T>) -> impl Iterator<Item = f64> + 'a {
        let of_pair = |x: &Amplitudes<T>, i: usize| x.doubles().index_axis_move(Axis(0), place(i, i)).mapv(T::wide);
        (0..t.occupied).map(move |i| (of_pair(t, i) * of_pair(&self.integrals, i)).sum())
    }

    /// 2 Σ f\[i,a\] t\[i,a\] + Σ (2 (ia|jb) − (ib|ja)) (t\[i,j,a,b\] + t\[i,a\] t\[j,b\]), summed in double precision.
    pub fn energy(&self, t: &Amplitudes<T>, fock_ov: &Array2<f64>) -> f64 {
        let t1 = t.singles().mapv(T::wide);
        let of_term = |(x, ov): (usize, ArrayView2<T>)| {
            let moved = ov.mapv(T::wide).dot(&t1.t());
            self.dressed.signs.of(x) * (2.0 * moved.diag().sum().powi(2) - (&moved * &moved.t()).sum())
        };
        let singles = 2.0 * (fock_ov * &t1).sum() + self.dressed.ov.outer_iter().enumerate().map(of_term).sum::<f64>();
        singles + self.doubles_energy(self.share.of(t.doubles()))
    }
}
