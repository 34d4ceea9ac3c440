//! CCSD on arrays, against identities.

use cp_ccsd::{Error, Integrals, Ladder, Options, Solution, TriplesOptions, TriplesProblem, solve, triples};
use cp_tests::dense::{decaying, symmetric};
use cp_tests::interrupter::Interrupter;
use cp_tests::{assert_close, assert_mentions};
use ndarray::{Array1, Array2, Array3, s};

/// A weak random interaction, and levels with a gap above the `occupied` ones.
fn model(occupied: usize, virtuals: usize, seed: u64) -> (Array3<f64>, Array2<f64>) {
    let n = occupied + virtuals;
    let b = decaying(symmetric(20, n, seed), 0.8) * (0.25 / (n as f64).sqrt());
    let levels = Array1::from_shape_fn(n, |p| 0.05 * p as f64 + if p < occupied { -1.0 } else { 0.5 });
    (b.into_dimensionality().unwrap(), Array2::from_diag(&levels))
}

fn exact() -> Options {
    Options::default().with_ladder(Ladder::Exact)
}

#[test]
fn two_electrons_give_the_lowest_eigenvalue() {
    for (virtuals, seed) in [(1, 0), (7, 1), (8, 2), (17, 3)] {
        let ((b, mut fock), n) = (model(1, virtuals, seed), virtuals + 1);
        fock[[0, 1]] = 0.03;
        fock[[1, 0]] = 0.03;
        let eri = |p: usize, q: usize, r: usize, t: usize| b.slice(s![.., p, q]).dot(&b.slice(s![.., r, t]));
        let core = Array2::from_shape_fn((n, n), |(p, q)| fock[[p, q]] - 2.0 * eri(p, q, 0, 0) + eri(p, 0, 0, q));
        let hamiltonian = Array2::from_shape_fn((n * n, n * n), |(row, column)| {
            let (p, r, q, t) = (row / n, row % n, column / n, column % n);
            eri(p, q, r, t) + core[[p, q]] * f64::from(r == t) + core[[r, t]] * f64::from(p == q)
        });
        let expected = cp_linalg::eigh(hamiltonian.view()).unwrap().values[0] - hamiltonian[[0, 0]];
        let integrals = Integrals::new(b.view(), fock.view(), 1).unwrap();
        assert_close(solve(&integrals, &exact(), &mut ()).unwrap().correlation_energy, expected, 1e-8);
    }
}

#[test]
fn every_ladder_resumes_and_agrees_with_the_exact_one() {
    let (b, fock) = model(7, 13, 0);
    // Strong enough to need more iterations than the interrupter allows at a time.
    let integrals = Integrals::new((2.5 * b).view(), fock.view(), 7).unwrap();
    let expected = solve(&integrals, &exact(), &mut ()).unwrap();
    for ladder in [Ladder::Thc, Ladder::Cp4, Ladder::Robust, Ladder::Exact] {
        let options = Options::default().with_ladder(ladder).with_tolerance(1e-8);
        let resumed = Interrupter::finish(|observer| solve(&integrals, &options, observer));
        assert_close(resumed.correlation_energy, expected.correlation_energy, 1e-5);
        assert!((resumed.t2() - expected.t2()).iter().all(|x| x.abs() < 1e-3));
    }
}

/// The corrections and the fall-back would hide a broken fit, so this looks at what they had to do.
#[test]
fn a_fitted_ladder_of_ample_rank_leaves_next_to_nothing_to_correct() {
    let (b, fock) = model(3, 5, 1);
    let integrals = Integrals::new((2.0 * b).view(), fock.view(), 3).unwrap();
    let expected = solve(&integrals, &exact(), &mut ()).unwrap().correlation_energy;
    for ladder in [Ladder::Thc, Ladder::Cp4, Ladder::Robust] {
        // The default tolerance runs in single precision, and the other in double.
        for options in [Options::default(), Options::default().with_tolerance(1e-7)] {
            let run = |rank| solve(&integrals, &options.clone().with_ladder(ladder).with_rank(rank), &mut ()).unwrap();
            let ample = run(60);
            assert!(!ample.fell_back && ample.corrections == 1, "{ladder:?}: {ample:?}");
            assert!(ample.correction.abs() < 2e-4 * expected.abs(), "{ladder:?}: {} of {expected}", ample.correction);
            assert_close(ample.correlation_energy, expected, 3e-6);
        }
    }
}

/// So many virtual orbitals and terms are multiplied in integers, where the processor has them.
#[test]
fn rounding_neither_stalls_the_steps_nor_escapes_the_estimate() {
    let (o, v) = (4, 100);
    let b = decaying(symmetric(50, o + v, 4), 0.9) * 0.03;
    let integrals = Integrals::new(b.into_dimensionality().unwrap().view(), model(o, v, 0).1.view(), o).unwrap();
    let expected = solve(&integrals, &exact().with_tolerance(1e-6), &mut ()).unwrap();
    let found = solve(&integrals, &Options::default().with_rank(300), &mut ()).unwrap();
    assert!(!found.fell_back && found.iterations <= expected.iterations + 4, "{} iterations", found.iterations);
    assert_close(found.correlation_energy, expected.correlation_energy, found.error_estimate);
}

