//! B and the Fock matrix with the singles folded in, which leaves equations like those of CCD.

use crate::integrals::Integrals;
use crate::signs::Signs;
use crate::vectors::{add_product, each, narrowed, rows, set_product, stacked};
use cp_linalg::{Arithmetic, Real};
use ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, Axis, s};
use rayon::prelude::*;

/// The first index of a dressed matrix is the one that is created: M̃ = (1 − t₁)·M·(1 + t₁).
pub struct Dressed<T> {
    pub bare_oo: Array3<T>,
    bare_fock: Array2<T>,
    /// The singles that `vv` holds. It is the largest block, so it is dressed in place.
    singles: Array2<T>,
    /// B\[X,k,c\], which the singles leave as it is.
    pub ov: Array3<T>,
    /// B̃\[X,k,i\].
    pub oo: Array3<T>,
    /// B̃\[X,a,c\].
    pub vv: Array3<T>,
    /// B̃\[X,a,i\], stored as (X, i, a).
    pub vo: Array3<T>,
    pub signs: Signs,
    /// For the ladders, the rings and the other small terms. The large terms, which nearly cancel, keep their precision.
    pub arithmetic: Arithmetic,
    /// (n, n).
    pub fock: Array2<T>,
}

/// B̃\[X,a,c\] −= Σ t\[k,a\] B\[X,k,c\].
pub fn dress_first_index<T: Real>(vv: &mut Array3<T>, ov: &Array3<T>, t1: ArrayView2<T>) {
    each(vv.view_mut()).enumerate().for_each(|(x, vv)| add_product(vv, -1.0, t1.t(), ov.index_axis(Axis(0), x)));
}

impl<T: Real> Dressed<T> {
    /// Until the first update, `vv` is bare.
    pub fn new(integrals: &Integrals) -> Self {
        let Integrals { oo, ov, fock_ov, levels, signs, .. } = integrals;
        let o = integrals.ov.dim().1;
        let mut fock =
            Array2::from_diag(&levels.occupied.iter().chain(&levels.virtuals).copied().collect::<Array1<_>>());
        fock.slice_mut(s![..o, o..]).assign(fock_ov);
        fock.slice_mut(s![o.., ..o]).assign(&fock_ov.t());
        Self {
            bare_oo: narrowed(oo),
            singles: Array2::zeros(fock_ov.dim()),
            bare_fock: narrowed(&fock),
            signs: *signs,
            arithmetic: Arithmetic::Float,
            ov: narrowed(ov),
            oo: Array3::zeros(oo.dim()),
            vv: integrals.virtual_block(),
            vo: Array3::zeros(ov.dim()),
            fock: Array2::zeros(fock.dim()),
        }
    }

    /// Σ B\[X,k,c\] t\[k,c\]: what the singles of one spin add to the density.
    pub fn density(&self, t1: ArrayView2<T>) -> Array1<T> {
        rows(self.ov.view()).dot(&t1.flatten())
    }

    /// For a closed shell, in which both spins have the singles `t1`.
    pub fn update(&mut self, t1: ArrayView2<T>) {
        self.update_spin(t1, (self.density(t1) * T::of(2.0)).view());
    }

    /// For the singles `t1` of this spin, and the `density` of those of both.
    pub fn update_spin(&mut self, t1: ArrayView2<T>, density: ArrayView1<T>) {
        dress_first_index(&mut self.vv, &self.ov, self.singles.mapv(|t| -t).view());
        self.move_second_index(t1);
        self.fock = self.dressed_fock(t1, density);
        self.move_first_index(t1);
    }

    /// Leaves M\[X,p,i\] = Σ B\[X,p,c\] t\[i,c\] in `oo` and `vo`, both with i first.
    fn move_second_index(&mut self, t1: ArrayView2<T>) {
        each(self.oo.view_mut()).zip(each(self.vo.view_mut())).enumerate().for_each(|(x, (oo, vo))| {
            set_product(oo, t1, self.ov.index_axis(Axis(0), x).t());
            set_product(vo, t1, self.vv.index_axis(Axis(0), x));
        });
    }

    /// f\[p,q\] + Σ B\[X,p,q\] `density`\[X\] − Σ t\[k,c\] (pc|kq), dressed.
    fn dressed_fock(&self, t1: ArrayView2<T>, density: ArrayView1<T>) -> Array2<T> {
        let (o, v) = t1.dim();
        let density = density.insert_axis(Axis(1));
        let coulomb = |block: &Array3<T>, shape| {
            self.signs.join(density.view(), rows(block.view())).to_shape(shape).expect("one row").into_owned()
        };
        let exchange = |moved: &Array3<T>, bare: &Array3<T>| self.signs.join(stacked(moved), stacked(bare));
        let mut fock = self.bare_fock.clone();
        let mixed = coulomb(&self.ov, (o, v));
        let mut add = |place, block: Array2<T>| fock.slice_mut(place).scaled_add(T::one(), &block);
        add(s![..o, ..o], coulomb(&self.bare_oo, (o, o)) - exchange(&self.oo, &self.bare_oo));
        add(s![..o, o..], &mixed - exchange(&self.oo, &self.ov));
        add(s![o.., ..o], &mixed.t() - exchange(&self.vo, &self.bare_oo));
        add(s![o.., o..], coulomb(&self.vv, (v, v)) - exchange(&self.vo, &self.ov));
        let (occupied, virtuals) = fock.view_mut().split_at(Axis(1), o);
        add_product(occupied, 1.0, virtuals.view(), t1.t());
        let (occupied, virtuals) = fock.view_mut().split_at(Axis(0), o);
        add_product(virtuals, -1.0, t1.t(), occupied.view());
        fock
    }

    /// B̃\[p,i\] = B\[p,i\] + M\[p,i\], and then B̃\[a,q\] = B̃\[a,q\] − Σ t\[k,a\] B̃\[k,q\].
    fn move_first_index(&mut self, t1: ArrayView2<T>) {
        each(self.oo.view_mut()).zip(each(self.vo.view_mut())).enumerate().for_each(|(x, (mut oo, mut vo))| {
            let whole = &oo.t() + &self.bare_oo.index_axis(Axis(0), x);
            oo.assign(&whole);
            vo += &self.ov.index_axis(Axis(0), x);
            add_product(vo, -1.0, oo.t(), t1);
        });
        dress_first_index(&mut self.vv, &self.ov, t1);
        self.singles.assign(&t1);
    }
}
