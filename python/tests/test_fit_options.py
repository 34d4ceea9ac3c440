"""What any fit may be asked for: an error in an energy, a start, another kernel, and what becomes of its factors."""

import copy
import pickle
import warnings

import cp_coulomb
import numpy as np
import pytest
from conftest import ROOT, WATER
from pyscf import ao2mo, df, gto, scf

XYZ = ROOT / "inputs/geometries/water.xyz"
rng = np.random.default_rng(0)
LEFT = rng.normal(size=(12, 5, 4))


@pytest.fixture(scope="module")
def system(water):
    return cp_coulomb.from_pyscf(water)


def pair_energy(amplitudes, integrals):
    """Both are (a, i, b, j). The exchange swaps a and b, which tells for factors without the symmetry of pairs."""
    return np.sum((2 * amplitudes - amplitudes.transpose(2, 1, 0, 3)) * integrals)


@pytest.mark.parametrize("method", ["cp4", "thc", "rcp3", "truncation"])
def test_a_target_in_the_energy_is_met_by_the_dense_factors(water, system, method):
    gaps = water.mo_energy[5:, None] - water.mo_energy[1:5]
    denominators = -np.add.outer(gaps, gaps)
    exact = system.network("vovo").to_dense()
    amplitudes = exact / denominators
    energies = {
        "vovo": lambda g: pair_energy(g / denominators, g),
        "vvvv": lambda g: pair_energy(amplitudes, np.einsum("acbd,cidj->aibj", g, amplitudes, optimize=True)),
    }
    for tensor, energy in energies.items():
        factors = system.factorize(tensor, method=method, target_energy_error=2e-4)
        error = energy(factors.to_dense()) - energy(system.network(tensor).to_dense())
        assert abs(error) <= 2e-4 and factors.energy_error == pytest.approx(error, abs=1e-8)
        assert system.factorize(tensor, method=method, target_energy_error=5e-3).rank < factors.rank


def test_a_target_in_the_energy_needs_an_energy(driver, system):
    cases = [
        (ValueError, "vovo for", lambda: system.cp4("vvvo", target_energy_error=1e-4)),
        (ValueError, "leave the rank", lambda: system.cp4("vovo", 5, target_energy_error=1e-4)),
        (ValueError, "positive", lambda: system.cp4("vovo", target_energy_error=0)),
        (RuntimeError, "not met.*rank 9", lambda: system.cp4("vovo", target_energy_error=1e-6, max_rank=9)),
    ]
    for kind, message, call in cases:
        with pytest.raises(kind, match=message):
            call()
    text = f"[molecule]\nxyz = '{XYZ}'\n[basis]\norbital = 'cc-pVDZ'\n[output]\nenergies = false\n[[factorize]]\n"
    [record] = driver.run(text + "tensor = 'vvvv'\nmethod = 'thc'\ntarget_energy_error = 1e-4")["factorizations"]
    assert 0 < abs(record["ladder_energy_error"]) <= 1e-4


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "keywords",
    [
        {"tensor": "vovo"},
        {"tensor": "vvvo", "solver": "als"},
        {"tensor": "vvvv", "tied": True, "keep": 2},
        {"tensor": "vvvo", "method": "thc"},
        {"tensor": "vvvv", "method": "thc", "tied": True},
        {"tensor": "vovo", "method": "thc", "weighted": True},
        {"tensor": "vvvv", "method": "rcp3"},
        {"tensor": "pppp", "method": "regularized-thc", "bliss": True},
    ],
    ids=str,
)
def test_one_sweep_from_a_guess_keeps_what_a_whole_fit_found(system, keywords):
    first = system.factorize(rank=40, **keywords)
    cold = system.factorize(rank=40, max_sweeps=1, **keywords)
    for rank in 40, 50:
        warm = system.factorize(rank=rank, guess=first, max_sweeps=1, **keywords)
        assert warm.error_norm < min(1.05 * first.error_norm, cold.error_norm)
    assert system.factorize(rank=50, guess=first, **keywords).error_norm < first.error_norm
    with pytest.raises(ValueError, match="guess has the rank"):
        system.factorize(rank=30, guess=first, **keywords)


