//! Approximants, their symmetrization, their elements and their use, against dense brute force.

use crate::assert_close;
use crate::dense::{decaying, distance, join, network, norm, random, symmetric};
use cp_analysis::{Amplitudes, ElementStatistics, Histogram};
use cp_core::{Expansion, Network};
use cp_io::Factors;
use cp3::Form;
use ndarray::{Array1, Array4, ArrayD, Ix4};

fn approximate(network: &Network, form: Form, rank: usize, tied: bool) -> cp3::Outcome {
    let mut options = cp3::Options::default();
    options.fit.tied = tied;
    cp3::approximate(network, form, rank, &options, &mut ()).unwrap()
}

fn cp4(network: &Network, rank: usize, keep: usize) -> cp4::Outcome {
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
        let (l, r) = (
            outcome.approximant.left().to_dense(),
            outcome.approximant.right().map_or(right.clone(), |cp| cp.to_dense()),
        );
        // The robust error is exactly (L − L̂)ᵀ·(R − R̂).
        let full =
            if form == Form::Robust { join(left, right) - join(&(left - &l), &(right - &r)) } else { join(&l, &r) };
        assert_close(outcome.error_norm, distance(&full, &all[0].1), 1e-10);
        all.push((Factors::Cp3(outcome.approximant), full));
    }
    all
}

#[test]
fn elements_are_rounded_only_where_that_keeps_their_digits() {
    let (left, right) = (random(&[6, 9, 7], 1), random(&[6, 30, 40], 2));
    let change = random(&[6, 30, 40], 3);
    // A small difference cancels in single precision, and the extreme scales overflow and underflow there.
    for (scale, step, rounds) in [(1.0, 0.1, true), (1.0, 1e-6, false), (1e50, 0.1, false), (1e-50, 0.1, false)] {
        let (left, moved) = (&left * scale, &right + &change * step);
        let [a, b] = [&right, &moved].map(|right| Expansion::from(&network(&left, right).0));
        let parts = a.minus(&b).unwrap().fold_rounded_elements(Vec::new(), |all, block| all.extend_from_slice(block));
        let (found, expected) = (parts.concat(), join(&left, &change).abs() * step);
        assert_eq!(found.len(), expected.len());
        assert_eq!(found.iter().all(|&x| f64::from(x as f32) == x), rounds, "{scale} {step}");
        assert_close(found.iter().map(|x| x.abs()).sum::<f64>() / expected.sum(), 1.0, 1e-6);
    }
}

#[test]
fn elements_and_contractions_of_every_kind_equal_the_dense_ones() {
    for (left, right) in [(symmetric(8, 5, 0), symmetric(8, 5, 0)), (random(&[8, 3, 5], 1), random(&[8, 4, 6], 2))] {
        let (network, exact) = network(&left, &right);
        let &[a, c, b, d] = exact.shape() else { unreachable!() };
        let t = random(&[2, c, 3, d], 3).into_dimensionality::<Ix4>().unwrap();
        for (factors, full) in every_kind(&left, &right) {
            let expansion = factors.expansion();
            assert!(distance(&expansion.to_dense(), &full) < 1e-11, "{}", factors.kind());
            let errors = (&exact - &full).abs();
            let found = ElementStatistics::of(&Expansion::from(&network).minus(&expansion).unwrap());
            assert_close(found.mean_abs(), errors.mean().unwrap(), 1e-12);
            assert_close(found.max_abs(), errors.fold(0.0, |a, &b| b.max(a)), 1e-12);
            let histogram = Histogram::of(&expansion);
            let above: u64 = histogram
                .counts
                .iter()
                .zip(&histogram.log_edges)
                .filter(|(_, edge)| **edge >= -1.0)
                .map(|bin| bin.0)
                .sum();
            assert_eq!(above as usize, full.iter().filter(|x| x.abs() >= 0.1).count());
            let expected = Array4::from_shape_fn((2, a, 3, b), |(i, a, j, b)| {
                (0..c * d).map(|n| full[[a, n / d, b, n % d]] * t[[i, n / d, j, n % d]]).sum::<f64>()
            });
            assert!(
                distance(&expansion.apply(t.view()).unwrap().into_dyn(), &expected.into_dyn()) < 1e-10,
                "{}",
                factors.kind()
            );
        }
    }
}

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

#[test]
fn energies_follow_their_formulas_for_tensors_without_symmetry() {
    let (o, v) = (2, 3);
    let (occupied, virtuals) = (Array1::from(vec![-1.0, -0.6]), Array1::from(vec![0.2, 0.5, 0.9]));
    let (left, right) = (random(&[5, v, o], 0), random(&[5, v, o], 1));
    let (g, (vvvv, ladder)) = (join(&left, &right), network(&random(&[5, v, v], 2), &random(&[5, v, v], 3)));
    let t = Array4::from_shape_fn((o, v, o, v), |(i, a, j, b)| {
        g[[a, i, b, j]] / (occupied[i] + occupied[j] - virtuals[a] - virtuals[b])
    });
    let (mut mp2, mut expected) = (0.0, 0.0);
    for ((i, a, j, b), value) in t.indexed_iter() {
        let u = 2.0 * value - t[[i, b, j, a]];
        mp2 += u * g[[a, i, b, j]];
        expected += (0..v * v).map(|n| u * ladder[[a, n / v, b, n % v]] * t[[i, n / v, j, n % v]]).sum::<f64>();
    }
    let flip = |side: &ArrayD<f64>| side.clone().permuted_axes(vec![0, 2, 1]);
    for (order, left, right) in
        [("vovo", left.clone(), right.clone()), ("ovov", flip(&left), flip(&right)), ("voov", left, flip(&right))]
    {
        let amplitudes =
            Amplitudes::new((&network(&left, &right).0).into(), order, occupied.view(), virtuals.view()).unwrap();
        assert_close(amplitudes.mp2_energy(), mp2, 1e-12);
        assert_close(amplitudes.ladder_energy(&(&vvvv).into()).unwrap(), expected, 1e-12);
    }
}
