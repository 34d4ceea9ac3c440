"""Interaction energies, and their many-body terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._atoms import Atoms, basis_of, cartesian_of, geometry_of
from ._energy import Energy, energy_of, warn_of
from ._fitting import Callback, relayed
from ._keywords import Basis, Core, InteractionKeywords, Memory, Path, Rank


@dataclass(frozen=True)
class Interaction:
    """E(complex) less the sum of E(fragment), by each method, in Eh. What was not asked for is NaN.

    Attributes:
        fragments: The atoms of each, from 1.
        standard_error: Of the triples; 0 for the exact sum.
        ccsd_error: The ± of `ccsd`: the error estimates of all parts, added in squares.
        ccsd_t_error: The ± of `ccsd_t`: `ccsd_error` and `standard_error`, added in squares.
        separation: The shortest distance between atoms of different fragments, in angstrom.
        facts: What `results.json` says of the complex, with its notes and the energies of every part.
    """

    fragments: list[list[int]]
    charges: list[int]
    hartree_fock: float
    mp2: float
    ccsd: float
    ccsd_t: float
    standard_error: float
    separation: float
    facts: dict[str, Any] = field(repr=False)
    ccsd_error: float = math.nan
    ccsd_t_error: float = math.nan

    @property
    def energy(self) -> Energy:
        """The interaction energy at the level that was asked for."""
        return energy_of(self.facts["interaction"]["energy"], [self.facts])

    @property
    def multiplicities(self) -> list[int]:
        """That of each fragment."""
        return list(self.facts["interaction"].get("multiplicities", [1] * len(self.fragments)))

    @property
    def by_order(self) -> list[float]:
        """The two-body part of `energy.total`, the three-body part, and so on up to `many_body`."""
        return list(self.facts["interaction"].get("by_order", []))


def _result(facts: dict[str, Any]) -> Interaction:
    record = facts["interaction"]
    names = "hartree_fock", "mp2", "ccsd", "ccsd_t", "standard_error", "separation", "ccsd_error", "ccsd_t_error"
    numbers = {name: math.nan if record.get(name) is None else record[name] for name in names}
    return Interaction(record["fragments"], record["charges"], facts=facts, **numbers)


def _compute(path: Atoms, keywords: InteractionKeywords, may_be_several: bool, progress: Callback) -> list[Interaction]:
    found = _native.interaction_energies(geometry_of(path), keywords, may_be_several, relayed(progress))["systems"]
    warn_of(found, stacklevel=3)
    return [_result(facts) for facts in found]


def interaction_energy(
    path: Atoms,
    basis: Basis = None,
    *,
    level: str | None = None,
    many_body: int | None = None,
    counterpoise: bool = True,
    fragments: Sequence[Sequence[int]] | None = None,
    charges: Sequence[int] | None = None,
    multiplicities: Sequence[int] | None = None,
    ccsd: bool = True,
    triples: bool = False,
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
) -> Interaction:
    """The interaction energy of the fragments of a complex.

    Args:
        path: A file of atoms, a PySCF `Mole`, or ASE `Atoms`.
        level: Such as "mp2/aug-cc-pVTZ". Without one, `basis`, `ccsd` and `triples` choose it.
        many_body: The highest order of the many-body expansion that `by_order` is to hold (none).
        counterpoise: Whether each part has the functions of the whole complex.
        fragments: The atoms of each, from 1 (the file's own, or else the covalently bonded pieces).
        charges: Of each (the file's own, or 0). Where pieces or charges are in doubt, `ValueError` asks for them.
        multiplicities: Of each (the file's own, or the only ones that the complex leaves).
        core: "small" (PySCF's `chemcore`, the default), "large", or orbitals by element such as {"Zn": 9}.
        ccsd: False ends at MP2.
        triples: Whether to add (T).
        triples_error: The standard error of the difference at most, in Eh; 0 asks for the exact sum (2e-5).

    The other keywords are those of `energy`.
    """
    keywords = InteractionKeywords(
        level=level,
        many_body=many_body,
        counterpoise=counterpoise,
        basis=basis_of(path, level, basis),
        fragments=fragments,
        charges=charges,
        multiplicities=multiplicities,
        ccsd=ccsd,
        triples=triples,
        triples_error=triples_error,
        ladder=ladder,
        rank=rank,
        tolerance=tolerance,
        max_iterations=max_iterations,
        seed=seed,
        fitting=fitting,
        scf_fitting=scf_fitting,
        cartesian=cartesian_of(path, cartesian),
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
    return _compute(path, keywords, False, progress)[0]


def interaction_curve(
    path: Atoms,
    basis: Basis = None,
    *,
    level: str | None = None,
    many_body: int | None = None,
    counterpoise: bool = True,
    fragments: Sequence[Sequence[int]] | None = None,
    charges: Sequence[int] | None = None,
    multiplicities: Sequence[int] | None = None,
    ccsd: bool = True,
    triples: bool = False,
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
    frames: Sequence[int] | None = None,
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
) -> list[Interaction]:
    """The `interaction_energy` of every frame in a file, or of these `frames` from 1, with one set of fragments."""
    keywords = InteractionKeywords(
        level=level,
        many_body=many_body,
        counterpoise=counterpoise,
        basis=basis_of(path, level, basis),
        fragments=fragments,
        charges=charges,
        multiplicities=multiplicities,
        ccsd=ccsd,
        triples=triples,
        triples_error=triples_error,
        ladder=ladder,
        rank=rank,
        tolerance=tolerance,
        max_iterations=max_iterations,
        seed=seed,
        fitting=fitting,
        scf_fitting=scf_fitting,
        cartesian=cartesian_of(path, cartesian),
        cholesky_threshold=cholesky_threshold,
        charge=charge,
        multiplicity=multiplicity,
        units=units,
        frames=frames,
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
    return _compute(path, keywords, True, progress)
