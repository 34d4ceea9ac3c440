"""How the solvers scale.

python benchmarks/scaling.py machine    # share of the GEMM rate, one against two threads, and TensorLy
python benchmarks/scaling.py clusters [4 6 ...]
python benchmarks/scaling.py mpi [1 2 ...]    # needs a driver built with --features mpi
python benchmarks/scaling.py quality    # the final errors of both solvers
python benchmarks/scaling.py search     # the rank search against cold fits
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

# Let OpenBLAS pick its best kernel.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

from harness import CASES, NO_ANALYSIS, ROOT, factorize, header, molecule, row, run

DIMER = molecule("s66_01")


def machine(folder: Path) -> None:
    header("case", "solver", "1 thread / s", "2 threads / s", "ratio", "GFLOP/s", "GEMM / GFLOP/s")
    for name in "s66_01", "water04_tip4p":
        text = (
            molecule(name) + factorize(tensor="vvvo", ranks="3X", solver=["als", "fast"], max_sweeps=12) + NO_ANALYSIS
        )
        one, two = (run(text, folder, ["--threads", threads]) for threads in "12")
        rates = json.loads(subprocess.check_output([ROOT / "target/release/examples/gemm_rate"]))
        x, o, v = (two["system"][key] for key in ("n_aux", "n_occupied", "n_virtual"))
        r = 3 * x
        flops = 4 * x * r * (v * (v + 1) / 2 + v * o) + 4 * r**3 / 3 + 3 * (3 * v + o) * r**2
        for single, double in zip(one["factorizations"], two["factorizations"], strict=True):
            slow, quick = single["seconds_per_sweep"], double["seconds_per_sweep"]
            share = (flops / quick / 1e9, rates["f64"]) if single["solver"] == "als" else ("", "")
            row(f"{name} vvvo 3X", single["solver"], slow, quick, slow / quick, *share)
    tensorly(folder)


def tensorly(folder: Path) -> None:
    import h5py
    import numpy as np
    from tensorly.decomposition import parafac

    results = run(DIMER + factorize(tensor="vvvo", ranks="1X") + NO_ANALYSIS + "network = true", folder)
    with h5py.File(folder / "network_vvvo.h5") as file:
        dense = np.tensordot(file["left"][()], file["right"][()], (0, 0))
    start = time.perf_counter()
    found, errors = parafac(
        dense, results["system"]["n_aux"], init="random", tol=1e-3, random_state=0, return_errors=True
    )
    seconds, error = (
        time.perf_counter() - start,
        float(np.linalg.norm(found.to_tensor() - dense) / np.linalg.norm(dense)),
    )
    ours = run(DIMER + factorize(tensor="vvvo", ranks="1X", target_error=error) + NO_ANALYSIS, folder)[
        "factorizations"
    ][0]
    print(f"\nparafac: {seconds:.2f} s, {len(errors)} sweeps to {error:.4f}; fast: {ours['seconds']:.3f} s")


def clusters(folder: Path, sizes: list[int]) -> None:
    header("waters", "v", "X = R", "XYZ to B / s", "s / sweep", "peak / GB", "estimate / GB")
    for size in sizes:
        text = molecule(f"water{size:02}_tip4p") + factorize(tensor="vvvo", ranks="1X", max_sweeps=6) + NO_ANALYSIS
        results = run(text, folder)
        system, resources = results["system"], results["resources"]
        memory = resources["peak_bytes"][0] / 1e9, resources["estimated_peak_bytes"] / 1e9
        per_sweep = results["factorizations"][0]["seconds_per_sweep"]
        row(size, system["n_virtual"], system["n_aux"], system["seconds"], per_sweep, *memory)


def mpi(folder: Path, counts: list[int]) -> None:
    header("processes", "XYZ to B / s", "fit / s", "whole run / s", "largest peak / GB", "estimate / GB", "error")
    text = molecule("water12_tip4p") + factorize(tensor="vvvo", ranks="1X", max_sweeps=8) + NO_ANALYSIS
    for processes in counts:
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(processes)] if processes > 1 else []
        results = run(text, folder / str(processes), ["--threads", "1"], launcher)
        fit, resources = results["factorizations"][0], results["resources"]
        memory = max(resources["peak_bytes"]) / 1e9, resources["estimated_peak_bytes"] / 1e9
        seconds = results["system"]["seconds"], fit["seconds"], resources["seconds"]
        row(processes, *seconds, *memory, f"{fit['error_norm']:.6f}")


def search(folder: Path) -> None:
    def fits(**keys: object) -> Any:
        return run(DIMER + factorize(tensor="vvvo", **keys) + NO_ANALYSIS, folder)["factorizations"]

    header("target", "rank found", "smallest cold rank", "search / s", "cold fit / s", "cold fit to target / s")
    for target in 0.1, 0.01:
        found = fits(target_error=target, seed=[0, 1, 2])
        rank = max(fit["rank"] for fit in found)
        scan = (round(rank * share) for share in (0.8, 0.9, 1.0, 1.1, 1.2, 1.3))
        cold = (fits(ranks=rank, target_error=target)[0] for rank in scan)
        smallest = next((fit["rank"] for fit in cold if fit["termination"] == "target reached"), "none")
        times = fits(ranks=rank)[0]["seconds"], fits(ranks=rank, target_error=target)[0]["seconds"]
        row(
            target,
            " ".join(str(fit["rank"]) for fit in found),
            smallest,
            median(fit["seconds"] for fit in found),
            *times,
        )


def quality(folder: Path) -> None:
    header("case", "als, best of 3 seeds", "fast, worst of 3 seeds", "als / s", "fast / s")
    for name, tensor, multiple in CASES:
        keys = factorize(tensor=tensor, ranks=f"{multiple}X", solver=["als", "fast"], seed=[0, 1, 2])
        fits = run(molecule(name) + keys + NO_ANALYSIS, folder)["factorizations"]
        als, fast = ([fit for fit in fits if fit["solver"] == solver] for solver in ("als", "fast"))
        errors = min(fit["error_norm"] for fit in als), max(fit["error_norm"] for fit in fast)
        seconds = (median(fit["seconds"] for fit in group) for group in (als, fast))
        row(f"{name} {tensor} {multiple}X", *(f"{error:.4g}" for error in errors), *seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=["machine", "clusters", "mpi", "quality", "search"])
    parser.add_argument("sizes", nargs="*", type=int, help="waters, or processes")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.benchmark == "clusters":
            clusters(Path(folder), args.sizes or [4, 6, 8, 12, 16, 20])
        elif args.benchmark == "mpi":
            mpi(Path(folder), args.sizes or [1, 2, 4])
        else:
            {"machine": machine, "quality": quality, "search": search}[args.benchmark](Path(folder))


if __name__ == "__main__":
    main()
