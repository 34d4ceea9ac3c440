//! Interaction energies: refusals before any work, kept steps, and the files of other programs.

use crate::job::{Job, number};
use cp_tests::{assert_close, repository};

fn dimer(molecule: &str, rest: &str) -> Job {
    let xyz = std::fs::read_to_string(repository().join("inputs/geometries/s66_01.xyz")).unwrap();
    Job::molecule(&xyz, [molecule, "orbital = 'cc-pVDZ'"], rest)
}

#[test]
fn faulty_fragments_are_refused_before_any_work() {
    let cases = [
        ("", "fragments = [[1, 2, 3], [3, 4, 5, 6]]", "atom 3"),
        ("", "fragments = [[1, 2, 3], [4, 5]]", "atom 6 is missing"),
        ("", "fragments = [[0, 1, 2], [3, 4, 5]]", "count from 1"),
        ("", "fragments = [[1, 2, 3, 4, 5, 6]]", "two or more"),
        ("", "fragments = [[1, 2], [3, 4, 5, 6]]\ncharges = [0, 0]\nmultiplicities = [1, 1]", "must be even"),
        ("multiplicity = 1", "multiplicities = [1, 3]", "couple to 3"),
        ("charge = 0", "charges = [0, 2]", "add up to 2"),
        ("", "charges = [0]", "1 `charges` for 2"),
        ("charge = 2", "", "`charges`"),
        ("", "[orbitals]\nfrozen = 1", "`frozen`"),
        ("", "[[factorize]]\ntensor = 'vovo'\nranks = 2", "runs of their own"),
    ];
    for (molecule, keys, cause) in cases {
        let job = dimer(molecule, &format!("[interaction]\n{keys}"));
        job.is_refused(&[cause]);
        assert!(!job.path("out").exists(), "{cause}");
    }
    Job::water("[interaction]").is_refused(&["single covalently bonded piece"]);
}

#[test]
fn later_triples_repeat_no_finished_step() {
    let job = dimer("", "[interaction]\n[ccsd]\n");
    let (ccsd, log) = job.logged(&[]);
    assert!(log.contains("H2O (atoms 1-3) and H2O (atoms 4-6)") && log.contains("fragment 2 CCSD"), "{log}");
    job.write("in.toml", job.read("in.toml") + "triples = true\n");
    let (triples, log) = job.logged(&[]);
    assert!(!log.contains("CCSD:") && !log.contains("Hartree-Fock -"), "{log}");
    let [ccsd, triples] = [ccsd, triples].map(|results| results["system"]["interaction"].clone());
    assert!(ccsd["ccsd"] == triples["ccsd"] && number(&triples["ccsd_t"]) < number(&ccsd["ccsd"]));
    assert!(job.logged(&[]).1.contains("kept from an earlier run"));
}

#[test]
fn a_gaussian_input_brings_its_own_fragments_and_charges() {
    let gaussian = "#p mp2/gen counterpoise=2\n\nsalt\n\n0 1 1 1 -1 1\nLi(Fragment=1) 0. 0. 0.\nF(Fragment=2) 0. 0. 1.6\n\nLi F 0\n6-31G\n****\n\n";
    let run = |text, keys: &str| {
        let results = Job::molecule(text, ["", "orbital = 'def2-SVP'"], &format!("[interaction]\n{keys}")).results();
        number(&results["system"]["interaction"]["mp2"])
    };
    assert_close(run(gaussian, ""), run("Li 0 0 0\nF 0 0 1.6", "fragments = [[1], [2]]\ncharges = [1, -1]"), 1e-10);
}

#[test]
fn flags_give_the_fragments_their_charges_and_the_core() {
    let job = Job::new("");
    job.write("salt.xyz", "O 0 0 0\nNa 0 0 -1.95\nH 0 0 0.96\n");
    let run = |flags: &str| job.with_flags(&format!("salt.xyz --basis 6-31G {flags}"));
    let printed = String::from_utf8(run("--interaction --fragments 1+3,2 --charges -1,1 --core O=0").stdout).unwrap();
    cp_tests::assert_mentions(&printed, &["small, O: 0", "def2-universal-JKFIT"]);
    let results: serde_json::Value = serde_json::from_str(&job.read("out/results.json")).unwrap();
    let found = &results["system"]["interaction"];
    assert_eq!([&found["fragments"], &found["charges"]].map(ToString::to_string), ["[[1,3],[2]]", "[-1,1]"]);
    assert_eq!(results["system"]["n_frozen"], 1);
    for (flags, cause) in [("--interaction --fragments 1-x", "`1-x`"), ("--charges 0,0", "--interaction")] {
        let refused = run(flags);
        assert_eq!(refused.status.code(), Some(2));
        cp_tests::assert_mentions(&String::from_utf8(refused.stderr).unwrap(), &[cause]);
    }
}
