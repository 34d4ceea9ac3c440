"""The rank that `target_energy_error` finds, beside the rank from which a scan of fresh fits always meets it.

python benchmarks/energy_target.py
"""

import time
from typing import Any

import cp_coulomb
from harness import geometry, header, row

TARGET = 1e-4
MOLECULES = {"water": "aug-cc-pVDZ", "hcn": "cc-pVDZ", "s66_01": "cc-pVDZ"}
FITS: list[tuple[str, dict[str, Any]]] = [
    ("vovo", {"method": "cp4"}),
    ("vovo", {"method": "thc"}),
    ("vvvv", {"method": "thc"}),
    ("vvvv", {"method": "rcp3"}),
]
# The scan goes down from so many times the rank that was found, in steps of this ratio.
HIGHEST = 1.5
STEP = 1.05


def lowest_safe_rank(system: cp_coulomb.System, tensor: str, keywords: dict[str, Any], highest: int) -> int | None:
    """None if even `highest` misses the target."""
    energy = system.mp2_energy if tensor == "vovo" else system.ladder_energy
    exact = energy()
    safe, rank = None, highest
    while rank > 0 and abs(energy(system.factorize(tensor, rank, **keywords)) - exact) <= TARGET:
        safe, rank = rank, int(rank / STEP)
    return safe


def main() -> None:
    header("molecule", "tensor", "method", "rank", "error / mEh", "seconds", "rank of the scan", "ratio")
    for name, basis in MOLECULES.items():
        system = cp_coulomb.from_file(geometry(name), basis)
        for tensor, keywords in FITS:
            began = time.perf_counter()
            found = system.factorize(tensor, target_energy_error=TARGET, **keywords)
            seconds = time.perf_counter() - began
            highest = int(HIGHEST * found.rank)
            safe = lowest_safe_rank(system, tensor, keywords, highest)
            scan = (safe, found.rank / safe) if safe else (f"above {highest}", f"below {1 / HIGHEST:.2f}")
            row(name, tensor, keywords["method"], found.rank, 1e3 * found.energy_error, seconds, *scan)


if __name__ == "__main__":
    main()