def test_a_guess_from_a_file_and_guesses_that_do_not_fit(driver):
    first = cp_coulomb.cp4(LEFT, rank=20, tolerance=1e-5)
    first.save(driver.folder / "first.h5")
    cp_coulomb.Network(LEFT).save(driver.folder / "network.h5")
    text = "[network]\nfile = 'network.h5'\n[[factorize]]\nranks = 20\nmax_sweeps = 1\nguess_file = 'first.h5'\n"
    assert driver.run(text)["factorizations"][0]["error_norm"] <= (1 + 1e-6) * first.error_norm
    with pytest.raises(ValueError, match="shape"):
        cp_coulomb.cp4(LEFT[:, :4], rank=20, guess=first)
    with pytest.raises(ValueError, match="kind cp4"):
        cp_coulomb.thc(LEFT, rank=20, guess=first)


def over_orbitals(system, integrals):
    orbitals = system.mo_coefficients
    return ao2mo.restore(1, ao2mo.full(integrals, orbitals), orbitals.shape[1])


@pytest.mark.parametrize("omega", [0.4, -0.4])
def test_range_separated_integrals_are_pyscfs(omega, tmp_path):
    mol = gto.M(atom=WATER, basis={"O": "cc-pvtz", "H": "sto-3g"}, verbose=0)
    mf = scf.RHF(mol).set(chkfile=str(tmp_path / "water.chk")).run(conv_tol=1e-11)
    with mol.with_range_coulomb(omega):
        exact = mol.intor("int2e", aosym="s8")
    with df.DF(mol, "cc-pvtz-ri").range_coulomb(omega) as fitting:
        fitted = fitting.get_eri()
    plain = {"omega": omega, "frozen_core": False}
    cases = [
        (cp_coulomb.from_file(mf.chkfile, fitting="cholesky", cholesky_threshold=1e-11, **plain), exact, 1e-8),
        (cp_coulomb.from_file(mf.chkfile, fitting="cc-pvtz-ri", **plain), fitted, 1e-6),
        (cp_coulomb.from_pyscf(mf, fitting="cc-pvtz-ri", **plain), fitted, 1e-9),
    ]
    for system, expected, allowed in cases:
        assert abs(system.network("pppp").to_dense() - over_orbitals(system, expected)).max() < allowed
        assert system.thc("vovo", 5).attributes["omega"] == omega
        with pytest.raises(ValueError, match="omega"):
            system.ccsd()


def test_the_two_ranges_add_up_over_the_orbitals_of_the_whole_interaction():
    keywords = {"basis": "6-31g", "fitting": "cholesky", "cholesky_threshold": 1e-10}
    whole, far, near = (cp_coulomb.from_file(XYZ, omega=omega, **keywords) for omega in (0, 0.3, -0.3))
    assert far.facts["scf_energy"] == pytest.approx(whole.facts["scf_energy"], abs=1e-10)
    whole, far, near = (system.network("vovo").to_dense() for system in (whole, far, near))
    assert abs(far + near - whole).max() < 1e-7 and abs(far).max() > 1e-3


def test_factors_survive_a_pickle(system):
    kinds = [system.cp4("vovo", 5, keep=1), system.thc("vvvo", 5, form="rcp3"), system.network("vovo")]
    for factors in kinds:
        for twin in pickle.loads(pickle.dumps(factors)), copy.deepcopy(factors):
            assert type(twin) is type(factors) and abs(twin.to_dense() - factors.to_dense()).max() < 1e-14
    twin = pickle.loads(pickle.dumps(kinds[0]))
    assert twin.error_norm == kinds[0].error_norm and system.mp2_energy(twin) == system.mp2_energy(kinds[0])


def test_likely_slips_are_warned_of(tmp_path):
    amplitudes = rng.normal(size=(3, 3, 4, 4))
    with pytest.warns(RuntimeWarning, match=r"shape \(3, 4, 4, 3, 4, 4\)"):
        factors = cp_coulomb.thc(amplitudes, rank=3)
    with pytest.warns(RuntimeWarning, match="FCIDUMP is an HDF5 file"):
        factors.save(tmp_path / "FCIDUMP")
    with warnings.catch_warnings(action="error"):
        cp_coulomb.thc(cp_coulomb.Network(amplitudes), rank=3).save(tmp_path / "factors.H5")
