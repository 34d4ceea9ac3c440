"""Interaction energies against published values, PySCF's counterpoise and identities."""

import math
import statistics

import cp_coulomb
import numpy as np
import pytest
from conftest import ROOT
from coupled import energies_by_method

DIMER = ROOT / "inputs/geometries/s66_01.xyz"
ATOMS = DIMER.read_text().splitlines()[2:8]
KCAL = 627.509474
LEVELS = "hartree_fock", "mp2", "ccsd", "ccsd_t"
WATER = ["O 0 0 0", "H 0.757 0 -0.587", "H -0.757 0 -0.587"]
# Fragments, their charges and frozen orbitals, and whether they must be named.
COMPLEXES = {
    "sodium": ([WATER, ["Na 0 0 2.25"]], [0, 1], [1, 1], True),
    "chloride": ([["Cl 2.45 0 -1.95"], WATER], [-1, 0], [5, 1], True),
    "trimer": ([WATER, ["F 0 0 2.65", "H 0 0 1.72"], ["H 0 3 0", "H 0 3.74 0"]], [0, 0, 0], [1, 1, 0], False),
}


def write(folder, *frames):
    path = folder / "complex.xyz"
    path.write_text("".join(f"{len(atoms)}\n\n" + "\n".join(atoms) + "\n" for atoms in frames))
    return path


def apart(angstrom):
    """The water dimer with its second molecule moved along x."""
    moved = [f"{symbol} {float(x) + angstrom} {y} {z}" for symbol, x, y, z in map(str.split, ATOMS[3:])]
    return ATOMS[:3] + moved


def test_the_water_dimer_has_its_published_energies(driver):
    """Rezac, Riley and Hobza, J. Chem. Theory Comput. 7, 2427 (2011), in aug-cc-pVDZ."""
    text = f"[molecule]\nxyz = '{DIMER}'\n[basis]\norbital = 'aug-cc-pVDZ'\n[ccsd]\ntriples = true\n[interaction]\n"
    found = driver.run(text)["system"]["interaction"]
    assert (found["fragments"], found["charges"]) == ([[1, 2, 3], [4, 5, 6]], [0, 0])
    assert [KCAL * found[level] for level in LEVELS[1:]] == pytest.approx([-4.386, -4.182, -4.349], abs=0.03)
    assert 0 <= found["standard_error"] <= 2e-5
    assert all(word in (driver.out / "tables.md").read_text() for word in ("kcal/mol", "kJ/mol", "CCSD(T)", "H2O"))
    same = cp_coulomb.interaction_energy(DIMER, "aug-cc-pVDZ", triples=True)
    assert [getattr(same, level) for level in LEVELS] == pytest.approx([found[level] for level in LEVELS], abs=2e-6)


@pytest.mark.parametrize("name", COMPLEXES)
def test_ions_and_a_trimer_match_the_counterpoise_of_pyscf(tmp_path, name):
    parts, charges, frozen, must_be_named = COMPLEXES[name]
    atoms = [atom for part in parts for atom in part]
    fragments = [[1 + atoms.index(atom) for atom in part] for part in parts]
    expected = energies_by_method(atoms, sum(charges), sum(frozen))
    for part, charge, core in zip(parts, charges, frozen, strict=True):
        own = energies_by_method([atom if atom in part else f"ghost-{atom}" for atom in atoms], charge, core)
        expected = [whole - energy for whole, energy in zip(expected, own, strict=True)]
    path, named = write(tmp_path, atoms), {"fragments": fragments, "charges": charges} if must_be_named else {}
    found = cp_coulomb.interaction_energy(path, "def2-SVP", triples=True, triples_error=0, **named)
    assert [getattr(found, level) for level in LEVELS] == pytest.approx(expected, abs=5e-6)
    assert (found.fragments, found.charges, found.standard_error) == (fragments, charges, 0)
    if must_be_named:
        with pytest.raises(ValueError, match="`fragments` and `charges`"):
            cp_coulomb.interaction_energy(path, "def2-SVP", charge=sum(charges))


