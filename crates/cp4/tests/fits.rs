//! Whole fits against dense brute force.

use cp_core::{Error, Network, Observer, Solver, Termination};
use cp_tests::dense::{self, decaying, distance, network, norm, random, symmetric};
use cp_tests::interrupter::Interrupter;
use cp_tests::{assert_close, seeded};
use ndarray::ArrayD;
use proptest::prelude::*;

const SOLVERS: [Solver; 2] = [Solver::Fast, Solver::Als];

fn options(solver: Solver) -> cp4::Options {
    let mut options = cp4::Options::default();
    options.fit.solver = solver;
    options
}

proptest! {
    #![proptest_config(seeded(60))]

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
        let expected = job(&mut ()).unwrap();
        assert_close(Interrupter::finish(job), expected, 1e-6 * expected);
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
    assert!(fast.stages[0].skipped_pairs > 0, "no pair was screened");
    assert_close(fast.stages[0].history.last().unwrap().error_norm, fast.error_norm, 0.01 * fast.error_norm);

    let resumed = Interrupter::finish(|observer| cp4::factorize(&network, 256, &options(Solver::Fast), observer));
    assert_close(resumed.error_norm, fast.error_norm, 1e-9 * fast.error_norm);
}

#[test]
fn a_fit_does_not_stop_just_short_of_its_target() {
    let (network, full) = network(&decaying(symmetric(30, 12, 0), 0.9), &random(&[30, 12, 5], 1));
    let mut options = options(Solver::Fast);
    let settled = cp4::factorize(&network, 80, &options, &mut ()).unwrap().error_norm;
    options.fit.target_error = Some(0.999 * settled / norm(&full));
    let outcome = cp4::factorize(&network, 80, &options, &mut ()).unwrap();
    assert_eq!(outcome.termination, Termination::TargetReached);
    assert!(distance(&outcome.factors.cp().to_dense(), &full) <= 0.999 * settled);
}