#[test]
fn nearly_empty_orbitals_are_left_to_mp2_and_still_count_in_the_triples() {
    let (o, own, ghosts) = (4, 8, 12);
    let (mut b, fock) = model(o, own + ghosts, 5);
    b *= 1.5;
    // The ghosts are hardly reached from the occupied orbitals, but are coupled to the other virtual ones.
    b.slice_mut(s![.., ..o, o + own..]).mapv_inplace(|x| 0.03 * x);
    b.slice_mut(s![.., o + own.., ..o]).mapv_inplace(|x| 0.03 * x);
    let integrals = Integrals::new(b.view(), fock.view(), o).unwrap();
    let own_block = b.slice(s![.., ..o + own, ..o + own]);
    let alone = Integrals::new(own_block, fock.slice(s![..o + own, ..o + own]), o).unwrap();
    let triples_of = |integrals: &Integrals, solution: &Solution| {
        let problem = TriplesProblem::of_solution(integrals, solution).unwrap();
        triples(&problem, &TriplesOptions::default().with_error(0.0), &mut ()).unwrap().energy
    };
    let [whole, without] = [&integrals, &alone].map(|integrals| solve(integrals, &exact(), &mut ()).unwrap());
    // The singles weigh more in the occupations than the doubles.
    let ghost_part =
        whole.t2().slice(s![.., .., own.., ..]).pow2().sum() + 2.5 * whole.t1().slice(s![.., own..]).pow2().sum();
    let found = solve(&integrals, &exact().with_dropped_occupation(8.0 * ghost_part), &mut ()).unwrap();
    assert_eq!((found.dropped_virtuals(), found.t2().dim()), (ghosts, whole.t2().dim()));
    let of_ghosts = (whole.correlation_energy - without.correlation_energy).abs();
    // The singles of this model tilt the kept orbitals, so MP2 stands in for more than the ghosts' own energy.
    assert_close(found.correlation_energy, whole.correlation_energy, found.error_estimate.min(0.2 * of_ghosts));
    assert!(found.error_estimate < 2.0 * of_ghosts);
    let expected = triples_of(&integrals, &whole);
    assert_close(triples_of(&integrals, &found), expected, 0.25 * (expected - triples_of(&alone, &without)).abs());
}

#[test]
fn a_history_on_disk_changes_nothing_and_leaves_nothing() {
    let (b, fock) = model(5, 9, 2);
    let (integrals, folder) = (Integrals::new((2.0 * b).view(), fock.view(), 5).unwrap(), tempfile::tempdir().unwrap());
    let run = |options: Options| solve(&integrals, &options, &mut ());
    let (in_memory, on_disk) =
        (run(Options::default()).unwrap(), run(Options::default().with_scratch(folder.path().into())));
    assert!(in_memory.corrections > 0 && in_memory.t2() == on_disk.unwrap().t2());
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let failure = run(Options::default().with_scratch(folder.path().join("absent"))).unwrap_err();
    assert_mentions(&failure.to_string(), &["history", "absent"]);
}

#[test]
fn nothing_to_correlate_gives_no_energy() {
    for occupied in [0, 4] {
        let (b, fock) = model(occupied, 4 - occupied, 0);
        let solution =
            solve(&Integrals::new(b.view(), fock.view(), occupied).unwrap(), &Options::default(), &mut ()).unwrap();
        assert_eq!((solution.correlation_energy, solution.t2().len()), (0.0, 0));
    }
}

#[test]
fn bad_arrays_are_refused_by_name() {
    let (b, fock) = model(2, 3, 0);
    let refusal = |b: &Array3<f64>, fock: &Array2<f64>, occupied| {
        Integrals::new(b.view(), fock.view(), occupied).unwrap_err().to_string()
    };
    let changed = |value| {
        let mut b = b.clone();
        b[[3, 1, 4]] = value;
        b
    };
    assert_mentions(&refusal(&b, &fock, 6), &["do not go together"]);
    assert_mentions(&refusal(&changed(9.0), &fock, 2), &["term 3", "not symmetric"]);
    assert_mentions(&refusal(&changed(f64::NAN), &fock, 2), &["NaN", "[3, 1, 4]"]);
    assert_mentions(&refusal(&b, &-&fock, 2), &["not above"]);
    let integrals = Integrals::new(b.view(), fock.view(), 2).unwrap();
    assert!(matches!(solve(&integrals, &exact().with_max_iterations(1), &mut ()), Err(Error::NotConverged { .. })));
}
