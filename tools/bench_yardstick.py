"""Time `fast` to within 0.5% of the error that a yardstick reaches, in interleaved runs.

    python tools/bench_yardstick.py YARDSTICK.py [--large]

The yardstick is the paper's algorithm in NumPy. Called with `NETWORK.h5 RANK [--guess full] --seed N`, it prints one
JSON line with `error_norm`, `sweeps` and `seconds`.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from harness import CASES, NO_ANALYSIS, factorize, header, molecule, row, run


def compare(yardstick: str, case: tuple[str, str, int], large: bool, folder: Path) -> float:
    name, tensor, multiple = case
    text = molecule(name) + factorize(tensor=tensor, method="truncation", ranks=1) + NO_ANALYSIS + "network = true"
    system = run(text, folder / "network")["system"]
    path, rank, norm = folder / f"network/network_{tensor}.h5", multiple * system["n_aux"], system["tensors"][0]["norm"]

    def ours(**keys: object) -> Any:
        text = f"[network]\nfile = '{path}'\n" + factorize(ranks=rank, **keys) + NO_ANALYSIS
        return run(text, folder / "fit")["factorizations"][0]

    pairs, per_sweep = [], []
    for seed in range(1 if large else 3):
        command = [sys.executable, yardstick, str(path), str(rank), "--seed", str(seed), *["--guess", "full"] * large]
        theirs = json.loads(subprocess.check_output(command))
        fast = ours(seed=seed, target_error=1.005 * theirs["error_norm"] / norm)
        if fast["termination"] != "target reached":
            raise SystemExit(f"{case} missed its target")
        pairs.append((theirs, fast))
        if case == CASES[1]:
            als = ours(seed=seed, solver="als")
            per_sweep.append((theirs["seconds"] / theirs["sweeps"]) / (als["seconds"] / als["sweeps"]))
    slow, quick = ({key: median(pair[side][key] for pair in pairs) for key in pairs[0][0]} for side in (0, 1))
    ratio: float = slow["seconds"] / quick["seconds"]
    sweeps = f"{slow['sweeps']} / {quick['sweeps']}"
    row(f"{name} {tensor} {multiple}X", slow["error_norm"], sweeps, slow["seconds"], quick["seconds"], ratio)
    if per_sweep:
        print(f"A sweep of als is {median(per_sweep):.2f} times as fast as the yardstick's.", file=sys.stderr)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("yardstick")
    parser.add_argument("--large", action="store_true", help="one run on twelve waters, in place of the seven cases")
    args = parser.parse_args()
    header("case", "error", "sweeps", "yardstick / s", "fast / s", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        cases = [("water12_tip4p", "vvvo", 1)] if args.large else CASES
        ratios = [compare(args.yardstick, case, args.large, Path(folder)) for case in cases]
    print(f"\nGeometric mean: {geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
