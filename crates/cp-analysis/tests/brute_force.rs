//! Elements, contractions and energies of every kind of approximant against dense brute force.

use cp_analysis::{Amplitudes, ElementStatistics, Histogram};
use cp_core::Expansion;
use cp_tests::approximants::every_kind;
use cp_tests::assert_close;
use cp_tests::dense::*;
use ndarray::{Array1, Array4, ArrayD, Ix4};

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
