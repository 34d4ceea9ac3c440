"""A molecule or a Hamiltonian."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native, _pyscf
from ._arrays import Array, real_array
from ._ccsd import CCSD
from ._factors import Factors, Network
from ._fitting import Callback, Guess, finished, native_guess, relayed
from ._keywords import AnalysisKeywords, CcsdKeywords, FitKeywords, Memory, Rank


@dataclass(frozen=True)
class SpinOrbitals:
    """The orbitals that the tensors with `spins` run over: those of alpha, and then those of beta.

    Attributes:
        coefficients: (2, functions, orbitals).
        energies: (2, orbitals) in Eh, if they are canonical or semicanonical.
        roles: For each spin and orbital: "frozen", "occupied", "virtual" or "dropped".
    """

    coefficients: Array
    energies: Array | None
    roles: list[list[str]]


def _block(tensor: str | None, spins: str | None) -> str | None:
    if tensor is None and spins is not None:
        raise ValueError("`spins` needs a `tensor`")
    return tensor if spins is None else f"{tensor}_{spins}"


class System:
    """The integrals of a molecule or a Hamiltonian, as `from_file`, `from_pyscf` and `from_arrays` return them.

    A tensor is four of v (virtual), o (active occupied) and p (both), in chemists' order. A file of bare arrays has
    one tensor, without a name. An open shell has a block of each tensor for the `spins` "aa", "ab", "ba" and "bb" of
    its two sides.
    """

    def __init__(self, fitting: Any, coefficients: Array, energies: Array, frozen: int, pairs: int) -> None:
        """From a `pyscf.df.DF` and canonical orbitals, of which the first `pairs` are occupied."""
        occupations = np.where(np.arange(len(energies)) < pairs, 2.0, 0.0)
        orbitals = real_array("coefficients", coefficients, 2), real_array("energies", energies, 1)
        extract = _pyscf.Extract(*orbitals, occupations, _pyscf.fitted_vectors(fitting))
        self._handle = _native.System.from_calculation(extract, {"frozen": frozen})
        self._molecule: Any = None

    @classmethod
    def _of(cls, handle: _native.System, molecule: Any = None) -> "System":
        """`molecule` is PySCF's, if the orbitals are over its functions."""
        for warning in handle.warnings:
            warnings.warn(warning, RuntimeWarning, stacklevel=3)
        system = cls.__new__(cls)
        system._handle, system._molecule = handle, molecule
        return system

    @property
    def facts(self) -> dict[str, Any]:
        """Its counts, its `scf_energy` and its `notes`, as a system of `results.json` has them."""
        return self._handle.facts

    @property
    def mo_coefficients(self) -> Array | None:
        """All orbitals as (functions, orbitals), in the order that they came in, up to the end of an active window.

        For UHF they are (2, functions, orbitals), as in PySCF.
        """
        return self._unrestricted.coefficients if self._unrestricted else self._handle.mo_coefficients

    @property
    def mo_energies(self) -> Array | None:
        """Their energies in Eh, if they have any."""
        return self._unrestricted.energies if self._unrestricted else self._handle.mo_energies

    @property
    def orbital_roles(self) -> list[Any]:
        """For each of them: "frozen", "occupied", "open", "virtual" or "dropped". `o`, `v` and `p` keep their order."""
        return self._unrestricted.roles if self._unrestricted else self._handle.orbital_roles

    @property
    def spin_orbitals(self) -> SpinOrbitals | None:
        """The orbitals of each spin, for UHF and ROHF. Those of our own ROHF are semicanonical."""
        fields = self._handle.spin_orbitals
        return None if fields is None else SpinOrbitals(**fields)

    @property
    def _unrestricted(self) -> SpinOrbitals | None:
        return self.spin_orbitals if self.facts.get("reference") == "uhf" else None

    def network(self, tensor: str | None = None, *, spins: str | None = None) -> Network:
        """The network of `tensor`, computed once."""
        return Network._of(self._handle.network(_block(tensor, spins)))

    def factorize(
        self,
        tensor: str | None = None,
        rank: Rank = None,
        *,
        spins: str | None = None,
        method: str = "cp4",
        target_error: float | None = None,
        target_energy_error: float | None = None,
        max_rank: Rank = None,
        solver: str | None = None,
        tolerance: float | None = None,
        max_sweeps: int | None = None,
        seed: int | None = None,
        keep: int | None = None,
        guess: Guess = None,
        tied: bool | None = None,
        weighted: bool | None = None,
        bliss: bool | None = None,
        penalty: float | None = None,
        exact_fock: bool | None = None,
        shape: Sequence[int] | None = None,
        ground_energy: float | None = None,
        coefficient_bits: int | None = None,
        rotation_bits: int | None = None,
        precision: float | None = None,
        memory: Memory = None,
        progress: Callback = None,
    ) -> Factors:
        """`cp_coulomb.factorize` of `tensor`. The factors carry the orbitals.

        `target_energy_error` finds a rank for an error in Eh: of MP2 for vovo, of the ladder for vvvv, or of the
        correlated total energy of a Hamiltonian.

        `weighted` fits best where the correlation energy lies; `error_norm` stays the plain distance. `bliss` shifts
        the Hamiltonian for "regularized-thc" of pppp, which is then valid for this count of electrons alone.
        `exact_fock` corrects its one-body part, so that the Hartree-Fock determinant keeps its energy and Fock matrix.

        The method "sum-of-squares" of pppp returns a `SumOfSquares`. It takes a `shape` (groups, leaves in a group,
        copies), or finds one for a `target_error` in Eh. Its cost rests on `ground_energy`, an upper bound (the
        Hartree-Fock energy).

        Both Hamiltonians give `toffolis` and `logical_qubits` for a `precision` in Eh (0.001), and for
        `coefficient_bits` and `rotation_bits` (10 and 16 for THC, 15 each for squares). Where it is cheap they also
        give their `energy_error`, with a `RuntimeWarning` if that exceeds the precision.
        """
        keywords = FitKeywords(
            rank=rank,
            method=method,
            target_error=target_error,
            target_energy_error=target_energy_error,
            max_rank=max_rank,
            solver=solver,
            tolerance=tolerance,
            max_sweeps=max_sweeps,
            seed=seed,
            keep=keep,
            guess=native_guess(guess),
            tied=tied,
            weighted=weighted,
            bliss=bliss,
            penalty=penalty,
            exact_fock=exact_fock,
            shape=shape,
            ground_energy=ground_energy,
            coefficient_bits=coefficient_bits,
            rotation_bits=rotation_bits,
            precision=precision,
            memory=memory,
        )
        return finished(self._handle.factorize(_block(tensor, spins), keywords, relayed(progress)))

    def cp4(
        self,
        tensor: str | None = None,
        rank: Rank = None,
        *,
        spins: str | None = None,
        target_error: float | None = None,
        target_energy_error: float | None = None,
        max_rank: Rank = None,
        solver: str | None = None,
        tolerance: float | None = None,
        max_sweeps: int | None = None,
        seed: int | None = None,
        keep: int | None = None,
        guess: Guess = None,
        tied: bool | None = None,
        weighted: bool | None = None,
        memory: Memory = None,
        progress: Callback = None,
    ) -> Factors:
        """`cp_coulomb.cp4` of `tensor`."""
        keywords = FitKeywords(
            rank=rank,
            target_error=target_error,
            target_energy_error=target_energy_error,
            max_rank=max_rank,
            solver=solver,
            tolerance=tolerance,
            max_sweeps=max_sweeps,
            seed=seed,
            keep=keep,
            guess=native_guess(guess),
            tied=tied,
            weighted=weighted,
            memory=memory,
        )
        return finished(self._handle.factorize(_block(tensor, spins), keywords, relayed(progress)))

    def thc(
        self,
        tensor: str | None = None,
        rank: Rank = None,
        *,
        spins: str | None = None,
        form: str = "thc",
        target_error: float | None = None,
        target_energy_error: float | None = None,
        max_rank: Rank = None,
        solver: str | None = None,
        tolerance: float | None = None,
        max_sweeps: int | None = None,
        seed: int | None = None,
        keep: int | None = None,
        guess: Guess = None,
        tied: bool | None = None,
        weighted: bool | None = None,
        bliss: bool | None = None,
        penalty: float | None = None,
        exact_fock: bool | None = None,
        coefficient_bits: int | None = None,
        rotation_bits: int | None = None,
        precision: float | None = None,
        memory: Memory = None,
        progress: Callback = None,
    ) -> Factors:
        """`cp_coulomb.thc` of `tensor`."""
        keywords = FitKeywords(
            rank=rank,
            target_error=target_error,
            target_energy_error=target_energy_error,
            max_rank=max_rank,
            solver=solver,
            tolerance=tolerance,
            max_sweeps=max_sweeps,
            seed=seed,
            keep=keep,
            guess=native_guess(guess),
            tied=tied,
            weighted=weighted,
            bliss=bliss,
            penalty=penalty,
            exact_fock=exact_fock,
            coefficient_bits=coefficient_bits,
            rotation_bits=rotation_bits,
            precision=precision,
            memory=memory,
            method=form,
        )
        return finished(self._handle.factorize(_block(tensor, spins), keywords, relayed(progress)))

    def ccsd(
        self,
        *,
        ladder: str | None = None,
        rank: Rank = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
        seed: int | None = None,
        triples: bool = False,
        triples_error: float | None = None,
        memory: Memory = None,
        progress: Callback = None,
    ) -> CCSD:
        """CCSD of the active orbitals. A large T1 diagnostic or an excited root gives a `RuntimeWarning`.

        Args:
            ladder: "thc" (the default), "cp4" or "rcp3", each corrected against the exact ladder, or "exact".
            rank: Of a fitted ladder: a count or a multiple of X (1X, and at most four times the virtual orbitals).
            tolerance: The norm of the last change of the amplitudes (3e-5; 5e-8 for "exact").
            max_iterations: A run that has not converged by then raises `RuntimeError` (100).
            seed: Of the fit, and of the probes of the triples (0).
            triples: Whether to add (T). If that fails, the exception has the CCSD result as its `ccsd`.
            triples_error: The standard error of (T) at most, in Eh; 0 asks for the exact sum (2e-5).
            memory: The most that it may take, in bytes or such as "8GB" (what the machine allows).
            progress: A function that gets a `Progress` after each sweep of the fit, and each iteration.
        """
        keywords = CcsdKeywords(
            ladder=ladder,
            rank=rank,
            tolerance=tolerance,
            max_iterations=max_iterations,
            seed=seed,
            triples_error=triples_error,
            memory=memory,
        )
        result = CCSD(self._handle.ccsd(keywords, relayed(progress)), self._handle, self._molecule)
        for note in result.record["notes"]:
            warnings.warn(note, RuntimeWarning, stacklevel=2)
        if not triples:
            if triples_error is not None:
                warnings.warn("`triples_error` does nothing without `triples=True`", RuntimeWarning, stacklevel=2)
            return result
        try:
            return result.with_triples(triples_error=triples_error, seed=seed, memory=memory, progress=progress)
        except BaseException as error:
            vars(error)["ccsd"] = result
            raise

    def analyze(
        self,
        factors: Factors,
        *,
        element_errors: bool | None = None,
        energies: bool | None = None,
        histograms: bool | None = None,
    ) -> dict[str, Any]:
        """The record that `results.json` would have for `factors`, which this system fitted.

        Element errors and energies are computed by default where that takes a few seconds at most.
        """
        keywords = AnalysisKeywords(element_errors=element_errors, energies=energies, histograms=histograms)
        return self._handle.analyze(factors._handle, keywords)

    def tensor_facts(
        self,
        tensor: str | None = None,
        *,
        spins: str | None = None,
        histograms: bool | None = None,
        df_errors: bool | None = None,
    ) -> dict[str, Any]:
        """The shape and norms of `tensor`; with `df_errors`, its error against the exact integrals too."""
        keywords = AnalysisKeywords(histograms=histograms, df_errors=df_errors)
        return self._handle.tensor_facts(_block(tensor, spins), keywords)

    def mp2_energy(self, factors: Factors | None = None) -> float:
        """The MP2 correlation energy in Eh: of the network, or with `factors` of vovo in its place."""
        return self._handle.mp2_energy(factors._handle if factors else None)

    def ladder_energy(self, factors: Factors | None = None) -> float:
        """The ladder energy of the MP2 amplitudes in Eh: with the network, or with `factors` of vvvv in its place."""
        return self._handle.ladder_energy(factors._handle if factors else None)

    def __repr__(self) -> str:
        return "<System {name}: {n_occupied} occupied, {n_virtual} virtual, X = {n_aux}>".format(**self.facts)
