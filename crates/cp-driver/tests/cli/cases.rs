//! Small inputs that are easy to misread, each with its right result from PySCF 2.15.1 and NumPy.

use crate::job::number;
use cp_tests::{assert_close, repository};
use serde_json::Value;

fn check(case: &Value) {
    let (out, file) = (tempfile::tempdir().unwrap(), case["file"].as_str().unwrap());
    let arguments = case["arguments"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_cp-driver"));
    command.current_dir(repository().join("tests/data/cases")).args(["run", file]).args(arguments);
    let output = command.arg("--out").arg(out.path()).output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap().replace(file, "");
    if !output.status.success() {
        let causes = case["refused"].as_str().unwrap_or_else(|| panic!("{message}"));
        assert!(output.status.code() == Some(2) && causes.split('|').any(|cause| message.contains(cause)), "{message}");
        return;
    }
    let expectations = ["scf", "mp2", "norm", "note", "scf_at_most", "runs"];
    assert!(expectations.iter().any(|key| case.get(key).is_some()), "it was accepted");
    let results: Value = serde_json::from_slice(&std::fs::read(out.path().join("results.json")).unwrap()).unwrap();
    let (system, notes) = (&results["system"], results["system"]["notes"].to_string());
    let norm = &results["factorizations"][0]["tensor_norm"];
    for (key, found, allowed) in
        [("scf", &system["scf_energy"], 2e-6), ("mp2", &system["mp2_energy"], 2e-5), ("norm", norm, 1e-4)]
    {
        case.get(key).inspect(|expected| assert_close(number(found), number(expected), allowed));
    }
    let unverifiable = ["ecp.chk", "gth.chk"].contains(&file);
    assert_eq!(notes.contains("canonical"), case.get("note").is_some() || unverifiable, "{notes}");
    if let Some(bound) = case.get("scf_at_most") {
        assert!(number(&system["scf_energy"]) <= number(bound) + 2e-6 || notes.contains("unstable"));
    }
}

#[test]
fn every_case_gives_its_right_result_or_is_refused_with_the_cause() {
    let cases: Vec<Value> =
        serde_json::from_slice(&std::fs::read(repository().join("tests/data/cases/cases.json")).unwrap()).unwrap();
    assert_eq!(cases.len(), 40);
    let wrong = cases.iter().filter(|case| std::panic::catch_unwind(|| check(case)).is_err());
    assert_eq!(wrong.map(|case| case["file"].to_string()).collect::<Vec<_>>(), [""; 0]);
}
