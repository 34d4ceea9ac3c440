//! The CCSD equations, but for the ladder over four virtual indices. A tilde marks what the singles have dressed.

use crate::amplitudes::{Amplitudes, pairs, place};
use crate::dressed::Dressed;
use crate::integrals::Integrals;
use crate::rings::Rings;
use crate::vectors::{add_product, each, narrowed, rows, rows_mut, stacked};
use cp_linalg::{Real, Threads, Write, gemm, product};
use ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2, ArrayViewMut3, Axis, s};
use rayon::prelude::*;

pub struct Equations<T> {
    pub dressed: Dressed<T>,
    /// The transposes of the doubles that were last loaded.
    pub transposed: Array3<T>,
    /// (ia|jb), in the place of the doubles.
    pub integrals: Amplitudes<T>,
    fock_ov: Array2<T>,
    rings: Rings<T>,
    /// Y\[X,i,a\] = Σ B\[X,k,c\] U\[kc,ia\].
    contracted: Array3<T>,
}

/// The matrix (X, v) of occupied orbital `i` in a stack (X, o, v).
fn of_orbital<T>(stack: &Array3<T>, i: usize) -> ArrayView2<'_, T> {
    stack.index_axis(Axis(1), i)
}

impl<T: Real> Equations<T> {
    pub fn new(given: &Integrals) -> Self {
        let (dressed, (_, o, v)) = (Dressed::<T>::new(given), given.ov.dim());
        let mut integrals = Amplitudes::zeros(o, v);
        each(integrals.doubles_mut()).zip(pairs(o)).for_each(|(out, (i, j))| {
            dressed.signs.join_into(out, Write::Replace, 1.0, [i, j].map(|i| of_orbital(&dressed.ov, i)), Threads::One);
        });
        let mut transposed = Array3::zeros(integrals.doubles().dim());
        integrals.transpose_into(&mut transposed);
        let rings = Rings::new(o, v, [integrals.doubles(), transposed.view()]);
        Self {
            contracted: Array3::zeros(given.ov.dim()),
            fock_ov: narrowed(&given.fock_ov),
            dressed,
            transposed,
            integrals,
            rings,
        }
    }

    /// Prepares every term for the amplitudes `t`.
    pub fn load(&mut self, t: &Amplitudes<T>) {
        t.transpose_into(&mut self.transposed);
        self.dressed.update(t.singles());
        self.rings.load(t, &self.transposed);
    }

    /// Adds the residual of the loaded `t` to `out`. Unless `refreshed`, the factors S·K and U·K of the small quadratic
    /// ring terms are those of the last time.
    pub fn add_residual(&mut self, t: &Amplitudes<T>, refreshed: bool, out: &mut Amplitudes<T>) {
        let (ov, u) = (rows(self.dressed.ov.view()), self.rings.contravariant.t());
        gemm(rows_mut(self.contracted.view_mut()), Write::Replace, T::one(), ov, u, Threads::All);
        self.add_singles(out.singles_mut());
        self.add_coulomb(out.doubles_mut());
        self.add_virtual_fock(t, out.doubles_mut());
        self.add_hole_ladder(t, out.doubles_mut());
        if refreshed {
            self.rings.refresh();
        }
        self.rings.add(&self.dressed, out.doubles_mut());
    }

    /// r\[i,a\] = F̃\[a,i\] + Σ U\[ia,kc\] F̃\[k,c\] + Σ Y\[X,i,d\] B̃\[X,a,d\] − Σ Y\[X,k,a\] B̃\[X,k,i\].
    fn add_singles(&self, mut out: ArrayViewMut2<T>) {
        let (Dressed { fock, oo, vv, signs, .. }, o) = (&self.dressed, out.nrows());
        out += &fock.slice(s![o.., ..o]).t();
        out +=
            &self.rings.contravariant.dot(&fock.slice(s![..o, o..]).flatten()).to_shape(out.dim()).expect("ov numbers");
        for (x, (y, vv)) in self.contracted.outer_iter().zip(vv.outer_iter()).enumerate() {
            add_product(out.view_mut(), signs.of(x), y, vv.t());
        }
        signs.join_into(out, Write::Add, -1.0, [stacked(oo), stacked(&self.contracted)], Threads::One);
    }

    /// Σ C\[X,i,a\] C\[X,j,b\] with C = B̃ + Y: the integrals (ai|bj), and all the rings that pass through X.
    fn add_coulomb(&mut self, out: ArrayViewMut3<T>) {
        // Nothing reads B̃[X,a,i] after this.
        self.dressed.vo += &self.contracted;
        let (sum, signs) = (&self.dressed.vo, self.dressed.signs);
        each(out).zip(pairs(sum.dim().1)).for_each(|(out, (i, j))| {
            signs.join_into(out, Write::Add, 1.0, [of_orbital(sum, i), of_orbital(sum, j)], Threads::One)
        });
    }

