"""What the benchmarks share: running cp-driver on a generated input, and printing Markdown rows."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
DRIVER = Path(os.environ.get("CP_DRIVER", ROOT / "target/release/cp-driver"))
NO_ANALYSIS = "[output]\nelement_errors = false\nenergies = false\n"
# Molecule, tensor, and rank in multiples of X.
CASES = [
    ("s66_01", "vvvv", 1),
    ("s66_01", "vvvv", 3),
    ("s66_01", "vvvv", 10),
    ("s66_01", "vvvo", 1),
    ("s66_01", "vvvo", 5),
    ("s66_02", "vvvv", 3),
    ("s66_02", "vvvo", 3),
]


def geometry(name: str) -> Path:
    return ROOT / f"inputs/geometries/{name}.xyz"


def atoms(name: str) -> list[str]:
    return [line for line in geometry(name).read_text().splitlines()[2:] if line.strip()]


def molecule(name: str) -> str:
    return f"[molecule]\nxyz = '{ROOT}/inputs/geometries/{name}.xyz'\n[basis]\norbital = 'aug-cc-pVDZ'\n"


def factorize(**keys: object) -> str:
    return "[[factorize]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def run(text: str, folder: Path, flags: Sequence[str] = (), launcher: Sequence[str] = (), driver: Path = DRIVER) -> Any:
    """The results of `text`. Every fit is done afresh; only the orbitals of an earlier run in `folder` are reused."""
    folder.mkdir(parents=True, exist_ok=True)
    for finished in [*folder.glob("state/*.json"), *folder.glob("*.h5")]:
        finished.unlink()
    (folder / "input.toml").write_text(text)
    command = [*launcher, str(driver), "run", str(folder / "input.toml"), "--out", str(folder), "--quiet", *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return json.loads((folder / "results.json").read_text())


def warm_memory(gigabytes: int) -> None:
    """A virtual machine's first use of its memory is slow, and would be charged to whichever program runs first."""
    subprocess.run([sys.executable, "-c", f"b'x' * ({gigabytes} << 30)"], check=True)


def gemm_rate(precision: str) -> float:
    """The operations per second of a large product on all threads, in "f32" or "f64"."""
    printed = subprocess.run([DRIVER.parent / "examples/gemm_rate"], capture_output=True, text=True, check=True).stdout
    return 1e9 * float(json.loads(printed)[precision])


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    print("|" + "---|" * len(titles))
