"""Any tensor network, given as for einsum."""

import numbers
import operator
from typing import Any, Literal

from ._arrays import Array, real_array
from ._factors import Factors, Network
from ._native import Einsum

_USAGE = 'a network is an equation and its tensors, as in TensorNetwork("ij,jk->ik", a, b)'


def _arrays(tensors: Any) -> list[Array]:
    return [real_array(f"tensor {place}", tensor) for place, tensor in enumerate(tensors, 1)]


def _indices(given: Any) -> list[int]:
    try:
        indices = [operator.index(index) for index in given]
    except TypeError:
        raise TypeError(f"{_USAGE}; without an equation, indices are lists of whole numbers") from None
    if any(index < 0 for index in indices):
        raise ValueError(f"the indices {indices} must not be negative")
    return indices


def _numbered(operands: tuple[Any, ...]) -> Einsum:
    """From each tensor followed by its indices, and then the open ones. Those default to the ones that occur once."""
    indices = [_indices(own) for own in operands[1::2]]
    every = [index for own in indices for index in own]
    once = sorted(index for index in every if every.count(index) == 1)
    open_indices = _indices(operands[-1]) if len(operands) % 2 else once
    return Einsum.numbered(indices, open_indices, _arrays(operands[: 2 * len(indices) : 2]))


def is_tensorly(tensor: object) -> bool:
    """Whether it is one of TensorLy's factorized tensors. That package is not imported to find out."""
    return any(base.__name__ == "FactorizedTensor" for base in type(tensor).__mro__)


def _of_tensorly(tensor: Any) -> Einsum:
    kinds = {base.__name__ for base in type(tensor).__mro__}
    factors = list(tensor.factors)
    order = len(factors)
    modes = list(range(order))
    if "TuckerTensor" in kinds:
        indices = [[mode, order + mode] for mode in modes] + [[order + mode for mode in modes]]
        factors.append(tensor.core)
    elif "CPTensor" in kinds:
        indices = [[mode, order] for mode in modes] + [[order]]
        factors.append(tensor.weights)
    elif kinds & {"TTTensor", "TRTensor"}:
        # A train is a ring whose closing bond has the extent 1.
        indices = [[order + mode, mode, order + (mode + 1) % order] for mode in modes]
    else:
        raise TypeError(f"of TensorLy's tensors, CP, Tucker, train and ring are taken, but no {type(tensor).__name__}")
    return Einsum.numbered(indices, modes, _arrays(factors))


class TensorNetwork:
    """A tensor that is a contraction of others, and is never formed. `cp` gives its CP factors.

    The arguments are those of `numpy.einsum`: an equation and its tensors, or each tensor followed by a list of whole
    numbers and last the list of open indices. One argument alone is `Factors`, a `Network`, or TensorLy's CP, Tucker,
    train or ring tensor. Networks of one shape can be added, and multiplied by numbers. The tensors are copied.
    """

    # Makes a NumPy scalar leave its product with a network to the methods below.
    __array_ufunc__ = None

    def __init__(self, *operands: Any) -> None:
        if operands and isinstance(operands[0], str):
            self._handle = Einsum.named(operands[0], _arrays(operands[1:]))
        elif len(operands) > 1:
            self._handle = _numbered(operands)
        elif operands and isinstance(operands[0], Factors | Network):
            self._handle = Einsum.of_factors(operands[0]._handle)
        elif operands and is_tensorly(operands[0]):
            self._handle = _of_tensorly(operands[0])
        else:
            raise TypeError(_USAGE)

    @classmethod
    def _of(cls, handle: Einsum) -> "TensorNetwork":
        network = cls.__new__(cls)
        network._handle = handle
        return network

    @property
    def shape(self) -> tuple[int, ...]:
        """The extent of each open index."""
        return tuple(self._handle.shape)

    @property
    def stored_numbers(self) -> int:
        """The count of numbers in its tensors."""
        return self._handle.stored_numbers

    def norm(self) -> float:
        """The Frobenius norm."""
        return self._handle.norm()

    def to_dense(self) -> Array:
        """Every element. For small cases."""
        return self._handle.to_dense()

    def __add__(self, other: "TensorNetwork") -> "TensorNetwork":
        return self._of(self._handle.plus(other._handle)) if isinstance(other, TensorNetwork) else NotImplemented

    def __radd__(self, other: Literal[0]) -> "TensorNetwork":
        # `sum` starts from 0.
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __sub__(self, other: "TensorNetwork") -> "TensorNetwork":
        return self + -other if isinstance(other, TensorNetwork) else NotImplemented

    def __mul__(self, weight: float) -> "TensorNetwork":
        if not isinstance(weight, numbers.Real):
            return NotImplemented
        return self._of(self._handle.scaled(float(weight)))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "TensorNetwork":
        return self * (1 / divisor)

    def __neg__(self) -> "TensorNetwork":
        return self * -1

    def __repr__(self) -> str:
        return f"<TensorNetwork of shape {self.shape}, {self.stored_numbers} numbers>"
