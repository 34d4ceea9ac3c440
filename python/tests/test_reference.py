"""The orbitals and the Hamiltonian stay as the user gave them. The right values are PySCF's."""

import re
import warnings

import cp_coulomb
import h5py
import numpy as np
import pytest
from conftest import ROOT, WATER
from pyscf import ao2mo, cc, dft, fci, gto, lo, mcscf, qmmm, scf, solvent
from pyscf.tools import fcidump, molden

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ATOMS = WATER.replace("; ", "\n")
EXACT = {"fitting": "cholesky", "cholesky_threshold": 1e-10}


def molecule(atoms=ATOMS, basis="6-31g", **keys):
    return gto.M(atom=atoms, basis=basis, verbose=0, **keys)


def hartree_fock(*arguments, **keys):
    return scf.RHF(molecule(*arguments, **keys)).run(conv_tol=1e-12)


def exact(mf, source=None, **keys):
    """With the molecule's exact integrals, so that PySCF's energies apply."""
    fitted = scf.RHF(mf.mol).density_fit().with_df
    values, vectors = np.linalg.eigh(mf.mol.intor("int2e", aosym="s4"))
    fitted._cderi = (vectors[:, values > 1e-12] * values[values > 1e-12] ** 0.5).T.copy()
    return cp_coulomb.from_pyscf(source or mf, fitting=fitted, **keys)


def lowest_state(system, electrons=4):
    """Full CI on a THC that is exact at this rank."""
    thc = system.thc("pppp", 12, form="regularized-thc")
    h1 = thc.array("one_body")
    return fci.direct_spin1.kernel(h1, thc.to_dense(), len(h1), electrons)[0] + thc.array("constant")


def permuted(mf, order):
    other = mf.copy()
    other.mo_coeff, other.mo_energy, other.mo_occ = mf.mo_coeff[:, order], mf.mo_energy[order], mf.mo_occ[order]
    return other


def integrals(mf):
    c = mf.mo_coeff
    return c.T @ mf.get_hcore() @ c, ao2mo.restore(1, ao2mo.full(mf.mol, c), len(c.T))


def through(source, mf, path, **keys):
    (h1, eri), constant, n = integrals(mf), mf.energy_nuc(), mf.mol.nao
    if source == "object":
        return exact(mf, **keys)
    if source == "arrays":
        return cp_coulomb.from_arrays(h1, eri, 10, constant=constant, cholesky_threshold=1e-10, **keys)
    if source in ("checkpoint", "molden"):
        mf.dump_chk(str(path)) if source == "checkpoint" else molden.from_scf(mf, str(path))
        return cp_coulomb.from_file(path, **EXACT, **keys)
    if source == "fcidump":
        fcidump.from_integrals(str(path), h1, eri, n, 10, constant)
        return cp_coulomb.from_file(path, cholesky_threshold=1e-10, **keys)
    values, vectors = np.linalg.eigh(eri.reshape(n * n, -1))
    b = (vectors[:, values > 1e-12] * values[values > 1e-12] ** 0.5).T
    layouts = {
        "openfermion": {"eri": eri, "h0": h1, "ecore": constant},
        "ipie": {"LXmn": b.reshape(-1, n, n), "hcore": h1, "e0": constant},
        "qmcpack": {
            "Hamiltonian/DenseFactorized/L": b.T,
            "Hamiltonian/hcore": h1,
            "Hamiltonian/Energies": [constant, 0],
            "Hamiltonian/dims": [0, 0, 0, n, 5, 5, 0, len(b)],
        },
    }
    with h5py.File(path, "w") as file:
        file.update(layouts[source])
    threshold = {"cholesky_threshold": 1e-10} if source == "openfermion" else {}
    return cp_coulomb.from_file(path, electrons=10, **threshold, **keys)


