#!/usr/bin/env bash
# Installs the committed code in each way that a user can, outside the checkout, and runs a job with it.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
cp "$root/inputs/geometries/s66_01.xyz" "$scratch"
cd "$scratch"

cargo install --quiet --locked --git "file://$root" --root . cp-driver
bin/cp-driver run s66_01.xyz --basis aug-cc-pVDZ --tensor vvvo --rank 1X

python3 -m venv venv
venv/bin/pip install --quiet maturin
(cd "$root" && "$scratch/venv/bin/maturin" build --quiet --release --out "$scratch/wheels")
for source in wheels/*.whl "git+file://$root"; do
    venv/bin/pip install --quiet --force-reinstall "$source"
    venv/bin/python -c '
import glob, numpy, cp_coulomb
print(cp_coulomb.load(glob.glob("s66_01.out/*.h5")[0]))
print(cp_coulomb.from_file("s66_01.xyz", basis="STO-3G").thc("vovo", 10))
print(cp_coulomb.cp4(numpy.random.default_rng(0).normal(size=(9, 5, 5)), rank="2X"))'
done

(cd "$root" && cargo package --quiet --workspace --exclude cp-tests)
echo "Every installation works."
