"""What is taken from a PySCF calculation."""

import copy
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._arrays import Array, real_array
from ._keywords import SystemKeywords
from ._native import check_memory, fitting_replacements

# Two sets of integrals that differ by less than this, in Eh, are the same.
_SAME = 1e-8
# The integrals of more functions than this take long to decompose.
_MOST_EXACT_FUNCTIONS = 100
# The arrays by which PySCF describes a molecule's functions and potentials.
_TABLES = "_atm", "_bas", "_env", "_ecpbas"
_FIXED_SOLVENT = (
    "The solvent's reaction field is part of the Hamiltonian, but is held fixed at that of the calculation. It does "
    "not respond to correlation, or to another state."
)


@dataclass(frozen=True)
class OrbitalSet:
    coefficients: Array
    energies: Array
    occupations: Array


@dataclass(frozen=True)
class Extract:
    """All that a system needs. Native code copies it, so later changes to the calculation do not reach the system."""

    coefficients: Array
    energies: Array
    occupations: Array
    # B as (X, pairs), or else the calculation's own `_eri`.
    vectors: Array | None
    eri: Array | None = None
    molecule: str | None = None
    overlap: Array | None = None
    fock: Array | None = None
    energy: float | None = None
    # The one-electron part, the constant energy, and what gives 2J - K of some doubly occupied orbitals.
    core: Array | None = None
    constant: float = 0.0
    potential: Callable[[Array], Array] | None = None
    warnings: tuple[str, ...] = ()
    # The beta orbitals of UHF, beside those of alpha above, and the Fock matrix of each spin of an open shell.
    beta: OrbitalSet | None = None
    spin_fock: tuple[Array, ...] | None = None


def fitted_vectors(fitting: Any) -> Array:
    """B of a `pyscf.df.DF`, as (X, pairs)."""
    functions = fitting.mol.nao
    check_memory("B", 8.0 * fitting.get_naoaux() * functions * (functions + 1))
    return np.concatenate([block.copy() for block in fitting.loop()])


def _vectors_of_range(fitting: Any, omega: float) -> Array:
    """As `fitted_vectors`, for the kernel of `omega`. The user's object is left as it is."""
    from pyscf import df

    if not omega:
        return fitted_vectors(fitting)
    if fitting.auxmol is None and fitting._cderi is not None:
        raise ValueError("`fitting` holds the integrals of 1/r and no basis, so it does not go with `omega`")
    mol = fitting.mol.copy()
    mol.omega = omega
    return fitted_vectors(df.DF(mol, fitting.auxbasis if fitting.auxmol is None else fitting.auxmol.basis))


def _as_json(mol: Any) -> str:
    """The part of `mol.dumps()` that native code reads, without its warnings about a user's own attributes."""
    tables = {name: np.asarray(getattr(mol, name)).tolist() for name in _TABLES}
    atoms = [(mol.atom_symbol(atom), None) for atom in range(mol.natm)]
    return json.dumps(tables | {"_atom": atoms, "_pseudo": dict.fromkeys(mol._pseudo), "cart": bool(mol.cart)})


def _has_own_integrals(mf: Any, is_molecule: bool) -> bool:
    """PySCF fills `_eri` itself too, so what it does to a random density is compared with the molecule's integrals."""
    from pyscf.scf import hf

    if getattr(mf, "_eri", None) is None or not is_molecule:
        return getattr(mf, "_eri", None) is not None
    half = np.random.default_rng(0).normal(size=(mf.mol.nao,) * 2) / mf.mol.nao
    stored, computed = hf.dot_eri_dm(mf._eri, half + half.T, 1), hf.get_jk(mf.mol, half + half.T, 1)
    return not np.allclose(stored, computed, rtol=0, atol=_SAME)


def _check_fitting(fitting: Any, mol: Any) -> None:
    from pyscf import gto

    cause = "`fitting` belongs to another geometry or basis than the calculation; build it anew"
    own = fitting.mol
    if own.nao != mol.nao or not np.allclose(gto.intor_cross("int1e_ovlp", own, mol), mol.intor("int1e_ovlp")):
        raise ValueError(cause)
    if own.omega:
        raise ValueError("`fitting` has a range-separated interaction (omega); give a plain one, and `omega=`")
    if fitting._cderi is None or fitting.auxmol is None:
        return
    # The object may have been built before its molecule was moved in place.
    centres = fitting.auxmol.atom_coords()
    if any(np.abs(centres - position).max(axis=1).min() > _SAME for position in mol.atom_coords()):
        raise ValueError(cause)