@pytest.mark.parametrize(
    "source", ["object", "arrays", "checkpoint", "molden", "fcidump", "openfermion", "ipie", "qmcpack"]
)
def test_any_order_of_the_orbitals_is_kept_and_changes_no_energy(source, tmp_path):
    canonical = hartree_fock()
    peer = cc.CCSD(canonical, frozen=1).run(conv_tol=1e-9)
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(13)
        mf = permuted(canonical, order)
        system, (_, eri) = through(source, mf, tmp_path / f"in{seed}", frozen=1), integrals(mf)
        assert system.orbital_roles == ["frozen" if p == 0 else "occupied" if p < 5 else "virtual" for p in order]
        spaces = {"p": order > 0, "o": (order > 0) & (order < 5), "v": order >= 5}
        for tensor, keys in ("pppp", {}), ("vvvo", {}), ("pppp", {"weighted": True}):
            factors = system.cp4(tensor, 10, tolerance=0.1, **keys)
            given = eri[np.ix_(*(spaces[letter] for letter in tensor))]
            assert np.linalg.norm(factors.to_dense() - given) == pytest.approx(factors.error_norm, abs=1e-6)
        if source in ("object", "checkpoint", "molden"):
            assert np.allclose(factors.array("mo_coefficients"), mf.mo_coeff, atol=1e-7)
        result = system.ccsd()
        assert system.mp2_energy() == pytest.approx(peer.emp2, abs=1e-7)
        assert result.total_energy == pytest.approx(peer.e_tot, abs=3e-6)
        assert result.to_pyscf().ccsd_t() == pytest.approx(peer.ccsd_t(), abs=1e-6)
    record = system.analyze(system.thc("pppp", 24, form="regularized-thc", tolerance=0.1, precision=0.1))
    assert abs(record["hf_energy_error"]) < 0.3 and abs(record["ccsd_energy_error"]) < 0.05


def test_localized_integrals_keep_their_one_body_part():
    mf = hartree_fock(basis="sto-3g")
    mf.mo_coeff = lo.orth_ao(mf.mol, "lowdin", pre_orth_ao=None)
    h1, eri = integrals(mf)
    thc = cp_coulomb.from_arrays(h1, eri, 10).thc("pppp", 14, form="regularized-thc", precision=1.0)
    assert np.allclose(thc.array("one_body"), h1)
    assert np.linalg.norm(thc.to_dense() - eri) == pytest.approx(thc.error_norm, abs=1e-4)


@pytest.mark.parametrize("source", ["object", "arrays", "checkpoint"])
def test_active_spaces_are_those_of_pyscf(source, tmp_path):
    mf, window = permuted(hartree_fock(), [0, 1, 4, 2, 3, *range(5, 13)]), {"active_orbitals": 4, "active_electrons": 4}
    assert lowest_state(through(source, mf, tmp_path / "a", **window)) == pytest.approx(
        mcscf.CASCI(mf, 4, 4).run().e_tot, abs=1e-5
    )
    mc, chosen = mcscf.CASCI(mf, 4, 4), [3, 5, 6, 9]
    listed = through(source, mf, tmp_path / "b", active_orbitals=chosen)
    assert lowest_state(listed) == pytest.approx(mc.run(mc.sort_mo(chosen)).e_tot, abs=1e-5)
    swapped = permuted(mf, [0, 1, 8, *range(3, 8), 2, *range(9, 13)])
    with pytest.warns(RuntimeWarning, match="follows the order"):
        system = through(source, swapped, tmp_path / "c", **window)
    assert lowest_state(system) == pytest.approx(mcscf.CASCI(swapped, 4, 4).run().e_tot, abs=1e-5)


def test_lists_of_frozen_orbitals(driver):
    mf = hartree_fock()
    peer = cc.CCSD(mf, frozen=[0, 2, 12]).run(conv_tol=1e-9)
    for system in exact(mf, frozen=np.array([1, 3, 13])), exact(mf, peer):
        assert system.ccsd().to_pyscf().e_tot == pytest.approx(peer.e_tot, abs=3e-6)
    assert exact(mf, cc.CCSD(mf)).facts["n_frozen"] == 0
    mf.dump_chk(str(driver.folder / "scf.chk"))
    text = "[integrals]\nfile = 'scf.chk'\n[basis]\nfitting = 'cholesky'\n[ccsd]\n[orbitals]\n"
    record = driver.run(text + "frozen = [1, 3, 13]")["system"]["ccsd"]
    assert record["total_energy"] == pytest.approx(peer.e_tot, abs=5e-6)
    assert record["reference_energy"] == pytest.approx(mf.e_tot, abs=1e-9)
    driver.refuses(text + "frozen = [0, 1]", "count from 1")
    driver.refuses(text + "active_orbitals = [5, 5]", "twice")
    driver.refuses(text + "active_orbitals = [5, 6]\nactive_electrons = 4", "hold 2")


