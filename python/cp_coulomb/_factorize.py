"""Fitting arrays."""

import json
import math
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._checks import Array, check_memory, memory_limit, real_array
from ._factors import Factors, Network

Rank = int | str | None
_FORMS = ("thc", "ps", "rcp3", "optimal-cp3")


@dataclass(frozen=True)
class Progress:
    """What the `progress` callback gets after each sweep. An exception that it raises ends the fit."""

    stage: str
    rank: int
    sweep: int
    relative_error: float


def _count(name: str, value: Any, least: int) -> int:
    number = operator.index(value)
    if not least <= number < 1 << 63:
        raise ValueError(f"`{name}` must be at least {least} and below 2**63, not {number}")
    return number


def _resolve(rank: int | str, terms: int) -> int:
    if not isinstance(rank, str):
        return _count("rank", rank, 1)
    match = re.fullmatch(r"(sqrt\()?(\d+\.?\d*|\.\d+)?x(?(1)\))", rank.lower().replace(" ", ""))
    if not match or not terms or float(match[2] or 1) == 0:
        raise ValueError(f"{rank!r} is not a rank; use a count or, for a network, '2.5X' or 'sqrt(5X)'")
    nominal = float(match[2] or 1) * terms
    return _count("rank", max(1, math.floor((math.sqrt(nominal) if match[1] else nominal) + 0.5)), 1)


def _fit(
    method: str,
    tensor: Network | Array,
    rank: Rank,
    terms: int,
    *,
    target_error: float | None = None,
    max_rank: Rank = None,
    solver: str = "fast",
    tolerance: float = 1e-3,
    max_sweeps: int = 2000,
    seed: int = 0,
    progress: Callable[[Progress], object] | None = None,
    keep: int = 0,
    tied: bool = False,
) -> Factors:
    if rank is None and target_error is None:
        raise ValueError("give `rank`, or a `target_error` to find the rank for")
    if rank is not None and max_rank is not None:
        raise ValueError("`max_rank` caps a search, so it does not go with `rank`")
    if keep and method != "cp4":
        raise ValueError("`keep` applies to cp4 only")
    for name, value in ("tolerance", tolerance), ("target_error", target_error):
        if value is not None and not 0 < value < 1:
            raise ValueError(f"`{name}` is relative and must lie between 0 and 1, not {value}")
    rows, triangles = sum(tensor.shape) + terms, 4 * len(tensor.shape) + 4
    given = max_rank if rank is None else rank
    affordable = math.isqrt(memory_limit() // (4 * triangles))
    highest = min(20 * rows + 30 * terms, affordable) if given is None else _resolve(given, terms)
    check_memory(f"rank {highest}", triangles * highest**2 + 64.0 * rows * highest)
    settings = {
        "method": method,
        "rank": highest,
        "search": rank is None,
        "solver": str(solver),
        "tolerance": float(tolerance),
        "max_sweeps": _count("max_sweeps", max_sweeps, 1),
        "target_error": None if target_error is None else float(target_error),
        "seed": _count("seed", seed, 0),
        "keep": _count("keep", keep, 0),
        "tied": bool(tied),
    }

    def report(stage: str, rank: int, sweep: int, error: float) -> None:
        if progress is not None:
            progress(Progress(stage, rank, sweep, error))

    native = tensor._handle if isinstance(tensor, Network) else tensor
    factors = Factors(_native.factorize(native, json.dumps(settings), report))
    if not factors.attributes["converged"]:
        warnings.warn("the fit stopped at `max_sweeps` before it converged", RuntimeWarning, stacklevel=3)
    elif target_error is not None and factors.error_norm > target_error * factors.tensor_norm:
        warnings.warn("the fit converged above `target_error`; raise the rank", RuntimeWarning, stacklevel=3)
    return factors


def _network(left: Network | ArrayLike, right: ArrayLike | None) -> Network:
    if not isinstance(left, Network):
        return Network(left, right)
    if right is not None:
        raise TypeError("a Network has both its sides; give the rank as `rank=`")
    return left


def cp4(left: Network | ArrayLike, right: ArrayLike | None = None, rank: Rank = None, **options: Any) -> Factors:
    """CP factors of g[p,q,r,s] = sum over X of left[X,p,q] right[X,r,s], found without forming g.

    The sides may have any order and any memory layout; `right` defaults to `left`, which may also be a `Network`.
    `rank` is a count, or a multiple of X such as "2.5X". The options are:

    target_error: a relative error. With a rank, stop on reaching it; without, find the rank, up to `max_rank`.
    keep: leading singular terms of the network to hold exactly beside the CP terms (0).
    solver: "fast", or "als" for the algorithm of Pierce and Valeev. tolerance: of its stopping rule (1e-3).
    max_sweeps (2000), seed (0), and progress: a function that gets a `Progress` after each sweep.
    """
    network = _network(left, right)
    return _fit("cp4", network, rank, network.terms, **options)


def thc(
    left: Network | ArrayLike, right: ArrayLike | None = None, rank: Rank = None, *, form: str = "thc", **options: Any
) -> Factors:
    """An approximant of the network from CP3 of its sides: `form` is "thc", "ps", "rcp3" or "optimal-cp3".

    The arguments are those of `cp4` without `keep`. `tied=True` gives a symmetric side one orbital factor.
    """
    if form not in _FORMS:
        raise ValueError(f"unknown form {form!r}; use one of {', '.join(_FORMS)}")
    network = _network(left, right)
    return _fit(form, network, rank, network.terms, **options)


def cp3(b: ArrayLike, rank: Rank = None, **options: Any) -> Factors:
    """CP factors of b[X,p,q] itself. The options are those of `thc`."""
    tensor = real_array("b", b)
    if tensor.ndim != 3:
        raise ValueError(f"`b` needs the indices (X, p, q), not shape {tensor.shape}")
    return _fit("cp3", tensor, rank, len(tensor), **options)


def cp(tensor: ArrayLike, rank: int | None = None, **options: Any) -> Factors:
    """CP factors of a dense tensor of any order. The options are those of `cp4` without `keep`."""
    return _fit("cp", real_array("tensor", tensor), rank, 0, **options)
