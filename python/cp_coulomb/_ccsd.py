"""Converged coupled cluster."""

import math
from functools import cached_property
from typing import Any

from . import _native, _to_pyscf
from ._arrays import Array
from ._fitting import Callback, relayed
from ._keywords import CcsdKeywords, Memory


def _one_or_tuple(blocks: list[Array]) -> Array | tuple[Array, ...]:
    return blocks[0] if len(blocks) == 1 else tuple(blocks)


class CCSD:
    """What `System.ccsd` returns. The amplitudes are over the active orbitals of the system."""

    def __init__(self, handle: _native.Ccsd, system: _native.System, molecule: Any) -> None:
        self._handle, self._system, self._molecule = handle, system, molecule

    @property
    def record(self) -> dict[str, Any]:
        """What `results.json` says of it: `ladder`, `rank`, `seconds`, `t1_diagnostic`, `notes` and more."""
        return self._handle.record

    @property
    def correlation_energy(self) -> float:
        """In Eh, without the triples."""
        return float(self.record["correlation_energy"])

    @property
    def reference_energy(self) -> float:
        """The energy of the determinant in Eh; NaN if the source does not give it."""
        return self._number("reference_energy")

    @property
    def total_energy(self) -> float:
        """That plus the correlation energy and any triples. Its ± is `total_error`."""
        return self._number("total_energy")

    @property
    def total_error(self) -> float:
        """`error_estimate` and any `triples_error`, added in squares."""
        return self._number("total_error")

    @property
    def triples_energy(self) -> float:
        """(T) in Eh; NaN unless it was asked for."""
        return self._number("triples_energy")

    @property
    def triples_error(self) -> float:
        """Its standard error in Eh, which is 0 for the exact sum."""
        return self._number("triples_error")

    @property
    def triples_seconds(self) -> float:
        """The time from the amplitudes to (T)."""
        return self._number("triples_seconds")

    def with_triples(
        self,
        *,
        triples_error: float | None = None,
        seed: int | None = None,
        memory: Memory = None,
        progress: Callback = None,
    ) -> "CCSD":
        """The same amplitudes with (T), or with it anew. The keywords are those of `System.ccsd`."""
        keywords = CcsdKeywords(triples_error=triples_error, seed=seed, memory=memory)
        return CCSD(self._system.triples(self._handle, keywords, relayed(progress)), self._system, self._molecule)

    def _number(self, name: str) -> float:
        number = self.record.get(name)
        return math.nan if number is None else float(number)

    @property
    def error_estimate(self) -> float:
        """About the largest error in Eh that the fitted ladder, the cheap rings and the tolerance have left."""
        return self._number("error_estimate")

    @property
    def fell_back(self) -> bool:
        """Whether the exact ladder had to take over from a fitted one."""
        return bool(self.record["fell_back"])

    @property
    def correction(self) -> float:
        """What correcting the fitted ladder added to the energy, in Eh."""
        return float(self.record["correction"])

    @property
    def iterations(self) -> int:
        """The iterations that it took."""
        return int(self.record["iterations"])

    @property
    def converged(self) -> bool:
        """Always true, since a run that does not converge raises `RuntimeError`."""
        return bool(self.record["converged"])

    @cached_property
    def t1(self) -> Any:
        """t[i,a]. For an open shell, a tuple of those of alpha and of beta."""
        return _one_or_tuple(self._handle.t1())

    @cached_property
    def t2(self) -> Any:
        """t[i,j,a,b], as PySCF orders it. For an open shell, a tuple of those of aa, ab and bb."""
        return _one_or_tuple(self._handle.t2())

    def to_pyscf(self) -> Any:
        """A converged `pyscf.cc.dfccsd.RCCSD` with these amplitudes, for its `ccsd_t()`, `make_rdm1()` and the like.

        It has this system's orbitals, Fock matrix and B. After `from_pyscf` its functions are the molecule's. For any
        other source they are the orbitals themselves, and `System.mo_coefficients` leads back to the functions.
        """
        if isinstance(self.t1, tuple):
            raise ValueError(
                "`to_pyscf` takes a closed shell; `t1` and `t2` of an open one are as PySCF's UCCSD has them"
            )
        solver = _to_pyscf.coupled_cluster(self._system, self._molecule, self.reference_energy)
        solver.t1, solver.t2 = self.t1.copy(), self.t2.copy()
        solver.e_corr, solver.converged = self.correlation_energy, True
        return solver

    def __repr__(self) -> str:
        text = "CCSD: {correlation_energy:.8f} ± {error_estimate:.8f} Eh in {iterations} iterations, {ladder} ladder"
        if "triples_energy" in self.record:
            text += "; (T): {triples_energy:.8f} ± {triples_error:.8f} Eh"
        return f"<{text.format(**self.record)}>"
