//! Hartree-Fock and the square roots, on cases with known answers.

use crate::assert_close;
use crate::driver::{Job, QUICK_FIT, WATER, number};
use cp_basis::{Basis, BasisSet, Molecule, XyzOptions};
use cp_core::{Expansion, Network, Team};
use cp_df::SquareRoot;
use ndarray::{Array2, Axis};

fn scf_energy(job: &Job) -> f64 {
    number(&job.results()["system"]["scf_energy"])
}

#[test]
fn cholesky_meets_tight_thresholds_against_the_exact_integrals() {
    let molecule =
        Molecule::from_xyz(&cp_text::Text::decode("water", WATER.as_bytes()).unwrap(), &XyzOptions::default()).unwrap();
    let basis = Basis::new(&molecule, &BasisSet::named("cc-pVDZ").unwrap(), false).unwrap();
    let one = Array2::eye(basis.functions());
    for threshold in [1e-3, 1e-8, 1e-12] {
        let side = SquareRoot::cholesky(&basis, threshold, &Team::default())
            .unwrap()
            .transform(&[[one.view(); 2]])
            .unwrap()
            .remove(0);
        let full = Expansion::from(&Network::new(side.clone(), side).unwrap()).to_dense();
        let mut worst = 0.0f64;
        // The small budget forces several passes.
        cp_df::exact_slabs(&basis, [one.view(); 4], 500_000, |p, exact| {
            worst = (&full.index_axis(Axis(0), p) - &exact).fold(worst, |worst, x| worst.max(x.abs()));
        })
        .unwrap();
        assert!(worst <= threshold + 1e-14 && worst > 1e-3 * threshold, "{worst:e} at {threshold:e}");
    }
}

#[test]
fn linearly_dependent_functions_are_dropped_and_counted() {
    let shells = |exponents: &[f64]| exponents.iter().map(|a| format!("H S\n {a} 1.0\n")).collect::<String>();
    let run = |orbital: &[f64], fitting: &[f64]| {
        let job = Job::molecule("H 0 0 0\nH 0 0 0.74", ["", "orbital = 'o.nw'\nfitting = 'f.nw'"], QUICK_FIT);
        job.write("o.nw", shells(orbital));
        job.write("f.nw", shells(fitting));
        job.results()["system"].clone()
    };
    let (clean, doubled) = (run(&[3.0, 0.4], &[4.0, 1.0]), run(&[3.0, 0.4, 0.4], &[4.0, 1.0, 1.0, 4.0]));
    assert_eq!([&doubled["n_dropped_ao"], &doubled["n_dropped_aux"], &doubled["n_virtual"]], [2, 4, 3]);
    assert_eq!(doubled["notes"].as_array().unwrap().len(), 2);
    ["scf_energy", "mp2_energy"].iter().for_each(|key| assert_close(number(&doubled[key]), number(&clean[key]), 1e-9));
}

#[test]
fn ghosts_keep_their_functions_and_lower_the_energy() {
    let with_ghost = |line: &str, key| {
        Job::molecule(&format!("{}{line} 0 0 2.2", &WATER[8..]), [key, "orbital = 'cc-pVDZ'"], QUICK_FIT)
    };
    let (alone, marked) = (scf_energy(&Job::water(QUICK_FIT)), scf_energy(&with_ghost("@Ne", "")));
    assert!(marked < alone && alone - marked < 5e-3);
    assert_close(scf_energy(&with_ghost("Ne", "ghosts = [4]")), marked, 1e-12);
}

#[test]
fn a_run_that_does_not_converge_is_an_error() {
    let job = Job::water(&format!("[orbitals]\nscf_iterations = 2\n{QUICK_FIT}"));
    let (status, log) = job.attempt("", &[]);
    assert!(status == Some(1) && log.contains("did not converge") && !job.path("out/results.json").exists(), "{log}");
}
