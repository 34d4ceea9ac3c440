//! The terms that pass through Y\[X,i,a\], the doubles contracted with B. They are the same for a closed shell and for
//! each spin of an open one.

use crate::dressed::Dressed;
use crate::vectors::{add_product, each, stacked};
use cp_core::Team;
use cp_linalg::Real;
use ndarray::{Array2, Array3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, s};
use rayon::prelude::*;
use std::ops::Range;

/// The matrix of this `shape` that `add_term` adds each of the `terms` to, on all threads and in a fixed order.
fn sum_over_terms<T: Real>(
    terms: Range<usize>,
    shape: (usize, usize),
    add_term: impl Fn(usize, ArrayViewMut2<T>) + Sync,
) -> Array2<T> {
    const TERMS_OF_TASK: usize = 32;
    let of_task = |first: usize| {
        let mut sum = Array2::zeros(shape);
        (first..terms.end.min(first + TERMS_OF_TASK)).for_each(|x| add_term(x, sum.view_mut()));
        sum
    };
    let parts: Vec<_> = terms.clone().into_par_iter().step_by(TERMS_OF_TASK).map(of_task).collect();
    parts.iter().fold(Array2::zeros(shape), |sum, part| sum + part)
}

impl<T: Real> Dressed<T> {
    /// r\[i,a\] = F̃\[a,i\] + Σ Y\[X,i,d\] B̃\[X,a,d\] − Σ Y\[X,k,a\] B̃\[X,k,i\], with X shared out.
    pub fn add_singles(&self, contracted: &Array3<T>, team: &Team, mut out: ArrayViewMut2<T>) {
        let Self { fock, oo, vv, signs, .. } = self;
        let o = out.nrows();
        if team.index() == 0 {
            out += &fock.slice(s![o.., ..o]).t();
        }
        out += &sum_over_terms(team.share(team.index(), signs.terms), out.dim(), |x, mut sum| {
            let y = contracted.index_axis(Axis(0), x);
            add_product(sum.view_mut(), signs.of(x), y, vv.index_axis(Axis(0), x).t());
            add_product(sum, -signs.of(x), oo.index_axis(Axis(0), x).t(), y);
        });
    }

    /// F\[k,j\] = F̃\[k,j\] + Σ B\[X,k,d\] Y\[X,j,d\].
    pub fn occupied_fock(&self, contracted: &Array3<T>) -> Array2<T> {
        let o = self.ov.dim().1;
        let add_term = |x: usize, sum: ArrayViewMut2<T>| {
            add_product(sum, self.signs.of(x), self.ov.index_axis(Axis(0), x), contracted.index_axis(Axis(0), x).t());
        };
        sum_over_terms(0..self.signs.terms, (o, o), add_term) + self.fock.slice(s![..o, ..o])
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
