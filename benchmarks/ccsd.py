"""The time, the error and the memory of CCSD.

    python benchmarks/ccsd.py peers --psi4 PATH    # beside Psi4's fnocc; --pyscf adds PySCF's dfccsd
    python benchmarks/ccsd.py accuracy             # the default against the exact ladder, with interaction energies
    python benchmarks/ccsd.py ladders              # THC, CP4 and robust CP3
    python benchmarks/ccsd.py clusters             # two to eight waters; --errors compares with a fit of twice the rank
    python benchmarks/ccsd.py release --other DRIVER    # beside another build
    python benchmarks/ccsd.py memory               # six and eight waters, under a cap and without
    python benchmarks/ccsd.py processes            # six waters under MPI

Every program has a frozen core, the basis's RI partner, and orbitals from def2-universal-JKFIT. Times run from those
orbitals to the energy, and every program stops at the same thresholds.
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import psi4_peer
from harness import DRIVER, atoms, geometry, header, row, run

DOUBLE, TRIPLE = "aug-cc-pVDZ", "aug-cc-pVTZ"
# Each complex with the atoms of its first molecule.
S66 = {"s66_01": 3, "s66_02": 3, "s66_03": 3, "s66_09": 7, "s66_59": 4}
CLUSTERS = ["s66_01", "water04_tip4p", "water06_tip4p", "water08_tip4p"]
HARD = {
    "benzene": "\n".join(atoms("s66_54")[:12]),
    "hydroxide with water": "5\ncharge=-1\nO 0 0 0\nH 0 0.92 -0.28\nO 0 0 2.55\nH 0 0.02 1.45\nH 0.93 0 2.78",
    "stretched water dimer": "O 0 0 0\nH 0 0 1.5\nH 0.93 0 -0.25\nO -1.4 0 -2.5\nH -0.9 0 -1.67\nH -2.33 0 -2.26",
}
CAPS = {"water06_tip4p": "1.6GB", "water08_tip4p": "4GB"}
KCAL_PER_HARTREE = 627.509474063
EXACT = "ladder = 'exact'\ntolerance = 1e-6"
# For clusters whose exact ladder takes too long.
NEARLY_EXACT = "rank = '2X'\ntolerance = 1e-5"


def ours(
    folder: Path,
    name: str,
    basis: str = DOUBLE,
    keys: str = "",
    ghosts: range = range(0),
    flags: Sequence[str] = (),
    launcher: Sequence[str] = (),
    driver: Path = DRIVER,
) -> Any:
    path = folder / f"{name}.xyz" if name in HARD else geometry(name)
    if name in HARD:
        path.write_text(HARD[name])
    text = f"[molecule]\nxyz = '{path}'\nghosts = {list(ghosts)}\n[basis]\norbital = '{basis}'\n"
    results = run(f"{text}[ccsd]\n{keys}", folder, flags, launcher, driver)
    return results["system"]["ccsd"] | {"system": results["system"], "resources": results["resources"]}


def gigabytes(own: Any) -> tuple[float, float]:
    """The largest peak of a process, and its estimate."""
    return max(own["resources"]["peak_bytes"]) / 1e9, own["resources"]["estimated_peak_bytes"] / 1e9


def pyscf(name: str, basis: str) -> tuple[float, float]:
    from pyscf import df, gto, scf
    from pyscf.cc import dfccsd

    mol = gto.M(atom=str(geometry(name)), basis=basis, verbose=0, max_memory=16000)
    solver = dfccsd.RCCSD(scf.RHF(mol).density_fit("def2-universal-jkfit").run()).set_frozen()
    solver.with_df, start = df.DF(mol, f"{basis}-ri"), time.perf_counter()
    return solver.run(
        conv_tol=psi4_peer.ENERGY, conv_tol_normt=psi4_peer.AMPLITUDES
    ).e_corr, time.perf_counter() - start


def peers(folder: Path, args: argparse.Namespace) -> None:
    header("system", "basis", "peer", "its energy", "ours", "its seconds", "ours", "ratio")
    for name, basis in [("s66_01", DOUBLE), ("water04_tip4p", DOUBLE), ("s66_01", TRIPLE)][: args.count]:
        # The first run leaves the orbitals, so that the second times the integrals and the transformation alone.
        ours(folder, name, basis, "rank = 1\ntolerance = 0.9")
        own = ours(folder, name, basis)
        seconds = own["system"]["seconds"] + own["seconds"]
        others = {"Psi4": psi4_peer.correlation(folder, args.psi4, name, basis, "ccsd")} if args.psi4 else {}
        others |= {"PySCF": pyscf(name, basis)} if args.pyscf else {}
        for peer, (energy, theirs) in others.items():
            row(
                name,
                basis,
                peer,
                f"{energy:.6f}",
                f"{own['correlation_energy']:.6f}",
                theirs,
                seconds,
                theirs / seconds,
            )


def error(folder: Path, name: str, basis: str = DOUBLE, ghosts: range = range(0)) -> float:
    fitted, reference = (ours(folder, name, basis, keys, ghosts)["correlation_energy"] for keys in ("", EXACT))
    return float(fitted - reference)


def accuracy(folder: Path, _: argparse.Namespace) -> None:
    header("system", "error / microhartree", "of the counterpoise interaction energy / kcal/mol")
    for name, first in S66.items():
        whole = error(folder, name)
        parts = [
            error(folder, name, ghosts=part) for part in (range(1, first + 1), range(first + 1, len(atoms(name)) + 1))
        ]
        row(name, 1e6 * whole, KCAL_PER_HARTREE * (whole - sum(parts)))
    for name in *HARD, "water04_tip4p":
        row(name, 1e6 * error(folder, name), "")


def release(folder: Path, args: argparse.Namespace) -> None:
    header("system", "seconds", "the other's", "ratio", "peak / GB", "the other's", "difference / microhartree")
    for name in ["s66_01", "s66_54", "water06_tip4p"][: args.count]:
        own, other = ours(folder, name), ours(folder / "other", name, driver=args.other)
        seconds = own["seconds"], other["seconds"], other["seconds"] / own["seconds"]
        difference = 1e6 * (own["correlation_energy"] - other["correlation_energy"])
        row(name, *seconds, gigabytes(own)[0], gigabytes(other)[0], difference)


def memory(folder: Path, args: argparse.Namespace) -> None:
    header("system", "cap", "energy", "error estimate / microhartree", "seconds", "peak / GB", "estimate")
    for name, cap in list(CAPS.items())[: args.count]:
        for flags in [], ["--memory", cap]:
            own = ours(folder, name, flags=flags)
            energies = f"{own['correlation_energy']:.7f}", 1e6 * own["error_estimate"]
            row(name, cap if flags else "", *energies, own["seconds"], *gigabytes(own))


def processes(folder: Path, _: argparse.Namespace) -> None:
    header("processes of one thread", "energy", "seconds", "peak / GB", "estimate")
    for count in 1, 2, 4:
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", str(count)]
        own = ours(folder, "water06_tip4p", flags=["--threads", "1"], launcher=launcher)
        row(count, f"{own['correlation_energy']:.7f}", own["seconds"], *gigabytes(own))


def ladders(folder: Path, _: argparse.Namespace) -> None:
    header("ladder", "correction / mEh", "corrections", "iterations", "error / microhartree", "seconds")
    exact = ours(folder, "water04_tip4p", keys=EXACT)
    for ladder in "thc", "rcp3", "cp4", "exact":
        own = exact if ladder == "exact" else ours(folder, "water04_tip4p", keys=f"ladder = '{ladder}'")
        difference = 1e6 * (own["correlation_energy"] - exact["correlation_energy"])
        row(ladder, 1e3 * own["correction"], own["corrections"], own["iterations"], difference, own["seconds"])


def clusters(folder: Path, args: argparse.Namespace) -> None:
    header(
        "system", "energy", "correction / mEh", "corrections", "iterations", "seconds", "peak / GB", "estimate", "error"
    )
    for name in CLUSTERS[: args.count]:
        own = ours(folder, name)
        counts = 1e3 * own["correction"], own["corrections"], own["iterations"], own["seconds"]
        energy = own["correlation_energy"]
        off = 1e6 * (energy - ours(folder, name, keys=NEARLY_EXACT)["correlation_energy"]) if args.errors else ""
        row(name, f"{energy:.7f}", *counts, *gigabytes(own), off)


def main() -> None:
    benchmarks = {
        benchmark.__name__: benchmark for benchmark in (peers, accuracy, ladders, clusters, release, memory, processes)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--psi4", help="the program")
    parser.add_argument("--other", type=Path, help="another build of cp-driver")
    parser.add_argument("--pyscf", action="store_true")
    parser.add_argument("--errors", action="store_true")
    parser.add_argument("--count", type=int, help="only the first so many systems")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        benchmarks[args.benchmark](Path(folder), args)


if __name__ == "__main__":
    main()