def test_a_solvent_is_held_fixed_and_named():
    mf = solvent.PCM(scf.RHF(molecule())).run(conv_tol=1e-11)
    fixed = solvent.PCM(scf.RHF(mf.mol), dm=mf.make_rdm1()).run(conv_tol=1e-11)
    bare = scf.RHF(mf.mol).set(get_hcore=lambda *_: fixed.get_hcore() + fixed.with_solvent.v).run(conv_tol=1e-11)
    mc = solvent.PCM(mcscf.CASCI(mf, 4, 4)).run()
    with pytest.warns(RuntimeWarning, match="reaction field"):
        total, active = exact(mf).ccsd().total_energy, cp_coulomb.from_pyscf(mc)
    assert total == pytest.approx(mf.e_tot + cc.CCSD(bare, frozen=1).run().e_corr, abs=3e-6)
    assert lowest_state(active) == pytest.approx(mc.e_tot, abs=1e-5)


def in_a_field(mf):
    core = mf.get_hcore() + 2e-4 * mf.mol.intor("int1e_r")[2]
    return mf.set(get_hcore=lambda *_: core)


SURROUNDINGS = {
    "charges": lambda mf: qmmm.mm_charge(mf, [[0, 0, 4], [0, 0, 3.04], [0, 0.93, 4.24]], [-0.834, 0.417, 0.417]),
    "field": in_a_field,
    "solvent": solvent.ddCOSMO,
    "x2c": lambda mf: mf.x2c(),
}


@pytest.mark.parametrize("atoms", [ATOMS, "N 0 0 -0.55; N 0 0 0.55"])
@pytest.mark.parametrize("kind", SURROUNDINGS)
def test_surroundings_that_a_file_does_not_hold_are_named(kind, atoms, tmp_path):
    mf = SURROUNDINGS[kind](scf.RHF(molecule(atoms))).run(conv_tol=1e-11)
    mf.dump_chk(str(tmp_path / "chk"))
    molden.from_scf(mf, str(tmp_path / "molden"))
    for name, fitting in ("chk", None), ("chk", "cholesky"), ("molden", None):
        with pytest.warns(RuntimeWarning, match="solvent, point charges, a field, X2C"):
            system = cp_coulomb.from_file(tmp_path / name, fitting=fitting)
        if kind != "solvent" and name == "chk" and fitting and atoms == ATOMS:
            peer = cc.CCSD(mf, frozen=system.facts["n_frozen"]).run()
            assert system.ccsd().total_energy == pytest.approx(peer.e_tot, abs=1e-5)


def test_an_open_shell_in_a_field_is_warned_of_where_its_one_body_part_is_used(tmp_path):
    window = {"active_orbitals": 4, "active_electrons": 3, **EXACT}
    scf.ROHF(molecule(charge=1, spin=1)).run(chkfile=str(tmp_path / "bare"))
    lowest_state(cp_coulomb.from_file(tmp_path / "bare", **window), (2, 1))
    in_a_field(scf.ROHF(molecule(charge=1, spin=1))).run(chkfile=str(tmp_path / "field"))
    with pytest.warns(RuntimeWarning, match="does not confirm"):
        lowest_state(cp_coulomb.from_file(tmp_path / "field", **window), (2, 1))


def test_a_mean_field_is_judged_by_its_orbitals(tmp_path):
    first, loaded = scf.RHF(molecule()).run(chkfile=str(tmp_path / "chk")), scf.RHF(molecule())
    loaded.update_from_chk(str(tmp_path / "chk"))
    assert exact(loaded).ccsd().total_energy == pytest.approx(cc.CCSD(first, frozen=1).run().e_tot, abs=3e-6)
    with pytest.warns(RuntimeWarning, match="unconverged"):
        exact(scf.RHF(molecule()).run(max_cycle=3))


