//! Inputs that the driver must understand, or refuse with their cause.

use crate::job::{Job, QUICK_FIT, column, number};
use cp_tests::samples::{FCIDUMP, WATER};
use cp_tests::{assert_close, repository};

#[test]
fn mistakes_in_the_input_get_a_place_and_a_suggestion() {
    let cases: [(&str, &[&str]); 8] = [
        ("tensor = 'vovo'\nranks = 4\ntolerence = 1e-3", &["line 9", "did you mean `tolerance`"]),
        ("tensor = 'vovo'\nranks = 4\nmethod = 'rpc3'", &["line 9", "did you mean `rcp3`"]),
        ("tensor = 'vvo'\nranks = 4", &["line 7", "unknown tensor"]),
        ("tensor = 'vovo'\nranks = ['2X', 2.5]", &["line 8", "not a rank"]),
        ("tensor = 'vovo'", &["number 1", "`ranks`"]),
        ("tensor = 'vovo'\nranks = 4\ntolerance = -1", &["number 1", "`tolerance`"]),
        ("tensor = 'vovo'\nranks = 4\nkeep = 85", &["X = 84"]),
        ("tensor = 'vovo'\nranks = 4\nkeep = 2\nmethod = 'thc'", &["`keep`", "thc"]),
    ];
    cases.iter().for_each(|(keys, words)| Job::water(&format!("[[factorize]]\n{keys}")).is_refused(words));
    Job::new(&format!("a = {}", "[".repeat(100_000))).is_refused(&["in.toml"]);
}

