"""Converged coupled cluster."""

import math
from functools import cached_property
from typing import Any

from . import _native, _to_pyscf
from ._arrays import Array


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
        """In Eh."""
        return float(self.record["correlation_energy"])

    @property
    def reference_energy(self) -> float:
        """The energy of the determinant in Eh; NaN if the source does not give it."""
        return self._energy("reference_energy")

    @property
    def total_energy(self) -> float:
        """That plus the correlation energy."""
        return self._energy("total_energy")

    def _energy(self, name: str) -> float:
        energy = self.record.get(name)
        return math.nan if energy is None else float(energy)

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
    def t1(self) -> Array:
        """t[i,a]."""
        return self._handle.t1()

    @cached_property
    def t2(self) -> Array:
        """t[i,j,a,b], as PySCF orders it."""
        return self._handle.t2()

    def to_pyscf(self) -> Any:
        """A converged `pyscf.cc.dfccsd.RCCSD` with these amplitudes, for its `ccsd_t()`, `make_rdm1()` and the like.

        It has this system's orbitals, Fock matrix and B. After `from_pyscf` its functions are the molecule's. For any
        other source they are the orbitals themselves, and `System.mo_coefficients` leads back to the functions.
        """
        solver = _to_pyscf.coupled_cluster(self._system, self._molecule, self.reference_energy)
        solver.t1, solver.t2 = self.t1.copy(), self.t2.copy()
        solver.e_corr, solver.converged = self.correlation_energy, True
        return solver

    def __repr__(self) -> str:
        return "<CCSD: {correlation_energy:.8f} Eh in {iterations} iterations, {ladder} ladder>".format(**self.record)