def test_distant_fragments_give_zero_and_the_order_of_atoms_changes_nothing(tmp_path):
    def energy(atoms):
        return cp_coulomb.interaction_energy(write(tmp_path, atoms), "aug-cc-pVDZ", triples=True, triples_error=2e-4)

    far, near, mixed = energy(apart(100)), energy(ATOMS), energy([ATOMS[n] for n in (4, 0, 5, 2, 3, 1)])
    assert [far.hartree_fock, far.mp2, far.ccsd] == pytest.approx([0, 0, 0], abs=3e-6)
    assert abs(far.ccsd_t) < 3e-6 + 3 * far.standard_error
    assert mixed.fragments == [[1, 3, 5], [2, 4, 6]] and mixed.ccsd == pytest.approx(near.ccsd, abs=3e-6)
    assert abs(mixed.ccsd_t - near.ccsd_t) < 3e-6 + 3 * math.hypot(mixed.standard_error, near.standard_error)


def test_common_probes_give_the_difference_a_small_and_honest_error_bar():
    def energy(**keywords):
        return cp_coulomb.interaction_energy(DIMER, "aug-cc-pVDZ", triples=True, **keywords)

    exact, samples = energy(triples_error=0).ccsd_t, [energy(triples_error=1.5e-5, seed=seed) for seed in range(6)]
    assert all(sample.facts["ccsd"]["triples_error"] > 3 * sample.standard_error for sample in samples)
    assert all(0 < sample.standard_error < 1.5e-5 for sample in samples)
    assert 0.2 < statistics.fmean(((s.ccsd_t - exact) / s.standard_error) ** 2 for s in samples) ** 0.5 < 2.5


def test_neighbouring_frames_share_their_noise(tmp_path):
    path = write(tmp_path, apart(0), apart(0.02))
    exact, sampled = (
        cp_coulomb.interaction_curve(path, "aug-cc-pVDZ", triples=True, triples_error=e) for e in (0, 2e-4)
    )
    first, second = (point.ccsd_t - right.ccsd_t for point, right in zip(sampled, exact, strict=True))
    assert abs(first - second) < 0.1 * sampled[0].standard_error


def test_a_fragment_leaves_the_orbitals_of_its_ghosts_to_mp2(driver):
    def run(keys):
        text = f"[molecule]\nxyz = '{DIMER}'\n[basis]\norbital = 'aug-cc-pVTZ'\n[interaction]\n[ccsd]\n{keys}"
        return [part["ccsd"] for part in driver.run(text)["system"]["interaction"]["parts"]]

    for found, whole in zip(run(""), run("tolerance = 3e-5"), strict=True):
        assert found["dropped_virtuals"] > 70 and whole["dropped_virtuals"] == 0
        assert abs(found["correlation_energy"] - whole["correlation_energy"]) < found["error_estimate"] < 3e-5


def test_frames_give_a_curve_with_one_set_of_fragments(driver):
    # In the first frame the molecules are too close to be told apart.
    path = write(driver.folder, apart(-0.75), apart(0), apart(2))
    results = driver.run(f"[molecule]\nxyz = '{path}'\n[basis]\norbital = 'cc-pVDZ'\n[interaction]\n")
    found = [system["interaction"] for system in results["systems"]]
    assert all(each["fragments"] == [[1, 2, 3], [4, 5, 6]] and each["ccsd"] is None for each in found)
    assert found[1]["mp2"] < found[2]["mp2"] < 0 < found[0]["mp2"]
    assert (driver.out / "figure_interaction.svg").exists() and (driver.out / "table_curve.csv").exists()
    curve = cp_coulomb.interaction_curve(path, "cc-pVDZ", ccsd=False)
    assert [point.mp2 for point in curve] == pytest.approx([each["mp2"] for each in found], abs=1e-9)
    assert math.isnan(curve[0].ccsd)
    with pytest.raises(ValueError, match="3 frames"):
        cp_coulomb.interaction_energy(path, "cc-pVDZ")