#[test]
fn keys_and_names_are_read_in_any_case_and_encoding() {
    let job = Job::water(QUICK_FIT);
    let clean = column(&job.results(), "error_norm");
    let shouted =
        format!("\u{feff}{}", job.read("in.toml").to_uppercase().replace("M.XYZ", "m.xyz").replace('\n', "\r\n"));
    job.write("in.toml", shouted.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(column(&job.results(), "error_norm"), clean);
}

#[test]
fn molecules_and_basis_sets_that_cannot_work_are_refused() {
    let cases: [(&str, [&str; 2], &[&str]); 6] = [
        (WATER, ["", "orbital = 'aug-cc-pvdx'"], &["did you mean `aug-cc-pVDZ`"]),
        (WATER, ["charge = 1\nmultiplicity = 1", "orbital = 'cc-pVDZ'"], &["9 electrons", "must be even"]),
        (
            "Li 0 0 0\nH 0 0 1.6",
            ["", "orbital = 'aug-cc-pVDZ'\nfitting = 'aug-cc-pVDZ-RI'"],
            &["aug-cc-pVDZ-RIFIT", "for Li", "def2-TZVPP-RIFIT"],
        ),
        ("Cs 0 0 0\nH 0 0 2.5", ["", "orbital = 'cc-pVDZ'"], &["cc-pVDZ has no functions for Cs", "def2-SVP"]),
        ("Ra 0 0 0", ["", "orbital = 'def2-SVP'"], &["Ra", "ends at Rn"]),
        ("He 0 0 0", ["", "orbital = 'STO-3G'"], &["no virtual orbitals"]),
    ];
    cases.iter().for_each(|(xyz, keys, words)| Job::molecule(xyz, *keys, QUICK_FIT).is_refused(words));
    let valence = Job::molecule("Ne 0 0 0", ["", "orbital = 'valence.nw'"], QUICK_FIT);
    valence.write("valence.nw", "Ne S\n 9.0 1.0\nNe P\n 2.0 1.0\n");
    valence.is_refused(&["Ne", "ECP"]);
}

#[test]
fn the_convention_of_pople_sets_is_stated_and_selectable() {
    let system = |basis: &str| Job::molecule(WATER, ["", basis], QUICK_FIT).results()["system"].clone();
    let (spherical, cartesian) = (system("orbital = '6-31G(d)'"), system("orbital = '6-31g*'\ncartesian = true"));
    assert_eq!([&spherical["n_ao"], &cartesian["n_ao"]], [18, 19]);
    assert!(
        spherical["notes"][0].as_str().unwrap().contains("Cartesian")
            && cartesian["basis"].as_str().unwrap().contains("Cartesian")
    );
    assert_eq!(system("orbital = { default = 'cc-pVDZ', H = 'STO-3G' }")["n_ao"], 16);
}

fn fcidump(content: &str, basis: &str) -> Job {
    let job = Job::new(&format!("[integrals]\nfile = 'dump'\n{basis}\n{QUICK_FIT}"));
    job.write("dump", content);
    job
}

#[test]
fn the_occupied_orbitals_of_an_fcidump_are_found_wherever_they_stand() {
    let swapped: String = FCIDUMP
        .split_inclusive(char::is_whitespace)
        .map(|word| match word.trim() {
            "1" => word.replace('1', "2"),
            "2" => word.replace('2', "1"),
            _ => word.into(),
        })
        .collect();
    for content in [FCIDUMP, &swapped] {
        let system = &fcidump(content, "").results()["system"];
        // Two orbitals have closed forms: E = 2h + J + constant, and K² / 2(εᵢ − εₐ).
        assert_close(number(&system["scf_energy"]), -2.5 + 0.67 + 0.71, 1e-12);
        assert_close(
            number(&system["mp2_energy"]),
            0.18 * 0.18 / (2.0 * ((-1.25 + 0.67) - (-0.47 + 1.32 - 0.18))),
            1e-12,
        );
    }
}

#[test]
fn an_fcidump_may_be_indefinite_by_rounding_but_no_more() {
    // 0.66² / 0.67 = 0.650149253...
    let with_diagonal = |value| fcidump(&FCIDUMP.replace("0.70", value), "[basis]\ncholesky_threshold = 1e-10");
    assert_eq!(with_diagonal("0.650149").results()["system"]["n_aux"], 2);
    with_diagonal("0.64").is_refused(&["dump", "not positive semidefinite"]);
}

#[test]
fn every_method_finds_a_rank_for_a_target() {
    let methods = "['cp4', 'thc', 'ps', 'rcp3', 'optimal-cp3', 'truncation']";
    let results =
        Job::water(&format!("[[factorize]]\ntensor = 'vvvo'\nmethod = {methods}\ntarget_error = 0.1")).results();
    for (error, norm) in column(&results, "error_norm").iter().zip(column(&results, "tensor_norm")) {
        assert!((0.05..=0.1).contains(&(error / norm)), "{}", error / norm);
    }
    let (status, log) =
        Job::water("[[factorize]]\ntensor = 'vvvo'\ntarget_error = 0.01\nmax_rank = 20").attempt("", &[]);
    assert!(status == Some(1) && log.contains("not met at the cap of rank 20"), "{log}");
}

#[test]
fn every_shipped_input_has_a_plan() {
    let folders = ["inputs", "inputs/paper", "inputs/studies"]
        .map(|folder| std::fs::read_dir(repository().join(folder)).unwrap());
    let inputs = folders
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|e| e == "toml"));
    let planned = inputs.inspect(|path| {
        let geometries = format!("\"{}/geometries/", repository().join("inputs").display());
        let job = Job::new(
            &std::fs::read_to_string(path).unwrap().replace("\"../geo", "\"geo").replace("\"geometries/", &geometries),
        );
        let output = job.command("", &["--dry-run", "--memory", "64GB"]).output().unwrap();
        cp_tests::assert_mentions(
            &String::from_utf8_lossy(&output.stdout),
            &["Estimated time", "Estimated peak memory"],
        );
        assert!(!job.path("out").exists());
    });
    assert!(planned.count() >= 8);
}

#[test]
fn names_stay_text_in_the_report() {
    let name = "=1+<script>alert(1)<x>";
    let job = Job::water("[[factorize]]\ntensor = 'vovo'\nranks = [4, 8]");
    job.write("in.toml", job.read("in.toml").replace("m.xyz", &format!("{name}.xyz")));
    job.write(&format!("{name}.xyz"), WATER);
    assert_eq!(job.results()["system"]["name"], name);
    for file in ["report.html", "figure_convergence_vovo.svg", "tables.md"].map(|file| job.read(&format!("out/{file}")))
    {
        assert!(!file.contains("<script") && file.contains("&lt;script"));
    }
    assert!(job.read("out/table_systems.csv").contains("\n'=1+"));
}
