"""Regularized THC and active spaces, against full CI, PySCF's CASCI and OpenFermion."""

import cp_coulomb
import h5py
import numpy as np
import pytest
from conftest import ROOT
from pyscf import ao2mo, cc, fci, gto, mcscf, scf
from pyscf.tools import molden

WATER = ROOT / "inputs/geometries/water.xyz"
REGULARIZED = "[[factorize]]\ntensor = 'pppp'\nmethod = 'regularized-thc'\nranks = {}\nbliss = true\n"


def hartree_fock(atom, basis, **keywords):
    return scf.RHF(gto.M(atom=str(atom), basis=basis, verbose=0, **keywords)).run(conv_tol=1e-11)


def integrals(mf):
    orbitals = mf.mo_coeff
    return orbitals.T @ mf.get_hcore() @ orbitals, ao2mo.restore(1, ao2mo.full(mf.mol, orbitals), orbitals.shape[1])


def written(path):
    """h, g and the constant, as a reader without this package gets them."""
    with h5py.File(path) as file:
        leaf, core = file["thc_leaf"][()], file["thc_central"][()]
        eri = np.einsum("kp,kq,kl,lr,ls->pqrs", leaf, leaf, core, leaf, leaf, optimize=True)
        assert file["constant"].shape == () and file["shift"].shape == eri.shape[:2]
        return file["one_body"][()], eri, file["constant"][()]


def full_ci(path, electrons):
    h1, eri, constant = written(path)
    return fci.direct_spin1.kernel(h1, eri, len(h1), electrons, ecore=constant, conv_tol=1e-12)[0]