def _polarized(solvent: Any, density: Array) -> Any:
    """A copy of `solvent` with the field `v` and the energy `e` of this density. Calculations share the original."""
    solvent = copy.copy(solvent)
    if not solvent.frozen:
        solvent.e, solvent.v = solvent.kernel(density)
    return solvent


def _default_fitting(mol: Any, keywords: SystemKeywords) -> dict[str, Any]:
    """PySCF's MP2 partner, but generated functions for the atoms that the partner does not suit."""
    from pyscf import df

    chosen: dict[str, Any] = df.make_auxbasis(mol, mp2fit=True)
    shells = fitting_replacements(_as_json(mol), _as_json(df.make_auxmol(mol, chosen)), mol.nelectron, keywords)
    for atom, position in enumerate(mol.atom_coords().tolist()):
        if own := [[shell["l"], [shell["exponent"], 1.0]] for shell in shells if shell["centre"] == position]:
            chosen[mol.atom_symbol(atom)] = own
    return chosen


def _orbital_sets(mf: Any) -> list[OrbitalSet]:
    """One set of restricted orbitals, or those of alpha and of beta."""
    if mf.istype("GHF"):
        raise ValueError("the orbitals of GHF mix the spins, and only RHF, ROHF and UHF are supported")
    fields = mf.mo_coeff, mf.mo_energy, mf.mo_occ
    sets = [fields] if np.ndim(mf.mo_coeff[0]) == 1 else zip(*fields, strict=True)
    return [
        OrbitalSet(real_array("mo_coeff", own, 2), real_array("mo_energy", energies, 1), real_array("mo_occ", held, 1))
        for own, energies, held in sets
    ]


def _spin_densities(sets: list[OrbitalSet]) -> Array | None:
    """Those of alpha and of beta, unless they are a closed shell's. In ROHF the single electrons are alpha."""
    if len(sets) == 1:
        held = sets[0].occupations
        if np.allclose(np.minimum(held, 1), np.maximum(held - 1, 0)):
            return None
        sets = [replace(sets[0], occupations=own) for own in (np.minimum(held, 1), np.maximum(held - 1, 0))]
    return np.array([(own.coefficients * own.occupations) @ own.coefficients.T for own in sets])


def extract(mf: Any, fitting: Any, keywords: SystemKeywords, *, exact: bool = False) -> Extract:
    """With `exact` and no `fitting`, the integrals are the molecule's own, if it is small enough to hold them."""
    from pyscf import df

    mol = mf.mol
    if hasattr(mol, "lattice_vectors"):
        raise ValueError("this is a periodic cell, and only molecules are supported")
    if mf.mo_coeff is None or mf.mo_occ is None or mf.mo_energy is None:
        raise ValueError("the calculation has no orbitals, so it has not converged; run it first")
    sets, overlap = _orbital_sets(mf), real_array("the overlap", mf.get_ovlp())
    coefficients = sets[0].coefficients
    is_molecule = mol.nao == len(coefficients) and np.allclose(overlap, mol.intor("int1e_ovlp"))

    omega = float(keywords.get("omega") or 0.0)
    vectors = eri = None
    if _has_own_integrals(mf, is_molecule):
        if fitting is not None or omega:
            raise ValueError(
                "the calculation has its own `_eri`, which is used as it is; leave `fitting` and `omega` out"
            )
        eri = real_array("_eri", mf._eri)
    elif isinstance(fitting, df.DF):
        if is_molecule:
            _check_fitting(fitting, mol)
        vectors = _vectors_of_range(fitting, omega)
    elif is_molecule and exact and fitting is None and mol.nao <= _MOST_EXACT_FUNCTIONS:
        with mol.with_range_coulomb(omega or None):
            eri = mol.intor("int2e", aosym="s8")
    elif is_molecule:
        basis = _default_fitting(mol, keywords) if fitting is None else fitting
        vectors = _vectors_of_range(df.DF(mol, basis), omega)
    else:
        raise ValueError("the orbitals are not over the molecule's functions, and the calculation has no `_eri`")

    def potential(density: Array) -> Array:
        coulomb, exchange = mf.get_jk(mol, density)
        return real_array("the Fock matrix", coulomb - 0.5 * exchange)

    density = np.sum([(own.coefficients * own.occupations) @ own.coefficients.T for own in sets], axis=0)
    core, constant = real_array("the one-electron matrix", mf.get_hcore()), float(mf.energy_nuc())
    solvent = getattr(mf, "with_solvent", None)
    if solvent is not None:
        solvent = _polarized(solvent, density)
        cavity = np.sum(solvent.get_cds()) if getattr(solvent, "method", "").upper() == "SMD" else 0.0
        core, constant = core + solvent.v, constant + float(solvent.e + cavity - np.vdot(solvent.v, density))
    spin_fock = None
    if (spin_densities := _spin_densities(sets)) is not None:
        coulomb, exchange = mf.get_jk(mol, spin_densities)
        spin_fock = tuple(real_array("the Fock matrix", core + coulomb[0] + coulomb[1] - own) for own in exchange)
    return Extract(
        coefficients,
        sets[0].energies,
        sets[0].occupations,
        vectors,
        eri,
        molecule=_as_json(mol) if is_molecule else None,
        overlap=overlap,
        fock=core + potential(density) if spin_fock is None else 0.5 * (spin_fock[0] + spin_fock[1]),
        beta=sets[1] if len(sets) > 1 else None,
        spin_fock=spin_fock,
        energy=float(mf.e_tot) or None,
        core=core,
        constant=constant,
        potential=lambda orbitals: potential(2 * orbitals @ orbitals.T),
        warnings=() if solvent is None else (_FIXED_SOLVENT,),
    )


