"""Radicals and atoms, against PySCF with the same fitting sets."""

import copy
import warnings

import cp_coulomb
import numpy as np
import pytest
from conftest import ROOT
from pyscf import ao2mo, cc, df, fci, gto, lib, mcscf, mp, scf
from pyscf.data.elements import chemcore

WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
OH = {"atom": "O 0 0 0; H 0.3 0.4 0.83", "spin": 1}
AMINO = {"atom": "N 0 0 0; H 0 0.80 0.63; H 0.05 -0.81 0.64", "spin": 1}
CASES = {
    "OH": (OH, "uhf"),
    "triplet O2": ({"atom": "O 0 0 0; O 0 0 1.2075", "spin": 2}, "uhf"),
    "quartet N": ({"atom": "N 0 0 0", "spin": 3}, "uhf"),
    "water cation": ({"atom": WATER, "spin": 1, "charge": 1}, "uhf"),
    "SH": ({"atom": "S 0 0 0; H 0 0 1.34", "spin": 1}, "uhf"),
    "restricted NH2": (AMINO, "rohf"),
    "restricted triplet O": ({"atom": "O 0 0 0", "spin": 2}, "rohf"),
}
WATER_WITH_OH = ROOT / "inputs/geometries/o24_13.xyz"
EXACT = {"ladder": "exact", "triples_error": 0}


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """PySCF's threads only get in each other's way on matrices this small."""
    with lib.with_omp_threads(1):
        yield


def molecule(keywords, basis="cc-pvdz"):
    return gto.M(**keywords, basis=basis, verbose=0)


def write(folder, keywords):
    rows = [row.strip() for row in keywords["atom"].split(";")]
    path = folder / "molecule.xyz"
    path.write_text(f"{len(rows)}\n{keywords.get('charge', 0)} {keywords['spin'] + 1}\n" + "\n".join(rows))
    return path


def mean_field(mol, reference):
    mf = (scf.UHF if reference == "uhf" else scf.ROHF)(mol).density_fit("def2-universal-jkfit")
    return mf.run(conv_tol=1e-12, conv_tol_grad=1e-8, max_cycle=200)


def with_fitted_integrals(mf, fitting, turns=True):
    """UHF with the Fock matrices of `mf`, whose own integrals are those of `fitting`. It `turns` semicanonical."""
    unrestricted = mf.to_uhf()
    fock = unrestricted.get_fock()
    result = scf.UHF(mf.mol)
    result.mo_occ, result.mo_coeff = np.array(unrestricted.mo_occ), np.array(unrestricted.mo_coeff)
    for orbitals, held, own in zip(result.mo_coeff, result.mo_occ, fock, strict=True):
        for space in (held > 0, held == 0) if turns else ():
            orbitals[:, space] = orbitals[:, space] @ np.linalg.eigh(orbitals[:, space].T @ own @ orbitals[:, space])[1]
    result.mo_energy = np.einsum("smp,smn,snp->sp", result.mo_coeff, fock, result.mo_coeff)
    result._eri, result.converged, result.e_tot = df.DF(mf.mol, fitting).get_eri(), True, mf.e_tot
    result.get_veff = lambda *_, **__: np.array(fock) - mf.get_hcore()
    return result


def energies(mf, fitting="cc-pvdz-ri"):
    """Hartree-Fock, and what MP2, CCSD and (T) add, with the frozen core."""
    frozen, fitted = chemcore(mf.mol), with_fitted_integrals(mf, fitting)
    second_order = mp.UMP2(fitted, frozen=frozen).run().e_corr
    for orbitals, levels, count, fock in zip(
        fitted.mo_coeff, fitted.mo_energy, mf.mol.nelec, fitted.get_fock(), strict=True
    ):
        coupling = orbitals[:, frozen:count].T @ fock @ orbitals[:, count:]
        second_order += np.sum(coupling**2 / (levels[frozen:count, None] - levels[count:]))
    solver = cc.UCCSD(fitted, frozen=frozen).run(conv_tol=1e-9, conv_tol_normt=1e-7)
    return np.array([mf.e_tot, second_order, solver.e_corr, solver.ccsd_t()])