def as_mean_field(h1, eri, electrons):
    mol = gto.M(verbose=0)
    mol.nelectron, mol.incore_anyway = electrons, True
    mf, n = scf.RHF(mol), len(h1)
    mf.get_hcore, mf.get_ovlp, mf._eri = lambda *_: h1, lambda *_: np.eye(n), ao2mo.restore(8, eri, n)
    mf.mo_coeff, mf.mo_occ = np.eye(n), 2.0 * (np.arange(n) < electrons // 2)
    mf.mo_energy = mf.get_fock().diagonal()
    return mf


def regularized(system, rank, path, **keywords):
    factors = system.thc("pppp", rank, form="regularized-thc", **keywords)
    factors.save(path)
    return factors


@pytest.fixture(scope="module")
def lithium_hydride():
    return integrals(hartree_fock("Li 0 0 0; H 0 0 1.6", "sto-3g"))


@pytest.mark.parametrize("electrons", [(2, 2), (2, 1), (5, 4)])
@pytest.mark.parametrize("bliss", [False, True])
def test_full_ci_of_the_file_is_that_of_the_hamiltonian(tmp_path, lithium_hydride, electrons, bliss):
    system = cp_coulomb.from_arrays(*lithium_hydride, sum(electrons), constant=0.7, cholesky_threshold=1e-10)
    factors = regularized(system, 36, tmp_path / "h.h5", bliss=bliss)
    expected = fci.direct_spin1.kernel(*lithium_hydride, 6, electrons, ecore=0.7, conv_tol=1e-12)[0]
    assert full_ci(tmp_path / "h.h5", electrons) == pytest.approx(expected, abs=1e-7)
    factors.save(tmp_path / "h.npz")
    for loaded in (cp_coulomb.load(tmp_path / name) for name in ("h.h5", "h.npz")):
        assert loaded.one_norm == factors.one_norm and loaded.array("constant") == factors.array("constant")
        assert loaded.array("shift").any() == bliss == ("electrons alone" in loaded.attributes.get("note", ""))


@pytest.mark.parametrize(
    "keywords", [{"form": "regularized-thc"}, {"form": "regularized-thc", "bliss": True}, {"tied": True}]
)
def test_openfermion_finds_our_one_norm_and_pyscf_our_energies(tmp_path, lithium_hydride, keywords):
    from openfermion.resource_estimates.thc.compute_lambda_thc import compute_lambda

    (h1, eri), path = lithium_hydride, tmp_path / "h.h5"
    system = cp_coulomb.from_arrays(h1, eri, 4, cholesky_threshold=1e-10)
    factors = system.thc("pppp", 12, **keywords)
    if "tied" in keywords:
        with pytest.warns(RuntimeWarning, match="not controlled.*regularized-thc"):
            factors.save(path, openfermion=True)
        fitted = h1, factors.to_dense(), 0
    else:
        factors.save(path)
        fitted = written(path)
    with h5py.File(path) as file:
        half = 0.5 * np.multiply.outer(file["shift"][()] if "shift" in file else 0 * h1, np.eye(6))
        shifted = eri - half - half.transpose(2, 3, 0, 1)
        theirs = compute_lambda(as_mean_field(fitted[0], shifted, 4), file["thc_leaf"][()], file["thc_central"][()])
    assert factors.one_norm == pytest.approx(theirs[0], 1e-8)
    assert factors.error_norm == pytest.approx(np.linalg.norm(shifted - fitted[1]), 1e-6)

    record, (before, after) = (
        system.analyze(factors),
        (as_mean_field(*pair[:2], 4) for pair in (lithium_hydride, fitted)),
    )
    assert record["hf_energy_error"] == pytest.approx(after.energy_tot() + fitted[2] - before.energy_tot(), abs=1e-8)
    exact, changed = (cc.CCSD(mf).run(conv_tol=1e-10).e_corr for mf in (before, after))
    assert record["ccsd_energy_error"] == pytest.approx(changed - exact, abs=3e-7)
    assert record["max_abs_error"] == pytest.approx(abs(shifted - fitted[1]).max(), 1e-6)


def test_more_rank_lowers_the_error_but_not_the_control_of_the_norm():
    water = cp_coulomb.from_arrays(*integrals(hartree_fock(WATER, "6-31g")), 10)
    fits = [water.thc("pppp", rank, form="regularized-thc") for rank in (40, 52, 65, 78)]
    errors, norms = [fit.error_norm for fit in fits], [fit.one_norm for fit in fits]
    assert errors == sorted(errors, reverse=True) and max(norms) < 1.5 * min(norms)
    assert water.thc("pppp", 52, form="regularized-thc", bliss=True).one_norm < min(norms)
    chain = cp_coulomb.from_arrays(*integrals(hartree_fock(";".join(f"H 0 0 {z}" for z in range(8)), "sto-3g")), 8)
    plain, shifted = (
        [chain.thc("pppp", rank, form="regularized-thc", bliss=bliss).one_norm for rank in (24, 60)]
        for bliss in (False, True)
    )
    # The second rank is ample: the fit becomes exact, and must have lowered the norm by then.
    assert max(shifted) < min(plain) and max(plain) < 1.1 * min(plain)


@pytest.mark.parametrize("source", ["xyz", "checkpoint", "molden", "open shell", "casscf"])
def test_the_driver_folds_the_core_of_an_active_space(driver, source):
    is_open = source == "open shell"
    mf, electrons = hartree_fock(WATER, "6-31g", charge=int(is_open), spin=int(is_open)), (2, 1) if is_open else (2, 2)
    expected, orbitals = (
        mcscf.CASCI(mf, 4, electrons).run(),
        f"active_orbitals = 4\nactive_electrons = {sum(electrons)}",
    )
    text, basis = "[integrals]\nfile = 'water.in'\n", "fitting = 'cholesky'\ncholesky_threshold = 1e-9\n"
    mf.dump_chk(str(driver.folder / "water.in"))
    if source == "xyz":
        text, basis = f"[molecule]\nxyz = '{WATER}'\n", basis + "orbital = '6-31G'"
    elif source == "molden":
        molden.from_scf(mf, str(driver.folder / "water.in"))
    elif source == "casscf":
        expected, orbitals, basis = (
            mcscf.CASSCF(mf, 4, 4).run(chkfile=str(driver.folder / "water.in")),
            "casscf = true",
            "",
        )
    (record,) = driver.run(f"{text}[basis]\n{basis}\n[orbitals]\n{orbitals}\n" + REGULARIZED.format(20))[
        "factorizations"
    ]
    # Our own Hartree-Fock is density-fitted, so its orbitals differ a little.
    assert full_ci(driver.out / record["file"], electrons) == pytest.approx(
        expected.e_tot, abs=1e-5 if source == "xyz" else 2e-6
    )
    assert record["one_norm"] == pytest.approx(record["one_norm_one_body"] + record["one_norm_two_body"])
    assert "electrons alone" in (driver.out / "report.html").read_text()


@pytest.mark.parametrize("kind", ["ecp", "x2c", "x2c open shell", "x2c casscf"])
def test_another_one_body_part_is_taken_by_python_and_refused_by_the_driver(driver, kind):
    ecp = (
        {"basis": {"Cl": "lanl2dz", "H": "sto-3g"}, "ecp": {"Cl": "lanl2dz"}} if kind == "ecp" else {"basis": "sto-3g"}
    )
    spin, path = int("open" in kind), driver.folder / "hcl.chk"
    mf = scf.RHF(gto.M(atom="Cl 0 0 0; H 0 0 1.3", charge=spin, spin=spin, verbose=0, **ecp))
    mf = (mf if kind == "ecp" else mf.x2c()).run(chkfile=str(path), conv_tol=1e-11)
    electrons, window = (3, 3 - spin), {"active_orbitals": 4, "active_electrons": 6 - spin}
    if "casscf" in kind:
        expected, orbitals = mcscf.CASSCF(mf, 4, electrons).run(chkfile=str(path)), "casscf = true"
        system = cp_coulomb.from_pyscf(expected)
    else:
        expected, orbitals = mcscf.CASCI(mf, 4, electrons).run(), "".join(f"{k} = {v}\n" for k, v in window.items())
        system = cp_coulomb.from_pyscf(mf, **window)
    regularized(system, 20, driver.folder / "h.h5", bliss=True)
    assert full_ci(driver.folder / "h.h5", electrons) == pytest.approx(expected.e_tot, abs=1e-6)
    driver.refuses(f"[integrals]\nfile = 'hcl.chk'\n[orbitals]\n{orbitals}\n" + REGULARIZED.format(20), "from_pyscf")


def test_a_fitted_core_is_close_to_the_exact_one(tmp_path):
    mf = hartree_fock(WATER, "cc-pVDZ")
    h1, constant = mcscf.CASCI(mf, 23, 8).get_h1eff()
    for system in cp_coulomb.from_file(WATER, "cc-pVDZ"), cp_coulomb.from_pyscf(mf):
        factors = system.thc("pppp", 5, form="regularized-thc")
        assert factors.array("constant") == pytest.approx(constant, abs=1e-4)
        assert np.allclose(np.linalg.eigvalsh(factors.array("one_body")), np.linalg.eigvalsh(h1), atol=1e-3)


def test_what_cannot_be_done_is_refused(lithium_hydride):
    system, keywords = cp_coulomb.from_arrays(*lithium_hydride, 4), {"form": "regularized-thc"}
    for call, cause in [
        (lambda: cp_coulomb.from_arrays(*lithium_hydride).thc("pppp", 9, bliss=True, **keywords), "electron"),
        (lambda: system.thc("vvvv", 9, bliss=True, **keywords), "pppp"),
        (lambda: system.thc("vvvo", 9, **keywords), "four equal"),
        (lambda: system.thc("pppp", 9, penalty=-1, **keywords), "penalty"),
        (lambda: system.thc("pppp", 9, bliss=True), "applies to regularized-thc"),
        (lambda: cp_coulomb.from_file(WATER, "sto-3g", active_orbitals=9), "active_orbitals"),
        (lambda: cp_coulomb.from_file(WATER, "sto-3g", active_electrons=3), "active_electrons"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
