"""Fitting bare arrays. Each function hands its keywords on by name, and `None` stands for the library's default."""

import warnings

from numpy.typing import ArrayLike

from . import _native
from ._arrays import real_array
from ._factors import Factors, Network
from ._fitting import Callback, Guess, finished, native_guess, relayed
from ._keywords import FitKeywords, Memory, Rank
from ._tensor_network import TensorNetwork, is_tensorly

# Tensors that are never formed.
Implicit = Network | Factors | TensorNetwork
# The order of the network that amplitudes or integrals give when they are mistaken for a side.
_ORDER_FROM_FOUR_INDICES = 6


def _network(left: Implicit | ArrayLike, right: ArrayLike | None) -> _native.Handle | _native.Einsum:
    if not isinstance(left, Implicit):
        network = Network(left, right)
        if right is None and len(network.shape) == _ORDER_FROM_FOUR_INDICES:
            warnings.warn(
                f"One array with four indices is taken as a side [X, p, q, r], so the factors have the shape "
                f"{network.shape}. `cp` fits the array itself. If a side is meant, give it as a `Network`.",
                RuntimeWarning,
                stacklevel=3,
            )
        return network._handle
    if right is not None:
        raise TypeError(f"a {type(left).__name__} has both its sides; give the rank as `rank=`")
    return left._handle


def factorize(
    left: Implicit | ArrayLike,
    right: ArrayLike | None = None,
    rank: Rank = None,
    *,
    method: str = "cp4",
    target_error: float | None = None,
    max_rank: Rank = None,
    solver: str | None = None,
    tolerance: float | None = None,
    max_sweeps: int | None = None,
    seed: int | None = None,
    keep: int | None = None,
    guess: Guess = None,
    tied: bool | None = None,
    penalty: float | None = None,
    memory: Memory = None,
    progress: Callback = None,
) -> Factors:
    """Factors of g[p,q,r,s] = sum over X of left[X,p,q] right[X,r,s], found without forming g.

    Args:
        left, right: The sides, of any order and memory layout. `right` defaults to `left`, which may be a `Network`.
        rank: A count, or a multiple of X such as "2.5X" or "sqrt(5X)".
        method: "cp4", "thc", "ps", "rcp3", "optimal-cp3", "truncation", "regularized-thc" or "cp4-dense".
        target_error: A relative error. With a rank, stop on reaching it; without, find a rank, up to `max_rank`.
        solver: "fast" (the default), or "als" for the algorithm of Pierce and Valeev.
        tolerance: Of the solver's stopping rule (1e-3).
        max_sweeps: A fit that ends here gives a `RuntimeWarning` (2000).
        seed: Of the random start (0).
        keep: For CP4, the leading singular terms of the network to hold exactly (0).
        guess: Earlier `Factors` of this kind, of at most the rank. For CP4 also "local", "random", "sqrt" or "full".
        tied: One orbital factor for both indices of a symmetric side. CP4 then has all the symmetry of the tensor.
        penalty: For "regularized-thc", the 1-norm's weight beside half the squared error (0.0014 times the error).
        memory: The most that the fit may take, in bytes or such as "8GB" (what the machine allows).
        progress: A function that gets a `Progress` after each sweep.
    """
    keywords = FitKeywords(
        rank=rank,
        method=method,
        target_error=target_error,
        max_rank=max_rank,
        solver=solver,
        tolerance=tolerance,
        max_sweeps=max_sweeps,
        seed=seed,
        keep=keep,
        guess=native_guess(guess),
        tied=tied,
        penalty=penalty,
        memory=memory,
    )
    return finished(_native.factorize(_network(left, right), False, keywords, relayed(progress)))


