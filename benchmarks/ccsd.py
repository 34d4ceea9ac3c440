"""The time, the error and the memory of CCSD.

    python benchmarks/ccsd.py peers --psi4 PATH    # beside Psi4's fnocc; --pyscf adds PySCF's dfccsd
    python benchmarks/ccsd.py accuracy             # the default against the exact ladder, with interaction energies
    python benchmarks/ccsd.py ladders              # THC, CP4 and robust CP3
    python benchmarks/ccsd.py clusters             # two to eight waters; --errors compares with a fit of twice the rank

Every program has a frozen core, the basis's RI partner, and orbitals from def2-universal-JKFIT. Times run from those
orbitals to the energy, and every program stops at the same thresholds.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import psi4_peer
from harness import atoms, geometry, header, row, run

DOUBLE, TRIPLE = "aug-cc-pVDZ", "aug-cc-pVTZ"
# Each complex with the atoms of its first molecule.
S66 = {"s66_01": 3, "s66_02": 3, "s66_03": 3, "s66_09": 7, "s66_59": 4}
CLUSTERS = ["s66_01", "water04_tip4p", "water06_tip4p", "water08_tip4p"]
KCAL_PER_HARTREE = 627.509474063
EXACT = "ladder = 'exact'\ntolerance = 1e-6"
# For clusters whose exact ladder takes too long.
NEARLY_EXACT = "rank = '2X'\ntolerance = 1e-5"


def ours(folder: Path, name: str, basis: str = DOUBLE, keys: str = "", ghosts: range = range(0)) -> Any:
    text = f"[molecule]\nxyz = '{geometry(name)}'\nghosts = {list(ghosts)}\n[basis]\norbital = '{basis}'\n"
    results = run(f"{text}[ccsd]\n{keys}", folder)
    return results["system"]["ccsd"] | {"system": results["system"], "resources": results["resources"]}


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
    row(f"s66_01 {TRIPLE}", 1e6 * error(folder, "s66_01", TRIPLE), "")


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
        memory = own["resources"]["peak_bytes"][0] / 1e9, own["resources"]["estimated_peak_bytes"] / 1e9
        counts = 1e3 * own["correction"], own["corrections"], own["iterations"], own["seconds"]
        energy = own["correlation_energy"]
        off = 1e6 * (energy - ours(folder, name, keys=NEARLY_EXACT)["correlation_energy"]) if args.errors else ""
        row(name, f"{energy:.7f}", *counts, *memory, off)


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (peers, accuracy, ladders, clusters)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--psi4", help="the program")
    parser.add_argument("--pyscf", action="store_true")
    parser.add_argument("--errors", action="store_true")
    parser.add_argument("--count", type=int, help="of peers and clusters, only the first so many systems")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        benchmarks[args.benchmark](Path(folder), args)


if __name__ == "__main__":
    main()
