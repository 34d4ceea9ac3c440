"""CCSD against PySCF and against exact identities."""

import cp_coulomb
import numpy as np
import pytest
from conftest import ROOT
from coupled import MOLECULES, WATER, mean_field, reference
from pyscf import ao2mo, dft, fci, gto, lo, scf

TRUSTED = 16e-6


@pytest.mark.filterwarnings("ignore:The T1 diagnostic", "ignore:CCSD fell back")
@pytest.mark.parametrize("name", MOLECULES)
def test_every_ladder_gives_the_energy_of_pyscf(name):
    mf = mean_field(**MOLECULES[name])
    system = cp_coulomb.from_pyscf(mf)
    expected = reference(mf, system.facts["n_frozen"])
    exact = system.ccsd(ladder="exact")
    assert exact.correlation_energy == pytest.approx(expected.e_corr, abs=1e-7)
    assert exact.record["t1_diagnostic"] == pytest.approx(expected.get_t1_diagnostic(), abs=1e-6)
    for keywords in {}, {"ladder": "cp4"}, {"ladder": "rcp3"}, {"rank": 2}, {"tolerance": 1e-7}:
        assert system.ccsd(**keywords).correlation_energy == pytest.approx(expected.e_corr, abs=TRUSTED), keywords


@pytest.mark.parametrize(("ladder", "allowed"), [("thc", 2e-4), ("rcp3", 2e-4), ("cp4", 1.5e-3)])
def test_the_fitted_ladder_does_the_work_in_single_precision(solved_water, ladder, allowed):
    result = cp_coulomb.from_pyscf(solved_water[0]).ccsd(ladder=ladder)
    assert not result.fell_back and abs(result.correction) < allowed
    assert result.correlation_energy == pytest.approx(solved_water[1].e_corr, abs=3e-6)


@pytest.mark.parametrize("name", ["s66_01", "s66_59"])
def test_the_cheap_rings_do_the_work_and_stay_within_their_estimate(name):
    system = cp_coulomb.from_file(ROOT / f"inputs/geometries/{name}.xyz", "aug-cc-pVDZ")
    result, exact = system.ccsd(), system.ccsd(ladder="exact", tolerance=1e-6)
    # Broken rings would use up their corrections, or the iterations.
    assert 1 <= result.record["ring_corrections"] <= 3 and result.iterations <= 11 and not result.fell_back
    assert 0 < result.error_estimate <= 3e-6 and (exact.error_estimate, exact.record["ring_corrections"]) == (0, 0)
    assert result.correlation_energy == pytest.approx(exact.correlation_energy, abs=3e-6)


def test_among_ghosts_the_ladder_is_corrected_in_fewer_orbitals_without_loss():
    system = cp_coulomb.from_file(ROOT / "inputs/geometries/s66_59.xyz", "aug-cc-pVDZ", ghosts=[1, 2, 3, 4])
    result, exact = system.ccsd(), system.ccsd(ladder="exact", tolerance=1e-6)
    assert result.record["corrections"] == 1
    assert result.correlation_energy == pytest.approx(exact.correlation_energy, abs=2e-6)


@pytest.mark.parametrize("source", ["pyscf", "xyz"])
def test_pyscf_works_on_our_amplitudes(solved_water, source):
    mf, expected = solved_water
    system = cp_coulomb.from_pyscf(mf) if source == "pyscf" else cp_coulomb.from_file(WATER, "cc-pVDZ")
    result = system.ccsd()
    solver = result.to_pyscf()
    assert solver.converged and solver.e_tot == pytest.approx(expected.e_tot, abs=TRUSTED)
    assert solver.energy() == pytest.approx(result.correlation_energy, abs=1e-7)
    assert solver.ccsd_t() == pytest.approx(expected.ccsd_t(), abs=1e-6)
    occupations = [np.linalg.eigvalsh(each.make_rdm1()) for each in (solver, expected)]
    assert np.allclose(*occupations, atol=1e-4)
    if source == "pyscf":
        assert np.allclose(solver.make_rdm1(ao_repr=True), expected.make_rdm1(ao_repr=True), atol=1e-4)
        assert np.allclose(result.t2, expected.t2, atol=1e-4) and np.allclose(result.t1, expected.t1, atol=1e-4)


def test_two_electrons_give_full_ci_in_any_orbitals():
    mol = gto.M(atom="H 0 0 0; H 0 0 1.2", basis="cc-pVDZ", verbose=0)
    for orbitals in scf.RHF(mol).run().mo_coeff, dft.RKS(mol, xc="lda").run().mo_coeff:
        h1, eri = orbitals.T @ scf.hf.get_hcore(mol) @ orbitals, ao2mo.restore(1, ao2mo.full(mol, orbitals), mol.nao)
        result = cp_coulomb.from_arrays(h1, eri, 2, cholesky_threshold=1e-11).ccsd(ladder="exact")
        total = 2 * h1[0, 0] + eri[0, 0, 0, 0] + result.correlation_energy
        assert total == pytest.approx(fci.direct_spin0.kernel(h1, eri, mol.nao, 2)[0], abs=1e-7)


