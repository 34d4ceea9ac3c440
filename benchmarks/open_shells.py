"""Open shells: the honesty of their error bar, their cost, and their interaction energies.

    python benchmarks/open_shells.py seeds | cost | o24
    python benchmarks/open_shells.py peers --psi4 PATH --pyscf    # at equal thresholds

Each peer takes half an hour or more. The OpenBLAS in PySCF's wheel may need OPENBLAS_CORETYPE=Haswell to use AVX2.
`cp-driver run inputs/dbh24.toml` gives the barriers.
"""

import argparse
import tempfile
import time
from pathlib import Path
from statistics import median

import cp_coulomb
import psi4_peer
from ccsd import DOUBLE, KCAL_PER_HARTREE
from harness import geometry, header, molecule, row, run, warm_memory
from triples import SCATTER, from_orbitals, scatter_row

CLUSTER, CLOSED_CLUSTER = "oh_water03", "water04_tip4p"
# The ratio of one pair of runs drifts by a third on a shared host.
ROUNDS = 5
# A hydrogen-bonded radical on UHF, and one with a multiple bond on ROHF. Each has a basis, and an error in Eh.
RADICALS = {"o24_13": ("uhf", DOUBLE, 1e-4), "dbh24/hn2": ("rohf", "cc-pVTZ", 2e-4)}
# In kcal/mol, at the basis-set limit: J. Chem. Phys. 154, 134106 (2021), Table IV.
O24 = {11: -2.9372, 13: -5.6719, 14: -7.5687}


def seeds(_: argparse.Namespace) -> None:
    header("radical", *SCATTER)
    for name, (reference, basis, error) in RADICALS.items():
        ccsd = cp_coulomb.from_file(geometry(name), basis, reference=reference).ccsd()
        scatter_row(name, ccsd, error)


def whole_run(name: str) -> dict[str, float]:
    """The columns of `cost`, from the XYZ file on."""
    with tempfile.TemporaryDirectory() as folder:
        results = run(molecule(name) + "[ccsd]\ntriples = true\n", Path(folder))
    resources, ccsd = results["resources"], results["system"]["ccsd"]
    return {
        "seconds": resources["seconds"],
        "CCSD / s": ccsd["seconds"],
        "(T) / s": ccsd["triples_seconds"],
        "iterations": ccsd["iterations"],
        "peak / GB": resources["peak_bytes"][0] / 1e9,
    }


def cost(_: argparse.Namespace) -> None:
    warm_memory(2)
    rounds = [(whole_run(CLOSED_CLUSTER), whole_run(CLUSTER)) for _ in range(ROUNDS)]
    columns = list(rounds[0][0])
    header("system", *columns)
    for name, runs in zip((CLOSED_CLUSTER, CLUSTER), zip(*rounds, strict=True), strict=True):
        row(name, *(median(one[column] for one in runs) for column in columns))
    for number, (closed, radical) in enumerate(rounds, 1):
        row(f"ratio in round {number}", *(radical[column] / closed[column] for column in columns))


def o24(_: argparse.Namespace) -> None:
    header("O24", "MP2", "cbs", "error bar", "published")
    for number, published in O24.items():
        found = cp_coulomb.interaction_energy(geometry(f"o24_{number}"), level="cbs")
        energies = found.mp2, found.energy.total, found.energy.total_error
        row(number, *(f"{KCAL_PER_HARTREE * energy:.3f}" for energy in energies), f"{published:.3f}")


def pyscf() -> tuple[float, float]:
    from pyscf import df, gto, scf
    from pyscf.cc import dfuccsd

    mol = gto.M(atom=str(geometry(CLUSTER)), basis=DOUBLE, spin=1, verbose=0, max_memory=16000)
    solver = dfuccsd.UCCSD(scf.UHF(mol).density_fit("def2-universal-jkfit").run()).set_frozen()
    solver.with_df, start = df.DF(mol, f"{DOUBLE}-ri"), time.perf_counter()
    solver.conv_tol, solver.conv_tol_normt = psi4_peer.ENERGY, psi4_peer.AMPLITUDES
    integrals = solver.ao2mo()
    solver.kernel(eris=integrals)
    return solver.e_corr + solver.ccsd_t(eris=integrals), time.perf_counter() - start


def peers(args: argparse.Namespace) -> None:
    header("program", "correlation energy", "seconds", "times ours")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        own, seconds = from_orbitals(folder, CLUSTER)
        row("ours", f"{own['correlation_energy'] + own['triples_energy']:.6f} ± {own['triples_error']:.6f}", seconds, 1)
        if args.psi4:
            energy, theirs = psi4_peer.doublet_correlation(folder, args.psi4, CLUSTER, DOUBLE)
            row("Psi4", f"{energy:.6f}", theirs, theirs / seconds)
    if args.pyscf:
        energy, theirs = pyscf()
        row("PySCF", f"{energy:.6f}", theirs, theirs / seconds)


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (seeds, cost, o24, peers)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--psi4", help="the program")
    parser.add_argument("--pyscf", action="store_true")
    args = parser.parse_args()
    benchmarks[args.benchmark](args)


if __name__ == "__main__":
    main()
