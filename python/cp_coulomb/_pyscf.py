"""What is taken from a PySCF calculation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array, real_array
from ._native import check_memory


@dataclass(frozen=True)
class Extract:
    """Copies of all that a system needs, so that later changes to the calculation do not reach it."""

    coefficients: Array
    energies: Array
    occupations: Array
    atoms: list[tuple[int, int]]
    vectors: Array


def fitted_vectors(fitting: Any) -> Array:
    """B of a `pyscf.df.DF`, as (X, pairs)."""
    functions = fitting.mol.nao
    check_memory("B", 8.0 * fitting.get_naoaux() * functions * (functions + 1))
    return np.concatenate([block.copy() for block in fitting.loop()])


def extract(mf: Any, fitting: Any) -> Extract:
    from pyscf import df

    mol = mf.mol
    if hasattr(mol, "lattice_vectors"):
        raise ValueError("this is a periodic cell, and only molecules are supported")
    if mf.mo_coeff is None or not mf.converged:
        raise ValueError("the calculation has not converged; run it first")
    coefficients = real_array("mo_coeff", mf.mo_coeff)
    if coefficients.ndim != 2 or len(coefficients) != mol.nao:
        raise ValueError("the calculation is unrestricted, and only restricted orbitals are supported")
    if not isinstance(fitting, df.DF):
        fitting = df.DF(mol, df.make_auxbasis(mol, mp2fit=True) if fitting is None else fitting)
    atoms = [(int(mol.atom_charge(i) + mol.atom_nelec_core(i)), int(mol.atom_nelec_core(i))) for i in range(mol.natm)]
    energies, occupations = real_array("mo_energy", mf.mo_energy, 1), real_array("mo_occ", mf.mo_occ, 1)
    return Extract(coefficients, energies, occupations, atoms, fitted_vectors(fitting))