def is_coupled_cluster(calculation: Any) -> bool:
    return hasattr(calculation, "get_frozen_mask") and hasattr(calculation, "_scf") and not is_active_space(calculation)


def mean_field_of(solver: Any) -> Any:
    """The mean field of a CCSD object, with the orbitals that the object has."""
    mf = copy.copy(solver._scf)
    if hasattr(mf, "with_solvent"):
        mf.with_solvent = copy.copy(mf.with_solvent)
    if not np.array_equal(solver.mo_coeff, mf.mo_coeff):
        fock = mf.get_fock(dm=mf.make_rdm1(solver.mo_coeff, solver.mo_occ))
        mf.mo_energy = np.einsum("...mp,...mn,...np->...p", solver.mo_coeff, fock, solver.mo_coeff, optimize=True)
    mf.mo_coeff, mf.mo_occ = solver.mo_coeff, solver.mo_occ
    return mf


def frozen_of(solver: Any) -> list[int]:
    """The frozen orbitals of a CCSD object, from 1."""
    masks = np.atleast_2d(solver.get_frozen_mask())
    if not np.array_equal(masks[0], masks[-1]):
        raise ValueError("the calculation freezes other orbitals for alpha than for beta, which is not supported")
    return [int(orbital) + 1 for orbital in np.flatnonzero(~masks[0])]


def is_active_space(calculation: Any) -> bool:
    return hasattr(calculation, "ncas") and hasattr(calculation, "get_h1eff")


def extract_active_space(mc: Any) -> Extract:
    """The Hamiltonian of a CASSCF or CASCI object, over its active orbitals in their order."""
    if mc.mo_coeff is None or np.ndim(mc.mo_coeff) != 2:
        raise ValueError("the active space needs restricted orbitals; run the calculation first")
    warnings = []
    if hasattr(mc, "max_cycle_macro") and not mc.converged:
        if not mc.e_tot:
            raise ValueError("the calculation has not converged; run it first")
        warnings.append("The CASSCF does not say that it has converged. The Hamiltonian is that of its orbitals.")
    solvent, of_solvent = getattr(mc, "with_solvent", None), 0.0
    if solvent is not None and mc.ci is not None:
        state = mc.ci[solvent.state_id] if isinstance(mc.ci, list | tuple) and not hasattr(mc, "weights") else mc.ci
        mc, density = copy.copy(mc), mc.make_rdm1(ci=state)
        # PySCF puts this field into the one-electron matrix.
        mc.with_solvent = _polarized(solvent, density)
        of_solvent = float(mc.with_solvent.e - np.vdot(mc.with_solvent.v, density))
        warnings.append(_FIXED_SOLVENT)
    elif solvent is not None or hasattr(mc._scf, "with_solvent"):
        warnings.append("The mean field has a solvent, but the active space has no reaction field.")
    (core, constant), count = mc.get_h1eff(), mc.ncas
    occupations = np.asarray(sum(1.0 * (np.arange(count) < electrons) for electrons in mc.nelecas))
    eri, core = real_array("the active integrals", mc.get_h2eff()), real_array("the one-electron matrix", core)
    orbitals = np.eye(count), np.zeros(count), occupations
    return Extract(*orbitals, None, eri, core=core, constant=float(constant) + of_solvent, warnings=tuple(warnings))