def test_distant_molecules_give_the_sum_of_their_energies():
    atoms = ["F 0 0 0; H 0 0 0.92", "H 0 500 0; H 0 500 0.74"]
    systems = [cp_coulomb.from_pyscf(mean_field(atom=atom, basis="cc-pVDZ")) for atom in (*atoms, ";".join(atoms))]
    for ladder, allowed in ("exact", 1e-7), ("thc", TRUSTED):
        first, second, both = (system.ccsd(ladder=ladder).correlation_energy for system in systems)
        assert both == pytest.approx(first + second, abs=allowed)


def test_localized_orbitals_give_the_same_energy_and_rotated_amplitudes(solved_water):
    mf, expected = solved_water
    local = mf.copy()
    blocks = mf.mo_coeff[:, :1], *(lo.Boys(mf.mol, mf.mo_coeff[:, part]).kernel() for part in (np.s_[1:5], np.s_[5:]))
    local.mo_coeff = np.hstack(blocks)
    with pytest.warns(RuntimeWarning, match="not confirmed"):
        system = cp_coulomb.from_pyscf(local)
    result = system.ccsd(ladder="exact")
    assert result.correlation_energy == pytest.approx(expected.e_corr, abs=1e-7)
    assert np.allclose(result.t2, reference(local, 1).t2, atol=1e-6)


def test_failures_and_doubts_are_told(solved_water):
    system = cp_coulomb.from_pyscf(solved_water[0])
    with pytest.raises(RuntimeError, match="did not converge in 2 iterations"):
        system.ccsd(max_iterations=2)
    with pytest.raises(ValueError, match="has no `rank`"):
        system.ccsd(ladder="exact", rank=5)
    with pytest.raises(MemoryError, match="CCSD"):
        system.ccsd(memory="1MB")
    with pytest.raises(ValueError, match="closed shell"):
        spherical = scf.addons.frac_occ(scf.RHF(gto.M(atom="O 0 0 0", basis="cc-pVDZ", verbose=0)))
        cp_coulomb.from_pyscf(spherical.run()).ccsd()
    with pytest.warns(RuntimeWarning, match="T1 diagnostic"):
        cp_coulomb.from_pyscf(mean_field(**MOLECULES["stretched"])).ccsd()


def test_the_driver_gives_the_same_for_a_molecule_and_its_checkpoint(driver, solved_water):
    mf, expected = solved_water
    mf.dump_chk(str(driver.folder / "water.chk"))
    for source in f"[molecule]\nxyz = '{WATER}'\n[basis]\norbital = 'cc-pVDZ'\n", "[integrals]\nfile = 'water.chk'\n":
        record = driver.run(source + "[ccsd]\n")["system"]["ccsd"]
        assert record["correlation_energy"] == pytest.approx(expected.e_corr, abs=TRUSTED)
        assert (record["ladder"], record["rank"], record["converged"]) == ("thc", 76, True)
        assert "CCSD" in (driver.out / "report.html").read_text()


@pytest.mark.parametrize("tensor", ["vvvv", "vvvo", "vovo", "pppp"])
def test_weighted_fits_report_the_plain_error(tensor):
    system = cp_coulomb.from_file(WATER, "6-31G", fitting="cc-pVDZ-RI")
    exact = system.network(tensor).to_dense()
    methods = "cp4", "thc", "ps", "rcp3", "optimal-cp3", "truncation", "cp4-dense"
    requests = [{"method": method, "rank": 12} for method in methods]
    for request in [*requests, {"rank": 12, "tied": True, "keep": 2}, {"method": "thc", "target_error": 0.05}]:
        factors = system.factorize(tensor, weighted=True, tolerance=1e-2, **request)
        assert factors.error_norm == pytest.approx(np.linalg.norm(exact - factors.to_dense()), 1e-6), request
        assert factors.error_norm <= request.get("target_error", 1) * np.linalg.norm(exact)


def test_weights_lower_the_error_of_the_ladder_energy():
    system = cp_coulomb.from_file(WATER, "aug-cc-pVDZ")
    fits = [system.cp4("vvvv", "1X", weighted=weighted) for weighted in (False, True)]
    plain, weighted = (abs(system.ladder_energy(fit) - system.ladder_energy()) for fit in fits)
    assert weighted < 0.5 * plain
    with pytest.raises(ValueError, match="virtual indices"):
        system.thc("oooo", 4, weighted=True)
