//! Regularized THC against dense brute force.

use cp_core::{FitOptions, Network, Termination};
use cp_tests::assert_close;
use cp_tests::dense::*;
use cp_tests::interrupter::Interrupter;
use cp_thc::{OneBody, Options, Symmetry, factorize, factorize_to_error};
use ndarray::{ArrayD, Axis, Ix2};

const ORBITALS: usize = 5;

fn hamiltonian() -> (Network, ArrayD<f64>, OneBody) {
    let b = decaying(symmetric(12, ORBITALS, 0), 0.7);
    let (network, full) = network(&b, &b);
    let core = symmetric(1, ORBITALS, 1).remove_axis(Axis(0)).into_dimensionality::<Ix2>().unwrap();
    let one_body = OneBody::new(core.view(), 0.0, &network).unwrap();
    (network, full, one_body)
}

#[test]
fn the_error_is_the_distance_from_the_shifted_tensor_and_the_shift_lowers_the_norm() {
    let (network, full, one_body) = hamiltonian();
    let plain = factorize(&network, 40, &Options::default(), &mut ()).unwrap();
    assert!(!plain.factors.is_shifted() && plain.error_norm < 1e-6 * norm(&full), "{}", plain.error_norm);
    let plain_norm = plain.factors.two_body_norm() + one_body.unshifted().unwrap().norm;
    for (electrons, rank) in [(2, 40), (5, 40), (8, 40), (8, 9)] {
        let options = Options::default().with_shift(Symmetry::new(one_body.clone(), electrons));
        let cp_thc::Outcome { factors, error_norm, .. } = factorize(&network, rank, &options, &mut ()).unwrap();
        let shift = factors.shift();
        let shifted = ArrayD::from_shape_fn(full.shape(), |i| {
            full[&i]
                - 0.5 * (shift[[i[0], i[1]]] * f64::from(i[2] == i[3]) + f64::from(i[0] == i[1]) * shift[[i[2], i[3]]])
        });
        assert_close(error_norm, distance(&shifted, &factors.expansion().to_dense()), 1e-6 * error_norm + 1e-12);
        // Norms compare only between fits that are both exact.
        let shifted_norm = factors.two_body_norm() + one_body.shifted(shift, electrons).unwrap().norm;
        assert!(rank < 40 || shifted_norm < plain_norm, "{electrons} electrons: {shifted_norm}, {plain_norm}");
    }
}

#[test]
fn a_stronger_penalty_trades_error_for_norm() {
    let (network, ..) = hamiltonian();
    let [weak, strong] =
        [1e-3, 1.0].map(|penalty| factorize(&network, 20, &Options::default().with_penalty(penalty), &mut ()).unwrap());
    assert!(weak.error_norm < strong.error_norm && weak.factors.two_body_norm() > strong.factors.two_body_norm());
}

#[test]
fn a_search_meets_its_target_and_resumes_exactly() {
    let (network, full, one_body) = hamiltonian();
    let options = Options::default()
        .with_fit(FitOptions::default().with_target_error(1e-4))
        .with_shift(Symmetry::new(one_body, 3));
    let outcome = factorize_to_error(&network, 60, &options, &mut ()).unwrap();
    assert!(outcome.termination == Termination::TargetReached && outcome.error_norm <= 1e-4 * norm(&full));
    assert_eq!(
        Interrupter::finish(|observer| factorize_to_error(&network, 60, &options, observer)).factors,
        outcome.factors
    );
}

#[test]
fn a_network_without_the_symmetry_is_refused() {
    let (network, _) = network(&symmetric(3, 4, 0), &symmetric(3, 4, 1));
    assert!(
        factorize(&network, 4, &Options::default(), &mut ()).unwrap_err().to_string().contains("equal and symmetric")
    );
}
