//! The cheap rings of [a closed shell](crate::rings), with strong pairs and natural orbitals for each spin.

use super::amplitudes::{SPINS, SpinAmplitudes, copy};
use super::residual::SpinEquations;
use super::rings::{SpinRings, add_to_pairs};
use crate::portion::sum_over;
use crate::rings::{Simplified, StrongPairs};
use crate::shell::Vector;
use cp_linalg::{Arithmetic, Real};
use ndarray::{Array3, ArrayView2, Axis};

pub struct CheapSpinRings<T> {
    orbitals: [Simplified<T>; 2],
    /// (ia|jb) over the kept natural orbitals.
    integrals: SpinAmplitudes<T>,
}

impl<T: Real> CheapSpinRings<T> {
    /// As [`Simplified::new`] for each spin, before the `equations` are dressed.
    pub fn new(equations: &SpinEquations<T>, natural: [ArrayView2<f64>; 2]) -> Option<Self> {
        let [alpha, beta] =
            SPINS.map(|spin| Simplified::new(&equations.dressed[spin], natural[spin], &equations.share.team));
        Some(Self::over([alpha?, beta?], equations))
    }

    pub fn over(orbitals: [Simplified<T>; 2], equations: &SpinEquations<T>) -> Self {
        let natural = orbitals.each_ref().map(|own| own.natural.view());
        Self { integrals: equations.share.truncated(Arithmetic::Float, &equations.integrals, natural), orbitals }
    }

    /// Adds this process's part of the rings of `t` to `out`.
    pub fn add(&mut self, equations: &SpinEquations<T>, t: &SpinAmplitudes<T>, out: &mut SpinAmplitudes<T>) {
        let pairs = SPINS.map(|spin| self.orbitals[spin].update(&equations.dressed[spin], t.singles(spin)));
        self.add_strong(equations, &pairs, t, out);
        self.add_weak(equations, &pairs, t, out);
    }

    fn add_strong(
        &self,
        equations: &SpinEquations<T>,
        pairs: &[StrongPairs<T>; 2],
        t: &SpinAmplitudes<T>,
        out: &mut SpinAmplitudes<T>,
    ) {
        let layout = t.layout;
        for localized in SPINS {
            let mixed = equations.dressed.each_ref().map(|dressed| pairs[localized].mixed_integrals(dressed));
            for spectator in SPINS {
                let spins = [spectator, localized];
                let shape = (layout.occupied[localized], layout.virtuals[spectator], layout.virtuals[localized]);
                let mut stacks = [(); 2].map(|()| Array3::zeros(shape));
                for j in equations.share.orbitals[spectator].clone() {
                    let write_doubles = |k, out: ndarray::ArrayViewMut2<T>| copy(out, t.pair(spins, j, k));
                    self.orbitals[localized].write_strong(
                        write_doubles,
                        spins.map(|spin| &mixed[spin][..]),
                        &mut stacks,
                    );
                    add_to_pairs(out, spins, &(j..j + 1), |_, i| stacks[0].index_axis(Axis(0), i));
                }
            }
        }
    }

    /// The exact formula over the natural orbitals, with what the strong pairs leave of B̃\[X,k,i\].
    fn add_weak(
        &self,
        equations: &SpinEquations<T>,
        pairs: &[StrongPairs<T>; 2],
        t: &SpinAmplitudes<T>,
        out: &mut SpinAmplitudes<T>,
    ) {
        let SpinEquations { dressed: [dressed, _], share, .. } = equations;
        let natural = self.orbitals.each_ref().map(|own| own.natural.view());
        let small = share.truncated(dressed.arithmetic, t, natural);
        let mut sum = small.zeros_like();
        let rings = SpinRings {
            oo: pairs.each_ref().map(|pairs| pairs.weak.view()),
            vv: self.orbitals.each_ref().map(|own| own.vv.view()),
            integrals: &self.integrals,
            t: &small,
            signs: dressed.signs,
            arithmetic: dressed.arithmetic,
        };
        rings.add(&share.orbitals, &mut sum);
        sum_over(&share.team, sum.all_mut());
        share.add_expanded(dressed.arithmetic, &sum, natural, t.layout, share.portion(t.layout).doubles_of_mut(out));
    }
}
