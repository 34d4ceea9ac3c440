"""A system as PySCF's objects."""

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
    vectors = np.empty((terms, functions * (functions + 1) // 2))
    network = system.network("pppp")
    for first in range(0, terms, _BLOCK):
        block = network.left_terms(first, min(first + _BLOCK, terms))
        vectors[first : first + _BLOCK] = lib.pack_tril(active @ block @ active.T)
    return vectors


def coupled_cluster(system: _native.System, molecule: Any) -> Any:
    """PySCF's DF-CCSD, not yet run. Without a `molecule`, the orbitals are its functions.

    PySCF forms the Fock matrix anew from the mean field. To be ours whatever the source was, be it Kohn-Sham orbitals
    or a core potential, that gets the one-electron part that makes it so.
    """
    from pyscf import gto, scf
    from pyscf.cc import dfccsd

    facts, coefficients, energies = system.facts, system.mo_coefficients, system.mo_energies
    frozen, pairs = facts["n_frozen"], facts["n_frozen"] + facts["n_occupied"]
    count = pairs + facts["n_virtual"]
    if molecule is None or coefficients is None:
        molecule, coefficients, overlap = gto.M(verbose=0), np.eye(count), np.eye(count)
        molecule.nelectron, molecule.nao, molecule.incore_anyway = 2 * pairs, count, True
    else:
        overlap = molecule.intor("int1e_ovlp")
    dual = overlap @ coefficients
    fock = np.diag(np.zeros(count) if energies is None else energies)
    fock[frozen:, frozen:] = system.fock()

    mean_field = scf.hf.RHF(molecule).density_fit(auxbasis="weigend")
    mean_field.with_df._cderi = _packed_vectors(system, dual[:, frozen:])
    mean_field.mo_coeff, mean_field.mo_energy = coefficients, fock.diagonal().copy()
    mean_field.mo_occ, mean_field.converged = 2.0 * (np.arange(count) < pairs), True
    density = mean_field.make_rdm1()
    potential = mean_field.get_veff(molecule, density)
    core = dual @ fock @ dual.T - potential
    electronic = np.vdot(density, core + 0.5 * potential)
    total = electronic if facts["scf_energy"] is None else facts["scf_energy"]
    mean_field.get_hcore, mean_field.get_ovlp = lambda *_: core, lambda *_: overlap
    mean_field.energy_nuc, mean_field.e_tot = lambda *_: total - electronic, total

    solver = dfccsd.RCCSD(mean_field, frozen=frozen or None)
    solver.with_df, solver.e_hf = mean_field.with_df, total
    return solver
