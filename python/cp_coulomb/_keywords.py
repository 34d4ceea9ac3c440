"""What crosses the border to native code, by name and type. `None` stands for the library's default."""

import os
from collections.abc import Mapping, Sequence
from typing import TypedDict

from ._native import Handle

Path = str | os.PathLike[str]
Basis = Path | Mapping[str, Path] | None
Rank = int | str | None
Memory = float | str | None
# "small", "large", or orbitals by element.
Core = str | dict[str, int] | None
# A count, or orbitals from 1.
OrbitalChoice = int | Sequence[int] | None


class SystemKeywords(TypedDict, total=False):
    basis: Basis
    fitting: Basis
    scf_fitting: Basis
    cartesian: bool | None
    cholesky_threshold: float | None
    omega: float | None
    charge: int | None
    multiplicity: int | None
    units: str | None
    frame: int | None
    ghosts: Sequence[int] | None
    cderi: Path | None
    electrons: int | None
    occupied: Sequence[int] | None
    frozen_core: bool | None
    core: Core
    frozen: OrbitalChoice
    active_orbitals: OrbitalChoice
    active_electrons: int | None
    casscf: bool | None
    scf_iterations: int | None
    follow_instability: bool | None
    reference: str | None
    memory: Memory


class FitKeywords(TypedDict, total=False):
    rank: Rank
    method: str
    target_error: float | None
    target_energy_error: float | None
    max_rank: Rank
    solver: str | None
    tolerance: float | None
    max_sweeps: int | None
    seed: int | None
    keep: int | None
    guess: str | Handle | None
    tied: bool | None
    weighted: bool | None
    bliss: bool | None
    penalty: float | None
    exact_fock: bool | None
    shape: Sequence[int] | None
    ground_energy: float | None
    coefficient_bits: int | None
    rotation_bits: int | None
    precision: float | None
    memory: Memory


class CcsdKeywords(TypedDict, total=False):
    ladder: str | None
    rank: Rank
    tolerance: float | None
    max_iterations: int | None
    seed: int | None
    triples_error: float | None
    memory: Memory


class EnergyKeywords(SystemKeywords, CcsdKeywords, total=False):
    level: str | None
    direct: bool | None
    folder: Path | None


class InteractionKeywords(EnergyKeywords, total=False):
    many_body: int | None
    counterpoise: bool
    frames: Sequence[int] | None
    fragments: Sequence[Sequence[int]] | None
    charges: Sequence[int] | None
    multiplicities: Sequence[int] | None
    ccsd: bool
    triples: bool


class AnalysisKeywords(TypedDict, total=False):
    element_errors: bool | None
    energies: bool | None
    histograms: bool | None
    df_errors: bool | None
