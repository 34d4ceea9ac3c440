//! Open shells on arrays, against identities and against the triples summed over spin orbitals.

use cp_ccsd::{
    Integrals, Ladder, Options, TriplesOptions, TriplesProblem, UnrestrictedSolution, solve, solve_unrestricted,
    triples, triples_of_sum,
};
use cp_linalg::eigh;
use cp_tests::dense::{decaying, symmetric};
use cp_tests::interrupter::Interrupter;
use cp_tests::{assert_close, assert_mentions};
use itertools::{Itertools, iproduct};
use ndarray::{Array1, Array2, Array3, Array4, s};

/// B and the Fock matrix of each spin, over `n` orbitals.
struct Model {
    b: [Array3<f64>; 2],
    fock: [Array2<f64>; 2],
    occupied: [usize; 2],
}

fn random_matrix(n: usize, seed: u64) -> Array2<f64> {
    symmetric(1, n, seed).into_shape_with_order((n, n)).unwrap()
}

impl Model {
    /// The orbitals are semicanonical, and the two spins have nothing in common.
    fn new(occupied: [usize; 2], n: usize, seed: u64) -> Self {
        let b = [0, 1].map(|spin| {
            (decaying(symmetric(12, n, seed + spin), 0.8) * (0.5 / (n as f64).sqrt())).into_dimensionality().unwrap()
        });
        let fock = occupied.map(|o| {
            let coupling = 0.02 * random_matrix(n, seed + o as u64);
            let level = |p: usize| 0.07 * p as f64 + if p < o { -1.2 } else { 0.4 };
            Array2::from_shape_fn((n, n), |(p, q)| {
                if p == q { level(p) } else { f64::from((p < o) != (q < o)) * coupling[[p, q]] }
            })
        });
        Self { b, fock, occupied }
    }

    fn integrals(&self) -> [Integrals; 2] {
        [0, 1].map(|spin| Integrals::new(self.b[spin].view(), self.fock[spin].view(), self.occupied[spin]).unwrap())
    }

    /// (pq|rs) of orbitals that are each (spin, place).
    fn eri(&self, [p, q, r, t]: [(usize, usize); 4]) -> f64 {
        let side = |p: (usize, usize), q: (usize, usize)| self.b[p.0].slice(s![.., p.1, q.1]);
        f64::from(p.0 == q.0 && r.0 == t.0) * side(p, q).dot(&side(r, t))
    }

    /// The same system, with the occupied and the virtual orbitals of each spin mixed among themselves.
    fn turned(&self) -> Self {
        let n = self.fock[0].nrows();
        let turns = self.occupied.map(|o| {
            let mut turn = Array2::zeros((n, n));
            for space in [0..o, o..n].into_iter().filter(|space| !space.is_empty()) {
                turn.slice_mut(s![space.clone(), space.clone()])
                    .assign(&eigh(random_matrix(space.len(), 9).view()).unwrap().vectors);
            }
            turn
        });
        let mut b = self.b.clone();
        for (b, turn) in b.iter_mut().zip(&turns) {
            for mut term in b.outer_iter_mut() {
                let turned = turn.t().dot(&term).dot(turn);
                term.assign(&turned);
            }
        }
        Self { b, fock: [0, 1].map(|spin| turns[spin].t().dot(&self.fock[spin]).dot(&turns[spin])), ..*self }
    }

