"""Paths, PySCF molecules and ASE atoms, in the form that the native readers take."""

import math
import os
import warnings
from dataclasses import dataclass
from typing import Any, Protocol

from ._keywords import Basis, Path


class Mole(Protocol):
    """A `pyscf.gto.Mole`."""

    def atom_coords(self) -> Any: ...


class AseAtoms(Protocol):
    """An `ase.Atoms`."""

    def get_chemical_symbols(self) -> Any: ...


Atoms = Path | Mole | AseAtoms


@dataclass(frozen=True)
class Geometry:
    """The file at `name`, or else `text`, which is that of an XYZ file. The other fields override what either says."""

    name: str
    text: str | None = None
    charge: int | None = None
    multiplicity: int | None = None


def geometry_of(
    atoms: Atoms, name: str = "molecule", charge: int | None = None, multiplicity: int | None = None
) -> Geometry:
    """Atoms that are in no file get this `name`."""
    if isinstance(atoms, str | os.PathLike):
        # Raises the usual exception for a file that is missing or unreadable.
        with open(atoms, "rb"):
            return Geometry(os.fspath(atoms), None, charge, multiplicity)
    if hasattr(atoms, "atom_coords"):
        return Geometry(name, _text_of_mole(atoms), charge, multiplicity)
    if hasattr(atoms, "get_chemical_symbols"):
        return Geometry(name, _text_of_ase(atoms), charge, multiplicity)
    raise TypeError(f"expected the path of a file of atoms, a PySCF Mole or ASE Atoms, not {type(atoms).__name__}")


def basis_of(atoms: Atoms, level: str | None, basis: Basis) -> Basis:
    """The `basis`. Where neither that nor the `level` names one, it is that of a PySCF molecule."""
    if not hasattr(atoms, "atom_coords"):
        return basis
    mol: Any = atoms
    if basis is not None or "/" in (level or "") or (level or "").strip().lower() == "cbs":
        if mol.has_ecp():
            message = "The Mole's core potentials are not used: its atoms get those of the basis that is named, if any."
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return basis
    own = mol.basis
    if not (isinstance(own, str) or (isinstance(own, dict) and all(isinstance(name, str) for name in own.values()))):
        raise ValueError("the basis of this Mole is not given by names; name one in `level` or `basis`")
    _check_core_potentials(mol)
    return own


def _potential_family(name: object) -> str | None:
    """All def2 sets have one potential for an element, and so have all -PP sets."""
    plain = name.lower().replace("-", "").replace("_", "") if isinstance(name, str) else ""
    return "def2" if plain.startswith("def2") else "PP" if plain.endswith("zpp") else None


def _check_core_potentials(mol: Any) -> None:
    """Our potentials come with the basis, so a Mole must have just those."""

    def chosen(names: Any, symbol: str) -> object:
        return names.get(symbol, names.get("default")) if isinstance(names, dict) else names

    for place in range(mol.natm):
        symbol = mol.atom_pure_symbol(place)
        of_basis = _potential_family(chosen(mol.basis, symbol))
        if mol.atom_nelec_core(place):
            matches = of_basis is not None and of_basis == _potential_family(chosen(mol.ecp, symbol))
        else:
            last_without = {"def2": 36, "PP": 28}.get(of_basis or "", math.inf)
            matches = mol.atom_charge(place) <= last_without
        if not matches:
            raise ValueError(
                f"the Mole's `ecp` for {symbol} is not the core potential of its def2 or -PP basis; set it to that, "
                "give a basis file with the potential, or use `from_pyscf`"
            )


def cartesian_of(atoms: Atoms, cartesian: bool | None) -> bool | None:
    """`cartesian`, or else what a PySCF molecule has."""
    return True if cartesian is None and getattr(atoms, "cart", False) else cartesian


def _text_of_mole(mol: Any) -> str:
    from pyscf.data.elements import charge as atomic_number
    from pyscf.data.elements import is_ghost_atom

    if hasattr(mol, "lattice_vectors"):
        raise ValueError("this is a periodic cell, and only molecules are supported")
    if not mol._built:
        raise ValueError("the Mole has not been built; call its `build()`")
    if mol.nucmod or mol.omega:
        warnings.warn("The Mole's `nucmod` and `omega` are not used.", RuntimeWarning, stacklevel=4)
    lines = []
    for place, position in enumerate(mol.atom_coords()):
        symbol = mol.atom_pure_symbol(place)
        if is_ghost_atom(symbol):
            element = symbol.partition("-")[2]
            if not element:
                raise ValueError(f"atom {place + 1} is a ghost of no element; write such as `ghost-H`")
            symbol = f"@{element}"
        elif mol.atom_charge(place) != atomic_number(symbol) and not mol.has_ecp():
            raise ValueError(f"atom {place + 1} has another nuclear charge than {symbol}")
        lines.append(" ".join([symbol, *(repr(float(x)) for x in position)]))
    # `nelectron` may have been set in place of `charge`.
    charge = int(sum(mol.atom_charges())) - mol.nelectron
    # PySCF's default spin of 0 states nothing, so an unlikely singlet still gets its warning.
    spin = f" multiplicity={abs(mol.spin) + 1}" if mol.spin else ""
    return f"{len(lines)} bohr\ncharge={charge}{spin}\n" + "\n".join(lines)


def _text_of_ase(atoms: Any) -> str:
    """Extended XYZ, as ASE would write it, so that the reader of such files applies its rules for charge and spin."""
    if any(atoms.pbc):
        raise ValueError("this is a periodic cell, and only molecules are supported")
    arrays = [name for name in ("initial_charges", "initial_magmoms") if name in atoms.arrays]
    if any(atoms.arrays[name].ndim != 1 for name in arrays):
        raise ValueError("the atoms have non-collinear magnetic moments, which are not supported")
    comment = ["Properties=species:S:1:pos:R:3" + "".join(f":{name}:R:1" for name in arrays)]
    comment += [f"{key}={value}" for key, value in atoms.info.items() if _is_number(value) and str(key).isidentifier()]
    lines = [
        " ".join([symbol, *(repr(float(x)) for x in [*position, *(atoms.arrays[name][place] for name in arrays)])])
        for place, (symbol, position) in enumerate(
            zip(atoms.get_chemical_symbols(), atoms.get_positions(), strict=True)
        )
    ]
    return f"{len(lines)} angstrom\n{' '.join(comment)}\n" + "\n".join(lines)


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True