def ours(found):
    [facts] = found.systems
    return np.array(
        [facts["scf_energy"], facts["mp2_energy"], facts["ccsd"]["correlation_energy"], facts["ccsd"]["triples_energy"]]
    )


@pytest.mark.parametrize("name", CASES)
def test_every_method_matches_pyscf(name, tmp_path):
    keywords, reference = CASES[name]
    mf = mean_field(molecule(keywords), reference)
    expected, path = energies(mf), write(tmp_path, keywords)
    found = cp_coulomb.energy(path, "ccsd(t)/cc-pvdz", reference=reference, **EXACT)
    assert all(abs(ours(found) - expected) < [1e-8, 1e-7, 1e-6, 1e-6]), ours(found) - expected
    [facts] = found.systems
    assert (facts["multiplicity"], facts["reference"]) == (keywords["spin"] + 1, reference)
    assert facts["spin_squared"] == pytest.approx(mf.spin_square()[0], abs=1e-6)

    default = cp_coulomb.energy(path, "ccsd(t)/cc-pvdz", reference=reference)
    assert abs(default.total - found.total) < default.total_error < 1e-4
    direct = cp_coulomb.energy(path, "mp2/cc-pvdz", reference=reference, direct=True)
    assert abs(direct.total - expected[:2].sum()) < min(1e-5, direct.total_error + 1e-7)


@pytest.mark.parametrize("reference", ["uhf", "rohf"])
def test_one_electron_has_no_correlation_and_two_give_full_ci(reference, tmp_path):
    def run(keywords, **others):
        return cp_coulomb.energy(write(tmp_path, keywords), "ccsd(t)/cc-pvdz", reference=reference, **others)

    for lone in {"atom": "H 0 0 0", "spin": 1}, {"atom": "Li 0 0 0", "spin": 1}:
        expected = mean_field(molecule(lone), reference).e_tot
        assert ours(run(lone, core="large")) == pytest.approx([expected, 0, 0, 0], abs=1e-9)
    triplet = {"atom": "H 0 0 0; H 0 0 1.2", "spin": 2}
    mol = molecule(triplet)
    fitted = with_fitted_integrals(mean_field(mol, reference), "cc-pvdz-ri")
    # Its one-electron part makes the Fock matrix with these integrals that of Hartree-Fock with its own.
    orbitals, density = fitted.mo_coeff[0], fitted.make_rdm1()[0]
    coulomb, exchange = scf.hf.dot_eri_dm(fitted._eri, density, 1)
    core = fitted.get_fock()[0] - coulomb + exchange
    lowest = fci.direct_spin1.kernel(orbitals.T @ core @ orbitals, ao2mo.full(fitted._eri, orbitals), mol.nao, (2, 0))[
        0
    ]
    correlation = lowest - np.vdot(density, core + 0.5 * (coulomb - exchange))
    assert ours(run(triplet, **EXACT))[2:] == pytest.approx([correlation, 0], abs=1e-8)
    mf = scf.ROHF(mol).run()
    system = cp_coulomb.from_pyscf(mf, active_orbitals=mol.nao)
    assert system.ccsd(ladder="exact").total_energy == pytest.approx(fci.FCI(mf).kernel()[0], abs=1e-8)


def test_a_closed_shell_run_as_unrestricted_gives_the_restricted_energy():
    mol = molecule({"atom": WATER})
    restricted, unrestricted = (
        cp_coulomb.energy(mol, "ccsd(t)/cc-pvdz", reference=own, **EXACT) for own in (None, "uhf")
    )
    assert unrestricted.systems[0]["spin_squared"] < 1e-9 and "reference" not in restricted.systems[0]
    assert ours(unrestricted) == pytest.approx(ours(restricted), abs=2e-8)


def test_atoms_and_partly_filled_levels_end_on_the_lowest_solution():
    for keywords in {"atom": "Ti 0 0 0", "spin": 2}, {"atom": "C 0 0 0; H 0 0 1.12", "spin": 1}:
        mol = molecule(keywords, "6-31g")
        # Exact integrals are quicker here, and PySCF needs them to follow the instabilities of its first solution.
        mf = scf.UHF(mol).run()
        first = mf.e_tot
        for _ in range(3):
            mf.run(mf.make_rdm1(mf.stability()[0], mf.mo_occ))
        with warnings.catch_warnings(action="ignore"):
            assert cp_coulomb.energy(mol, "hf/6-31g").total < mf.e_tot + 5e-4 < first - 1e-3


