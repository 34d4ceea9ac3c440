"""Toffolis, qubits and energy errors of both Hamiltonians, against OpenFermion and PySCF's full CI."""

import math
import pickle
import warnings

import cp_coulomb
import numpy as np
import pytest
from pyscf import ao2mo, gto, mcscf, scf
from test_quantum import written
from test_squares import active_space, ground_state, rebuilt

pytestmark = pytest.mark.filterwarnings("ignore:The factors change")


@pytest.mark.parametrize(
    ("orbitals", "rank", "precision", "chi", "beta"),
    [
        (4, 7, 1e-3, 10, 16),
        (6, 15, 1.6e-3, 10, 16),
        (7, 32, 1e-4, 12, 20),
        (12, 63, 1e-2, 7, 9),
        (20, 150, 1e-3, 10, 16),
    ],
)
def test_the_cost_of_thc_is_openfermions(orbitals, rank, precision, chi, beta):
    from openfermion.resource_estimates.thc import compute_cost

    b = np.random.default_rng(rank).normal(size=(5, orbitals, orbitals))
    b += b.transpose(0, 2, 1)
    system = cp_coulomb.from_arrays(b[0], 0.01 * np.einsum("xpq,xrs->pqrs", b, b))
    keywords = {"precision": precision, "coefficient_bits": chi, "rotation_bits": beta, "max_sweeps": 1}
    with warnings.catch_warnings(action="ignore"):
        thc = system.thc("pppp", rank, form="regularized-thc", **keywords)
    step, _, _ = compute_cost(2 * orbitals, thc.one_norm, precision, chi, beta, rank, 20000)
    expected = compute_cost(2 * orbitals, thc.one_norm, precision, chi, beta, rank, step)
    assert (thc.attributes["step_toffolis"], thc.toffolis, thc.logical_qubits) == expected


@pytest.mark.parametrize("name", ["singlet", "doublet"])
def test_both_forms_report_the_full_ci_error_of_their_files_and_warn_of_it(tmp_path, name):
    h1, eri, constant, electrons, _ = active_space(name)
    system = cp_coulomb.from_arrays(h1, eri, sum(electrons), constant=constant, cholesky_threshold=1e-10)
    exact = ground_state(h1, eri, constant, electrons)
    forms = [
        (written, {"method": "regularized-thc", "rank": 14, "bliss": True}),
        (written, {"method": "regularized-thc", "rank": 14, "exact_fock": True}),
        (rebuilt, {"method": "sum-of-squares", "shape": (4, 5, 3)}),
    ]
    for read, keywords in forms:
        with pytest.warns(RuntimeWarning, match="full CI energy.*`precision` of 0.001 mEh"):
            fine = system.factorize("pppp", precision=1e-6, **keywords)
        fine.save(tmp_path / "h.h5")
        assert fine.energy_error == pytest.approx(
            ground_state(*read(tmp_path / "h.h5")[:3], electrons) - exact, abs=2e-7
        )
        with warnings.catch_warnings(action="error"):
            coarse = system.factorize("pppp", precision=1.0, **keywords)
        norm = getattr(coarse, "effective_one_norm", coarse.one_norm)
        assert coarse.toffolis == math.ceil(math.pi * norm / 2) * coarse.attributes["step_toffolis"]
        # Each of the 20 further bits of the phase takes a qubit and an ancilla.
        assert coarse.logical_qubits > 14 and abs(fine.logical_qubits - coarse.logical_qubits - 40) <= 2
        assert pickle.loads(pickle.dumps(coarse)).toffolis == coarse.toffolis


def test_a_looser_target_never_costs_more_for_stretched_nitrogen():
    mf = scf.RHF(gto.M(atom="N 0 0 0; N 0 0 1.6", basis="cc-pvdz", verbose=0)).run(conv_tol=1e-11)
    active = mcscf.CASCI(mf, 8, 10)
    h1, constant = active.get_h1eff()
    system = cp_coulomb.from_arrays(h1, ao2mo.restore(1, active.get_h2eff(), 8), 10, constant=constant)
    loose, tight = (system.factorize("pppp", method="sum-of-squares", target_error=target) for target in (0.05, 0.015))
    assert loose.toffolis <= tight.toffolis


@pytest.mark.parametrize(("method", "read"), [("regularized-thc", written), ("sum-of-squares", rebuilt)])
def test_a_hamiltonian_is_found_for_an_error_in_its_energy(tmp_path, method, read):
    h1, eri, constant, electrons, _ = active_space("singlet")
    system = cp_coulomb.from_arrays(h1, eri, 6, constant=constant, cholesky_threshold=1e-10)
    system.factorize("pppp", method=method, target_energy_error=3e-4).save(tmp_path / "h.h5")
    found = ground_state(*read(tmp_path / "h.h5")[:3], electrons)
    assert found == pytest.approx(ground_state(h1, eri, constant, electrons), abs=3e-4)
