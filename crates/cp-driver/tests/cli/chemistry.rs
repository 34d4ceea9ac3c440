//! Hartree-Fock, on cases with known answers.

use crate::job::{Job, QUICK_FIT, number};
use cp_tests::assert_close;
use cp_tests::samples::WATER;

fn scf_energy(job: &Job) -> f64 {
    number(&job.results()["system"]["scf_energy"])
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
