"""Where a system comes from."""

import os
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _native, _pyscf
from ._arrays import real_array
from ._keywords import Basis, Core, Memory, OrbitalChoice, Path, SystemKeywords
from ._system import System


def from_file(
    path: Path,
    basis: Basis = None,
    *,
    fitting: Basis = None,
    scf_fitting: Basis = None,
    cartesian: bool | None = None,
    cholesky_threshold: float | None = None,
    omega: float | None = None,
    charge: int | None = None,
    multiplicity: int | None = None,
    units: str | None = None,
    frame: int | None = None,
    ghosts: Sequence[int] | None = None,
    cderi: Path | None = None,
    electrons: int | None = None,
    occupied: Sequence[int] | None = None,
    frozen_core: bool | None = None,
    core: Core = None,
    frozen: OrbitalChoice = None,
    active_orbitals: OrbitalChoice = None,
    active_electrons: int | None = None,
    casscf: bool | None = None,
    scf_iterations: int | None = None,
    follow_instability: bool | None = None,
    reference: str | None = None,
    memory: Memory = None,
) -> System:
    """The system in any file that `cp-driver` reads, recognized by its content. It needs no PySCF.

    A file of atoms needs `basis`: a name, a file, or a dictionary of them by element. Hartree-Fock is then run.
    The keywords are the driver's input keys; one that does not apply to the file raises `ValueError`.
    `omega`, in 1/bohr, gives the tensors the kernel erf(omega r)/r, or below zero erfc, over the orbitals of 1/r.
    `memory`, in bytes or such as "8GB", bounds the system and each of its computations.
    """
    keywords = SystemKeywords(
        basis=basis,
        fitting=fitting,
        scf_fitting=scf_fitting,
        cartesian=cartesian,
        cholesky_threshold=cholesky_threshold,
        omega=omega,
        charge=charge,
        multiplicity=multiplicity,
        units=units,
        frame=frame,
        ghosts=ghosts,
        cderi=cderi,
        electrons=electrons,
        occupied=occupied,
        frozen_core=frozen_core,
        core=core,
        frozen=frozen,
        active_orbitals=active_orbitals,
        active_electrons=active_electrons,
        casscf=casscf,
        scf_iterations=scf_iterations,
        follow_instability=follow_instability,
        reference=reference,
        memory=memory,
    )
    # Raises the usual exception for a file that is missing or unreadable.
    with open(path, "rb"):
        return System._of(_native.System.from_file(os.fspath(path), keywords))


def from_arrays(
    h1: ArrayLike,
    eri: ArrayLike,
    electrons: int | None = None,
    *,
    constant: float = 0.0,
    occupied: Sequence[int] | None = None,
    cholesky_threshold: float | None = None,
    frozen: OrbitalChoice = None,
    active_orbitals: OrbitalChoice = None,
    active_electrons: int | None = None,
    memory: Memory = None,
) -> System:
    """A Hamiltonian over n real orthonormal orbitals, in Eh.

    `h1` is (n, n). `eri` is (pq|rs) in chemists' order: (n, n, n, n), or packed as PySCF does. It is decomposed to
    `cholesky_threshold` (1e-6). Without `electrons`, every orbital is virtual. `occupied` names the doubly occupied
    orbitals, from 1; by default they are those that make the Fock matrix diagonal.
    """
    keywords = SystemKeywords(
        electrons=electrons,
        occupied=occupied,
        cholesky_threshold=cholesky_threshold,
        frozen=frozen,
        active_orbitals=active_orbitals,
        active_electrons=active_electrons,
        memory=memory,
    )
    return System._of(_native.System.from_arrays(real_array("h1", h1, 2), real_array("eri", eri), constant, keywords))


def from_pyscf(
    mf: Any,
    *,
    fitting: Any = None,
    omega: float | None = None,
    frozen_core: bool = True,
    core: Core = None,
    frozen: OrbitalChoice = None,
    active_orbitals: OrbitalChoice = None,
    active_electrons: int | None = None,
    memory: Memory = None,
) -> System:
    """The integrals of PySCF's RHF, ROHF or UHF, over its orbitals as they stand now and in their order.

    `fitting` is a fitting basis as PySCF takes it, or a `pyscf.df.DF` such as `mf.with_df`; the default is PySCF's
    MP2 partner of the orbital basis, with generated functions for any element that it does not suit. `frozen_core`
    leaves out each atom's `core`: "large", the preceding noble gas, or "small", or orbitals by element. `frozen` is a
    count of the lowest orbitals, or a list of any, from 1. A CCSD object gives its own orbitals and frozen ones.
    A calculation with its own `_eri`, such as a model Hamiltonian, is taken with those integrals. Orbitals that are not
    canonical Hartree-Fock ones give a `RuntimeWarning`, as does a solvent, whose reaction field is held fixed.

    `active_orbitals` (a count or a list) and `active_electrons` choose an active space, which up to 100 functions has
    exact integrals unless `fitting` is given. A CASSCF or CASCI object of any size gives its own exact
    active-space Hamiltonian. `omega` gives the tensors a range-separated kernel, as in `from_file`.
    """
    if _pyscf.is_coupled_cluster(mf):
        if any(choice is not None for choice in (core, frozen, active_orbitals, active_electrons)):
            raise ValueError("the frozen orbitals are the calculation's, so leave `core`, `frozen` and `active_*` out")
        fitting = getattr(mf, "with_df", None) if fitting is None else fitting
        mf, frozen = _pyscf.mean_field_of(mf), _pyscf.frozen_of(mf)
    keywords = SystemKeywords(
        omega=omega,
        frozen_core=bool(frozen_core),
        core=core,
        frozen=frozen,
        active_orbitals=active_orbitals,
        active_electrons=active_electrons,
        memory=memory,
    )
    if _pyscf.is_active_space(mf):
        if any(choice is not None for choice in (fitting, frozen, active_orbitals, active_electrons)):
            raise ValueError("the active space is the calculation's, so leave `fitting`, `frozen` and `active_*` out")
        return System._of(_native.System.from_calculation(_pyscf.extract_active_space(mf), keywords))
    extract = _pyscf.extract(mf, fitting, keywords, exact=active_orbitals is not None)
    return System._of(_native.System.from_calculation(extract, keywords), mf.mol.copy() if extract.molecule else None)
