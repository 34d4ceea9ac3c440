//! MP2 from a B that is kept in single precision or in 16-bit integers, for large basis sets.

use crate::closed_shell::{Energy, check_levels, sum_over_pairs};
use crate::open_shell::{Levels, sum_over_spins};
use cp_linalg::{Arithmetic, Rows, Write, narrow_into};
use cp_runtime::{Cost, Error, F32, Team, pairs};
use ndarray::{Array2, ArrayView1, ArrayView2, ArrayViewMut2};

/// From so many operations, the products are in integers. Below, they take about a second in f32.
const INTEGER_FLOPS: f64 = 2e11;
/// The rounding of the energy stays below this share of it: in f32, and in integers.
const FLOAT_ERROR: f64 = 1e-7;
const INTEGER_ERROR: f64 = 1e-6;

/// B\[X,i,a\], which is given one occupied orbital at a time and packed once for all its pairs.
pub struct RoundedB {
    arithmetic: Arithmetic,
    shape: (usize, usize),
    orbitals: Vec<Rows<'static, f32>>,
}

fn product_flops(terms: f64, occupied: f64, virtuals: f64) -> f64 {
    2.0 * terms * pairs(occupied) * virtuals * virtuals
}

fn arithmetic(terms: f64, occupied: f64, virtuals: f64) -> Arithmetic {
    Arithmetic::integer_if::<f32>(product_flops(terms, occupied, virtuals) >= INTEGER_FLOPS)
}

impl RoundedB {
    /// An empty one, which will have so many `terms` and orbitals.
    pub fn new(terms: usize, occupied: usize, virtuals: usize) -> Self {
        let arithmetic = arithmetic(terms as f64, occupied as f64, virtuals as f64);
        Self { arithmetic, shape: (virtuals, terms), orbitals: Vec::new() }
    }

    /// An empty one for the other spin of an open shell, which has so many `virtuals`.
    pub fn of_other_spin(&self, virtuals: usize) -> Self {
        Self { arithmetic: self.arithmetic, shape: (virtuals, self.shape.1), orbitals: Vec::new() }
    }

    /// Adds the next occupied orbital, as (a, X).
    pub fn push(&mut self, b: ArrayView2<f64>) -> Result<(), Error> {
        if b.dim() != self.shape {
            return Err(Error::Shape(format!("B of one orbital has the shape {:?}, not {:?}", self.shape, b.dim())));
        }
        Error::check_finite("B", b.into_dyn())?;
        let mut rounded = Array2::zeros(self.shape);
        let b = b.as_standard_layout();
        narrow_into(rounded.as_slice_mut().expect("row-major"), 1.0, b.as_slice().expect("row-major"));
        self.orbitals.push(self.arithmetic.pack(rounded));
        Ok(())
    }

    /// As [`energy`](crate::energy). `progress` gets the share that is done, and returns whether to go on.
    pub fn energy(
        &self,
        occupied: ArrayView1<f64>,
        virtuals: ArrayView1<f64>,
        team: &Team,
        progress: &mut dyn FnMut(f64) -> bool,
    ) -> Result<Energy, Error> {
        check_levels((self.orbitals.len(), self.shape.0), occupied, virtuals)?;
        let integrals = |out: ArrayViewMut2<f32>, i: usize, j: usize| {
            self.orbitals[i].times_rows(&self.orbitals[j], out, Write::Replace, 1.0);
        };
        sum_over_pairs(integrals, occupied, virtuals, team, progress)
    }

    /// As [`Self::energy`] for an open shell, with this B for α, and `beta` from [`Self::of_other_spin`].
    pub fn unrestricted_energy(
        &self,
        beta: &Self,
        levels: &[Levels; 2],
        team: &Team,
        progress: &mut dyn FnMut(f64) -> bool,
    ) -> Result<Energy, Error> {
        if (self.arithmetic, self.shape.1) != (beta.arithmetic, beta.shape.1) {
            return Err(Error::Shape("the B of the two spins do not go together".into()));
        }
        let spins = [self, beta];
        spins.iter().zip(levels).try_for_each(|(b, levels)| levels.check((b.orbitals.len(), b.shape.0)))?;
        let integrals = |out: ArrayViewMut2<f32>, [first, second]: [usize; 2], i: usize, j: usize| {
            spins[first].orbitals[i].times_rows(&spins[second].orbitals[j], out, Write::Replace, 1.0);
        };
        sum_over_spins(integrals, levels, team, progress)
    }

    /// About the largest share of the energy that rounding changes.
    pub fn relative_error(&self) -> f64 {
        if self.arithmetic == Arithmetic::Float { FLOAT_ERROR } else { INTEGER_ERROR }
    }

    /// The cost of filling one and taking its energy on so many `threads`.
    pub fn cost(terms: f64, occupied: f64, virtuals: f64, threads: f64) -> Cost {
        let number = if arithmetic(terms, occupied, virtuals) == Arithmetic::Float { F32 } else { 0.5 * F32 };
        let bytes = terms * virtuals * (number * occupied + F32) + F32 * threads * virtuals * virtuals;
        Cost { bytes, flops: 0.5 * product_flops(terms, occupied, virtuals) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::{Array1, Array3, Axis};

    #[test]
    fn either_arithmetic_gives_the_energy_of_double_precision() {
        let (terms, o, v) = (401, 13, 67);
        let b: Array3<f64> = cp_tests::dense::random(&[terms, o, v], 0).into_dimensionality().unwrap();
        let occupied = Array1::linspace(-2.0, -0.5, o);
        let virtuals = Array1::linspace(0.1, 30.0, v);
        let expected = crate::energy(b.view(), occupied.view(), virtuals.view(), &Team::default()).unwrap();
        // So few elements average their rounding less than those of a molecule that gets integers.
        for (arithmetic, allowed) in [(Arithmetic::Float, FLOAT_ERROR), (Arithmetic::Integer, 3.0 * INTEGER_ERROR)] {
            let mut rounded = RoundedB { arithmetic, ..RoundedB::new(terms, o, v) };
            b.axis_iter(Axis(1)).for_each(|of_orbital| rounded.push(of_orbital.t()).unwrap());
            let found = rounded.energy(occupied.view(), virtuals.view(), &Team::default(), &mut |_| true).unwrap();
            assert!((found.total() / expected.total() - 1.0).abs() < allowed, "{found:?} for {expected:?}");
            let stopped = rounded.energy(occupied.view(), virtuals.view(), &Team::default(), &mut |share| share == 0.0);
            assert_eq!(stopped, Err(Error::Interrupted));
        }
    }
}
