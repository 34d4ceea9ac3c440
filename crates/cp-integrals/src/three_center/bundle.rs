//! The fitting primitives that share the vector lanes.

use crate::hermite::{self, Angular};
use crate::lanes::{LANES, Lanes};
use std::array::from_fn;

/// A Gaussian of a fitting shell.
#[derive(Clone, Copy)]
pub struct Primitive {
    pub center: [f64; 3],
    /// The first fitting function of its shell.
    pub first: usize,
    pub exponent: f64,
    pub coefficient: f64,
}

/// The part of one Hermite Gaussian in a fitting function, with the sign that it has on the second centre.
pub struct Term {
    pub hermite: usize,
    pub values: Lanes,
}

/// Up to `LANES` fitting primitives with one angular part.
pub struct Bundle {
    pub l: usize,
    pub exponents: Lanes,
    pub inverse_exponents: Lanes,
    pub centers: [Lanes; 3],
    /// The first fitting function of each primitive's shell.
    firsts: Vec<usize>,
    /// The terms of each function.
    pub expansion: Vec<Vec<Term>>,
}

impl Bundle {
    pub fn new(angular: &Angular, members: &[Primitive]) -> Self {
        /// Below this, terms have cancelled.
        const ROUNDING: f64 = 1e-10;
        let members_by_lane: [Primitive; LANES] = from_fn(|lane| members[lane.min(members.len() - 1)]);
        let of_members = |value: &dyn Fn(Primitive) -> f64| Lanes(members_by_lane.map(value));
        // At exponent 1/2 the coefficients are of order one; a function of degree n scales as (2c)^(−(l + n)/2).
        let mut expander = hermite::Expander::default();
        let unit = expander.expand(angular, &Angular::new(0, true), 0.5, [0.0; 3], [0.0; 3]);
        let degrees: Vec<usize> = hermite::all(angular.l).iter().map(|powers| powers.iter().sum()).collect();
        let term = |(hermite, e): (usize, &f64)| {
            let sign = if degrees[hermite].is_multiple_of(2) { 1.0 } else { -1.0 };
            let power = -((angular.l + degrees[hermite]) as i32) / 2;
            Term { hermite, values: of_members(&|own| sign * e * own.coefficient * (2.0 * own.exponent).powi(power)) }
        };
        let expansion = unit.map(|row| row.iter().enumerate().filter(|(_, e)| e.abs() > ROUNDING).map(term).collect());
        Self {
            l: angular.l,
            exponents: of_members(&|own| own.exponent),
            inverse_exponents: of_members(&|own| 1.0 / own.exponent),
            centers: from_fn(|axis| of_members(&|own| own.center[axis])),
            firsts: members.iter().map(|member| member.first).collect(),
            expansion: expansion.collect(),
        }
    }

    /// Adds the integrals of each function to their places in a `row` over all fitting functions.
    #[inline(always)]
    pub fn scatter(&self, integrals: &[Lanes], row: &mut [f64]) {
        // A count that the compiler knows lets it unroll the inner loop.
        match integrals.len() {
            1 => self.scatter_each(&integrals[..1], row),
            3 => self.scatter_each(&integrals[..3], row),
            5 => self.scatter_each(&integrals[..5], row),
            7 => self.scatter_each(&integrals[..7], row),
            9 => self.scatter_each(&integrals[..9], row),
            _ => self.scatter_each(integrals, row),
        }
    }

    #[inline(always)]
    fn scatter_each(&self, integrals: &[Lanes], row: &mut [f64]) {
        for (lane, &first) in (0..LANES).zip(&self.firsts) {
            for (sum, integral) in row[first..][..integrals.len()].iter_mut().zip(integrals) {
                *sum += integral[lane];
            }
        }
    }
}
