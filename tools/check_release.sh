#!/usr/bin/env bash
# Runs the Rust tests, the crates' examples and the Python tests of a release against the code at HEAD.
#   tools/check_release.sh [COMMIT]    # 400dd44 is 0.1.0, 284c6b3 is 0.1.1, and bd80aa4, the default, is 0.1.2
# It needs what .ci/run installs. Expect failures where a later release reads an input that was refused, warns in a test
# that takes warnings for errors, or has a change that CHANGELOG.md lists. Any other failure is a break.
set -uo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
release=${1:-bd80aa4}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
git -C "$root" archive HEAD | tar -x -C "$scratch"
cd "$scratch" || exit
rm -rf tests python/tests crates/*/tests
git -C "$root" archive "$release" -- tests python/tests 'crates/*/tests/*' 'crates/*/README.md' README.md docs | tar -x
# The tests of 0.1.0 shared no crate.
grep -q 'cp-tests' <(git -C "$root" show "$release:crates/cp4/Cargo.toml") || sed -i '/^cp-tests/d' crates/*/Cargo.toml

export CARGO_TARGET_DIR=$root/target PYO3_BUILD_EXTENSION_MODULE=1
everything=(--release --workspace --all-features)
cargo build "${everything[@]}" || exit
cargo test "${everything[@]}" --no-fail-fast
rust=$?
cp "$CARGO_TARGET_DIR/release/libcp_coulomb_native.so" python/cp_coulomb/_native.abi3.so
PYTHONPATH=python CP_DRIVER=$CARGO_TARGET_DIR/release/cp-driver CP_MPI=1 OMP_NUM_THREADS=1 \
    "$root/.venv/bin/pytest" -q --numprocesses 2 --dist worksteal && exit "$rust"
