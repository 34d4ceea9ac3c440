//! CP3 approximants against dense brute force.

use cp_tests::approximants::approximate;
use cp_tests::assert_close;
use cp_tests::dense::*;
use cp3::Form;
use ndarray::ArrayD;

#[test]
fn tied_factors_recover_a_symmetric_planted_tensor() {
    let (aux, orbital) = (random(&[9, 4], 0), random(&[8, 4], 1));
    let b = ArrayD::from_shape_fn(vec![9, 8, 8], |i| {
        (0..4).map(|k| aux[[i[0], k]] * (orbital[[i[1], k]] * orbital[[i[2], k]])).sum()
    });
    let (network, full) = network(&b, &b);
    let thc = approximate(&network, Form::Thc, 6, true).approximant;
    assert_eq!(thc.left().factors()[1], thc.left().factors()[2]);
    assert!(distance(&thc.expansion().to_dense(), &full) < 1e-8 * norm(&full));
}

#[test]
fn optimal_cp3_lowers_its_loss_at_every_step_and_beats_thc() {
    let left = decaying(symmetric(14, 6, 0), 0.85);
    for right in [left.clone(), decaying(random(&[14, 6, 3], 1), 0.85)] {
        let (network, full) = network(&left, &right);
        let optimal = approximate(&network, Form::Optimal, 8, false);
        let losses: Vec<_> = optimal.stages.last().unwrap().history.iter().map(|sweep| sweep.error_norm).collect();
        assert!(losses.len() > 2 && losses.is_sorted_by(|before, after| after < before));
        let (l, r) = (optimal.approximant.left().to_dense(), optimal.approximant.right().unwrap().to_dense());
        let parts = [distance(&full, &join(&l, &r)), distance(&left, &l), distance(&right, &r)];
        assert_close(losses[losses.len() - 1], parts.iter().map(|x| x * x).sum::<f64>().sqrt(), 1e-9);
        assert!(optimal.error_norm < approximate(&network, Form::Thc, 8, false).error_norm);
    }
}