    /// (T) as Crawford and Schaefer give it for spin orbitals, with the term of the Fock matrix.
    fn triples_by_terms(&self, solution: &UnrestrictedSolution) -> f64 {
        let all = iproduct!(0..2, 0..self.fock[0].nrows());
        let (occupied, virtuals): (Vec<_>, Vec<_>) = all.partition(|&(spin, p)| p < self.occupied[spin]);
        let [o, v] = [occupied.len(), virtuals.len()];
        let orbitals = [occupied, virtuals].concat();
        let g = Array4::from_shape_fn([o + v; 4], |(p, q, r, t)| {
            self.eri([p, r, q, t].map(|p| orbitals[p])) - self.eri([p, t, q, r].map(|p| orbitals[p]))
        });
        let fock = |p: usize, q: usize| {
            f64::from(orbitals[p].0 == orbitals[q].0) * self.fock[orbitals[p].0][[orbitals[p].1, orbitals[q].1]]
        };
        let place = |p: usize| orbitals[p].1 - if p < o { 0 } else { self.occupied[orbitals[p].0] };
        let (singles, doubles) = (solution.t1(), solution.t2());
        let t1 = |i: usize, a: usize| {
            if orbitals[i].0 == orbitals[a].0 { singles[orbitals[i].0][[place(i), place(a)]] } else { 0.0 }
        };
        let t2 = |i: usize, j: usize, a: usize, b: usize| {
            let alpha_first =
                |p: usize, q: usize| if orbitals[p].0 > orbitals[q].0 { (q, p, -1.0) } else { (p, q, 1.0) };
            let ((i, j, first), (a, b, second)) = (alpha_first(i, j), alpha_first(a, b));
            let block = orbitals[i].0 + orbitals[j].0;
            if block == orbitals[a].0 + orbitals[b].0 {
                first * second * doubles[block][[i, j, a, b].map(place)]
            } else {
                0.0
            }
        };
        let cycles = |(p, q, r)| [[p, q, r], [q, r, p], [r, p, q]];
        let mut energy = 0.0;
        for (holes, particles) in iproduct!((0..o).tuple_combinations(), (o..o + v).tuple_combinations()) {
            let [mut connected, mut apart, mut gap] = [0.0; 3];
            for ([i, j, k], [a, b, c]) in iproduct!(cycles(holes), cycles(particles)) {
                connected += (o..o + v).map(|e| t2(j, k, a, e) * g[[e, i, b, c]]).sum::<f64>();
                connected -= (0..o).map(|m| t2(i, m, b, c) * g[[m, a, j, k]]).sum::<f64>();
                apart += t1(i, a) * g[[j, k, b, c]] + fock(i, a) * t2(j, k, b, c);
                gap += (fock(i, i) - fock(a, a)) / 3.0;
            }
            energy += connected * (connected + apart) / gap;
        }
        energy
    }
}

fn exact() -> Options {
    Options::default().with_ladder(Ladder::Exact).with_tolerance(1e-9)
}

fn solved(model: &Model) -> (UnrestrictedSolution, TriplesProblem) {
    let integrals = model.integrals();
    let solution = solve_unrestricted(integrals.each_ref(), &exact(), &mut ()).unwrap();
    let problem = TriplesProblem::of_unrestricted(integrals.each_ref(), &solution).unwrap();
    (solution, problem)
}

fn exactly(problem: &TriplesProblem) -> f64 {
    triples(problem, &TriplesOptions::default().with_error(0.0), &mut ()).unwrap().energy
}

#[test]
fn two_electrons_of_any_spins_give_the_lowest_eigenvalue() {
    const N: usize = 7;
    for (occupied, electrons) in [([1, 1], [(0, 0), (1, 0)]), ([2, 0], [(0, 0), (0, 1)]), ([0, 2], [(1, 0), (1, 1)])] {
        let model = Model::new(occupied, N, 3);
        let g = |p, q, r, t| model.eri([p, r, q, t]) - model.eri([p, t, q, r]);
        let core = |p: (usize, usize), q: (usize, usize)| {
            f64::from(p.0 == q.0) * model.fock[p.0][[p.1, q.1]] - electrons.iter().map(|&i| g(p, i, q, i)).sum::<f64>()
        };
        let states = iproduct!(0..N, 0..N).map(|(p, q)| ((electrons[0].0, p), (electrons[1].0, q)));
        let states: Vec<_> = states.filter(|(p, q)| p < q).collect();
        let hamiltonian = Array2::from_shape_fn([states.len(); 2], |(row, column)| {
            let ((p, q), (r, t)) = (states[row], states[column]);
            let one_body = |p, q, r, t| core(p, r) * f64::from(q == t) + core(q, t) * f64::from(p == r);
            g(p, q, r, t) + one_body(p, q, r, t) - one_body(p, q, t, r)
        });
        let expected = eigh(hamiltonian.view()).unwrap().values[0] - hamiltonian[[0, 0]];
        assert_close(solved(&model).0.summary().correlation_energy, expected, 1e-8);
    }
}

