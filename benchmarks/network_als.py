"""The yardstick for any network: textbook ALS, with each right-hand side contracted afresh by opt_einsum."""

import time
from dataclasses import dataclass

import numpy as np
import opt_einsum
import scipy.linalg
from numpy.typing import NDArray

Array = NDArray[np.float64]
# A sweep that gains less than this share of the error is the last, but not among the first few.
LEAST_GAIN = 0.01
FEWEST_SWEEPS = 6
RIDGE = 1e-12


@dataclass
class Diagram:
    """Tensors with the numbers of their indices. The open indices are 0 to `order` - 1."""

    tensors: list[Array]
    indices: list[list[int]]
    order: int

    def extent(self, index: int) -> int:
        pairs = zip(self.tensors, self.indices, strict=True)
        return next(int(tensor.shape[own.index(index)]) for tensor, own in pairs if index in own)

    def unused_index(self) -> int:
        return 1 + max(map(max, self.indices))


@dataclass
class Fit:
    relative_error: float
    sweeps: int
    seconds: float


def equation(inputs: list[list[int]], output: list[int]) -> str:
    words = ["".join(map(opt_einsum.get_symbol, indices)) for indices in [*inputs, output]]
    return ",".join(words[:-1]) + "->" + words[-1]


def squared_norm(diagram: Diagram) -> float:
    offset = diagram.unused_index()
    copy = [[index if index < diagram.order else index + offset for index in own] for own in diagram.indices]
    return float(opt_einsum.contract(equation(diagram.indices + copy, []), *diagram.tensors, *diagram.tensors))


def fit(diagram: Diagram, rank: int, seed: int) -> Fit:
    began = time.perf_counter()
    generator = np.random.default_rng(seed)
    factors = [generator.uniform(-1, 1, (diagram.extent(mode), rank)) for mode in range(diagram.order)]
    for factor in factors:
        factor /= np.linalg.norm(factor, axis=0)
    column = diagram.unused_index()
    others = [[other for other in range(diagram.order) if other != mode] for mode in range(diagram.order)]
    contractions = []
    for mode, rest in enumerate(others):
        text = equation(diagram.indices + [[other, column] for other in rest], [mode, column])
        shapes = [array.shape for array in diagram.tensors + [factors[other] for other in rest]]
        contractions.append(opt_einsum.contract_expression(text, *shapes))
    overlaps = [factor.T @ factor for factor in factors]
    whole = squared_norm(diagram)
    errors: list[float] = []
    while len(errors) < FEWEST_SWEEPS or errors[-2] - errors[-1] > LEAST_GAIN * errors[-1]:
        for mode, rest in enumerate(others):
            side = contractions[mode](*diagram.tensors, *(factors[other] for other in rest))
            matrix = np.prod([overlaps[other] for other in rest], axis=0)
            solution = scipy.linalg.solve(matrix + RIDGE * np.eye(rank), side.T, assume_a="pos").T
            factors[mode] = solution / np.linalg.norm(solution, axis=0)
            overlaps[mode] = factors[mode].T @ factors[mode]
        left = whole + np.vdot(solution, solution @ matrix - 2 * side)
        errors.append(float(np.sqrt(max(left, 0) / whole)))
    return Fit(errors[-1], len(errors), time.perf_counter() - began)
