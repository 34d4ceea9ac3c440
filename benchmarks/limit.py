"""Energies at the basis-set limit against published ones and Psi4, and the direct path against the stored one.

python benchmarks/limit.py s66                             # `cbs` for seven complexes
python benchmarks/limit.py s66 --numbers 24 --memory 6GB   # the stacked benzene dimer
python benchmarks/limit.py heavy                           # the correction in heavy-aug-cc-pVTZ
python benchmarks/limit.py x40                             # iodine, with its core potential
python benchmarks/limit.py direct
python benchmarks/limit.py psi4 --numbers 59 --psi4 PATH   # beside Psi4, at equal thresholds
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import psi4_peer
from ccsd import KCAL_PER_HARTREE
from harness import geometry, header, row, run, warm_memory

MP2_LIMIT = "mp2/aug-cc-pv[tq]z"


class Published(NamedTuple):
    """In kcal/mol: MP2 at the limit, and CCSD(T) with its correction in aug-cc-pVDZ and in heavy-aug-cc-pVTZ."""

    mp2: float
    cbs: float
    heavy: float


# Rezac, Riley and Hobza, J. Chem. Theory Comput. 7, 2427 and 3466 (2011).
S66 = {
    1: Published(-4.955, -4.918, -4.966),
    2: Published(-5.694, -5.592, -5.653),
    3: Published(-7.084, -6.908, -6.984),
    4: Published(-8.071, -8.103, -8.169),
    20: Published(-19.000, -19.093, -19.301),
    24: Published(-4.703, -2.822, -2.758),
    54: Published(-3.567, -3.277, -3.277),
    59: Published(-2.873, -2.850, -2.899),
}
# MP2 at the limit, with iodine's 4d shell frozen: the same authors, J. Chem. Theory Comput. 8, 4285 (2012).
X40 = {15: -2.610, 36: -4.519}
ANION = "4\ncharge=-1\nF 0 0 0\nO 0 0 2.45\nH 0.05 0 1.39\nH 0.93 0 2.7\n"
# Functions at the middle of two bonds of ethyne make its basis nearly dependent.
DEPENDENT = "7\n\nC 0 0 0.6\nC 0 0 -0.6\nH 0 0 1.66\nH 0 0 -1.66\nNe 0 3.6 0\n@C 0 0 0.3\n@C 0 0 -0.3\n"


def interaction(path: Path, level: str, args: argparse.Namespace, more: str = "") -> Any:
    """`more` continues the table [energy], and ends with [interaction] if it is given."""
    text = f"[molecule]\nxyz = '{path}'\n[energy]\nlevel = '{level}'\n{more or '[interaction]'}\n"
    with tempfile.TemporaryDirectory() as folder:
        return run(text, Path(folder), ["--memory", args.memory] if args.memory else [])


def kcal(energy: float) -> str:
    return f"{KCAL_PER_HARTREE * energy:.3f}"


def resources(results: Any) -> list[object]:
    own = results["resources"]
    stages = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in own["stage_seconds"].items())
    return [f"{own['seconds']:.1f}", own["peak_bytes"][0] / 1e9, own["estimated_peak_bytes"] / 1e9, stages]


RESOURCES = "seconds", "peak / GB", "estimate / GB", "stages"


def s66(args: argparse.Namespace) -> None:
    header("S66", "MP2", "published", "CCSD(T)", "±", "published", *RESOURCES)
    for number in args.numbers or [1, 2, 3, 4, 20, 54, 59]:
        results = interaction(geometry(f"s66_{number:02}"), "cbs", args)
        found, published = results["system"]["interaction"], S66[number]
        ours = kcal(found["ccsd_t"]), kcal(found["ccsd_t_error"])
        row(number, kcal(found["mp2"]), f"{published.mp2:.3f}", *ours, f"{published.cbs:.3f}", *resources(results))


def heavy(args: argparse.Namespace) -> None:
    header("S66", "CCSD(T)", "published", *RESOURCES)
    for number in args.numbers or [1, 2, 59]:
        results = interaction(geometry(f"s66_{number:02}"), f"{MP2_LIMIT} + d:ccsd(t)/heavy-aug-cc-pvtz", args)
        row(number, kcal(results["system"]["interaction"]["ccsd_t"]), f"{S66[number].heavy:.3f}", *resources(results))


def x40(args: argparse.Namespace) -> None:
    header("X40", "MP2", "published", *RESOURCES)
    for number in args.numbers or X40:
        results = interaction(
            geometry(f"x40_{number}"), MP2_LIMIT, args, "[orbitals]\ncore = { I = 23 }\n[interaction]"
        )
        row(number, kcal(results["system"]["interaction"]["mp2"]), f"{X40[number]:.3f}", *resources(results))


def direct(args: argparse.Namespace) -> None:
    def totals(system: Any) -> list[Any]:
        return [term for part in [system, *system["interaction"]["parts"]] for term in part["energy"]["terms"]]

    cases = {f"S66 {number}": (geometry(f"s66_{number:02}").read_text(), "") for number in args.numbers or [1, 3, 59]}
    cases["Fluoride with water"] = ANION, "fragments = [[1], [2, 3, 4]]\ncharges = [-1, 0]"
    cases["Ethyne with neon, nearly dependent"] = DEPENDENT, ""
    errors = "interaction / kcal/mol", "largest in a total / microhartree", "largest estimate"
    header("complex", "dropped functions", *errors, "direct / s", "stored / s", "direct / GB", "stored / GB")
    for name, (text, keys) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "complex.xyz"
            path.write_text(text)
            both = [
                interaction(path, MP2_LIMIT, args, f"direct = {way}\n[interaction]\n{keys}")
                for way in ("true", "false")
            ]
        own, stored = (results["system"] for results in both)
        moved = KCAL_PER_HARTREE * (own["interaction"]["mp2"] - stored["interaction"]["mp2"])
        largest = max(abs(a["energy"] - b["energy"]) for a, b in zip(totals(own), totals(stored), strict=True))
        estimate = max(term["error"] for term in totals(own))
        seconds = [results["resources"]["seconds"] for results in both]
        peaks = [results["resources"]["peak_bytes"][0] / 1e9 for results in both]
        row(name, own["n_dropped_ao"], f"{moved:.4f}", 1e6 * largest, 1e6 * estimate, *seconds, *peaks)


def psi4(args: argparse.Namespace) -> None:
    """A machine's speed drifts, so each run of Psi4 is compared with the mean of ours before it and after it."""
    header("S66", "ours / kcal/mol", "Psi4", "ours / s", "Psi4 / s", "times ours")
    warm_memory(4)
    for number in args.numbers or [59]:
        name = f"s66_{number:02}"
        results = interaction(geometry(name), "cbs", args)
        for _ in range(args.rounds):
            found, before = results["system"]["interaction"], results["resources"]["seconds"]
            with tempfile.TemporaryDirectory() as folder:
                energy, theirs = psi4_peer.interaction_at_limit(Path(folder), args.psi4, name, found["fragments"])
            results = interaction(geometry(name), "cbs", args)
            seconds = (before + results["resources"]["seconds"]) / 2
            row(number, kcal(found["ccsd_t"]), kcal(energy), seconds, theirs, theirs / seconds)


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (s66, heavy, x40, direct, psi4)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--numbers", type=int, nargs="+")
    parser.add_argument("--memory", help="the budget, such as 6GB")
    parser.add_argument("--psi4", help="the program")
    parser.add_argument("--rounds", type=int, default=3, help="of the comparison with Psi4")
    args = parser.parse_args()
    benchmarks[args.benchmark](args)


if __name__ == "__main__":
    main()
