"""Networks and factorized tensors."""

import math
import os
import tempfile
import warnings
from functools import cached_property
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import Array, real_array
from ._native import Handle, check_memory

_ENDINGS = ".h5", ".hdf5", ".hdf", ".npz"


class _Tensor:
    def __init__(self, handle: Handle) -> None:
        self._handle = handle

    @property
    def shape(self) -> tuple[int, ...]:
        """The extent of each index."""
        return tuple(self._handle.shape)

    @property
    def stored_numbers(self) -> int:
        """The count of distinct numbers needed to use the tensor."""
        return self._handle.stored_numbers

    def array(self, name: str) -> Array:
        """A copy of one array by its name in a factor file, such as `core`, `kept_left` or `mo_coefficients`."""
        found = self._handle.array(name)
        if found is None:
            raise KeyError(f"this {self._handle.kind} tensor has no array {name!r}")
        return found

    def to_dense(self) -> Array:
        """Every element. For small cases."""
        check_memory("the dense tensor", 8.0 * math.prod(self._handle.shape))
        return self._handle.to_dense()

    def apply(self, amplitudes: ArrayLike) -> Array:
        """r[i,a,j,b] = sum over c, d of (ac|bd) t[i,c,j,d], at the cost that this form allows."""
        return self._handle.apply(real_array("amplitudes", amplitudes, 4))

    def save(self, path: str | os.PathLike[str], *, openfermion: bool = False) -> None:
        """Write `.npz` if the name ends so, and HDF5 otherwise. `openfermion` takes that layout, for tied THC."""
        self._handle.save(os.fspath(path), openfermion)
        if not os.fspath(path).lower().endswith(_ENDINGS):
            cause = "whatever its name suggests, since factors are saved as HDF5 or `.npz` only. End the name in `.h5`"
            warnings.warn(f"{os.fspath(path)} is an HDF5 file, {cause}.", RuntimeWarning, stacklevel=2)
        if openfermion and self._handle.openfermion_warning:
            warnings.warn(self._handle.openfermion_warning, RuntimeWarning, stacklevel=2)

    def __getstate__(self) -> bytes:
        # A pickle holds a factor file, so later releases read it as they read those.
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "factors.npz")
            self._handle.save(os.fspath(path), False)
            return path.read_bytes()

    def __setstate__(self, state: bytes) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "factors.npz")
            path.write_bytes(state)
            self._handle = Handle.load(os.fspath(path))


class Network(_Tensor):
    """g[p,q,r,s] = sum over X of left[X,p,q] right[X,r,s]. The sides may have any order; `right` defaults to `left`."""

    def __init__(self, left: ArrayLike, right: ArrayLike | None = None) -> None:
        first = real_array("left", left)
        super().__init__(Handle.network(first, first if right is None else real_array("right", right)))

    @classmethod
    def _of(cls, handle: Handle) -> "Network":
        network = cls.__new__(cls)
        network._handle = handle
        return network

    @property
    def terms(self) -> int:
        """The extent of X."""
        return self._handle.rank

    def norm(self) -> float:
        """The Frobenius norm of g."""
        return self._handle.norm()

    def __repr__(self) -> str:
        return f"<Network of shape {self.shape}, X = {self.terms}>"


class Factors(_Tensor):
    """A factorized tensor, as the fits and `load` return it."""

    @property
    def kind(self) -> str:
        """The layout: "cp4" (any CP), "thc", "ps", "rcp3", "network", "regularized-thc" or "sum-of-squares"."""
        return self._handle.kind

    @property
    def rank(self) -> int:
        """The number of terms, R."""
        return self._handle.rank

    @property
    def attributes(self) -> dict[str, Any]:
        """What describes the factors, such as `method`, `tensor`, `sweeps` and `converged`."""
        layout = {"kind": self.kind, "shape": list(self.shape), "rank": self.rank}
        return self._handle.attributes | layout | {"stored_numbers": self.stored_numbers}

    @property
    def error_norm(self) -> float:
        """The Frobenius distance from the tensor that was fitted; NaN if a file does not say."""
        return float(self._handle.attributes.get("error_norm", math.nan))

    @property
    def error_is_bound(self) -> bool:
        """Whether `error_norm` is only an upper bound, as near the rounding of a network too large to sum."""
        return bool(self._handle.attributes.get("error_is_bound"))

    @property
    def tensor_norm(self) -> float:
        """The Frobenius norm of the tensor that was fitted; NaN if a file does not say."""
        return float(self._handle.attributes.get("tensor_norm", math.nan))

    @property
    def one_norm(self) -> float:
        """The 1-norm of a symmetric THC of pppp, in OpenFermion's convention, or of a sum of squares; else NaN."""
        return float(self._handle.attributes.get("one_norm", math.nan))

    @property
    def energy_error(self) -> float:
        """What the factors change in the MP2, ladder or correlated total energy, in Eh; NaN if it was not computed."""
        return float(self._handle.attributes.get("energy_error", math.nan))

    @property
    def toffolis(self) -> int:
        """The Toffoli gates of phase estimation to the `precision` of the fit, for a whole Hamiltonian."""
        return self._count("toffolis")

    @property
    def logical_qubits(self) -> int:
        """The qubits of that phase estimation."""
        return self._count("logical_qubits")

    def _count(self, name: str) -> int:
        if name not in self._handle.attributes:
            raise AttributeError(f"these factors have no `{name}`; regularized-thc and sum-of-squares of pppp give it")
        return int(self._handle.attributes[name])

    @property
    def weights(self) -> Array:
        """The weights (R) of CP factors."""
        return self.array("weights")

    @cached_property
    def factors(self) -> list[Array]:
        """One (extent, R) matrix with unit columns for each factorized index."""
        found = (self._handle.array(f"factor_{mode}") for mode in count())
        return [factor for factor in takewhile(lambda factor: factor is not None, found) if factor is not None]

    def to_tensorly(self) -> Any:
        """CP factors as TensorLy's `CPTensor`."""
        if self.kind != "cp4" or self._handle.array("kept_left") is not None:
            raise ValueError("a CPTensor holds plain CP factors only: no THC core and no kept terms")
        from tensorly.cp_tensor import CPTensor

        return CPTensor((self.weights, [factor.copy() for factor in self.factors]))

    def __repr__(self) -> str:
        error = f"error {self.error_norm:.3g} of {self.tensor_norm:.3g}"
        return f"<Factors: {self.kind} of shape {self.shape}, rank {self.rank}, {error}>"


class SumOfSquares(Factors):
    """A Hamiltonian in Eh, as a lower bound plus squares. `to_dense` gives its shifted two-electron part."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The groups, the leaves in a group, and the copies."""
        return tuple(self.array("sos_weights").shape)

    @property
    def lower_bound(self) -> float:
        """No eigenvalue is below this."""
        return float(self.array("lower_bound"))

    @property
    def gap(self) -> float:
        """An upper bound on the ground state, less `lower_bound`."""
        return float(self.attributes["gap"])

    @property
    def effective_one_norm(self) -> float:
        """The root of gap (2 one_norm - gap), which phase estimation pays for."""
        return float(self.attributes["effective_one_norm"])


def factors_of(handle: Handle) -> Factors:
    """In the class of their kind."""
    return SumOfSquares(handle) if handle.kind == "sum-of-squares" else Factors(handle)


def load(path: str | os.PathLike[str]) -> Factors:
    """Open a factor file that `cp-driver` or `Factors.save` wrote."""
    # Raises the usual exception for a file that is missing or unreadable.
    with open(path, "rb"):
        return factors_of(Handle.load(os.fspath(path)))