#[test]
fn a_closed_shell_gives_the_restricted_energies_and_the_same_sample() {
    let mut model = Model::new([4, 4], 21, 0);
    model.b[1] = model.b[0].clone();
    let [integrals, _] = model.integrals();
    let restricted = solve(&integrals, &exact(), &mut ()).unwrap();
    let (solution, open) = solved(&model);
    assert_close(solution.summary().correlation_energy, restricted.correlation_energy, 1e-8);
    assert_close(solution.summary().t1_diagnostic, restricted.t1_diagnostic(), 1e-7);
    let closed = TriplesProblem::of_solution(&integrals, &restricted).unwrap();
    let options = TriplesOptions::default().with_error(1.0).with_exact_if_cheap(false);
    let difference = triples_of_sum(&[(1.0, &open), (-1.0, &closed)], &options, &mut ()).unwrap();
    assert!(difference.share < 1.0 && difference.energy.abs() < 1e-4 * exactly(&closed).abs(), "{difference:?}");
}

#[test]
fn the_triples_are_those_of_the_formula_in_any_orbitals() {
    for (occupied, n) in [([2, 1], 5), ([3, 0], 7), ([4, 2], 9), ([1, 3], 6), ([4, 3], 4), ([1, 0], 3), ([5, 4], 8)] {
        let model = Model::new(occupied, n, n as u64);
        let (solution, problem) = solved(&model);
        let expected = model.triples_by_terms(&solution);
        assert_close(exactly(&problem), expected, 1e-5 * expected.abs() + 1e-15);
        let (turned, problem) = solved(&model.turned());
        assert_close(turned.summary().correlation_energy, solution.summary().correlation_energy, 1e-8);
        assert_close(exactly(&problem), expected, 1e-5 * expected.abs() + 1e-15);
        let squares = |solution: &UnrestrictedSolution| solution.t2().iter().map(|t| t.pow2().sum()).sum();
        assert_close(squares(&turned), squares(&solution), 1e-8);
    }
}

#[test]
fn the_fitted_ladder_resumes_and_stays_within_its_estimate() {
    let mut model = Model::new([7, 5], 20, 1);
    model.b.iter_mut().for_each(|b| *b *= 1.2);
    let integrals = model.integrals();
    let expected = solved(&model).0.summary().correlation_energy;
    let found = solve_unrestricted(integrals.each_ref(), &Options::default(), &mut ()).unwrap().summary();
    assert!(found.corrections > 0 && !found.fell_back, "{found:?}");
    assert_close(found.correlation_energy, expected, found.error_estimate);
    // The corrections would hide a broken fit, so this looks at what they had to do.
    let poor = solve_unrestricted(integrals.each_ref(), &Options::default().with_rank(1), &mut ()).unwrap().summary();
    assert!(found.correction.abs() < 0.5 * poor.correction.abs(), "{found:?} {poor:?}");
    let options = Options::default().with_tolerance(1e-8);
    let resumed = Interrupter::finish(|observer| solve_unrestricted(integrals.each_ref(), &options, observer));
    assert_close(resumed.summary().correlation_energy, expected, 1e-5);
}

#[test]
fn the_sampled_triples_scatter_by_their_error_bar() {
    let (_, problem) = solved(&Model::new([4, 2], 30, 5));
    let expected = exactly(&problem);
    let deviation = |seed| {
        let options =
            TriplesOptions::default().with_error(0.02 * expected.abs()).with_seed(seed).with_exact_if_cheap(false);
        let found = triples(&problem, &options, &mut ()).unwrap();
        (found.energy - expected) / found.standard_error
    };
    let deviations = Array1::from_iter((0..60).map(deviation));
    assert!(deviations.mean().unwrap().abs() < 0.5 && (0.7..1.35).contains(&deviations.std(1.0)), "{deviations}");
}

#[test]
fn integrals_and_amplitudes_that_do_not_go_together_are_refused() {
    let model = Model::new([3, 2], 7, 0);
    let [alpha, beta] = model.integrals();
    let shorter = Integrals::new(model.b[1].slice(s![1.., .., ..]), model.fock[1].view(), 2).unwrap();
    let failure = |spins, options| solve_unrestricted(spins, &options, &mut ()).unwrap_err().to_string();
    assert_mentions(&failure([&alpha, &shorter], exact()), &["12 terms", "11"]);
    assert_mentions(&failure([&alpha, &beta], exact().with_ladder(Ladder::Cp4)), &["ladder", "open shell"]);
    let foreign = TriplesProblem::of_unrestricted([&alpha, &beta], &solved(&Model::new([3, 2], 7, 4)).0);
    assert_mentions(&foreign.unwrap_err().to_string(), &["another system"]);
}
