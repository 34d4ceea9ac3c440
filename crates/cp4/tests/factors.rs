//! Symmetrization and kept terms against dense brute force.

use cp_core::Expansion;
use cp_tests::approximants::cp4;
use cp_tests::assert_close;
use cp_tests::dense::*;
use ndarray::ArrayD;

#[test]
fn symmetrization_is_the_average_over_the_permutations() {
    let eight = [
        [0, 1, 2, 3],
        [1, 0, 2, 3],
        [0, 1, 3, 2],
        [1, 0, 3, 2],
        [2, 3, 0, 1],
        [3, 2, 0, 1],
        [2, 3, 1, 0],
        [3, 2, 1, 0],
    ];
    let (pair, mixed) = (symmetric(9, 4, 0), random(&[9, 4, 3], 1));
    let cases = [
        (&pair, &pair, eight.to_vec()),
        (&pair, &mixed, eight[..2].to_vec()),
        (&mixed, &mixed, vec![eight[0], eight[4]]),
    ];
    for (left, right, permutations) in cases {
        let (network, exact) = network(left, right);
        // 1030 terms span two groups.
        for (rank, keep) in [(7, 0), (7, 2), (1030, 0)] {
            let fitted = cp4(&network, 7, keep).factors;
            let padded = fitted.cp().padded(rank, 0);
            let cp = cp_core::Cp::new(padded.weights() + 0.01, padded.factors().to_vec()).unwrap();
            let factors = cp4::Factors::new(cp, 2, fitted.kept().cloned()).unwrap();
            let full = factors.expansion().to_dense();
            let images = permutations.iter().map(|order| full.view().permuted_axes(order.to_vec()));
            let average =
                images.fold(ArrayD::zeros(full.shape()), |sum, image| sum + image) / permutations.len() as f64;
            assert!(
                distance(&factors.symmetrized(network.symmetry()).unwrap().expansion().to_dense(), &average) < 1e-11
            );
            let asymmetry = factors.asymmetry_norm(network.symmetry()).unwrap();
            assert_close(asymmetry, distance(&full, &average), 1e-8);
            assert_close(distance(&exact, &full).powi(2) - asymmetry.powi(2), distance(&exact, &average).powi(2), 1e-8);
        }
    }
}

#[test]
fn kept_terms_are_the_best_of_their_number() {
    let left = decaying(symmetric(12, 4, 0), 0.8);
    for right in [left.clone(), random(&[12, 4, 3], 1)] {
        let (network, full) = network(&left, &right);
        let matrix = full.to_shape((16, full.len() / 16)).unwrap();
        let squares = cp_linalg::eigh(matrix.dot(&matrix.t()).view()).unwrap().values;
        let (kept, rest) = network.split(3).unwrap();
        assert_close(rest.norm(), squares.iter().take(13).sum::<f64>().sqrt(), 1e-7);
        assert!(distance(&Expansion::from(&kept).plus(&(&rest).into()).unwrap().to_dense(), &full) < 1e-11);
    }
}
