"""Fits of networks without two sides.

    python benchmarks/networks.py yardstick | order | sine | from-thc

`yardstick` times us to the error that network_als.py ends on, in interleaved runs. `order` times a sweep over ever
longer trains. `sine` fits 1e15 elements in the driver. `from-thc` sets CP4 from THC beside CP4 from B.
"""

import argparse
import itertools
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import cp_coulomb
import numpy as np
from harness import factorize, geometry, header, row, run
from network_als import Array, Diagram, equation, fit


def as_network(diagram: Diagram) -> cp_coulomb.TensorNetwork:
    operands = itertools.chain.from_iterable(zip(diagram.tensors, diagram.indices, strict=True))
    return cp_coulomb.TensorNetwork(*operands, range(diagram.order))


def ring(cores: list[Array]) -> Diagram:
    order = len(cores)
    return Diagram(cores, [[order + mode, mode, order + (mode + 1) % order] for mode in range(order)], order)


def train(order: int = 12) -> Diagram:
    """Random cores of 48 x 24 x 48, whose bonds fall off as the inverse square."""
    generator = np.random.default_rng(0)
    cores = []
    for mode in range(order):
        shape = 48 if mode > 0 else 1, 24, 48 if mode + 1 < order else 1
        cores.append(generator.normal(size=shape) / np.sqrt(24) / np.arange(1, shape[2] + 1) ** 2)
    return ring(cores)


def grid() -> Diagram:
    """A 4 x 4 lattice with an open index of 4 on each site, and bonds of 3 that fall off by 0.15."""
    side = 4
    generator = np.random.default_rng(0)
    indices = [[site] for site in range(side**2)]
    pairs = itertools.combinations(range(side**2), 2)
    bonds = [(a, b) for a, b in pairs if b == a + side or (b == a + 1 and b % side)]
    for number, ends in enumerate(bonds, side**2):
        for site in ends:
            indices[site].append(number)
    tensors = []
    for own in indices:
        shape = [3] * (len(own) - 1)
        tensors.append(generator.normal(size=[4, *shape]) * 0.15 ** np.indices(shape).sum(axis=0))
    return Diagram(tensors, indices, side**2)


def waters(count: int) -> cp_coulomb.System:
    return cp_coulomb.from_file(geometry(f"water{count:02}_tip4p"), "aug-cc-pVDZ")


def thc() -> Diagram:
    """(ai|bj) of six waters, as THC of rank 1X."""
    factors = waters(6).thc("vovo", "1X", max_sweeps=30)
    return Diagram([*factors.factors, factors.array("core")], [[0, 4], [1, 4], [2, 5], [3, 5], [4, 5]], 4)


def yardstick() -> None:
    header("network", "rank", "error", "sweeps, theirs / ours", "yardstick / s", "ours / s", "ratio")
    ratios = []
    for make, rank in (train, 300), (grid, 100), (thc, 1400):
        diagram = make()
        fits, seconds, sweeps = [], [], []
        for seed in range(3):
            fits.append(fit(diagram, rank, seed))
            began = time.perf_counter()
            ours = cp_coulomb.cp(as_network(diagram), rank, target_error=fits[-1].relative_error, seed=seed)
            seconds.append(time.perf_counter() - began)
            sweeps.append(ours.attributes["sweeps"])
            if ours.error_norm / ours.tensor_norm > fits[-1].relative_error:
                raise SystemExit(f"{make.__name__} missed its target")
        ratios.append(median(theirs.seconds / own for theirs, own in zip(fits, seconds, strict=True)))
        error, slow = median(f.relative_error for f in fits), median(f.seconds for f in fits)
        counts = f"{median(f.sweeps for f in fits)} / {median(sweeps)}"
        row(make.__name__, rank, error, counts, slow, median(seconds), ratios[-1])
    print(f"\ngeometric mean: {geometric_mean(ratios):.3g}")


def sweep_seconds(network: cp_coulomb.TensorNetwork) -> float:
    clock: list[float] = []
    cp_coulomb.cp(network, 300, max_sweeps=12, progress=lambda _: clock.append(time.perf_counter()))
    return float(np.median(np.diff(clock)))


def order() -> None:
    header("order", "ms per sweep", "ms per sweep and mode")
    for count in 12, 30, 60, 120:
        milliseconds = 1e3 * sweep_seconds(as_network(train(count)))
        row(count, milliseconds, milliseconds / count)


def sine() -> None:
    """sin(x1 + ... + x10) on 32 points each: a product of rotations."""
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    rotations = np.stack(
        [np.stack([np.cos(angles), np.sin(angles)], 1), np.stack([-np.sin(angles), np.cos(angles)], 1)]
    )
    diagram = ring([rotations[:1], *[rotations] * 8, rotations[..., 1:]])
    header("seed", "error", "sweeps", "seconds", "peak / MB")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        np.savez(folder / "sine.npz", *diagram.tensors, equation=equation(diagram.indices, list(range(diagram.order))))
        for seed in range(10):
            text = f"[network]\nfile = '{folder}/sine.npz'\n" + factorize(ranks=10, target_error=1e-6, seed=seed)
            results = run(text, folder / "out")
            [record] = results["factorizations"]
            peak = results["resources"]["peak_bytes"][0] / 1e6
            row(seed, record["error_norm"] / record["tensor_norm"], record["sweeps"], record["seconds"], peak)


def timed(
    work: Callable[..., cp_coulomb.Factors], *arguments: Any, **keywords: Any
) -> tuple[cp_coulomb.Factors, float]:
    began = time.perf_counter()
    return work(*arguments, **keywords), time.perf_counter() - began


def from_thc() -> None:
    header("waters", "rank", "THC: error", "s", "CP4 from it: error", "s", "CP4 from B: error", "s")
    for count in 4, 6, 8, 12:
        network = waters(count).network("vovo")
        first, first_seconds = timed(cp_coulomb.thc, network, rank="1X", tolerance=1e-2)
        direct, direct_seconds = timed(cp_coulomb.cp4, network, rank="2X", tolerance=1e-2)
        second, second_seconds = timed(cp_coulomb.cp, first, direct.rank, tolerance=1e-2)
        from_b = (cp_coulomb.TensorNetwork(second) - cp_coulomb.TensorNetwork(network)).norm()
        errors = [error / network.norm() for error in (first.error_norm, from_b, direct.error_norm)]
        seconds = first_seconds, second_seconds, direct_seconds
        row(count, direct.rank, *itertools.chain.from_iterable(zip(errors, seconds, strict=True)))


if __name__ == "__main__":
    parts = {"yardstick": yardstick, "order": order, "sine": sine, "from-thc": from_thc}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
