//! The terms that pass through Y\[X,i,a\], the doubles contracted with B. They are the same for a closed shell and for
//! each spin of an open one.

use crate::dressed::Dressed;
use crate::vectors::{add_product, each, stacked};
use cp_core::Team;
use cp_linalg::Real;
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, s};
use rayon::prelude::*;

impl<T: Real> Dressed<T> {
    /// r\[i,a\] = F̃\[a,i\] + Σ Y\[X,i,d\] B̃\[X,a,d\] − Σ Y\[X,k,a\] B̃\[X,k,i\], with X shared out.
    pub fn add_singles(&self, contracted: &Array3<T>, team: &Team, mut out: ArrayViewMut2<T>) {
        let Self { fock, oo, vv, signs, .. } = self;
        let o = out.nrows();
        if team.index() == 0 {
            out += &fock.slice(s![o.., ..o]).t();
        }
        for x in team.share(team.index(), signs.terms) {
            let y = contracted.index_axis(Axis(0), x);
            add_product(out.view_mut(), signs.of(x), y, vv.index_axis(Axis(0), x).t());
            add_product(out.view_mut(), -signs.of(x), oo.index_axis(Axis(0), x).t(), y);
        }
    }

    /// F\[k,j\] = F̃\[k,j\] + Σ B\[X,k,d\] Y\[X,j,d\].
    pub fn occupied_fock(&self, contracted: &Array3<T>) -> Array2<T> {
        let o = self.ov.dim().1;
        let mut fock = self.fock.slice(s![..o, ..o]).to_owned();
        for (x, (ov, y)) in self.ov.outer_iter().zip(contracted.outer_iter()).enumerate() {
            add_product(fock.view_mut(), self.signs.of(x), ov, y.t());
        }
        fock
    }

    /// F\[b,c\] = F̃\[b,c\] − Σ Y\[X,k,b\] B\[X,k,c\].
    pub fn virtual_fock(&self, contracted: &Array3<T>) -> Array2<T> {
        let o = self.ov.dim().1;
        &self.fock.slice(s![o.., o..]) - self.signs.join(stacked(contracted), stacked(&self.ov))
    }
}

/// Adds Σ F\[a,c\] t\[i,j,c,b\] + Σ t\[i,j,a,c\] F\[b,c\] for some pairs, with the Fock matrix of each electron.
pub fn add_virtual_fock<T: Real>([first, second]: [ArrayView2<T>; 2], doubles: ArrayView3<T>, out: ArrayViewMut3<T>) {
    each(out).enumerate().for_each(|(n, mut out)| {
        add_product(out.view_mut(), 1.0, first, doubles.index_axis(Axis(0), n));
        add_product(out, 1.0, doubles.index_axis(Axis(0), n), second.t());
    });
}
