//! Tensors that cannot be formed, against mathematical identities, and networks that are refused.

use cp_core::{Error, Observer, Solver};
use cp_network::{Equation, Plan, TensorNetwork};
use cp_tests::dense::random;
use cp_tests::interrupter::Interrupter;
use cp_tests::{assert_close, assert_mentions};
use ndarray::{Array3, ArrayD, Axis, Slice};
use std::f64::consts::TAU;

const MEMORY: f64 = 1e9;

fn ring(cores: &[ArrayD<f64>]) -> TensorNetwork {
    let order = cores.len();
    let indices = Vec::from_iter((0..order).map(|mode| vec![order + mode, mode, order + (mode + 1) % order]));
    let equation = Equation::numbered(&indices, &Vec::from_iter(0..order)).unwrap();
    TensorNetwork::new(&equation, &Vec::from_iter(cores.iter().map(|core| core.view()))).unwrap()
}

/// `scale`^`order` · sin(x₁ + … + x_d) on so many `points` of a period. Half of the square of each element is left on average.
fn sine(order: usize, points: usize, scale: f64) -> TensorNetwork {
    let turn = Array3::from_shape_fn((2, points, 2), |(row, point, column)| {
        let (sin, cos) = (TAU * point as f64 / points as f64).sin_cos();
        scale * [[cos, sin], [-sin, cos]][row][column]
    });
    let mut cores = vec![turn.into_dyn(); order];
    cores[0].slice_axis_inplace(Axis(0), Slice::from(..1));
    cores[order - 1].slice_axis_inplace(Axis(2), Slice::from(1..));
    ring(&cores)
}

#[test]
fn norms_whose_squares_are_no_numbers_are_right_and_their_tensors_are_fitted() {
    for scale in [1e-2, 0.3, 30.0] {
        let expected = (scale * 8f64.sqrt()).powi(120) / 2f64.sqrt();
        assert_close(sine(120, 8, scale).norm(MEMORY).unwrap() / expected, 1.0, 1e-12);
    }
    // Two orthogonal terms with the weights 2 and 1, so the best single term leaves 1 of √5.
    for scale in [1e-2, 1.0, 1e2] {
        let core = |first: f64| {
            Array3::from_shape_fn((2, 3, 2), |(a, i, b)| if a == b && a == i { scale * [first, 1.0][a] } else { 0.0 })
        };
        let mut cores = vec![core(1.0).into_dyn(); 120];
        cores[0] = core(2.0).into_dyn();
        let outcome =
            cp4::factorize(&ring(&cores).prepare(MEMORY).unwrap(), 1, &cp4::Options::default(), &mut ()).unwrap();
        let unit = scale.powi(120);
        assert_close(outcome.tensor_norm / unit, 5f64.sqrt(), 1e-12);
        let weight = outcome.factors.cp().weights()[0] / unit;
        assert!((weight - 2.0).abs().min((weight - 1.0).abs()) < 1e-5, "{weight}");
        assert_close((outcome.error_norm / unit).powi(2), 5.0 - weight.round().powi(2), 1e-6);
    }
    assert_mentions(&sine(120, 8, 1e3).norm(MEMORY).unwrap_err().to_string(), &["1e414", "rescale"]);
}

#[test]
fn a_sine_of_a_quadrillion_elements_is_fitted_at_the_rank_of_its_order() {
    let points = 32;
    let target = sine(10, points, 1.0).prepare(MEMORY).unwrap();
    let mut successes = 0;
    for seed in 0..9 {
        let mut options = cp4::Options::default().with_seed(seed);
        options.fit.target_error = Some(1e-6);
        let outcome = cp4::factorize(&target, 10, &options, &mut ()).unwrap();
        // The error over some random elements, which no overlap enters.
        let cp = outcome.factors.cp();
        let places = random(&[4000, 10], 7).mapv(|x| (1e6 * x.abs()) as usize % points);
        let miss = |place: ndarray::ArrayViewD<usize>| {
            let terms = place
                .iter()
                .zip(cp.factors())
                .fold(cp.weights().to_owned(), |terms, (&i, factor)| terms * factor.row(i));
            (terms.sum() - (TAU * place.sum() as f64 / points as f64).sin()).powi(2)
        };
        let sampled = (2.0 * places.outer_iter().map(miss).sum::<f64>() / 4000.0).sqrt();
        let reported = outcome.error_norm / outcome.tensor_norm;
        assert!(
            sampled < 1.2 * reported && (outcome.error_is_bound || sampled > 0.8 * reported),
            "{sampled} {reported}"
        );
        successes += usize::from(reported <= 1e-6);
    }
    assert!(successes >= 7, "{successes}");
}

#[test]
fn interrupted_fits_resume_to_the_same_error() {
    let target = ring(&Vec::from_iter((0..7).map(|seed| random(&[2, 5, 2], seed)))).prepare(MEMORY).unwrap();
    for solver in [Solver::Fast, Solver::Als] {
        let mut options = cp4::Options::default();
        options.fit.solver = solver;
        let job =
            |observer: &mut dyn Observer| cp4::factorize(&target, 20, &options, observer).map(|fit| fit.error_norm);
        let expected = job(&mut ()).unwrap();
        assert_close(Interrupter::finish(job), expected, 1e-6 * expected);
    }
}

#[test]
fn a_network_that_no_order_contracts_is_refused_with_its_need() {
    // Each pair of 24 indices has a matrix, so some step holds nearly all of them: 10^23 numbers.
    let pairs = Vec::from_iter((0..24).flat_map(|first| (0..first).map(move |second| vec![first, second])));
    let equation = Equation::numbered(&pairs, &[0, 1, 2]).unwrap();
    let matrix = random(&[10, 10], 0);
    let network = TensorNetwork::new(&equation, &vec![matrix.view(); pairs.len()]).unwrap();
    let Err(Error::TooLarge { bytes, allowed }) = network.prepare(MEMORY) else { panic!("it was admitted") };
    assert!(bytes > 1e23 && allowed == MEMORY);
    let plan = Plan::new([(&equation, &vec![vec![10, 10]; pairs.len()][..])]).unwrap();
    assert_eq!(plan.footprint(1, true).fixed_bytes, bytes);
}

#[test]
fn a_wrong_equation_names_the_tensor_and_the_index() {
    let tensors = [random(&[3, 4], 0), random(&[5, 2], 1)];
    let cases: [(&str, &[&str]); 8] = [
        ("ij,jk->ik", &["`j`", "4 in the 1st tensor (ij)", "5 in the 2nd tensor (jk)"]),
        ("ij,klm->ik", &["2nd tensor (klm)", "[5, 2]"]),
        ("ij,kl->iz", &["`z`", "no tensor"]),
        ("ij,kl->ii", &["`i`", "twice"]),
        ("ij,kl->i", &["2 to 500"]),
        ("ij,kl,mn->ik", &["3 tensors", "2 are given"]),
        ("ij,...l->il", &["2nd tensor", "ellipsis"]),
        ("ij,k-l", &["2nd tensor", "'-'"]),
    ];
    for (text, words) in cases {
        let network =
            text.parse().and_then(|equation| TensorNetwork::new(&equation, &[tensors[0].view(), tensors[1].view()]));
        assert_mentions(&network.unwrap_err().to_string(), words);
    }
}

#[test]
fn terms_that_cancel_to_their_rounding_get_no_norm() {
    let network = sine(12, 8, 1.0);
    let rest = network.plus(&network.scaled(1e-12 - 1.0).unwrap()).unwrap();
    assert_mentions(&rest.norm(MEMORY).unwrap_err().to_string(), &["cancel"]);
}