def test_a_state_keeps_its_symmetry_unless_it_is_told_to_go_downhill():
    mol = molecule(CASES["triplet O2"][0])
    with pytest.warns(RuntimeWarning, match="unstable.*follow_instability"):
        symmetric = cp_coulomb.energy(mol, "hf/cc-pvdz", reference="rohf").total
    assert symmetric == pytest.approx(mean_field(mol, "rohf").e_tot, abs=1e-8)
    assert cp_coulomb.energy(mol, "hf/cc-pvdz", reference="rohf", follow_instability=True).total < symmetric - 1e-4


def test_spin_contamination_is_warned_of():
    cyano = molecule({"atom": "C 0 0 0; N 0 0 1.17", "spin": 1})
    with pytest.warns(RuntimeWarning, match=r"<S\^2> .* 1\.1.*0\.75"):
        cp_coulomb.energy(cyano, "hf/cc-pvdz")
    with warnings.catch_warnings(action="error"):
        cp_coulomb.energy(cyano, "hf/cc-pvdz", reference="rohf")


@pytest.mark.parametrize("reference", ["uhf", "rohf"])
def test_pyscfs_orbitals_stay_as_they_are_in_each_block(reference, tmp_path):
    mf = mean_field(molecule(AMINO, "6-31g"), reference)
    system, given = cp_coulomb.from_pyscf(mf, fitting="cc-pvdz-ri"), with_fitted_integrals(mf, "cc-pvdz-ri", False)
    assert np.array_equal(system.mo_coefficients, mf.mo_coeff)
    spaces = {
        letter: {"o": own[:, 1:count], "v": own[:, count:]}
        for letter, own, count in zip("ab", given.mo_coeff, mf.mol.nelec, strict=True)
    }
    for spins in "aa", "ab", "ba", "bb":
        orbitals = [spaces[spins[index // 2]][space] for index, space in enumerate("vvvo")]
        expected = ao2mo.general(given._eri, orbitals, compact=False).reshape([own.shape[1] for own in orbitals])
        assert abs(system.network("vvvo", spins=spins).to_dense() - expected).max() < 1e-6
    for method in "cp4", "thc", "ps", "rcp3", "optimal-cp3", "truncation", "cp4-dense":
        factors = system.factorize("vvvo", 12, spins="ab", method=method, weighted=method == "thc")
        exact = system.network("vvvo", spins="ab").to_dense()
        assert factors.error_norm == pytest.approx(np.linalg.norm(factors.to_dense() - exact), 1e-4)
    factors.save(tmp_path / "block.h5")
    saved = cp_coulomb.load(tmp_path / "block.h5")
    assert np.array_equal(saved.array("mo_coefficients"), given.mo_coeff)
    assert [saved.attributes[name] for name in ("tensor", "spins", "multiplicity")] == ["vvvo", "ab", 2]
    assert [list(own).count(1) for own in saved.array("orbital_roles")] == [4, 3]

    expected, found = cc.UCCSD(given, frozen=1).run(conv_tol=1e-10, conv_tol_normt=1e-8), system.ccsd(ladder="exact")
    assert found.total_energy == pytest.approx(mf.e_tot + expected.e_corr, abs=1e-7)
    assert all(
        abs(own - theirs).max() < 1e-6
        for own, theirs in zip(found.t1 + found.t2, (*expected.t1, *expected.t2), strict=True)
    )
    # ROHF's own core differs a little from the semicanonical one.
    assert system.mp2_energy() == pytest.approx(energies(mf)[1], abs=1e-7 if reference == "uhf" else 1e-4)
    with pytest.raises(ValueError, match="`spins`"):
        system.cp4("vovo", 5)


def test_swapped_orbitals_of_pyscf_keep_their_places():
    mf = mean_field(molecule(AMINO, "6-31g"), "uhf")
    swapped, order = copy.copy(mf), np.roll(np.arange(mf.mol.nao), 2)
    for name in "mo_coeff", "mo_energy", "mo_occ":
        alpha, beta = getattr(mf, name)
        setattr(swapped, name, np.array([alpha[..., order], beta[..., ::-1]]))
    plain, system = cp_coulomb.from_pyscf(mf), cp_coulomb.from_pyscf(swapped)
    assert system.orbital_roles[0][2] == system.orbital_roles[1][-1] == "frozen"
    assert system.mp2_energy() == pytest.approx(plain.mp2_energy(), abs=1e-10)
    assert system.ccsd(ladder="exact").total_energy == pytest.approx(plain.ccsd(ladder="exact").total_energy, abs=1e-7)


def test_a_block_has_its_part_of_the_energies(tmp_path):
    system = cp_coulomb.from_file(write(tmp_path, AMINO), "6-31g", fitting="cc-pvdz-ri")
    second_order = mp.UMP2(with_fitted_integrals(mean_field(molecule(AMINO, "6-31g"), "uhf"), "cc-pvdz-ri"), frozen=1)
    second_order.run()

    def part(spins):
        # Factors of next to nothing take the block's energy away.
        nothing = system.factorize("vovo", 1, spins=spins, method="truncation")
        own = system.analyze(nothing, energies=True)["mp2_energy_error"]
        assert system.mp2_energy(nothing) == pytest.approx(second_order.e_corr + own, abs=1e-7)
        orbitals, index = system.spin_orbitals, ["ab".index(letter) for letter in spins]
        levels = [orbitals.energies[spin] for spin in index]
        gaps = [own[5 - spin :, None] - own[1 : 5 - spin] for own, spin in zip(levels, index, strict=True)]

        def energy(g):
            t = -g / np.add.outer(*gaps)
            return np.sum(t * g) if spins == "ab" else 0.5 * np.sum((t - t.transpose(2, 1, 0, 3)) * g)

        exact = energy(system.network("vovo", spins=spins).to_dense())
        assert own == pytest.approx(energy(nothing.to_dense()) - exact, abs=1e-10)
        return exact

    assert [part("aa") + part("bb"), part("ab")] == pytest.approx(
        [second_order.e_corr_ss, second_order.e_corr_os], abs=1e-7
    )
    assert 0 < abs(system.thc("vvvv", spins="ab", target_energy_error=1e-4).energy_error) <= 1e-4


def test_an_active_space_starts_from_restricted_orbitals(tmp_path):
    exact = {"fitting": "cholesky", "cholesky_threshold": 1e-10}
    system = cp_coulomb.from_file(write(tmp_path, AMINO), "6-31g", active_electrons=5, active_orbitals=5, **exact)
    assert system.orbital_roles[2:] == ["occupied", "occupied", "open", "virtual", "virtual"]
    mf = mean_field(molecule(AMINO, "6-31g"), "rohf")
    space = mcscf.CASCI(scf.ROHF(mf.mol), 5, 5)
    expected = space.kernel(mf.mo_coeff)[0]
    factors = system.factorize("pppp", 30, method="regularized-thc", precision=1.0)
    ours = fci.direct_spin1.kernel(factors.array("one_body"), system.network("pppp").to_dense(), 5, (3, 2))[0]
    assert ours + factors.array("constant") == pytest.approx(expected, abs=1e-6)


def test_a_fragment_keeps_the_state_that_it_has_in_the_complex():
    rows = WATER_WITH_OH.read_text().splitlines()[2:]
    whole = mean_field(molecule({"atom": ";".join(rows), "spin": 1}), "uhf")
    water = scf.RHF(molecule({"atom": ";".join(rows[:3] + ["X-" + row for row in rows[3:]])}))
    water = water.density_fit("def2-universal-jkfit").run(conv_tol=1e-12)
    radical = molecule({"atom": ";".join(["X-" + row for row in rows[:3]] + rows[3:]), "spin": 1})
    own = slice(radical.aoslice_by_atom()[3][2], None)
    start = np.zeros_like(whole.make_rdm1())
    start[:, own, own] = whole.make_rdm1()[:, own, own]
    kept = scf.UHF(radical).density_fit("def2-universal-jkfit")
    kept.run(start, conv_tol=1e-12, conv_tol_grad=1e-8)
    # The other state has the hole turned by a right angle, which the ghosts tell apart.
    x, y = (radical.search_ao_label(f"3 O .p{axis}") for axis in "xy")
    turn = np.arange(radical.nao)
    turn[x], turn[y] = y, x
    other = scf.UHF(radical).density_fit("def2-universal-jkfit").run(start[:, turn][:, :, turn], conv_tol=1e-12)
    assert abs(other.e_tot - kept.e_tot) > 1e-5
    for direct in False, True:
        found = cp_coulomb.interaction_energy(WATER_WITH_OH, level="hf/cc-pvdz", direct=direct)
        assert found.multiplicities == [1, 2]
        assert found.energy.total == pytest.approx(whole.e_tot - water.e_tot - kept.e_tot, abs=1e-7)


def test_distant_open_shells_do_not_interact_at_any_order(tmp_path):
    path = tmp_path / "apart.xyz"
    path.write_text("4\n\nN 0 0 0\nH 0 0 400\nH 0 400 0\nH 0 400 0.74")
    found = cp_coulomb.interaction_energy(path, level="ccsd(t)/6-31g", multiplicities=[4, 2, 1], many_body=3, **EXACT)
    assert found.facts["multiplicity"] == 5 and [found.energy.total, *found.by_order] == pytest.approx(
        [0] * 3, abs=5e-8
    )


def test_an_ionization_energy_is_a_reaction():
    lithium = [gto.M(atom="Li 0 0 0", spin=1), gto.M(atom="Li 0 0 0", charge=1)]
    neutral, cation = (cp_coulomb.energy(mol, "mp2/cc-pv[dt]z").total for mol in lithium)
    assert 27.211 * (cation - neutral) == pytest.approx(5.39, abs=0.06)
    atom = gto.M(atom="H 0 0 0", spin=1)
    found = cp_coulomb.reaction_energy([(gto.M(atom="H 0 0 0; H 0 0 0.7414"), -1), (atom, 2)], "ccsd/cc-pv[tq]z")
    # Kolos and Wolniewicz.
    assert found.total == pytest.approx(0.174475, abs=6e-4)


def test_the_driver_gives_each_block_and_resumes(driver):
    text = f"[molecule]\nxyz = '{write(driver.folder, OH)}'\n[basis]\norbital = 'cc-pVDZ'\n"
    results = driver.run(text + "[ccsd]\ntriples = true\n[[factorize]]\ntensor = ['vovo', 'vvvo']\nranks = 9")
    blocks = [record["tensor"] for record in results["factorizations"]]
    assert blocks == ["vovo_aa", "vovo_ab", "vovo_bb", "vvvo_aa", "vvvo_ab", "vvvo_ba", "vvvo_bb"]
    assert "<S^2>" in (driver.out / "table_systems.csv").read_text()
    keywords = {"folder": driver.folder / "kept", "core": "large"}
    cp_coulomb.energy(driver.folder / "molecule.xyz", "ccsd/cc-pvdz", **keywords)
    seen = []
    found = cp_coulomb.energy(driver.folder / "molecule.xyz", "ccsd(t)/cc-pvdz", progress=seen.append, **keywords)
    assert {progress.stage for progress in seen} == {"(T)"}
    assert found.total == pytest.approx(results["system"]["ccsd"]["total_energy"], abs=1e-8)
    [record] = driver.run(text + "[[factorize]]\ntensor = 'vvvv'\nspins = 'bb'\nranks = 9")["factorizations"]
    assert record["tensor"] == "vvvv_bb" and record["ladder_energy_error"] != 0
    driver.refuses(text + "[ccsd]\nladder = 'cp4'", "ladder", "open shell")
    driver.refuses(text + "[energy]\nreference = 'ghf'", "ghf", "uhf, rohf")


def test_a_checkpoint_of_rohf_gives_the_energy_of_its_object(tmp_path):
    mf = (
        scf.ROHF(molecule(AMINO))
        .density_fit("def2-universal-jkfit")
        .run(chkfile=str(tmp_path / "amino.chk"), conv_tol=1e-12)
    )
    of_file, of_object = cp_coulomb.from_file(mf.chkfile), cp_coulomb.from_pyscf(mf)
    assert of_file.ccsd(ladder="exact").total_energy == pytest.approx(
        of_object.ccsd(ladder="exact").total_energy, abs=1e-7
    )
