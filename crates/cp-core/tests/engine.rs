//! The contractions and plain sweeps against dense brute force.

use cp_core::kit::{expand, project};
use cp_core::{Cp, Dense, FitOptions, Network, Solver, fit};
use cp_tests::dense::{self, distance, network, norm, random, symmetric};
use cp_tests::{assert_close, assert_mentions, seeded};
use ndarray::ArrayD;
use proptest::prelude::*;

fn plain_sweeps(count: usize) -> FitOptions {
    let mut options = FitOptions::default();
    (options.solver, options.max_sweeps, options.tolerance) = (Solver::Als, count, 1e-300);
    options
}

fn side(terms: usize, extents: &[usize], packed: bool, seed: u64) -> ArrayD<f64> {
    if packed { symmetric(terms, extents[0], seed) } else { random(&[&[terms], extents].concat(), seed) }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn contractions_norms_and_errors_equal_brute_force(
        terms in 1..7usize,
        extents in [prop::collection::vec(1..5usize, 1..4), prop::collection::vec(1..5usize, 1..4)],
        packed in any::<[bool; 2]>(),
        rank in prop::sample::select(vec![1, 2, 9, 31]),
        seed in 0..1000u64,
    ) {
        let (network, full) = network(&side(terms, &extents[0], packed[0], seed), &side(terms, &extents[1], packed[1], seed + 1));
        assert_close(network.norm(), norm(&full), 1e-12 * norm(&full));
        let cp = Cp::new(ndarray::Array1::ones(rank), Cp::random(full.shape(), rank, seed).factors().to_vec()).unwrap();
        let (left, right) = cp.factors().split_at(network.left().layout().extents().len());
        for mode in 0..full.ndim() {
            let ours = match mode.checked_sub(left.len()) {
                None => expand(network.left(), project(network.right(), right).view(), left, mode),
                Some(place) => expand(network.right(), project(network.left(), left).view(), right, place),
            };
            assert!(distance(&ours.into_dyn(), &dense::mttkrp(&full, cp.factors(), mode).into_dyn()) < 1e-11);
        }
        let expected = distance(&full, &cp.to_dense());
        assert_close(cp_core::Target::from(&network).distance(&cp).unwrap(), expected, 1e-10);
        for dense in [Dense::new(full.view()).unwrap(), Dense::contract(&network)] {
            assert_close(cp_core::Target::from(&dense).distance(&cp).unwrap(), expected, 1e-10);
        }
    }

}

#[test]
fn sweeps_follow_dense_als_at_orders_four_to_six() {
    // 30 by 30 packed pairs span more than one block of columns.
    let cases = [
        (symmetric(7, 30, 0), random(&[7, 3, 2], 1)),
        (random(&[6, 3, 4, 2], 2), symmetric(6, 4, 3)),
        (random(&[5, 3, 2, 3], 4), random(&[5, 2, 4, 3], 5)),
    ];
    for (left, right) in cases {
        let (network, full) = network(&left, &right);
        let start = Cp::random(full.shape(), 5, 0);
        let (expected, dense) = (dense::als(&full, &start, 6), Dense::new(full.view()).unwrap());
        for (target, cache_bytes) in
            [(cp_core::Target::from(&network), usize::MAX), ((&network).into(), 16_000), ((&dense).into(), 0)]
        {
            let mut options = plain_sweeps(6);
            options.cache_bytes = cache_bytes;
            let found = fit(target, start.clone(), &options, &mut ()).unwrap();
            assert!(distance(&found.cp.to_dense(), &expected) < 1e-7 * norm(&full));
        }
    }
}

#[test]
fn a_value_that_is_not_finite_is_named_with_its_index() {
    let (left, mut right) = (random(&[40, 3, 3], 0), random(&[40, 3, 2], 1));
    right[[33, 2, 1]] = f64::INFINITY;
    assert_mentions(
        &Network::from_arrays(left.view(), right.view()).unwrap_err().to_string(),
        &["right", "[33, 2, 1]"],
    );
}