    /// Σ F\[a,c\] t\[i,j,c,b\] + Σ t\[i,j,a,c\] F\[b,c\], with F\[b,c\] = F̃\[b,c\] − Σ Y\[X,k,b\] B\[X,k,c\].
    fn add_virtual_fock(&self, t: &Amplitudes<T>, out: ArrayViewMut3<T>) {
        let o = t.occupied;
        let fock = &self.dressed.fock.slice(s![o.., o..])
            - self.dressed.signs.join(stacked(&self.contracted), stacked(&self.dressed.ov));
        each(out).enumerate().for_each(|(n, mut out)| {
            let pair = t.doubles().index_axis_move(Axis(0), n);
            add_product(out.view_mut(), 1.0, fock.view(), pair);
            add_product(out, 1.0, pair, fock.t());
        });
    }

    /// F\[k,j\] = F̃\[k,j\] + Σ B\[X,k,d\] Y\[X,j,d\].
    fn occupied_fock(&self, o: usize) -> Array2<T> {
        let mut fock = self.dressed.fock.slice(s![..o, ..o]).to_owned();
        for (x, (ov, y)) in self.dressed.ov.outer_iter().zip(self.contracted.outer_iter()).enumerate() {
            add_product(fock.view_mut(), self.dressed.signs.of(x), ov, y.t());
        }
        fock
    }

    /// Σ W\[ij,kl\] t\[k,l,a,b\], with W = (ki|lj)~ + Σ t\[i,j,c,d\] (kc|ld) − F\[k,i\] δ\[l,j\] − δ\[k,i\] F\[l,j\].
    fn add_hole_ladder(&self, t: &Amplitudes<T>, out: ArrayViewMut3<T>) {
        let (o, oo, mut out) = (t.occupied, rows(self.dressed.oo.view()), rows_mut(out));
        let (fock, integrals, all_pairs) = (self.occupied_fock(o), self.dressed.signs.join(oo, oo), pairs(o));
        // First over k ≥ l, and then over k < l, whose amplitudes and integrals are the transposed ones.
        for (doubles, is_mirrored) in [(rows(t.doubles()), false), (rows(self.transposed.view()), true)] {
            let mut holes = product(doubles, rows(self.integrals.doubles()).t());
            for (&(i, j), &(high, low)) in
                all_pairs.iter().flat_map(|pair| all_pairs.iter().map(move |other| (pair, other)))
            {
                let (k, l) = if is_mirrored { (low, high) } else { (high, low) };
                let where_equal = |p: usize, q: usize, element: T| if p == q { element } else { T::zero() };
                let linear = integrals[[k * o + i, l * o + j]]
                    - where_equal(l, j, fock[[k, i]])
                    - where_equal(k, i, fock[[l, j]]);
                let element = &mut holes[[place(i, j), place(k, l)]];
                *element = if is_mirrored && k == l { T::zero() } else { *element + linear };
            }
            gemm(out.view_mut(), Write::Add, T::one(), holes.view(), doubles, Threads::All);
        }
    }

    /// Σ (2 (ia|jb) − (ib|ja)) t\[i,j,a,b\]. It leaves the transposes of `t` in place of the loaded ones.
    pub fn doubles_energy(&mut self, t: &Amplitudes<T>) -> f64 {
        t.transpose_into(&mut self.transposed);
        t.overlap(&self.transposed, self.integrals.doubles())
    }

    /// Σ (ia|ib) t\[i,i,a,b\] for each i.
    pub fn own_pair_energies<'a>(&'a self, t: &'a Amplitudes<T>) -> impl Iterator<Item = f64> + 'a {
        let of_pair = |x: &Amplitudes<T>, i: usize| x.doubles().index_axis_move(Axis(0), place(i, i)).mapv(T::wide);
        (0..t.occupied).map(move |i| (of_pair(t, i) * of_pair(&self.integrals, i)).sum())
    }

    /// 2 Σ f\[i,a\] t\[i,a\] + Σ (2 (ia|jb) − (ib|ja)) (t\[i,j,a,b\] + t\[i,a\] t\[j,b\]), summed in double precision.
    pub fn energy(&mut self, t: &Amplitudes<T>) -> f64 {
        let t1 = t.singles().mapv(T::wide);
        let of_term = |(x, ov): (usize, ArrayView2<T>)| {
            let moved = ov.mapv(T::wide).dot(&t1.t());
            self.dressed.signs.of(x) * (2.0 * moved.diag().sum().powi(2) - (&moved * &moved.t()).sum())
        };
        let singles = 2.0 * (self.fock_ov.mapv(T::wide) * &t1).sum()
            + self.dressed.ov.outer_iter().enumerate().map(of_term).sum::<f64>();
        singles + self.doubles_energy(t)
    }
}
