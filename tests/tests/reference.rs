//! Stored values from PySCF and from the paper. The slow cases run with `-- --ignored`.

use crate::job::{Job, column, number};
use cp_tests::{assert_close, repository};
use serde_json::Value;

fn job(geometry: &str, basis: &str, rest: &str) -> Job {
    Job::molecule(
        &std::fs::read_to_string(repository().join("inputs/geometries").join(geometry)).unwrap(),
        ["", basis],
        rest,
    )
}

fn dimer(factorize: &str) -> Value {
    let rest = format!("[[factorize]]\n{factorize}\n[output]\nelement_errors = false\nenergies = false");
    job("s66_01.xyz", "orbital = 'aug-cc-pVDZ'", &rest).results()
}

fn check_pyscf(chosen: impl Fn(f64) -> bool) {
    let stored: Value = serde_json::from_str(include_str!("../../../../tests/data/pyscf.json")).unwrap();
    let cases: Vec<_> =
        stored["cases"].as_array().unwrap().iter().filter(|case| chosen(number(&case["n_ao"]))).collect();
    assert!(!cases.is_empty());
    for case in cases {
        let (small, basis) = (
            case.get("ladder_energy").is_some(),
            format!("orbital = {}\nfitting = {}", case["orbital"], case["fitting"]),
        );
        let output = if small { "energies = true\ndf_errors = true" } else { "" };
        let fits = "[[factorize]]\ntensor = ['vvvv', 'vvvo', 'vovo']\nmethod = 'truncation'\nranks = 1";
        let rest = format!("{fits}\n[output]\nelement_errors = false\n{output}");
        let results = job(case["geometry"].as_str().unwrap(), &basis, &rest).results();
        let system = &results["system"];
        for count in ["n_ao", "n_aux", "n_frozen", "n_occupied", "n_virtual"] {
            assert_eq!(system[count], case[count], "{count} of {case}");
        }
        for energy in ["nuclear_repulsion", "scf_energy", "mp2_energy", "ladder_energy"] {
            if let Some(expected) = case.get(energy).filter(|_| small || !system[energy].is_null()) {
                assert_close(number(&system[energy]), number(expected), 1e-7);
            }
        }
        let relative =
            |found: &Value, expected: &Value, allowed| assert_close(number(found) / number(expected), 1.0, allowed);
        for facts in system["tensors"].as_array().unwrap() {
            let name = facts["tensor"].as_str().unwrap();
            relative(&facts["norm"], &case[format!("norm_{name}")], 1e-6);
            relative(&facts["side_norms"][1], &case[format!("norm_b_{}", &name[2..])], 1e-6);
            if let Some(expected) = case.get(format!("df_error_{name}")) {
                ["norm", "mean_abs", "max_abs"]
                    .iter()
                    .for_each(|field| relative(&facts["df_error"][field], &expected[field], 1e-4));
            }
        }
    }
}

#[test]
fn the_quick_cases_match_pyscf() {
    check_pyscf(|functions| functions < 90.0);
}

#[test]
#[ignore = "takes ten minutes"]
fn the_other_cases_match_pyscf() {
    check_pyscf(|functions| functions >= 90.0);
}

/// Takes (R/X, error, symmetrized error) from the paper's Table 1.
fn check_table_1(rows: &[(f64, f64, f64)]) {
    for &(multiple, error, symmetrized) in rows {
        let results = dimer(&format!("tensor = 'abcd'\nsolver = 'als'\nranks = '{multiple}X'\nseed = [0, 1, 2]"));
        for (field, expected) in [("error_norm", error), ("symmetrized_error_norm", symmetrized)] {
            column(&results, field).into_iter().for_each(|found| assert_close(found, expected, 0.015 * expected));
        }
    }
}

#[test]
fn als_reproduces_table_1_at_low_rank() {
    check_table_1(&[(1.0, 17.0, 16.9), (1.5, 16.1, 15.8), (2.0, 15.3, 14.9)]);
}

#[test]
#[ignore = "takes three minutes"]
fn als_reproduces_table_1_at_high_rank() {
    check_table_1(&[(2.5, 14.6, 14.2), (3.0, 13.9, 13.5), (5.0, 11.6, 11.2), (10.0, 8.01, 7.61)]);
}

#[test]
fn fast_ends_below_als() {
    let errors = column(
        &dimer("tensor = ['vvvv', 'vvvo']\nsolver = ['fast', 'als']\nranks = '1X'\nseed = [0, 1, 2]"),
        "error_norm",
    );
    for (fast, als) in errors.chunks(6).map(|six| six.split_at(3)) {
        assert!(fast.iter().all(|fast| als.iter().all(|als| fast < als)), "{fast:?} against {als:?}");
    }
}

#[test]
fn keeping_the_leading_terms_rescues_vvvv() {
    let results = dimer("tensor = 'vvvv'\nkeep = [0, 2, 16]\nranks = '1X'");
    let errors = column(&results, "error_norm");
    assert!(errors[1] <= 3.6 && errors[2] <= 1.3, "{errors:?}");
    assert!(results["factorizations"][0]["notes"][0].as_str().unwrap().contains("`keep` would help"));
}
