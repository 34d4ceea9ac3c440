"""Time `fast` to within 0.5% of the error that a yardstick reaches, in interleaved runs.

    python benchmarks/yardstick.py [--large | --als]

The yardstick is paper_als.py: the paper's algorithm in NumPy.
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

YARDSTICK = Path(__file__).with_name("paper_als.py")


class Case:
    """A network on disk, which both programs fit."""

    def __init__(self, name: str, tensor: str, multiple: int, folder: Path) -> None:
        text = molecule(name) + factorize(tensor=tensor, method="truncation", ranks=1) + NO_ANALYSIS + "network = true"
        system = run(text, folder / "network")["system"]
        self.folder, self.title = folder, f"{name} {tensor} {multiple}X"
        self.path = folder / f"network/network_{tensor}.h5"
        self.rank, self.norm = multiple * system["n_aux"], system["tensors"][0]["norm"]

    def ours(self, **keys: object) -> Any:
        text = f"[network]\nfile = '{self.path}'\n" + factorize(ranks=self.rank, **keys) + NO_ANALYSIS
        return run(text, self.folder / "fit")["factorizations"][0]

    def theirs(self, seed: int, guess: str = "sqrt") -> Any:
        arguments = [str(self.path), str(self.rank), "--seed", str(seed), "--guess", guess]
        return json.loads(subprocess.check_output([sys.executable, str(YARDSTICK), *arguments]))


def compare_sweeps(case: Case) -> None:
    header("case", "yardstick / s per sweep", "als / s per sweep", "ratio")
    pairs = [(case.theirs(seed), case.ours(seed=seed, solver="als")) for seed in range(7)]
    slow, quick = (median(fit["seconds"] / fit["sweeps"] for fit in fits) for fits in zip(*pairs, strict=True))
    row(case.title, slow, quick, slow / quick)


def compare(case: Case, large: bool) -> float:
    pairs = []
    for seed in range(1 if large else 3):
        theirs = case.theirs(seed, "full" if large else "sqrt")
        fast = case.ours(seed=seed, target_error=1.005 * theirs["error_norm"] / case.norm)
        if fast["termination"] != "target reached":
            raise SystemExit(f"{case.title} missed its target")
        pairs.append((theirs, fast))
    slow, quick = ({key: median(pair[side][key] for pair in pairs) for key in pairs[0][0]} for side in (0, 1))
    ratio: float = slow["seconds"] / quick["seconds"]
    sweeps = f"{slow['sweeps']} / {quick['sweeps']}"
    row(case.title, slow["error_norm"], sweeps, slow["seconds"], quick["seconds"], ratio)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--large", action="store_true", help="one run on twelve waters, in place of the seven cases")
    parser.add_argument("--als", action="store_true", help="the time of a sweep of als, on the dimer's vvvv at 3X")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.als:
            return compare_sweeps(Case(*CASES[1], Path(folder)))
        header("case", "error", "sweeps", "yardstick / s", "fast / s", "ratio")
        cases = [("water12_tip4p", "vvvo", 1)] if args.large else CASES
        ratios = [compare(Case(*case, Path(folder)), args.large) for case in cases]
    print(f"\nGeometric mean: {geometric_mean(ratios):.1f}")


if __name__ == "__main__":
    main()
