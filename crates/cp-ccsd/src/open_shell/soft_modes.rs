//! Longer steps for the singles along the rotations of the orbitals that cost next to nothing.
//!
//! Turning the hole of OH about its bond has a gap of 0.6 Eh between the orbital energies, but an excitation energy near
//! zero. Steps that divide by the gaps alone would crawl along such a mode. The softest modes of CIS find it:
//!
//! ```text
//! A[ia,jb] = (ε_a − ε_i) δ + (ia|jb) − (ij|ab),    A·u = μ · gaps · u.
//! ```

use super::amplitudes::{Layout, SPINS, Spin};
use crate::dressed::Dressed;
use crate::error::Error;
use crate::integrals::Integrals;
use crate::vectors::{rows, stacked};
use cp_linalg::{Real, eigh, product};
use ndarray::{Array1, Array2, ArrayView1, ArrayViewMut1, Axis, concatenate, s};

const LANCZOS_STEPS: usize = 24;
/// A mode is soft below this μ.
const SOFT: f64 = 0.1;
/// The doubles raise μ by about this, for as long as they have not followed the singles.
const STIFFENING: f64 = 0.05;

#[derive(Default)]
pub struct SoftModes {
    /// √gaps, in the order of the singles.
    scales: Array1<f64>,
    /// Orthonormal rows: √gaps · u.
    modes: Array2<f64>,
    /// How many times longer a step along each is to be, less one.
    boosts: Array1<f64>,
}

/// Σ ((ia|jb) − (ij|ab)) x\[j,b\], for the singles `x` of both spins.
fn coupled<T: Real>(bare: &[Dressed<T>; 2], layout: Layout, x: ArrayView1<f64>) -> Array1<f64> {
    let x = x.mapv(T::narrow);
    let of_spins: [_; 2] = x.view().split_at(Axis(0), layout.excitations(Spin::Alpha)).into();
    let density = SPINS
        .map(|spin| rows(bare[spin].ov.view()).dot(&of_spins[spin]))
        .into_iter()
        .reduce(|a, b| a + b)
        .expect("two spins");
    let [alpha, beta] = SPINS.map(|spin| {
        let Dressed { bare_oo, ov, vv, .. } = &bare[spin];
        let (terms, o, v) = ov.dim();
        let x = of_spins[spin].into_shape_with_order((o, v)).expect("row-major");
        let moved = product(stacked(bare_oo), x)
            .into_shape_with_order((terms, o, v))
            .expect("row-major")
            .permuted_axes([1, 0, 2]);
        let exchange = product(rows(moved.as_standard_layout().view()), stacked(vv));
        (density.dot(&rows(ov.view())) - exchange.flatten()).mapv(T::wide)
    });
    concatenate![Axis(0), alpha, beta]
}

impl SoftModes {
    /// By Lanczos's method, from B before it is dressed.
    pub fn find<T: Real>(bare: &[Dressed<T>; 2], integrals: [&Integrals; 2], layout: Layout) -> Result<Self, Error> {
        let gaps = |own: &Integrals| &own.levels.virtuals - &own.levels.occupied.view().insert_axis(Axis(1));
        let scales: Array1<f64> = integrals.into_iter().flat_map(gaps).map(f64::sqrt).collect();
        let mut basis = Array2::<f64>::zeros((0, scales.len()));
        let mut images = basis.clone();
        // It has a part in every symmetry, and most in the small gaps.
        let mut next =
            Array1::from_shape_fn(scales.len(), |place| ((place + 1) as f64).powi(2).sin() / scales[place].powi(4));
        for _ in 0..LANCZOS_STEPS.min(scales.len()) {
            let before = next.dot(&next).sqrt();
            // Twice, since once leaves rounding behind.
            (0..2).for_each(|_| next -= &basis.dot(&next).dot(&basis));
            let after = next.dot(&next).sqrt();
            if after <= f64::from(f32::EPSILON).sqrt() * before {
                break;
            }
            let unit = next / after;
            next = coupled(bare, layout, (&unit / &scales).view()) / &scales;
            images.push_row((&next + &unit).view()).expect("one length");
            basis.push_row(unit.view()).expect("one length");
        }
        let eigen = eigh(basis.dot(&images.t()).view())?;
        let soft = eigen.values.iter().take_while(|&&value| value < SOFT).count();
        Ok(Self {
            modes: eigen.vectors.slice(s![.., ..soft]).t().dot(&basis),
            boosts: eigen.values.slice(s![..soft]).mapv(|value| (value.max(0.0) + STIFFENING).recip() - 1.0),
            scales,
        })
    }

    pub fn count(&self) -> usize {
        self.boosts.len()
    }

    /// Lengthens a Jacobi `step` of the singles.
    pub fn boost<T: Real>(&self, step: &mut [T]) {
        if !self.boosts.is_empty() {
            let mut step = ArrayViewMut1::from(step);
            let along = self.modes.dot(&(step.mapv(T::wide) * &self.scales)) * &self.boosts;
            step += &(along.dot(&self.modes) / &self.scales).mapv(T::of);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::Array3;

    /// DIIS would converge without the modes too, so this looks at the step itself.
    #[test]
    fn only_a_step_along_a_soft_mode_grows() {
        // The hole 1 attracts the particle 2 by 0.98 of their gap, and nothing else is coupled.
        let layout = Layout { occupied: [2, 2], virtuals: [3, 3] };
        let fock = Array2::from_diag(&ndarray::array![-1.0, -0.5, 0.5, 1.0, 2.0]);
        let integrals = [0.0, 0.98_f64.sqrt()].map(|charge| {
            let b = Array3::from_shape_fn((1, 5, 5), |(_, p, q)| charge * f64::from(p == q && [1, 2].contains(&p)));
            Integrals::new(b.view(), fock.view(), 2).unwrap()
        });
        let modes =
            SoftModes::find(&integrals.each_ref().map(Dressed::<f64>::new), integrals.each_ref(), layout).unwrap();
        let mut step = [1.0; 12];
        modes.boost(&mut step);
        for (place, grown) in step.into_iter().enumerate() {
            cp_tests::assert_close(grown, if place == 9 { 1.0 / (0.02 + STIFFENING) } else { 1.0 }, 1e-6);
        }
    }
}
