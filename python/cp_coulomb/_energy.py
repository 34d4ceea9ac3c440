"""Total energies and reaction energies at a level of theory."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._atoms import Atoms, basis_of, cartesian_of, geometry_of
from ._fitting import Callback, relayed
from ._keywords import Basis, Core, EnergyKeywords, Memory, Path, Rank


@dataclass(frozen=True)
class Term:
    """An energy by one `method` ("hf", "mp2", "ccsd" or "ccsd(t)") in one `basis`, with its ±, in Eh."""

    method: str
    basis: str
    energy: float
    error: float


@dataclass(frozen=True)
class Contribution:
    """One of the parts that add up to the energy of a composite level, in Eh.

    Attributes:
        kind: "hartree_fock", "correlation", "extrapolation" or "correction".
        description: Such as "MP2 correlation in aug-cc-pVQZ".
    """

    kind: str
    description: str
    energy: float
    error: float


@dataclass(frozen=True)
class Energy:
    """A total energy, or a difference of them, in Eh.

    Attributes:
        total: The energy at the `level`.
        standard_error: Of any sampled triples, and else 0.
        total_error: The ± of `total`: `standard_error` and the error estimates of CCSD, added in squares.
        terms: The same energy by each method in each basis that was computed on the way.
        systems: What `results.json` says of each molecule, with its notes and its total energy.
        contributions: What adds up to `total`, for a level with an extrapolation or a correction.
    """

    level: str
    total: float
    standard_error: float
    total_error: float
    terms: list[Term]
    systems: list[dict[str, Any]] = field(repr=False)
    contributions: list[Contribution] = field(default_factory=list)


def energy_of(record: dict[str, Any], systems: list[dict[str, Any]]) -> Energy:
    terms = [Term(**term) for term in record["terms"]]
    contributions = [Contribution(**own) for own in record.get("contributions", [])]
    return Energy(
        record["level"], record["total"], record["standard_error"], record["total_error"], terms, systems, contributions
    )


def warn_of(systems: list[dict[str, Any]], stacklevel: int) -> None:
    """Issues each distinct warning once. `stacklevel` counts from the caller."""
    for warning in dict.fromkeys(warning for facts in systems for warning in facts.get("warnings", [])):
        warnings.warn(warning, RuntimeWarning, stacklevel=stacklevel + 1)


def energy(
    atoms: Atoms,
    level: str,
    *,
    basis: Basis = None,
    triples_error: float | None = None,
    ladder: str | None = None,
    rank: Rank = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    seed: int | None = None,
    fitting: Basis = None,
    scf_fitting: Basis = None,
    cartesian: bool | None = None,
    cholesky_threshold: float | None = None,
    charge: int | None = None,
    multiplicity: int | None = None,
    units: str | None = None,
    frame: int | None = None,
    ghosts: Sequence[int] | None = None,
    frozen_core: bool | None = None,
    core: Core = None,
    scf_iterations: int | None = None,
    follow_instability: bool | None = None,
    reference: str | None = None,
    direct: bool | None = None,
    memory: Memory = None,
    folder: Path | None = None,
    progress: Callback = None,
) -> Energy:
    """The total energy of a molecule.

    Args:
        atoms: The path of a file of atoms, a PySCF `Mole`, or ASE `Atoms`. Each brings its own charge and spin.
        level: In Psi4's notation, such as "ccsd(t)/aug-cc-pVTZ" or "mp2/cc-pv[tq]z + d:ccsd(t)/cc-pvdz", or "cbs".
            The methods are "hf", "mp2", "ccsd" and "ccsd(t)".
        basis: For a level that names none: a name, a file, or a table by element (that of a `Mole`).
        core: "small" (PySCF's `chemcore`, the default), "large", or orbitals by element such as {"Zn": 9}.
        triples_error: The standard error of the result at most, in Eh; 0 asks for the exact sum (2e-5).
        reference: "uhf" or "rohf" (UHF for an open shell, and RHF for a singlet).
        direct: Whether Hartree-Fock and MP2 do without a stored B (where that is faster, or memory is short).
        folder: Where to keep finished steps and checkpoints, so that a later call repeats none (nowhere).

    The other keywords are those of `System.ccsd` and of `from_file`.
    """
    keywords = EnergyKeywords(
        level=level,
        basis=basis_of(atoms, level, basis),
        triples_error=triples_error,
        ladder=ladder,
        rank=rank,
        tolerance=tolerance,
        max_iterations=max_iterations,
        seed=seed,
        fitting=fitting,
        scf_fitting=scf_fitting,
        cartesian=cartesian_of(atoms, cartesian),
        cholesky_threshold=cholesky_threshold,
        charge=charge,
        multiplicity=multiplicity,
        units=units,
        frame=frame,
        ghosts=ghosts,
        frozen_core=frozen_core,
        core=core,
        scf_iterations=scf_iterations,
        follow_instability=follow_instability,
        reference=reference,
        direct=direct,
        memory=memory,
        folder=folder,
    )
    systems = _native.total_energy(geometry_of(atoms), keywords, relayed(progress))["systems"]
    warn_of(systems, stacklevel=2)
    return energy_of(systems[0]["energy"], systems)


def _for_each(name: str, values: Sequence[int | None] | None, species: int) -> list[int | None]:
    own: list[int | None] = [None] * species if values is None else list(values)
    if len(own) != species:
        raise ValueError(f"there are {len(own)} `{name}` for {species} species")
    return own


def reaction_energy(
    species: Mapping[Any, float] | Iterable[tuple[Atoms, float]],
    level: str,
    *,
    basis: Basis = None,
    charges: Sequence[int | None] | None = None,
    multiplicities: Sequence[int | None] | None = None,
    triples_error: float | None = None,
    ladder: str | None = None,
    rank: Rank = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    seed: int | None = None,
    fitting: Basis = None,
    scf_fitting: Basis = None,
    cartesian: bool | None = None,
    cholesky_threshold: float | None = None,
    units: str | None = None,
    frozen_core: bool | None = None,
    core: Core = None,
    scf_iterations: int | None = None,
    follow_instability: bool | None = None,
    reference: str | None = None,
    direct: bool | None = None,
    memory: Memory = None,
    folder: Path | None = None,
    progress: Callback = None,
) -> Energy:
    """The sum of coefficient times total energy. `ValueError` comes before any work unless atoms and charge balance.

    Args:
        species: The coefficient of each, negative for a reactant: {"hcn.xyz": -1, "hnc.xyz": 1}. ASE `Atoms` cannot be
            keys, so pairs work too: [(hcn, -1), (hnc, 1)].
        charges: Of each species in order, where it does not bring its own.
        multiplicities: The same for 2S + 1.

    The other keywords are those of `energy`.
    """
    pairs = list(species.items() if isinstance(species, Mapping) else species)
    own_charges = _for_each("charges", charges, len(pairs))
    own_multiplicities = _for_each("multiplicities", multiplicities, len(pairs))
    bases = [basis_of(atoms, level, basis) for atoms, _ in pairs] or [basis]
    kinds = [cartesian_of(atoms, cartesian) for atoms, _ in pairs] or [cartesian]
    if any(other != bases[0] for other in bases) or any(other != kinds[0] for other in kinds):
        raise ValueError("the species differ in their basis; name one in `level` or `basis`, and set `cartesian`")
    keywords = EnergyKeywords(
        level=level,
        basis=bases[0],
        triples_error=triples_error,
        ladder=ladder,
        rank=rank,
        tolerance=tolerance,
        max_iterations=max_iterations,
        seed=seed,
        fitting=fitting,
        scf_fitting=scf_fitting,
        cartesian=kinds[0],
        cholesky_threshold=cholesky_threshold,
        units=units,
        frozen_core=frozen_core,
        core=core,
        scf_iterations=scf_iterations,
        follow_instability=follow_instability,
        reference=reference,
        direct=direct,
        memory=memory,
        folder=folder,
    )
    geometries = [
        (geometry_of(atoms, f"species {place + 1}", own_charges[place], own_multiplicities[place]), coefficient)
        for place, (atoms, coefficient) in enumerate(pairs)
    ]
    results = _native.reaction_energy(geometries, keywords, relayed(progress))
    warn_of(results["systems"], stacklevel=2)
    return energy_of(results["reactions"][0]["energy"], results["systems"])
