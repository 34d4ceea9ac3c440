//! What the fitted ladder lacks: D·t, where D is the exact ladder minus the fitted one.
//!
//! It is measured at one point c, as d = D·c, which leaves an error of second order in D. Since D is symmetric, d also
//! gives ⟨c, D·t⟩ = ⟨d, t⟩ for any t, and that is the part of D·t that moves the energy. So the model of D·t is the
//! simplest symmetric one with both properties, and its error in the energy is of third order.

use crate::amplitudes::Amplitudes;
use cp_linalg::{Real, Write, combine, dot};
use ndarray::Array3;

pub struct Defect<T> {
    /// c.
    pub anchor: Amplitudes<T>,
    /// d.
    pub measured: Amplitudes<T>,
    /// ⟨c, c⟩ and ⟨c, d⟩.
    pub square: f64,
    pub energy: f64,
}

impl<T: Real> Defect<T> {
    /// Takes `measured` to be D·`t`, where `t` has these `transposed` doubles.
    pub fn anchor_at(&mut self, t: &Amplitudes<T>, transposed: &Array3<T>) {
        self.anchor.numbers.assign(&t.numbers);
        self.square = t.overlap(transposed, t.doubles());
        self.energy = t.overlap(transposed, self.measured.doubles());
    }

    /// Adds `sign` times the model of D·`t` to `out`.
    pub fn add(&self, sign: f64, t: &Amplitudes<T>, transposed: &Array3<T>, out: &mut Amplitudes<T>) {
        if self.square > 0.0 {
            let along = t.overlap(transposed, self.anchor.doubles()) / self.square;
            let across = (t.overlap(transposed, self.measured.doubles()) - along * self.energy) / self.square;
            let singles = t.singles().len();
            let terms =
                [(sign * along, &self.measured.all()[singles..]), (sign * across, &self.anchor.all()[singles..])];
            combine(&mut out.all_mut()[singles..], Write::Add, &terms);
        }
    }

    /// ‖t − c‖, with `scratch` to hold the difference.
    pub fn drift(&self, t: &Amplitudes<T>, scratch: &mut Amplitudes<T>) -> f64 {
        combine(scratch.all_mut(), Write::Replace, &[(1.0, t.all()), (-1.0, self.anchor.all())]);
        dot(scratch.all(), scratch.all()).sqrt()
    }

    /// ‖d‖, in Eh.
    pub fn norm(&self) -> f64 {
        dot(self.measured.all(), self.measured.all()).sqrt()
    }
}
