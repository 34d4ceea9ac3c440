"""From a PySCF calculation to its networks."""

import json
from typing import Any

import numpy as np

from . import _factorize
from ._checks import Array, check_memory, real_array
from ._factorize import Rank
from ._factors import Factors, Network


def _name(tensor: str) -> str:
    name = {"abci": "vvvo", "abcd": "vvvv"}.get(tensor.lower(), tensor.lower())
    if len(name) != 4 or set(name) - set("vop"):
        raise ValueError(f"unknown tensor {tensor!r}; use four of v, o and p in chemists' order, such as 'vvvo'")
    return name


class System:
    """The density-fitted integrals of a closed-shell calculation, as `from_pyscf` returns them.

    A tensor is four of v (virtual), o (active occupied) and p (both), in chemists' order.
    """

    def __init__(self, fitting: Any, coefficients: Array, energies: Array, frozen: int, pairs: int) -> None:
        self._fitting, self._coefficients, self._energies = fitting, coefficients, energies
        self._spaces = {"o": slice(frozen, pairs), "v": slice(pairs, None), "p": slice(frozen, None)}
        self._counts = {"n_frozen": frozen, "n_occupied": pairs - frozen, "n_virtual": len(energies) - pairs}
        self._networks: dict[str, Network] = {}

    def network(self, tensor: str) -> Network:
        """The network of `tensor`, computed once."""
        name = _name(tensor)
        if name not in self._networks:
            self._networks[name] = Network(self._side(name[:2]), None if name[:2] == name[2:] else self._side(name[2:]))
        return self._networks[name]

    def cp4(self, tensor: str, rank: Rank = None, **options: Any) -> Factors:
        """`cp_coulomb.cp4` of `tensor`."""
        return self._described(_factorize.cp4(self.network(tensor), rank=rank, **options), tensor)

    def thc(self, tensor: str, rank: Rank = None, **options: Any) -> Factors:
        """`cp_coulomb.thc` of `tensor`."""
        return self._described(_factorize.thc(self.network(tensor), rank=rank, **options), tensor)

    def mp2_energy(self, factors: Factors | None = None) -> float:
        """The MP2 correlation energy in Eh: of the network, or with `factors` of vovo in its place."""
        _check_same(factors, "mo_energies", self._energies)
        integrals = factors or self.network("vovo")
        order = factors.attributes.get("tensor", "vovo") if factors else "vovo"
        return integrals._handle.energy("vovo" if order == "network" else order, self._active_energies(), None)

    def ladder_energy(self, factors: Factors | None = None) -> float:
        """The ladder energy of the MP2 amplitudes in Eh: with the network, or with `factors` of vvvv in its place."""
        # Unlike MP2, the ladder mixes the factors with our own amplitudes, so even the signs must agree.
        _check_same(factors, "mo_coefficients", self._coefficients)
        vvvv = factors or self.network("vvvv")
        return self.network("vovo")._handle.energy("vovo", self._active_energies(), vvvv._handle)

    def _active_energies(self) -> tuple[Array, Array]:
        return self._energies[self._spaces["o"]], self._energies[self._spaces["v"]]

    def _side(self, pair: str) -> Array:
        from pyscf.lib import unpack_tril

        first, second = (self._coefficients[:, self._spaces[letter]] for letter in pair)
        check_memory(f"B_{pair}", 24.0 * self._fitting.get_naoaux() * first.shape[1] * second.shape[1])
        blocks = (first.T @ (unpack_tril(block) @ second) for block in self._fitting.loop(64))
        return np.concatenate([(b + b.transpose(0, 2, 1)) / 2 if pair[0] == pair[1] else b for b in blocks])

    def _described(self, factors: Factors, tensor: str) -> Factors:
        attributes = {"tensor": _name(tensor), "ao_order": "PySCF's", **self._counts}
        arrays = [("mo_coefficients", self._coefficients), ("mo_energies", self._energies)]
        return Factors(factors._handle.described(json.dumps(attributes), arrays))


def _check_same(factors: Factors | None, name: str, ours: Array) -> None:
    theirs = factors._handle.array(name) if factors else None
    if theirs is not None and (theirs.shape != ours.shape or not np.allclose(theirs, ours, rtol=0, atol=1e-5)):
        raise ValueError(f"the factors belong to other orbitals than this calculation's: their `{name}` differ")


def _core_orbitals(mol: Any) -> int:
    """Those of each atom's preceding noble gas that an ECP has not removed."""
    total = 0
    for atom in range(mol.natm):
        removed = mol.atom_nelec_core(atom)
        gas = max(gas for gas in (0, 2, 10, 18, 36, 54, 86) if gas < max(1, mol.atom_charge(atom) + removed))
        total += max(0, gas - removed) // 2
    return total


def from_pyscf(mf: Any, *, fitting: Any = None, frozen_core: bool = True, frozen: int | None = None) -> System:
    """The integrals of a converged closed-shell PySCF calculation.

    `fitting` is a fitting basis as PySCF takes it, or a `pyscf.df.DF` such as `mf.with_df`; the default is PySCF's
    MP2 partner of the orbital basis. `frozen_core` leaves out each atom's preceding noble gas; `frozen` sets a count.
    """
    from pyscf import df

    if hasattr(mf.mol, "lattice_vectors"):
        raise ValueError("this is a periodic cell, and only molecules are supported")
    if mf.mo_coeff is None or not mf.converged:
        raise ValueError("the calculation has not converged; run it first")
    coefficients, occupations = real_array("mo_coeff", mf.mo_coeff), real_array("mo_occ", mf.mo_occ)
    if coefficients.ndim != 2 or len(coefficients) != mf.mol.nao or not np.isin(occupations.round(8), (0, 2)).all():
        raise ValueError("the calculation is unrestricted or has an open shell, and only closed shells are supported")
    pairs = int(np.count_nonzero(occupations > 1))
    count = frozen if frozen is not None else _core_orbitals(mf.mol) * bool(frozen_core)
    if not 0 <= count <= pairs:
        raise ValueError(f"cannot freeze {count} of {pairs} occupied orbitals")
    energies = real_array("mo_energy", mf.mo_energy)
    order = np.lexsort((energies, occupations < 1))
    if not isinstance(fitting, df.DF):
        fitting = df.DF(mf.mol, df.make_auxbasis(mf.mol, mp2fit=True) if fitting is None else fitting)
    return System(fitting, coefficients[:, order], energies[order], int(count), pairs)
