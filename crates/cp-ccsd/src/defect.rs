//! What a cheap term lacks: D·t, where D is the exact term minus the cheap one.
//!
//! It is measured at one point c, as d = D·c, which leaves an error of second order in D. Since D is symmetric, d also
//! gives ⟨c, D·t⟩ = ⟨d, t⟩ for any t, and that is the part of D·t that moves the energy. So the model of D·t is the
//! simplest symmetric one with both properties, and its error in the energy is of third order.

use crate::shell::{CHUNK, Measurement, Shell, Vector};
use cp_linalg::{Real, Write, combine};
use rayon::prelude::*;

/// The quadratic part of ⟨c, d⟩ is taken to be all of it. The linear part may cancel it, so it is at least this many Eh
/// for each unit of ⟨c, c⟩.
const LEAST_QUADRATIC_ENERGY: f64 = 3e-3;

/// Each process holds its own pairs.
pub struct Defect<T> {
    /// c.
    singles: Vec<T>,
    anchor: Vec<T>,
    /// d.
    measured: Vec<T>,
    /// ⟨c, c⟩ and ⟨c, d⟩.
    square: f64,
    energy: f64,
    /// ‖d‖, in Eh.
    pub norm: f64,
}

fn squared_distance<T: Real>(first: &[T], second: &[T]) -> f64 {
    let of_chunk =
        |(first, second): (&[T], &[T])| first.iter().zip(second).map(|(&x, &y)| (x - y).wide().powi(2)).sum();
    first.par_chunks(CHUNK).zip(second.par_chunks(CHUNK)).map(of_chunk).collect::<Vec<f64>>().iter().sum()
}

impl<T: Real> Defect<T> {
    /// From a `measurement` with the singles of `t`.
    pub fn new<S: Shell<T>>(t: &S::Amplitudes, measurement: Measurement<T>, shell: &S) -> Self {
        let Measurement { anchor, difference: measured } = measurement;
        let [square, energy] = shell.overlaps(&anchor, [&anchor, &measured]);
        let singles = t.all()[..t.singles_count()].to_vec();
        Self { singles, norm: shell.portion().norm(&measured), anchor, measured, square, energy }
    }

    /// Adds `sign` times the model of D·`t` to the own pairs `out`.
    pub fn add<S: Shell<T>>(&self, sign: f64, t: &S::Amplitudes, shell: &S, out: &mut [T]) {
        if self.square > 0.0 {
            let [with_anchor, with_measured] =
                shell.overlaps(shell.portion().doubles_of(t), [&self.anchor, &self.measured]);
            let along = with_anchor / self.square;
            let across = (with_measured - along * self.energy) / self.square;
            combine(out, Write::Add, &[(sign * along, &self.measured), (sign * across, &self.anchor)]);
        }
    }

    /// What the energy lacks because the model takes the quadratic part of d for linear, in Eh. That matters when the
    /// amplitudes grow as a whole, as they do in many copies of one small molecule.
    pub fn curvature_error<S: Shell<T>>(&self, t: &S::Amplitudes, shell: &S) -> f64 {
        if self.square == 0.0 {
            return 0.0;
        }
        let [with_anchor] = shell.overlaps(shell.portion().doubles_of(t), [&self.anchor]);
        let growth = with_anchor / self.square - 1.0;
        growth.abs() * self.energy.abs().max(LEAST_QUADRATIC_ENERGY * self.square)
    }

    /// ‖t − c‖.
    pub fn drift<S: Shell<T>>(&self, t: &S::Amplitudes, shell: &S) -> f64 {
        let portion = shell.portion();
        let of_doubles = portion.total(squared_distance(portion.doubles_of(t), &self.anchor));
        (portion.weight * (of_doubles + squared_distance(&t.all()[..t.singles_count()], &self.singles))).sqrt()
    }
}
