//! Tests across the crates: against dense brute force, against stored PySCF values, and through `cp-driver`.
#![cfg(test)]

mod approximants;
mod chemistry;
mod dense;
mod driver;
mod engine;
mod files;
mod inputs;
mod readers;
mod reference;
mod runs;

/// Property tests that see the same cases in every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, allowed: f64) {
    assert!((found - expected).abs() <= allowed, "found {found:e}, expected {expected:e} within {allowed:e}");
}

#[track_caller]
fn assert_mentions(message: &str, words: &[&str]) {
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}
