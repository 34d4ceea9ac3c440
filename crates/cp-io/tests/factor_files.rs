//! Our files: round trips, every format version, and damage.

use cp_core::Team;
use cp_io::{FactorFile, TensorFile};
use cp_tests::approximants::every_kind;
use cp_tests::dense::{distance, random, symmetric};
use cp_tests::mutation::{edits, mutated};
use cp_tests::{assert_close, repository, seeded};
use proptest::prelude::*;
use std::path::PathBuf;

const LIMIT: u64 = 1 << 28;

fn version_1(name: &str) -> PathBuf {
    repository().join("tests/data/format_1").join(name)
}

#[test]
fn every_kind_of_factors_survives_both_formats() {
    let folder = tempfile::tempdir().unwrap();
    for (factors, full) in every_kind(&symmetric(8, 5, 0), &random(&[8, 4, 3], 1)) {
        let mut file = FactorFile::new(factors);
        file.attributes.extend([
            ("text".into(), "12345678".into()),
            ("real".into(), 2.0.into()),
            ("count".into(), 3.into()),
        ]);
        file.arrays.insert("extra".into(), random(&[70_001, 2], 2));
        for path in ["f.h5", "f.npz"].map(|name| folder.path().join(name)) {
            file.write(&path).unwrap();
            let read = FactorFile::read(&path, LIMIT).unwrap();
            assert!(distance(&read.factors.expansion().to_dense(), &full) < 1e-11);
            assert_eq!((read.factors.stored_numbers(), &read.arrays), (file.factors.stored_numbers(), &file.arrays));
            file.attributes.iter().for_each(|(name, value)| assert_eq!(&read.attributes[name], value));
        }
    }
}

#[test]
fn files_of_format_version_1_open_with_the_errors_that_they_state() {
    let cp_io::Tensor::Network(network) =
        TensorFile::open(&version_1("network.h5"), LIMIT).unwrap().load(&Team::default()).unwrap()
    else {
        panic!("not a network")
    };
    let exact = cp_core::Expansion::from(&network).to_dense();
    for name in ["cp4.h5", "cp4.npz", "thc.h5", "openfermion.h5", "ps.h5", "rcp3.h5", "truncation.h5"] {
        let file = FactorFile::read(&version_1(name), LIMIT).unwrap();
        assert_close(
            distance(&file.factors.expansion().to_dense(), &exact),
            file.attributes["error_norm"].as_f64().unwrap(),
            1e-9,
        );
        assert_eq!(file.arrays.contains_key("mo_coefficients"), name != "openfermion.h5");
    }
}

#[test]
fn tied_and_regularized_files_of_format_version_1_open_whole() {
    let exact = FactorFile::read(&version_1("network.h5"), LIMIT).unwrap().factors.expansion().to_dense();
    let [tied, regularized] =
        ["cp4_tied.h5", "regularized_thc.h5"].map(|name| FactorFile::read(&version_1(name), LIMIT).unwrap());
    let cp_io::Factors::Symmetric(shifted) = &regularized.factors else { panic!("another kind") };
    assert!(shifted.is_shifted() && ["one_body", "constant"].iter().all(|&name| regularized.arrays.contains_key(name)));
    for (file, fitted) in [(&tied, tied.factors.expansion()), (&regularized, shifted.unshifted().unwrap())] {
        assert_close(distance(&fitted.to_dense(), &exact), file.attributes["error_norm"].as_f64().unwrap(), 1e-9);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_mutated_factor_file_is_refused_or_gives_the_same_tensor(edits in edits(), name in prop::sample::select(vec!["cp4.h5", "cp4.npz", "rcp3.h5"])) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        std::fs::write(&path, mutated(&std::fs::read(version_1(name)).unwrap(), &edits)).unwrap();
        match FactorFile::read(&path, LIMIT) {
            Ok(file) => {
                let clean = FactorFile::read(&version_1(name), LIMIT).unwrap();
                prop_assert!(file.factors.expansion().to_dense() == clean.factors.expansion().to_dense());
            }
            Err(error) => prop_assert!(error.to_string().contains(name)),
        }
    }
}