# `energies_by_method` with PySCF 2.15.1, which takes minutes: the sums over the parts of water03.xyz, with and without
# the ghosts of the other waters, and with each 1s frozen.
MONOMERS = {
    True: [-227.8898710867, -228.4980000691, -228.5265019713, -228.5359640121],
    False: [-227.8828768432, -228.4858390865, -228.5151234277, -228.524065048],
}
DIMERS = {
    True: [-455.7908283215, -457.0085986075, -457.0642245237, -457.0834686404],
    False: [-455.7838226509, -456.9963822103, -457.0527516512, -457.0714533835],
}
TRIMER = [-227.903137206, -228.5128091624, -228.5398881373, -228.5496789164]


@pytest.mark.parametrize("counterpoise", [True, False])
def test_the_many_body_terms_of_a_water_trimer_are_those_of_pyscf(driver, counterpoise):
    path = ROOT / "inputs/geometries/water03.xyz"
    ones, twos, three = np.array([MONOMERS[counterpoise], DIMERS[counterpoise], TRIMER])
    text = f"[molecule]\nxyz = '{path}'\n[energy]\nlevel = 'ccsd(t)/def2-SVP'\n[ccsd]\ntriples_error = 1e-5\n"
    system = driver.run(text + f"[interaction]\nmany_body = 3\ncounterpoise = {str(counterpoise).lower()}")["system"]
    found = system["interaction"]
    expected = [(twos - 2 * ones)[3], (three - twos + ones)[3]]
    for value, error, right in zip(found["by_order"], found["by_order_errors"], expected, strict=True):
        assert abs(value - right) < 3 * error < 0.1 * abs(right)
    assert sum(found["by_order"]) == pytest.approx(found["energy"]["total"], abs=1e-11)
    assert [term["energy"] for term in found["energy"]["terms"][:3]] == pytest.approx((three - ones)[:3], abs=5e-6)
    assert found["energy"]["standard_error"] <= 1e-5 and len(found["subsets"]) == 3
    assert abs(system["energy"]["total"] - three[3]) < 3 * system["energy"]["total_error"] + 1e-6
    same = cp_coulomb.interaction_energy(path, level="mp2/def2-SVP", many_body=3, counterpoise=counterpoise)
    assert same.by_order == pytest.approx([(twos - 2 * ones)[1], (three - twos + ones)[1]], abs=2e-7)


def test_an_ion_without_counterpoise_keeps_the_core_that_it_has_in_the_complex(tmp_path):
    ion = ["Na 0 0 2.25"]
    expected = energies_by_method(WATER + ion, 1, 6) - energies_by_method(WATER, 0, 1) - energies_by_method(ion, 1, 5)
    keywords = {"fragments": [[1, 2, 3], [4]], "charges": [0, 1], "counterpoise": False, "core": "large"}
    with pytest.warns(RuntimeWarning, match="nothing to correlate"):
        found = cp_coulomb.interaction_energy(write(tmp_path, WATER + ion), level="ccsd/def2-SVP", **keywords)
    assert [found.hartree_fock, found.mp2, found.energy.total] == pytest.approx(expected[:3], abs=5e-6)


def test_wrong_charges_are_noticed_without_counterpoise_too(tmp_path):
    path = write(tmp_path, ["Mg 0 0 0", "H 0 0 6", "H 0 0 6.74"])
    keywords = {"fragments": [[1], [2, 3]], "charges": [2, -2], "counterpoise": False}
    with pytest.warns(RuntimeWarning, match=r"Fragment 2 \(H2\) was given a charge of -2"):
        cp_coulomb.interaction_energy(path, level="hf/def2-SVP", **keywords)
