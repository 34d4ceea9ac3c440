//! Rings for a small part of the cost. Their difference from the exact ones is measured now and then.
//!
//! In localized orbitals, O is kept whole for the *strong* pairs (k, i), which overlap. The other pairs, and both
//! quadratic terms, are taken over the leading natural virtual orbitals.

use super::exact::{ExactRings, exact_cost};
use super::simplified::{MOST_STRONG, Simplified, StrongPairs, kept_virtuals};
use crate::amplitudes::Amplitudes;
use crate::bands::{Form, add_with_transpose};
use crate::dressed::Dressed;
use crate::share::Share;
use crate::shell::Vector;
use crate::vectors::add_projected;
use cp_core::kit::pairs;
use cp_linalg::{Arithmetic, Real};
use ndarray::{Array3, ArrayView2, ArrayView3, ArrayViewMut3, Axis};

/// The strong pairs of an orbital that are usual.
const USUAL_PARTNERS: f64 = 2.0;

pub struct CheapRings<T> {
    orbitals: Simplified<T>,
    /// (ia|jb) over the kept natural orbitals.
    integrals: Amplitudes<T>,
}

/// The numbers that stay, those that are held while the rings are formed, and the operations of that.
pub fn cheap_cost(terms: f64, o: f64, v: f64, threads: f64) -> [f64; 3] {
    let kept = kept_virtuals(v as usize) as f64;
    let strong = o * USUAL_PARTNERS.min(MOST_STRONG * o);
    let [bands, small] = exact_cost(terms, o, kept, threads);
    let vector = pairs(o) * kept * kept;
    let forming = (bands + 2.0 * vector).max((1.5 * strong + 2.0 * o) * v * v);
    [terms * kept * (kept + o) + vector, forming, small + 2.0 * strong * v * v * (terms + 2.0 * o * v)]
}

impl<T: Real> CheapRings<T> {
    /// As [`Simplified::new`], with (ia|jb).
    pub fn new(bare: &Dressed<T>, integrals: ArrayView3<T>, natural: ArrayView2<f64>, share: &Share) -> Option<Self> {
        Some(Self::over(Simplified::new(bare, natural, &share.team)?, bare, integrals, share))
    }

    fn over(orbitals: Simplified<T>, bare: &Dressed<T>, integrals: ArrayView3<T>, share: &Share) -> Self {
        let integrals = share.truncated(Arithmetic::Float, integrals, bare.ov.dim().1, orbitals.natural.view());
        Self { orbitals, integrals }
    }

    /// Adds this process's part of the rings of `t` to the doubles `out`.
    pub fn add(&mut self, dressed: &Dressed<T>, t: &Amplitudes<T>, share: &Share, mut out: ArrayViewMut3<T>) {
        let pairs = self.orbitals.update(dressed, t.singles());
        self.add_strong(dressed, &pairs, t, share, out.view_mut());
        self.add_weak(dressed, pairs.weak.view(), t, share, out);
    }

    fn add_strong(
        &self,
        dressed: &Dressed<T>,
        pairs: &StrongPairs<T>,
        t: &Amplitudes<T>,
        share: &Share,
        mut out: ArrayViewMut3<T>,
    ) {
        let mixed = pairs.mixed_integrals(dressed);
        let mut stacks = [(); 2].map(|()| Array3::zeros((t.occupied, t.virtuals, t.virtuals)));
        for j in share.orbitals.clone() {
            self.orbitals.write_strong(
                |k, out| Form::Plain.write_block(t.doubles(), j, k, out),
                [&mixed; 2].map(Vec::as_slice),
                &mut stacks,
            );
            add_with_transpose(out.view_mut(), t.occupied, &(j..j + 1), |_, i| stacks[0].index_axis(Axis(0), i));
        }
    }

    /// The exact formula over the natural orbitals, with `oo` for what the strong pairs leave of B̃\[X,k,i\].
    fn add_weak(
        &self,
        dressed: &Dressed<T>,
        oo: ArrayView3<T>,
        t: &Amplitudes<T>,
        share: &Share,
        out: ArrayViewMut3<T>,
    ) {
        let natural = self.orbitals.natural.view();
        let small = share.truncated(dressed.arithmetic, t.doubles(), t.occupied, natural);
        let mut sum = small.zeros_like();
        let rings = ExactRings {
            oo: oo.view(),
            vv: self.orbitals.vv.view(),
            integrals: self.integrals.doubles(),
            doubles: small.doubles(),
            signs: dressed.signs,
            arithmetic: dressed.arithmetic,
        };
        rings.add(share.orbitals.clone(), sum.doubles_mut());
        share.sum(sum.doubles_mut());
        add_projected(dressed.arithmetic, share.of_mut(out), share.of(sum.doubles()), [natural.t(); 2]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::integrals::Integrals;
    use crate::residual::Equations;
    use cp_tests::dense::symmetric;
    use ndarray::{Array1, Array2, Ix3, s};

    /// The corrections would hide broken cheap rings, so this compares them with the exact ones where they are the same.
    #[test]
    fn with_every_virtual_orbital_kept_they_are_exact_whichever_pairs_are_strong() {
        let o = 5;
        let v = 6;
        let n = 11;
        let b = symmetric(9, n, 0).into_dimensionality::<Ix3>().unwrap();
        let fock = Array2::from_diag(&Array1::from_shape_fn(n, |p| p as f64));
        let integrals = Integrals::new(b.view(), fock.view(), o).unwrap();
        let mut equations = Equations::<f64>::new(Dressed::new(&integrals), Share::new(&integrals.team(), o));
        let rotation = |size, seed| {
            let matrix = symmetric(1, size, seed).into_shape_with_order((size, size)).unwrap();
            cp_linalg::eigh(matrix.view()).unwrap().vectors
        };
        let choices = [vec![], vec![(0, 0), (1, 3), (3, 1), (4, 4)]];
        let mut cheap = choices.map(|strong| {
            let Equations { dressed, integrals, share, .. } = &equations;
            CheapRings::over(
                Simplified::with_orbitals(dressed, rotation(o, 1), strong, rotation(v, 2)),
                dressed,
                integrals.doubles(),
                share,
            )
        });
        let mut t = equations.integrals.clone();
        t.singles_mut().assign(&b.slice(s![0, ..o, o..]));
        equations.dressed.update(t.singles());
        let mut expected = t.zeros_like();
        equations.exact_rings(&t).add(0..o, expected.doubles_mut());
        for rings in &mut cheap {
            let mut found = t.zeros_like();
            rings.add(&equations.dressed, &t, &equations.share, found.doubles_mut());
            assert!((&found.numbers - &expected.numbers).pow2().sum() < 1e-20 * expected.numbers.pow2().sum());
        }
    }
}
