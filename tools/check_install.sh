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
(cd "$root" && "$scratch/venv/bin/maturin" sdist --out "$scratch/sources")
mkdir unpacked && tar -xzf sources/*.tar.gz -C unpacked --strip-components 1
licences=(LICENSE-MIT LICENSE-APACHE crates/cp-basis/data/LICENSE)
for licence in "${licences[@]}"; do cmp "$root/$licence" "unpacked/$licence"; done

# The README's example finds its geometry in the source distribution.
ln -s unpacked/inputs inputs
sed -n '/^```python$/,/^```$/{/```/!p}' unpacked/README.md >example.py
for source in wheels/*.whl sources/*.tar.gz "git+file://$root"; do
    echo "== $source"
    venv/bin/pip install --quiet --force-reinstall --no-cache-dir "$source"
    for licence in "${licences[@]}"; do
        cmp "$root/$licence" venv/lib/*/site-packages/cp_coulomb-*.dist-info/licenses/"$licence"
    done
    venv/bin/python example.py | grep "MP2 error"
    venv/bin/python -c '
import glob, numpy, cp_coulomb
print(cp_coulomb.load(glob.glob("s66_01.out/*.h5")[0]))
print(cp_coulomb.from_file("s66_01.xyz", basis="STO-3G").thc("vovo", 10))
print(cp_coulomb.cp4(numpy.random.default_rng(0).normal(size=(9, 5, 5)), rank="2X"))'
done

(cd "$root" && cargo package --quiet --workspace --exclude cp-tests)
echo "Every installation works."
