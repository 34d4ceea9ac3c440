"""A system as PySCF's objects."""

import copy
import math
import warnings
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array

# The terms of B that are transformed at a time.
_BLOCK = 64


def _packed_vectors(system: _native.System, active: Array) -> Array:
    """B as (X, pairs of functions), such that the active orbitals have the system's integrals."""
    from pyscf import lib

    terms, functions = system.facts["n_aux"], len(active)
    _native.check_memory("B", 4.0 * terms * functions * (functions + 1))
    vectors = np.zeros((terms, functions * (functions + 1) // 2))
    if not active.size:
        return vectors
    network = system.network("pppp")
    for first in range(0, terms, _BLOCK):
        block = network.left_terms(first, min(first + _BLOCK, terms))
        vectors[first : first + _BLOCK] = lib.pack_tril(active @ block @ active.T)
    return vectors


def _solver_class() -> Any:
    from pyscf.cc import dfccsd

    def ccsd_t(self: Any, t1: Any = None, t2: Any = None, eris: Any = None) -> Any:
        """PySCF's (T) needs orbitals that make the occupied and the virtual Fock block diagonal, so it gets those."""
        t1, t2 = self.t1 if t1 is None else t1, self.t2 if t2 is None else t2
        if not t1.size:
            return 0.0
        active, o = np.flatnonzero(self.get_frozen_mask()), len(t1)
        orbitals = self.mo_coeff[:, active]
        fock = orbitals.T @ self._scf.get_fock() @ orbitals
        low, high = np.linalg.eigh(fock[:o, :o])[1], np.linalg.eigh(fock[o:, o:])[1]
        turned = copy.copy(self)
        turned.mo_coeff = self.mo_coeff.copy()
        turned.mo_coeff[:, active] = np.hstack([orbitals[:, :o] @ low, orbitals[:, o:] @ high])
        t2 = np.einsum("ijab,ik,jl,ac,bd->klcd", t2, low, low, high, high, optimize=True)
        return dfccsd.RCCSD.ccsd_t(turned, low.T @ t1 @ high, np.ascontiguousarray(t2), turned.ao2mo())

    return type("RCCSD", (dfccsd.RCCSD,), {"ccsd_t": ccsd_t})


def coupled_cluster(system: _native.System, molecule: Any, reference_energy: float) -> Any:
    """PySCF's DF-CCSD, not yet run. Without a `molecule`, the orbitals are its functions.

    PySCF forms the Fock matrix anew from the mean field. To be ours whatever the source was, be it Kohn-Sham orbitals
    or a core potential, that gets the one-electron part that makes it so.
    """
    from pyscf import gto, scf

    roles, coefficients, energies = np.array(system.orbital_roles), system.mo_coefficients, system.mo_energies
    count, is_full = len(roles), np.isin(roles, ["frozen", "occupied"])
    active = np.flatnonzero(np.isin(roles, ["occupied", "virtual"]))
    if molecule is None or coefficients is None:
        molecule, coefficients, overlap = gto.M(verbose=0), np.eye(count), np.eye(count)
        molecule.nelectron, molecule.nao, molecule.incore_anyway = 2 * int(is_full.sum()), count, True
    else:
        overlap = molecule.intor("int1e_ovlp")
    dual = overlap @ coefficients
    fock = np.diag(np.zeros(count) if energies is None else energies)
    fock[np.ix_(active, active)] = system.fock()
    # PySCF takes the first of the active orbitals for the occupied ones.
    order = np.arange(count)
    order[active] = active[np.argsort(~is_full[active], kind="stable")]

    mean_field = scf.hf.RHF(molecule).density_fit(auxbasis="weigend")
    mean_field.with_df._cderi = _packed_vectors(system, dual[:, active])
    mean_field.mo_coeff, mean_field.mo_energy = coefficients[:, order], fock.diagonal()[order]
    mean_field.mo_occ, mean_field.converged = 2.0 * is_full[order], True
    density = mean_field.make_rdm1()
    potential = mean_field.get_veff(molecule, density)
    core = dual @ fock @ dual.T - potential
    electronic = np.vdot(density, core + 0.5 * potential)
    if math.isnan(reference_energy):
        cause = "The source does not give the energy of its determinant, so `e_tot` is only the correlation energy."
        warnings.warn(cause, RuntimeWarning, stacklevel=3)
        reference_energy = 0.0
    mean_field.get_hcore, mean_field.get_ovlp = lambda *_: core, lambda *_: overlap
    mean_field.energy_nuc, mean_field.e_tot = lambda *_: reference_energy - electronic, reference_energy

    left_out = [orbital for orbital in range(count) if orbital not in active]
    solver = _solver_class()(mean_field, frozen=len(left_out) or None)
    if left_out != list(range(len(left_out))):
        solver.frozen = left_out
    solver.with_df, solver.e_hf = mean_field.with_df, reference_energy
    return solver