def cp4(
    left: Implicit | ArrayLike,
    right: ArrayLike | None = None,
    rank: Rank = None,
    *,
    target_error: float | None = None,
    max_rank: Rank = None,
    solver: str | None = None,
    tolerance: float | None = None,
    max_sweeps: int | None = None,
    seed: int | None = None,
    keep: int | None = None,
    guess: Guess = None,
    tied: bool | None = None,
    memory: Memory = None,
    progress: Callback = None,
) -> Factors:
    """CP factors of the network: `factorize` with the method "cp4"."""
    keywords = FitKeywords(
        rank=rank,
        target_error=target_error,
        max_rank=max_rank,
        solver=solver,
        tolerance=tolerance,
        max_sweeps=max_sweeps,
        seed=seed,
        keep=keep,
        guess=native_guess(guess),
        tied=tied,
        memory=memory,
    )
    return finished(_native.factorize(_network(left, right), False, keywords, relayed(progress)))


def thc(
    left: Implicit | ArrayLike,
    right: ArrayLike | None = None,
    rank: Rank = None,
    *,
    form: str = "thc",
    target_error: float | None = None,
    max_rank: Rank = None,
    solver: str | None = None,
    tolerance: float | None = None,
    max_sweeps: int | None = None,
    seed: int | None = None,
    keep: int | None = None,
    guess: Guess = None,
    tied: bool | None = None,
    penalty: float | None = None,
    memory: Memory = None,
    progress: Callback = None,
) -> Factors:
    """An approximant from CP3 of the sides: `factorize` with `form`, such as "ps" or "rcp3", as the method."""
    keywords = FitKeywords(
        rank=rank,
        target_error=target_error,
        max_rank=max_rank,
        solver=solver,
        tolerance=tolerance,
        max_sweeps=max_sweeps,
        seed=seed,
        keep=keep,
        guess=native_guess(guess),
        tied=tied,
        penalty=penalty,
        memory=memory,
        method=form,
    )
    return finished(_native.factorize(_network(left, right), False, keywords, relayed(progress)))


def cp3(
    b: ArrayLike,
    rank: Rank = None,
    *,
    target_error: float | None = None,
    max_rank: Rank = None,
    solver: str | None = None,
    tolerance: float | None = None,
    max_sweeps: int | None = None,
    seed: int | None = None,
    keep: int | None = None,
    guess: Guess = None,
    tied: bool | None = None,
    memory: Memory = None,
    progress: Callback = None,
) -> Factors:
    """CP factors of b[X,p,q] itself. The keywords are those of `factorize`."""
    keywords = FitKeywords(
        rank=rank,
        target_error=target_error,
        max_rank=max_rank,
        solver=solver,
        tolerance=tolerance,
        max_sweeps=max_sweeps,
        seed=seed,
        keep=keep,
        guess=native_guess(guess),
        tied=tied,
        memory=memory,
    )
    return finished(_native.factorize(real_array("b", b, 3), True, keywords, relayed(progress)))


def cp(
    tensor: Implicit | ArrayLike,
    rank: Rank = None,
    *,
    target_error: float | None = None,
    max_rank: Rank = None,
    solver: str | None = None,
    tolerance: float | None = None,
    max_sweeps: int | None = None,
    seed: int | None = None,
    keep: int | None = None,
    guess: Guess = None,
    tied: bool | None = None,
    memory: Memory = None,
    progress: Callback = None,
) -> Factors:
    """CP factors of a tensor of any order, with a count as the rank. The keywords are those of `factorize`.

    `tensor` is an array, a `TensorNetwork`, a `Network`, TensorLy's CP, Tucker, train or ring tensor, or `Factors`.
    A fit of `Factors` needs no B and carries their orbitals. Its error is the distance from them.
    """
    keywords = FitKeywords(
        rank=rank,
        target_error=target_error,
        max_rank=max_rank,
        solver=solver,
        tolerance=tolerance,
        max_sweeps=max_sweeps,
        seed=seed,
        keep=keep,
        guess=native_guess(guess),
        tied=tied,
        memory=memory,
    )
    tensor = TensorNetwork(tensor) if is_tensorly(tensor) else tensor
    given = tensor._handle if isinstance(tensor, Implicit) else real_array("tensor", tensor)
    return finished(_native.factorize(given, False, keywords, relayed(progress)))
