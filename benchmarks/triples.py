"""The speed and the honesty of (T).

    python benchmarks/triples.py speed                # beside CCSD; --exact adds the exact sum, and --pyscf PySCF's
    python benchmarks/triples.py peers --psi4 PATH    # CCSD(T) of four waters; --variants adds FNO and DLPNO
    python benchmarks/triples.py seeds                # the scatter about the exact sum, in error bars

`speed` and `seeds` need the Python module.
"""

import argparse
import resource
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import psi4_peer
from ccsd import DOUBLE, ours
from harness import gemm_rate, geometry, header, row

CLUSTERS = ["s66_01", "water04_tip4p", "water06_tip4p"]
# A hydrogen bond, double bonds with their cores correlated, and a diffuse anion of the second row.
UNLIKE: dict[str, tuple[str, dict[str, Any]]] = {
    "Water dimer": (geometry("s66_01").read_text(), {"basis": DOUBLE}),
    "CO₂, all electrons": ("C 0 0 0\nO 0 0 1.16\nO 0 0 -1.16", {"basis": DOUBLE, "frozen": 0}),
    "Chloride with water": (
        "Cl 0 0 0\nO 0 0 3.13\nH 0.17 0 2.15\nH 0.89 0 3.49",
        {"basis": DOUBLE, "charge": -1},
    ),
}
SEEDS = 100
SCATTER = "exact / microhartree", "error bar", "share", "scatter / error bar", "mean / error bar", "its uncertainty"
# Wide enough that so small a system is sampled at all.
SAMPLED_ERROR = 2e-4


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def speed(_: Path, args: argparse.Namespace) -> None:
    import cp_coulomb

    header("system", "sum", "microhartree", "error bar", "share of terms", "seconds", "peak / GB", "of f32 GEMM")
    for name in args.systems:
        ccsd = cp_coulomb.from_file(geometry(name), DOUBLE).ccsd()
        row(name, "CCSD", f"{1e6 * ccsd.correlation_energy:.1f}", "", "", ccsd.record["seconds"], peak_gigabytes(), "")
        o, v = ccsd.t1.shape
        for title, error in [("default", None), ("exact", 0.0)] if args.exact else [("default", None)]:
            before, found = gemm_rate("f32"), ccsd.with_triples(triples_error=error)
            rate, seconds = (before + gemm_rate("f32")) / 2, found.triples_seconds
            share = f"{2 * (o * v) ** 3 * (o + v) / seconds / rate:.0%}" if error == 0 else ""
            energy = f"{1e6 * found.triples_energy:.1f}", 1e6 * found.triples_error, found.record["triples_share"]
            row(name, title, *energy, seconds, peak_gigabytes(), share)
        if args.pyscf:
            solver, start = ccsd.to_pyscf(), time.perf_counter()
            row(name, "PySCF", f"{1e6 * solver.ccsd_t():.1f}", "", "", time.perf_counter() - start, "", "")


def from_orbitals(folder: Path, name: str) -> tuple[Any, float]:
    """Our CCSD(T), and its seconds from the orbitals on."""
    # The first run leaves the orbitals, so that the second times all that follows them.
    ours(folder, name, keys="rank = 1\ntolerance = 0.9")
    own = ours(folder, name, keys="triples = true")
    return own, own["system"]["seconds"] + own["seconds"] + own["triples_seconds"]


def peers(folder: Path, args: argparse.Namespace) -> None:
    name = CLUSTERS[1]
    own, seconds = from_orbitals(folder, name)
    header("program", "correlation energy", "seconds", "times ours")
    row("ours", f"{own['correlation_energy'] + own['triples_energy']:.6f} ± {own['triples_error']:.6f}", seconds, "")
    row("ours, without (T)", f"{own['correlation_energy']:.6f}", seconds - own["triples_seconds"], "")
    for method in ["ccsd(t)", "fno-ccsd(t)", "dlpno-ccsd(t)"] if args.variants else ["ccsd(t)"]:
        energy, theirs = psi4_peer.correlation(folder, args.psi4, name, DOUBLE, method)
        row(f"Psi4 {method.upper()}", f"{energy:.6f}", theirs, theirs / seconds)


def scatter_row(name: str, ccsd: Any, error: float) -> None:
    """Prints the columns SCATTER of the triples of `ccsd`, sampled to this `error` with each seed."""
    exact = ccsd.with_triples(triples_error=0).triples_energy
    samples = [ccsd.with_triples(triples_error=error, seed=seed) for seed in range(SEEDS)]
    deviations = [(sample.triples_energy - exact) / sample.triples_error for sample in samples]
    scatter = statistics.fmean(deviation**2 for deviation in deviations) ** 0.5
    bar = 1e6 * statistics.fmean(sample.triples_error for sample in samples)
    share = statistics.fmean(sample.record["triples_share"] for sample in samples)
    row(name, f"{1e6 * exact:.1f}", bar, share, scatter, statistics.fmean(deviations), scatter / SEEDS**0.5)


def seeds(folder: Path, _: argparse.Namespace) -> None:
    import cp_coulomb

    header("system", *SCATTER)
    for name, (text, keywords) in UNLIKE.items():
        (folder / "system.xyz").write_text(text)
        ccsd = cp_coulomb.from_file(folder / "system.xyz", **keywords).ccsd()
        scatter_row(name, ccsd, SAMPLED_ERROR)


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (speed, peers, seeds)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--psi4", help="the program")
    parser.add_argument("--pyscf", action="store_true")
    parser.add_argument("--variants", action="store_true")
    parser.add_argument("--exact", action="store_true")
    parser.add_argument("--systems", nargs="+", default=CLUSTERS, help="for speed, the smallest first")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        benchmarks[args.benchmark](Path(folder), args)


if __name__ == "__main__":
    main()
