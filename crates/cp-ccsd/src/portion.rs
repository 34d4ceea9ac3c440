//! The part of a vector of amplitudes that one process of a team owns.

use crate::shell::Vector;
use cp_core::Team;
use cp_linalg::{Real, dot};
use std::ops::Range;

/// The numbers that are widened for one message.
const MESSAGE: usize = 1 << 18;

#[derive(Clone)]
pub struct Portion {
    pub team: Team,
    /// The places of the own doubles among all numbers. The singles are the first process's.
    pub doubles: Range<usize>,
    /// What a square counts for in a norm, so that the steps of a closed shell are as long in either layout.
    pub weight: f64,
}

/// Replaces `numbers` by their sum over the `team`.
pub fn sum_over<T: Real>(team: &Team, numbers: &mut [T]) {
    if team.size() == 1 {
        return;
    }
    for message in numbers.chunks_mut(MESSAGE) {
        let mut wide: Vec<_> = message.iter().map(|x| x.wide()).collect();
        team.sum(&mut wide);
        message.iter_mut().zip(wide).for_each(|(to, x)| *to = T::of(x));
    }
}

impl Portion {
    /// The places of all own numbers.
    pub fn numbers(&self) -> Range<usize> {
        (if self.team.index() == 0 { 0 } else { self.doubles.start })..self.doubles.end
    }

    pub fn doubles_of<'a, T: Real>(&self, x: &'a impl Vector<T>) -> &'a [T] {
        &x.all()[self.doubles.clone()]
    }

    pub fn doubles_of_mut<'a, T: Real>(&self, x: &'a mut impl Vector<T>) -> &'a mut [T] {
        &mut x.all_mut()[self.doubles.clone()]
    }

    fn clear_the_rest<T: Real>(&self, x: &mut impl Vector<T>) {
        let own = self.numbers();
        x.all_mut()[..own.start].fill(T::zero());
        x.all_mut()[own.end..].fill(T::zero());
    }

    /// Leaves each process the sum over the team of its own part of `x`, and zeros elsewhere.
    pub fn reduce<T: Real>(&self, x: &mut impl Vector<T>) {
        sum_over(&self.team, x.all_mut());
        self.clear_the_rest(x);
    }

    /// Gives every process each one's own part of `x`.
    pub fn gather<T: Real>(&self, x: &mut impl Vector<T>) {
        self.clear_the_rest(x);
        sum_over(&self.team, x.all_mut());
    }

    /// The norm of a vector of which this process has the part `own`.
    pub fn norm<T: Real>(&self, own: &[T]) -> f64 {
        (self.weight * self.total(dot(own, own))).sqrt()
    }

    pub fn total(&self, own: f64) -> f64 {
        self.team.gather(own).iter().sum()
    }
}