def test_a_casscf_checkpoint_of_pyscf_2_3():
    system = cp_coulomb.from_file(ROOT / "tests/data/cases/casscf_of_pyscf_2_3.chk", casscf=True)
    # LiH in STO-3G, with two electrons in two orbitals: the `e_tot` of that run.
    assert lowest_state(system, 2) == pytest.approx(-7.881045251, abs=2e-6)


def test_pyscf_gets_the_right_total_and_triples_in_any_orbitals(tmp_path):
    warnings.filterwarnings("ignore", "The orbitals are not confirmed|The T1")
    mf, rng = hartree_fock(), np.random.default_rng(0)
    peer, rotated = cc.CCSD(mf, frozen=1).run(conv_tol=1e-9), permuted(mf, np.arange(13))
    for block, size in (np.s_[:, 1:5], 4), (np.s_[:, 5:], 8):
        rotated.mo_coeff[block] = rotated.mo_coeff[block] @ np.linalg.qr(rng.normal(size=(size, size)))[0]
    ks = dft.RKS(mf.mol, xc="pbe").run()
    for source in "object", "checkpoint", "molden":
        solver = through(source, rotated, tmp_path / source, frozen=[1]).ccsd().to_pyscf()
        assert (solver.e_tot, solver.ccsd_t()) == pytest.approx((peer.e_tot, peer.ccsd_t()), abs=3e-6)
        solver = through(source, ks, tmp_path / f"ks {source}").ccsd().to_pyscf()
        assert solver.e_tot == pytest.approx(cc.CCSD(ks.to_hf(), frozen=1).run().e_tot, abs=5e-6)


def xyz(folder, atoms, comment=""):
    (folder / "in.xyz").write_text(f"{len(atoms.splitlines())}\n{comment}\n{atoms}\n")
    return folder / "in.xyz"


@pytest.mark.parametrize(("ion", "charge", "core"), [("Li", 1, 1), ("Na", 1, 5), ("Ca", 2, 9)])
def test_an_ion_keeps_its_core_among_ghosts(driver, ion, charge, core):
    path = xyz(driver.folder, f"{ion} 0 0 2.3\n{ATOMS}")
    with pytest.warns(RuntimeWarning, match=f"cation of {ion} nothing to correlate"):
        system = cp_coulomb.from_file(path, "def2-SVP", ghosts=[2, 3, 4], charge=charge)
    result = system.ccsd()
    assert (system.facts["n_frozen"], system.mp2_energy(), result.correlation_energy) == (core, 0, 0)
    text = f"[molecule]\nxyz = 'in.xyz'\nghosts = [2, 3, 4]\ncharge = {charge}\n[basis]\norbital = 'def2-SVP'\n[ccsd]"
    assert driver.run(text)["system"]["ccsd"]["total_energy"] == pytest.approx(result.total_energy, abs=1e-8)


def test_a_charge_is_never_taken_in_silence(tmp_path):
    atoms = f"Mg 0 0 2.05\n{ATOMS}"
    with pytest.warns(RuntimeWarning, match="whole complex"):
        cp_coulomb.from_file(xyz(tmp_path, atoms, "2 1"), "STO-3G", ghosts=[1])
    with pytest.warns(RuntimeWarning, match="charge 2 was taken"):
        assert (
            cp_coulomb.from_file(xyz(tmp_path, atoms, "2 1 complex"), "STO-3G", core="small").facts["n_occupied"] == 8
        )
    hydroxide = hartree_fock("O 0 0 0; H 0 0 0.97", charge=-1)
    molden.from_mo(hydroxide.mol, str(tmp_path / "m"), hydroxide.mo_coeff, "Alpha", None, *cfour(hydroxide))
    with pytest.warns(RuntimeWarning, match="charge of -1"):
        assert cp_coulomb.from_file(tmp_path / "m").ccsd().reference_energy == pytest.approx(hydroxide.e_tot, abs=1e-5)
    assert cp_coulomb.from_file(tmp_path / "m", charge=-1).facts["n_occupied"] == 4
    with pytest.raises(ValueError, match="`charge` is 1"):
        cp_coulomb.from_file(tmp_path / "m", charge=1)


def cfour(mf):
    return mf.mo_energy, mf.mo_occ / 2


