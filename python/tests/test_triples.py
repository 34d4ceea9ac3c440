"""(T) against PySCF's, for the same amplitudes."""

import math

import cp_coulomb
import numpy as np
import pytest
from conftest import ROOT
from coupled import MOLECULES, WATER, mean_field, reference
from pyscf import ao2mo, dft, gto, scf
from scipy.stats import ortho_group

DIMER = ROOT / "inputs/geometries/s66_01.xyz"
SAME_AMPLITUDES = 0.5e-6


def triples_of_pyscf(solver, result):
    return solver.ccsd_t(result.t1, result.t2)


@pytest.mark.filterwarnings("ignore:The T1 diagnostic", "ignore:CCSD fell back")
@pytest.mark.parametrize("name", MOLECULES)
def test_the_exact_sum_is_that_of_pyscf(name):
    mf = mean_field(**MOLECULES[name])
    system = cp_coulomb.from_pyscf(mf)
    result, solver = system.ccsd(triples=True, triples_error=0), reference(mf, system.facts["n_frozen"])
    assert result.triples_energy == pytest.approx(triples_of_pyscf(solver, result), abs=SAME_AMPLITUDES)
    assert result.triples_error == 0
    assert result.total_energy == pytest.approx(solver.e_tot + solver.ccsd_t(), abs=2e-5)


@pytest.mark.filterwarnings("ignore:.*not confirmed")
def test_rotated_orbitals_give_the_triples_of_canonical_ones(solved_water):
    mf, solver = solved_water
    turned = mf.copy()
    turned.mo_coeff = mf.mo_coeff.copy()
    for block in np.s_[1:5], np.s_[5:]:
        part = turned.mo_coeff[:, block]
        turned.mo_coeff[:, block] = part @ ortho_group.rvs(part.shape[1], random_state=0)
    result = cp_coulomb.from_pyscf(turned).ccsd(ladder="exact", triples=True)
    assert result.triples_energy == pytest.approx(solver.ccsd_t(), abs=SAME_AMPLITUDES)


def test_kohn_sham_orbitals_have_the_term_in_the_fock_matrix():
    mol = gto.M(atom=str(WATER), basis="6-31G", verbose=0)
    orbitals = dft.RKS(mol, xc="lda").run().mo_coeff
    h1, eri = orbitals.T @ scf.hf.get_hcore(mol) @ orbitals, ao2mo.restore(1, ao2mo.full(mol, orbitals), mol.nao)
    result = cp_coulomb.from_arrays(h1, eri, 10, cholesky_threshold=1e-11).ccsd(ladder="exact", triples=True)
    mf = scf.RHF(mol).run()
    fock = orbitals.T @ mf.get_fock(dm=2 * orbitals[:, :5] @ orbitals[:, :5].T) @ orbitals
    turned = np.hstack([orbitals[:, part] @ np.linalg.eigh(fock[part, part])[1] for part in (np.s_[:5], np.s_[5:])])
    solver = mf.CCSD(mo_coeff=turned).run(conv_tol=1e-10, conv_tol_normt=1e-8)
    assert result.triples_energy == pytest.approx(solver.ccsd_t(), abs=SAME_AMPLITUDES)


def test_two_electrons_have_no_triples():
    result = cp_coulomb.from_pyscf(mean_field(atom="H 0 0 0; H 0 0 0.9", basis="cc-pVDZ")).ccsd(triples=True)
    assert (result.triples_energy, result.triples_error) == (0, 0)


def test_a_sample_is_within_its_error_bar_and_follows_its_seed():
    ccsd = cp_coulomb.from_file(DIMER, "aug-cc-pVDZ").ccsd()
    assert math.isnan(ccsd.triples_energy) and "(T)" not in repr(ccsd)
    exact = ccsd.with_triples(triples_error=0)
    assert exact.triples_energy == pytest.approx(-10907.0e-6, abs=1e-6)  # PySCF, converged to 1e-8
    samples = [ccsd.with_triples(triples_error=1e-4, seed=seed) for seed in (0, 0, 1)]
    for sample in samples:
        assert 0 < sample.triples_error <= 1e-4 and sample.record["triples_share"] < 0.25 and "±" in repr(sample)
        assert sample.triples_energy == pytest.approx(exact.triples_energy, abs=4 * sample.triples_error)
    assert samples[0].triples_energy == samples[1].triples_energy != samples[2].triples_energy


@pytest.mark.parametrize("error", [-1e-5, math.nan, math.inf])
def test_a_bad_error_is_refused_by_name(driver, solved_water, error):
    with pytest.raises(ValueError, match="triples_error"):
        cp_coulomb.from_pyscf(solved_water[0]).ccsd(triples=True, triples_error=error)
    source = f"[molecule]\nxyz = '{WATER}'\n[basis]\norbital = 'cc-pVDZ'\n"
    driver.refuses(f"{source}[ccsd]\ntriples = true\ntriples_error = {error}", "triples_error")


def test_amplitudes_outlive_triples_that_fail(solved_water):
    def interrupt(progress):
        if progress.stage == "(T)":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        cp_coulomb.from_pyscf(solved_water[0]).ccsd(triples=True, progress=interrupt)
    assert caught.value.ccsd.correlation_energy == pytest.approx(solved_water[1].e_corr, abs=3e-6)


def test_the_driver_reports_the_triples_with_their_error(driver, solved_water):
    source = f"[molecule]\nxyz = '{WATER}'\n[basis]\norbital = 'cc-pVDZ'\n"
    record = driver.run(source + "[ccsd]\ntriples = true\n")["system"]["ccsd"]
    assert record["total_energy"] == pytest.approx(solved_water[1].e_tot + solved_water[1].ccsd_t(), abs=5e-6)
    assert record["triples_error"] == 0 and "standard error" in (driver.out / "report.html").read_text()


def test_nothing_to_correlate_has_no_triples():
    sodium = mean_field(atom="Na 0 0 0; ghost-H 0 0 2", basis="cc-pVDZ", charge=1)
    result = cp_coulomb.from_pyscf(sodium).ccsd(triples=True)
    assert (result.triples_energy, result.triples_error) == (0, 0)
