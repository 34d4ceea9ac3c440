//! The ladder from (ac|bd) ≈ Σ K\[x,a,c\] K\[x,b,d\] + Σ w A\[a,r\] A\[c,r\] C\[b,r\] C\[d,r\], where the K are the leading
//! terms of the network, and each CP term comes with its mirror image.

use super::weighted::{Weighted, occupied_rows};
use super::{Matrices, Outer};
use crate::error::Error;
use crate::integrals::transform;
use crate::vectors::{Scratch, add_product, narrowed, rows, rows_mut, set_product, stacked};
use cp_core::Observer;
use cp_core::kit::project;
use cp_linalg::{Real, gram, product};
use ndarray::{Array1, Array2, ArrayView2, ArrayView3, ArrayViewMut3, Axis, Ix3, concatenate, s};

/// The terms held exactly. They are near the identity, which CP4 would need a rank of v² for.
pub const KEPT: usize = 16;

pub struct Cp4<T> {
    kept: Matrices<T>,
    /// A. The columns of C are the same with the two halves exchanged.
    factor: Outer<T>,
    weights: Array1<T>,
    scratch: Scratch<T, 2>,
}

/// The columns of `factor` in the order of their mirror images.
fn mirrored<T: Real>(factor: &Array2<T>) -> Array2<T> {
    let (first, second) = factor.view().split_at(Axis(1), factor.ncols() / 2);
    concatenate![Axis(1), second, first].as_standard_layout().into_owned()
}

impl<T: Real> Cp4<T> {
    pub fn fit(weighted: &Weighted, observer: &mut dyn Observer) -> Result<Self, Error> {
        let network = &weighted.network;
        let inverse = weighted.inverse.view();
        let (terms, o, v) = weighted.ov.dim();
        let count = KEPT.min(terms / 2);
        let options =
            cp4::Options::default().with_fit(Weighted::fit_options()).with_seed(weighted.seed).with_keep(count);
        let factors = cp4::factorize(network, weighted.rank, &options, observer)?.factors;
        let [signed_first, first, signed_last, last] = factors.cp().factors() else { unreachable!("four indices") };
        // The two factors of a pair differ in the signs of the weights alone.
        let signs = (signed_first * first).sum_axis(Axis(0)) * (signed_last * last).sum_axis(Axis(0));
        let weights = &(signs * factors.cp().weights());

        // In the order of the singular terms, the kept ones come first and CP4 stands for the others.
        let (mixing, sorted) = network.weighted_side(0, 0.5)?;
        let mut ov =
            product(mixing.view(), rows(weighted.ov.view())).into_shape_with_order((terms, o, v)).expect("row-major");
        let mut kept_vv = sorted.to_dense(0..count).into_dimensionality::<Ix3>().expect("two indices");
        transform(&mut kept_vv, inverse, inverse);
        let kept_ov = product(stacked(&ov.slice(s![..count, .., ..]).to_owned()), inverse);
        rows_mut(ov.slice_mut(s![..count, .., ..])).fill(0.0);

        let across = project(&sorted, &[last.clone(), last.clone()]) * weights;
        let coupling = gram(last.t()).pow2() * weights * weights.view().insert_axis(Axis(1));
        let occupied = occupied_rows(&ov, across.view(), first, coupling)?;
        Ok(Self {
            kept: Matrices::new(
                narrowed(&kept_vv),
                narrowed(&kept_ov).into_shape_with_order((count, o, v)).expect("row-major"),
            ),
            factor: Outer::new(&product(inverse, first.view()), &occupied),
            weights: narrowed(weights),
            scratch: Scratch::of_shapes([(v, v), (v, weights.len())]),
        })
    }

    /// Σ K̃·t·K̃ᵀ + Ã·diag(w ∘ diag(Aᵀ·t·C))·C̃ᵀ for each pair.
    pub fn add(&mut self, singles: ArrayView2<T>, doubles: ArrayView3<T>, out: ArrayViewMut3<T>) {
        self.kept.dress(singles);
        let inner = &self.factor.virtuals;
        let outer = self.factor.dressed(singles);
        let inner_image = mirrored(inner);
        let outer_image = mirrored(&outer);
        self.scratch.for_each(
            out.into_outer_iter_mut().zip(doubles.into_outer_iter()),
            |[square, wide], (mut out, pair)| {
                for term in self.kept.dressed.outer_iter() {
                    set_product(square.view_mut(), term, pair);
                    add_product(out.view_mut(), 1.0, square.view(), term.t());
                }
                set_product(wide.view_mut(), pair, inner_image.view());
                *wide *= inner;
                let diagonal = wide.sum_axis(Axis(0)) * &self.weights;
                wide.assign(&outer);
                *wide *= &diagonal;
                add_product(out, 1.0, wide.view(), outer_image.t());
            },
        );
    }
}
