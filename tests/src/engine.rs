//! The ALS engine against dense brute force.

use crate::dense::{self, decaying, distance, network, norm, random, symmetric};
use crate::{assert_close, assert_mentions, seeded};
use cp_core::internal::{expand, project};
use cp_core::{Cp, Dense, Error, FitOptions, Network, Observer, Progress, Snapshot, Solver, Termination, fit};
use ndarray::ArrayD;
use proptest::prelude::*;
use std::ops::ControlFlow;

const SOLVERS: [Solver; 2] = [Solver::Fast, Solver::Als];

fn options(solver: Solver) -> cp4::Options {
    let mut options = cp4::Options::default();
    options.fit.solver = solver;
    options
}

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

    #[test]
    fn reported_errors_are_those_of_the_factors(terms in 1..40usize, rank in 1..30usize, keep in 0..3usize, fast: bool, seed in 0..1000u64) {
        let left = decaying(symmetric(terms, 5, seed), 0.8);
        let (network, full) = network(&left, &if seed % 2 == 0 { left.clone() } else { random(&[terms, 4, 3], seed) });
        let mut options = options(SOLVERS[usize::from(!fast)]);
        (options.keep, options.fit.max_sweeps) = (keep.min(terms), 60);
        let outcome = cp4::factorize(&network, rank, &options, &mut ()).unwrap();
        let kept = outcome.factors.kept().map(|k| dense::join(&k.left().to_dense(0..k.terms()), &k.right().to_dense(0..k.terms())));
        let expected = distance(&kept.map_or(full.clone(), |kept| &full - kept), &outcome.factors.cp().to_dense());
        assert_close(outcome.error_norm, expected, 1e-6 * expected + 1e-13 * norm(&full));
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
fn a_planted_network_is_recovered_to_nine_digits() {
    for (seed, rank) in (1..40).zip([5, 6, 8, 12, 30].into_iter().cycle()) {
        let (network, full) = dense::planted([12, 11, 10, 9], 5, seed);
        let outcome = cp4::factorize(&network, rank, &options(Solver::Fast), &mut ()).unwrap();
        let error = distance(&outcome.factors.cp().to_dense(), &full);
        assert!(error < 1e-9 * norm(&full), "seed {seed}, rank {rank}: {error:e}");
        assert_close(outcome.error_norm, error, 1e-14 * norm(&full) + 1e-6 * error);
    }
}

#[test]
fn constant_tensors_and_singular_normal_matrices_fit_exactly() {
    let constant = |value| ArrayD::from_elem(vec![3, 4, 4], value);
    for (side, rank) in [(constant(0.0), 3), (constant(1.0), 1), (constant(1.0), 7), (random(&[3, 2, 2], 0), 40)] {
        for solver in SOLVERS {
            let (network, full) = network(&side, &side);
            let outcome = cp4::factorize(&network, rank, &options(solver), &mut ()).unwrap();
            assert!(
                distance(&outcome.factors.cp().to_dense(), &full) <= 1e-9 * norm(&full),
                "{solver:?} at rank {rank}"
            );
            assert!(outcome.error_norm <= 1e-9 * norm(&full));
        }
    }
}

#[test]
fn the_scale_of_the_data_does_not_matter() {
    let side = decaying(symmetric(20, 6, 0), 0.8);
    let errors = [1.0, 1e-40, 1e40].map(|scale| {
        let outcome =
            cp4::factorize(&network(&(&side * scale), &random(&[20, 6, 3], 1)).0, 10, &options(Solver::Fast), &mut ());
        outcome.unwrap().error_norm / scale
    });
    errors.iter().for_each(|&error| assert_close(error, errors[0], 0.02 * errors[0]));
    assert!(matches!(Network::from_arrays((&side * 1e-200).view(), side.view()), Err(Error::OutOfRange { .. })));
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

#[test]
fn the_same_seed_gives_the_same_factors_with_every_guess() {
    let network = network(&symmetric(20, 9, 0), &random(&[20, 9, 3], 1)).0;
    for guess in [cp4::Guess::Random, cp4::Guess::SqrtCp3, cp4::Guess::FullCp3] {
        for solver in SOLVERS {
            let [first, again, other] = [7, 7, 8].map(|seed| {
                let mut options = options(solver);
                (options.guess, options.seed) = (guess, seed);
                cp4::factorize(&network, 20, &options, &mut ()).unwrap().factors.cp().clone()
            });
            assert!(first == again && first != other);
        }
    }
}

#[test]
fn inexact_solves_at_high_rank_report_the_true_error_and_beat_plain_sweeps() {
    let (network, full) = network(&decaying(symmetric(60, 12, 0), 0.95), &random(&[60, 12, 8], 1));
    let [fast, plain] = SOLVERS.map(|solver| cp4::factorize(&network, 160, &options(solver), &mut ()).unwrap());
    assert_close(fast.error_norm, distance(&fast.factors.cp().to_dense(), &full), 1e-9 * norm(&full));
    assert!(fast.error_norm < plain.error_norm);
}

#[test]
fn a_target_is_met_or_reported_as_out_of_reach() {
    let (network, full) = network(&decaying(symmetric(30, 7, 0), 0.7), &random(&[30, 7, 4], 1));
    let mut options = options(Solver::Fast);
    options.fit.target_error = Some(0.1);
    for keep in [0, 2] {
        options.keep = keep;
        let found = cp4::factorize_to_error(&network, 500, &options, &mut ()).unwrap();
        assert_eq!(found.termination, Termination::TargetReached);
        assert!(distance(&found.factors.expansion().to_dense(), &full) <= 0.1 * norm(&full));
        assert!(matches!(
            cp4::factorize_to_error(&network, 3, &options, &mut ()),
            Err(Error::TargetNotMet { rank: 3, .. })
        ));
    }
}

/// Stops after every few sweeps, and hands the snapshots back on the next try.
#[derive(Default)]
struct Interrupter {
    snapshots: Vec<Snapshot>,
    fit: usize,
    fresh_sweeps: usize,
}

impl Observer for Interrupter {
    fn sweep(&mut self, progress: &Progress) -> ControlFlow<()> {
        let snapshot = progress.snapshot();
        self.snapshots.resize(self.snapshots.len().max(self.fit), Snapshot::default());
        self.fresh_sweeps += usize::from(!progress.finished);
        self.snapshots[self.fit - 1] = snapshot;
        if self.fresh_sweeps >= 7 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn resume(&mut self) -> Option<Snapshot> {
        self.fit += 1;
        self.snapshots.get(self.fit - 1).cloned()
    }
}

#[test]
fn interrupted_fits_resume_to_the_same_error() {
    let network = network(&decaying(symmetric(40, 7, 0), 0.75), &random(&[40, 7, 4], 1)).0;
    let mut searching = options(Solver::Fast);
    searching.fit.target_error = Some(0.02);
    type Job<'a> = &'a dyn Fn(&mut dyn Observer) -> Result<f64, Error>;
    let jobs: [Job; 4] = [
        &|observer| Ok(cp4::factorize(&network, 30, &options(Solver::Als), observer)?.error_norm),
        &|observer| Ok(cp4::factorize(&network, 30, &options(Solver::Fast), observer)?.error_norm),
        &|observer| Ok(cp4::factorize_to_error(&network, 500, &searching, observer)?.error_norm),
        &|observer| {
            Ok(cp3::approximate(&network, cp3::Form::Optimal, 9, &cp3::Options::default(), observer)?.error_norm)
        },
    ];
    for job in jobs {
        let (expected, mut observer) = (job(&mut ()).unwrap(), Interrupter::default());
        assert_eq!(job(&mut observer), Err(Error::Interrupted));
        let resumed = (0..2000).find_map(|_| {
            (observer.fit, observer.fresh_sweeps) = (0, 0);
            job(&mut observer).ok()
        });
        assert_close(resumed.unwrap(), expected, 1e-6 * expected);
    }
}

#[test]
fn screened_pairs_cost_no_accuracy_and_resume_exactly() {
    // Wide enough for screening, with elements that fall off from the diagonal.
    let mut left = decaying(symmetric(40, 128, 0), 0.9);
    left.indexed_iter_mut().for_each(|(i, x)| *x *= 0.8f64.powi(i[1].abs_diff(i[2]) as i32));
    let (network, full) = network(&left, &random(&[40, 4, 3], 1));
    let [fast, plain] = SOLVERS.map(|solver| cp4::factorize(&network, 256, &options(solver), &mut ()).unwrap());
    assert_close(fast.error_norm, distance(&fast.factors.cp().to_dense(), &full), 1e-9 * norm(&full));
    assert!(fast.error_norm < plain.error_norm);
    assert_close(fast.stages[0].history.last().unwrap().error_norm, fast.error_norm, 0.01 * fast.error_norm);

    let mut observer = Interrupter::default();
    let resumed = (0..200).find_map(|_| {
        (observer.fit, observer.fresh_sweeps) = (0, 0);
        cp4::factorize(&network, 256, &options(Solver::Fast), &mut observer).ok()
    });
    assert_close(resumed.unwrap().error_norm, fast.error_norm, 1e-9 * fast.error_norm);
}