@pytest.mark.parametrize(
    ("atoms", "cause"),
    [
        (re.sub(r"(\.\d+)", r"\1 1", "O 0.0 0.0 0.117\nH 0.0 0.757 -0.467\nH 0.0 -0.757 -0.467"), "flag"),
        ("O 0 0 0 0.0 0.0 0.0\nH 1 0 0 0.956 0.0 0.0\nH 1 2 0 0.956 104.7 0.0", "Z-matrix"),
        ("O 0 0.0 0 0.0 0 0.0\nH 1 0.956 0 0.0 0 0.0\nH 1 0.956 2 104.7 0 0.0", "Z-matrix"),
        ("O 0.0 0 0.0 0 0.0 0 0 0 0\nH 0.96 1 0.0 0 0.0 0 1 0 0\nH 0.96 1 104.7 1 0.0 0 1 2 0", "Z-matrix"),
    ],
)
def test_tables_that_only_look_like_xyz_are_refused(tmp_path, atoms, cause):
    with pytest.raises(ValueError, match=cause):
        cp_coulomb.from_file(xyz(tmp_path, atoms), "STO-3G")


def hubbard(sites, repulsion, neighbours=0.0):
    eri, hop = np.zeros((sites,) * 4), np.roll(np.eye(sites), 1, 0)
    p, q = np.indices((sites, sites))
    eri[p, p, q, q] = repulsion * np.eye(sites) + neighbours * (hop + hop.T)
    mol = gto.M(verbose=0)
    mol.nelectron, mol.incore_anyway = sites, True
    mf = scf.RHF(mol)
    mf.get_hcore, mf.get_ovlp, mf._eri = lambda *_: -hop - hop.T, lambda *_: np.eye(sites), ao2mo.restore(8, eri, sites)
    return mf.run(init_guess="1e", conv_tol=1e-12)


@pytest.mark.parametrize(("sites", "repulsion"), [(6, 2), (6, 4), (6, 8), (6, 12), (10, 2), (10, 4)])
def test_ccsd_of_a_hubbard_ring(sites, repulsion):
    mf = hubbard(sites, repulsion)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = cp_coulomb.from_pyscf(mf).ccsd(rank=sites)
    assert result.fell_back == any("fell back" in str(warning.message) for warning in caught)
    assert result.fell_back or repulsion < 8
    peer = cc.CCSD(mf).run(conv_tol=1e-10, conv_tol_normt=1e-8, max_cycle=500)
    assert result.correlation_energy == pytest.approx(peer.e_corr, abs=2e-5)
    with warnings.catch_warnings(action="ignore"):
        assert cp_coulomb.from_pyscf(mf).ccsd().correlation_energy == pytest.approx(peer.e_corr, abs=2e-5)


@pytest.mark.parametrize("length", [5, 8, 12])
def test_ccsd_of_a_broken_bond_finds_the_ground_state(length):
    warnings.filterwarnings("ignore", "CCSD fell back|The T1")
    mf = hartree_fock(f"H 0 0 0; H 0 0 {length}")
    assert exact(mf).ccsd().total_energy == pytest.approx(fci.FCI(mf).kernel()[0], abs=1e-4)


@pytest.mark.parametrize(("sites", "neighbours"), [(6, 0), (10, 0.5), (14, 0)])
def test_thc_of_a_lattice_drops_no_site(sites, neighbours):
    mf = hubbard(sites, 2, neighbours)
    systems = cp_coulomb.from_arrays(mf.get_hcore(), mf._eri, sites), cp_coulomb.from_pyscf(mf)
    for seed, system in enumerate(systems):
        for keys in {"form": "regularized-thc"}, {"tied": True}, {}:
            assert system.thc("pppp", sites, seed=seed, **keys).error_norm < 1e-3, keys


def test_optimal_cp3_is_better_than_thc():
    system = cp_coulomb.from_file(ROOT / "inputs/geometries/water.xyz", "cc-pVDZ")
    for tensor in "vvvo", "vvvv", "vovo":
        optimal, thc = (system.factorize(tensor, "0.5X", method=method).error_norm for method in ("optimal-cp3", "thc"))
        assert optimal < thc
