//! The commands, as a new user meets them.

use std::path::Path;
use std::process::Command;

/// The exit status, and standard output followed by standard error.
fn run(folder: &Path, arguments: &str) -> (i32, String) {
    let output =
        Command::new(env!("CARGO_BIN_EXE_cp-driver")).args(arguments.split(' ')).current_dir(folder).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn a_first_session_works() {
    let folder = tempfile::tempdir().unwrap();
    let expect = |arguments: &str, status, text: &str| {
        let found = run(folder.path(), arguments);
        assert!(found.0 == status && found.1.contains(text), "{arguments}: {found:?}");
    };
    std::fs::write(folder.path().join("molecule.xyz"), "H 0 0 0\nH 0 0 0.74\n").unwrap();
    expect("--help", 0, "Examples:");
    expect("basis list", 0, "def2-universal-JKFIT   H-Rn");
    expect("completions bash", 0, "--dry-run");
    expect("init", 0, "input.toml");
    expect("init", 2, "exists already");
    expect("run input.toml", 0, "## Factorizations");
    expect("run input.toml --rank 3", 2, "settings go in the file");
    expect("run molecule.xyz", 2, "--basis");
    expect("run molecule.xyz --basis cc-pvdz --tensor abcd --method THC --rank 0.5X --quiet", 0, "ladder");
    let mut names = std::fs::read_dir(folder.path().join("molecule.out"))
        .unwrap()
        .map(|e| e.unwrap().file_name().into_string().unwrap());
    let factors = names.find(|name| name.starts_with("vvvv_thc_r14_")).unwrap();
    expect(&format!("inspect molecule.out/{factors}"), 0, "[9, 9, 9, 9]");
    expect("inspect molecule.xyz", 2, "is not an HDF5");
}
