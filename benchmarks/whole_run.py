"""From an XYZ file to saved factors, stage by stage: `vvvo` at 1X, to an error of 45%.

    python benchmarks/whole_run.py water12_tip4p --other DRIVER --psi4 PATH    # beside another build, and Psi4's SCF
    python benchmarks/whole_run.py water04_tip4p water06_tip4p water08_tip4p   # how the stages grow
    python benchmarks/whole_run.py s66_24 --to-b --other DRIVER                # only as far as B, with MP2

A stage's share is the rate of its products over that of a large one, measured before and after the run. An operation
in single precision counts as half, in the stages that are mostly so.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import psi4_peer
from harness import DRIVER, factorize, gemm_rate, header, molecule, row, run, warm_memory

STAGES = {
    "integrals": "Integrals for Hartree-Fock",
    "hartree_fock": "Hartree-Fock",
    "square_root": "Integrals for B",
    "transformation": "Transformation",
    "fits": "Norm, fit and error",
}
# The largest element of the orbital gradient at which both programs may stop.
GRADIENT = 1.5e-7
# def2-universal-JKFIT has about this many functions for each of the RI set's.
SCF_TERMS = 0.96
# The Fock builds of a usual run, in double precision, and the share of the pairs and terms that a usual sweep reads.
FOCK_BUILDS, SWEEP_SHARE = 7.5, 0.05


def operations(results: Any) -> dict[str, float]:
    """About those of each stage's matrix products, from the shapes."""
    system, fit = results["system"], results["factorizations"][0]
    n, x, o, v = (system[key] for key in ("n_ao", "n_aux", "n_occupied", "n_virtual"))
    pairs, columns, scf_terms = n * (n + 1) / 2, v * (v + 1) / 2 + o * v, SCF_TERMS * x
    projections = 1 + 2 * SWEEP_SHARE * fit["sweeps"]
    return {
        "integrals": pairs * scf_terms**2,
        "hartree_fock": FOCK_BUILDS * 3 * scf_terms * n * n * (o + system["n_frozen"]),
        "square_root": pairs * x * x,
        "transformation": x * n * (2 * o * (n + v) + v * (2 * n + v) / 2),
        "fits": x * columns * (x + 2 * fit["rank"] * projections) / 2,
    }


def timed(text: str, driver: Path) -> Any:
    warm_memory(8)
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        return run(text, Path(folder), driver=driver) | {"wall": time.perf_counter() - start}


def summary(title: str, results: Any) -> None:
    system, resources, fit = results["system"], results["resources"], results["factorizations"][0]
    memory = resources["peak_bytes"][0] / 1e9, resources["estimated_peak_bytes"] / 1e9
    energies = f"{system['scf_energy']:.10f}", "" if system["mp2_energy"] is None else f"{system['mp2_energy']:.10f}"
    norms = (f"{fit[key]:.9f}" for key in ("tensor_norm", "error_norm"))
    row(title, system["seconds"], results["wall"], *memory, *energies, *norms)


def benchmark(name: str, args: argparse.Namespace) -> None:
    text = molecule(name) + factorize(tensor="vvvo", ranks="1X", target_error=0.45)
    if args.to_b:
        fits = factorize(tensor=["vvvo", "vovo"], method="truncation", ranks=1)
        text = molecule(name) + fits + "[output]\nelement_errors = false\nenergies = true\n"
    before, ours = gemm_rate("f64"), timed(text, DRIVER)
    rate, seconds = (before + gemm_rate("f64")) / 2, ours["resources"]["stage_seconds"]
    header(name, "seconds", f"share of {rate / 1e9:.0f} GFLOP/s")
    for stage, count in operations(ours).items():
        if stage != "fits" or not args.to_b:
            row(STAGES[stage], seconds[stage], f"{count / seconds[stage] / rate:.0%}")
    if args.psi4:
        with tempfile.TemporaryDirectory() as folder:
            energy, theirs = psi4_peer.hartree_fock(Path(folder), args.psi4, name, "aug-cc-pVDZ", GRADIENT)
        own = seconds["integrals"] + seconds["hartree_fock"]
        print(
            f"\nHartree-Fock: {own:.1f} s. Psi4: {energy:.8f} Eh in {theirs:.1f} s, {theirs / own:.2f} times as long."
        )
    header("build", "to B / s", "whole / s", "peak / GB", "estimate / GB", "SCF", "MP2", "norm", "error")
    summary("this", ours)
    if args.other:
        other = timed(text, args.other)
        summary("other", other)
        ratios = other["system"]["seconds"] / ours["system"]["seconds"], other["wall"] / ours["wall"]
        print("\nThe other build takes {:.2f} times as long to B, and {:.2f} times in all.".format(*ratios), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="+", help="of files in inputs/geometries")
    parser.add_argument("--other", type=Path, help="another build of cp-driver")
    parser.add_argument("--psi4", help="the program")
    parser.add_argument("--to-b", action="store_true")
    args = parser.parse_args()
    for name in args.names:
        benchmark(name, args)


if __name__ == "__main__":
    main()
