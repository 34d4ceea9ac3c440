//! An approximant of each kind, with the tensor that its definition gives.

use crate::assert_close;
use crate::dense::{distance, join, network};
use cp_core::Network;
use cp_io::Factors;
use cp3::Form;
use ndarray::ArrayD;

pub fn approximate(network: &Network, form: Form, rank: usize, tied: bool) -> cp3::Outcome {
    let mut options = cp3::Options::default();
    options.fit.tied = tied;
    cp3::approximate(network, form, rank, &options, &mut ()).unwrap()
}

pub fn cp4(network: &Network, rank: usize, keep: usize) -> cp4::Outcome {
    let mut options = cp4::Options::default();
    options.keep = keep;
    cp4::factorize(network, rank, &options, &mut ()).unwrap()
}

/// An approximant of each kind with its full tensor, built here from its definition.
pub fn every_kind(left: &ArrayD<f64>, right: &ArrayD<f64>) -> Vec<(Factors, ArrayD<f64>)> {
    let network = network(left, right).0;
    let sides = |n: &Network| join(&n.left().to_dense(0..n.terms()), &n.right().to_dense(0..n.terms()));
    let mut all = vec![(Factors::Network(network.clone()), join(left, right))];
    for keep in [0, 2] {
        let factors = cp4(&network, 6, keep).factors;
        let full = factors.kept().into_iter().fold(factors.cp().to_dense(), |sum, kept| sum + sides(kept));
        all.push((Factors::Cp4(factors), full));
    }
    for form in [Form::Pseudospectral, Form::Thc, Form::Robust, Form::Optimal] {
        let outcome = approximate(&network, form, 5, false);
        let l = outcome.approximant.left().to_dense();
        let r = outcome.approximant.right().map_or(right.clone(), |cp| cp.to_dense());
        // The robust error is exactly (L − L̂)ᵀ·(R − R̂).
        let full =
            if form == Form::Robust { join(left, right) - join(&(left - &l), &(right - &r)) } else { join(&l, &r) };
        assert_close(outcome.error_norm, distance(&full, &all[0].1), 1e-10);
        all.push((Factors::Cp3(outcome.approximant), full));
    }
    all
}
