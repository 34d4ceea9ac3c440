//! CP4 with the symmetry built in, against dense brute force.

use cp_core::{FitOptions, Network, Solver};
use cp_tests::assert_close;
use cp_tests::dense::*;
use cp_tests::interrupter::Interrupter;
use ndarray::ArrayD;

const LEFT_PAIR: [usize; 4] = [1, 0, 2, 3];
const RIGHT_PAIR: [usize; 4] = [0, 1, 3, 2];
const EXCHANGE: [usize; 4] = [2, 3, 0, 1];

struct Case {
    network: Network,
    full: ArrayD<f64>,
    symmetries: Vec<[usize; 4]>,
}

/// Tensors like vvvv, vvvo, vovv, vvoo and vovo.
fn cases() -> Vec<Case> {
    let (pair, other) = (decaying(symmetric(12, 5, 0), 0.7), symmetric(12, 3, 2));
    let mixed = decaying(random(&[12, 5, 3], 1), 0.7);
    let case = |left, right, symmetries: &[[usize; 4]]| {
        let (network, full) = network(left, right);
        Case { network, full, symmetries: symmetries.to_vec() }
    };
    vec![
        case(&pair, &pair, &[LEFT_PAIR, RIGHT_PAIR, EXCHANGE]),
        case(&pair, &mixed, &[LEFT_PAIR]),
        case(&mixed, &pair, &[RIGHT_PAIR]),
        case(&pair, &other, &[LEFT_PAIR, RIGHT_PAIR]),
        case(&mixed, &mixed, &[EXCHANGE]),
    ]
}

fn tied() -> FitOptions {
    FitOptions::default().with_tied(true)
}

fn check(case: &Case, outcome: &cp4::Outcome) {
    let fitted = outcome.factors.expansion().to_dense();
    assert_close(outcome.error_norm, distance(&case.full, &fitted), 1e-7);
    for order in &case.symmetries {
        assert!(distance(&fitted, &fitted.view().permuted_axes(order.to_vec()).to_owned()) < 1e-13 * norm(&fitted));
    }
}

#[test]
fn the_factors_are_symmetric_and_more_rank_gives_less_error() {
    for case in cases() {
        for (solver, keep) in [(Solver::Fast, 0), (Solver::Fast, 2), (Solver::Als, 0)] {
            let options = cp4::Options::default().with_fit(tied().with_solver(solver)).with_keep(keep);
            let errors = [3, 10, 24].map(|rank| {
                let outcome = cp4::factorize(&case.network, rank, &options, &mut ()).unwrap();
                check(&case, &outcome);
                assert_eq!(outcome.factors.rank(), rank);
                outcome.error_norm
            });
            assert!(norm(&case.full) > errors[0] && errors[0] > errors[1] && errors[1] > errors[2], "{errors:?}");
        }
    }
}

#[test]
fn a_search_meets_its_target_and_resumes_exactly() {
    for case in cases() {
        let options = cp4::Options::default().with_fit(tied().with_target_error(0.1));
        let outcome = cp4::factorize_to_error(&case.network, 500, &options, &mut ()).unwrap();
        check(&case, &outcome);
        assert!(outcome.error_norm <= 0.1 * norm(&case.full));
        let resumed = Interrupter::finish(|observer| cp4::factorize_to_error(&case.network, 500, &options, observer));
        assert_eq!(resumed.factors.cp(), outcome.factors.cp());
    }
}

#[test]
fn a_tensor_without_symmetry_is_refused() {
    let (network, _) = network(&random(&[6, 4, 3], 0), &random(&[6, 4, 3], 1));
    let error = cp4::factorize(&network, 3, &cp4::Options::default().with_fit(tied()), &mut ()).unwrap_err();
    assert!(error.to_string().contains("`tied` needs"), "{error}");
}
