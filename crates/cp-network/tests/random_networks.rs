//! Random networks against the sum over every value of every index.

use cp_core::kit::{Implicit, RightHandSides};
use cp_core::{Cp, Solver};
use cp_linalg::Real;
use cp_network::{Equation, TensorNetwork};
use cp_tests::dense::{distance, mttkrp, norm, random};
use cp_tests::{assert_close, seeded};
use ndarray::{Array2, ArrayD, Dimension};
use proptest::prelude::*;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const ANY_MEMORY: f64 = f64::INFINITY;

/// A network with these `open_extents`, and its elements. Each index lands on one to four axes, of any tensors: so there
/// are loops, indices that many tensors share, diagonals, traces, scalars and parts that nothing connects.
fn draw_term(open_extents: &[usize], generator: &mut ChaCha8Rng) -> (TensorNetwork, ArrayD<f64>) {
    let order = open_extents.len();
    let mut extents = open_extents.to_vec();
    extents.extend((0..generator.random_range(0..=6)).map(|_| generator.random_range(1..=3)));
    let mut indices = vec![Vec::new(); generator.random_range(2..=7)];
    for index in 0..extents.len() {
        let usual_axes = if index < order { [1, 1, 1, 1, 2, 3] } else { [1, 2, 2, 2, 3, 4] };
        for _ in 0..usual_axes[generator.random_range(0..usual_axes.len())] {
            let tensor = generator.random_range(0..indices.len());
            indices[tensor].push(index);
        }
    }
    let mut tensors = Vec::new();
    for own in &mut indices {
        own.shuffle(generator);
        tensors.push(random(&Vec::from_iter(own.iter().map(|&index| extents[index])), generator.random()));
    }
    let mut dense = ArrayD::zeros(open_extents);
    for values in ndarray::indices(extents) {
        let element = |(own, tensor): (&Vec<usize>, &ArrayD<f64>)| {
            tensor[&*Vec::from_iter(own.iter().map(|&index| values[index]))]
        };
        dense[&values.slice()[..order]] += indices.iter().zip(&tensors).map(element).product::<f64>();
    }
    let equation = Equation::numbered(&indices, &Vec::from_iter(0..order)).unwrap();
    (TensorNetwork::new(&equation, &Vec::from_iter(tensors.iter().map(|tensor| tensor.view()))).unwrap(), dense)
}

/// A weighted sum of one to three of those.
fn draw(seed: u64) -> (TensorNetwork, ArrayD<f64>) {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    let order = generator.random_range(2..=7);
    let extents = Vec::from_iter((0..order).map(|_| generator.random_range(1..=if order > 4 { 3 } else { 5 })));
    let (mut network, mut dense) = draw_term(&extents, &mut generator);
    for _ in 0..generator.random_range(0..3) {
        let (term, elements) = draw_term(&extents, &mut generator);
        let weight = generator.random_range(-2.0..2.0) * norm(&dense) / norm(&elements);
        network = network.plus(&term.scaled(weight).unwrap()).unwrap();
        dense.scaled_add(weight, &elements);
    }
    (network, dense)
}

/// Asks for the `modes` in turn, and gives each a new factor afterwards, so that a stale partial contraction shows.
fn check_sweeps<T: Real>(
    sides: &mut dyn RightHandSides<T>,
    unit: &ArrayD<f64>,
    rank: usize,
    modes: &[usize],
    allowed: f64,
) {
    let mut factors = Cp::random(unit.shape(), rank, 0).factors().to_vec();
    let mut changed = Vec::new();
    for (step, &mode) in modes.iter().enumerate() {
        let mut found = Array2::zeros(factors[mode].dim());
        sides.write(mode, &Vec::from_iter(factors.iter().map(|factor| factor.mapv(T::of))), &changed, &mut found);
        let expected = mttkrp(unit, &factors, mode).into_dyn();
        assert_close(distance(&found.mapv(T::wide).into_dyn(), &expected), 0.0, allowed * (rank as f64).sqrt());
        factors[mode] = Cp::random(unit.shape(), rank, 1 + step as u64).factors()[mode].clone();
        changed = vec![mode];
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn norms_elements_and_right_hand_sides_are_those_of_the_dense_tensor(
        seed: u64,
        rank in 1..70usize,
        cache_bytes in prop::sample::select(vec![0, 3_000, 30_000, usize::MAX]),
    ) {
        let (network, dense) = draw(seed);
        let size = norm(&dense);
        assert_close(network.norm(ANY_MEMORY).unwrap(), size, 1e-10 * size);
        assert_close(distance(&network.to_dense(ANY_MEMORY).unwrap(), &dense), 0.0, 1e-10 * size);
        let prepared = network.prepare(ANY_MEMORY).unwrap();
        let mut scrambled = prepared.mode_order();
        scrambled.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        let modes = [prepared.mode_order(), prepared.mode_order(), scrambled].concat();
        let unit = dense / size;
        check_sweeps(&mut *prepared.in_double(rank, cache_bytes), &unit, rank, &modes, 1e-11);
        check_sweeps(&mut *prepared.in_single(rank, cache_bytes), &unit, rank, &modes, 1e-4);
    }

    #[test]
    fn the_reported_error_is_that_from_the_dense_tensor(seed: u64, rank in 1..12usize, is_fast: bool, sweeps in 1..60usize) {
        let (network, dense) = draw(seed);
        let mut options = cp4::Options::default();
        options.fit.solver = if is_fast { Solver::Fast } else { Solver::Als };
        options.fit.max_sweeps = sweeps;
        let outcome = cp4::factorize(&network.prepare(ANY_MEMORY).unwrap(), rank, &options, &mut ()).unwrap();
        let expected = distance(&outcome.factors.cp().to_dense(), &dense);
        prop_assert!(!outcome.error_is_bound);
        assert_close(outcome.error_norm, expected, 1e-6 * expected + 1e-11 * norm(&dense));
        assert_close(outcome.tensor_norm, norm(&dense), 1e-10 * norm(&dense));
    }
}

#[test]
fn each_plain_sweep_lowers_the_error_and_knows_it() {
    for seed in 0..20 {
        let (network, dense) = draw(seed);
        let mut options = cp4::Options::default();
        options.fit.solver = Solver::Als;
        options.fit.max_sweeps = 30;
        let outcome = cp4::factorize(&network.prepare(ANY_MEMORY).unwrap(), 2, &options, &mut ()).unwrap();
        let history = &outcome.stages[0].history;
        let slack = 1e-6 * norm(&dense);
        assert!(history.windows(2).all(|sweeps| sweeps[1].error_norm <= sweeps[0].error_norm + slack), "seed {seed}");
        assert_close(history.last().unwrap().error_norm, distance(&outcome.factors.cp().to_dense(), &dense), slack);
    }
}
