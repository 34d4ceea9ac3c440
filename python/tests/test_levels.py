"""Extrapolations and corrections against PySCF and published values, and the path without a stored B."""

import functools
import math
import subprocess

import cp_coulomb
import numpy as np
import pytest
from conftest import DRIVER, ROOT, WATER
from coupled import mean_field, reference
from pyscf import df, gto
from pyscf.mp import dfmp2

KCAL = 627.509474
DIMER = ROOT / "inputs/geometries/s66_01.xyz"
HYDROGEN_FLUORIDE = "F 0 0 0; H 0 0 0.92"


@functools.cache
def of_pyscf(basis, with_coupled_cluster=False):
    fitting = "cc-pvtz-jkfit" if basis == "cc-pvqz" else "def2-universal-jkfit"
    mf = mean_field(fitting, atom=HYDROGEN_FLUORIDE, basis=basis)
    mp2 = dfmp2.DFMP2(mf, frozen=1)
    mp2.with_df = df.DF(mf.mol, f"{basis}-ri")
    energies = {"hf": mf.e_tot, "mp2": mp2.run().e_corr}
    if with_coupled_cluster:
        ccsd = reference(mf, 1, f"{basis}-ri")
        energies |= {"ccsd": ccsd.e_corr, "ccsd(t)": ccsd.e_corr + ccsd.ccsd_t()}
    return energies


def cubic(small, large, cardinal):
    return (cardinal**3 * large - (cardinal - 1) ** 3 * small) / (cardinal**3 - (cardinal - 1) ** 3)


def test_composite_levels_follow_the_formulas_of_psi4():
    double, triple, quadruple = of_pyscf("cc-pvdz", True), of_pyscf("cc-pvtz", True), of_pyscf("cc-pvqz")
    limit = quadruple["hf"] + cubic(triple["mp2"], quadruple["mp2"], 4)
    decay = math.exp(-1.63)
    hartree_fock = (quadruple["hf"] - decay * triple["hf"]) / (1 - decay)
    small, large = of_pyscf("def2-svp"), of_pyscf("def2-tzvp")
    expected = {
        "MP2/cc-pV[Q,3]Z": limit,
        "scf/cc-pv[tq]z": hartree_fock,
        "hf/cc-pv[tq]z+D:mp2/cc-pv[dt]z": hartree_fock + cubic(double["mp2"], triple["mp2"], 3),
        "mp2/def2-[st]zvp": large["hf"] + cubic(small["mp2"], large["mp2"], 3),
        "ccsd(t)/cc-pv[dt]z": triple["hf"] + cubic(double["ccsd(t)"], triple["ccsd(t)"], 3),
        "mp2/cc-pv[tq]z + d:ccsd/cc-pvtz + d:ccsd(t)/cc-pVDZ": (
            limit + triple["ccsd"] - triple["mp2"] + double["ccsd(t)"] - double["ccsd"]
        ),
    }
    for level, energy in expected.items():
        exact = {"ladder": "exact", "triples_error": 0} if "ccsd" in level else {}
        found = cp_coulomb.energy(gto.M(atom=HYDROGEN_FLUORIDE), level, **exact)
        assert found.total == pytest.approx(energy, abs=2e-6), level
        assert sum(part.energy for part in found.contributions) == pytest.approx(found.total, abs=1e-10)
    assert [part.kind for part in found.contributions] == [
        "hartree_fock",
        "correlation",
        "extrapolation",
        "correction",
        "correction",
    ]
    assert len(found.terms) == 2 + 3 + 4


def test_the_larger_set_for_hartree_fock_serves_the_elements_that_it_has_unless_one_is_named(driver):
    (driver.folder / "lih.xyz").write_text("2\n\nLi 0 0 0\nH 0 0 1.6\n")

    def fitting(keys):
        text = f"[molecule]\nxyz = 'lih.xyz'\n[energy]\nlevel = 'mp2/cc-pv[tq]z'\n{keys}"
        system = driver.run(text)["system"]
        return {own["basis"].split(" / ")[0]: own["scf_fitting"] for own in [system, *system["other_bases"]]}

    usual = "def2-universal-JKFIT"
    assert fitting("") == {"cc-pVTZ": usual, "cc-pVQZ": f"H: cc-pVTZ-JKFIT, Li: {usual}"}
    assert fitting(f"[basis]\nscf_fitting = '{usual}'") == {"cc-pVTZ": usual, "cc-pVQZ": usual}


def test_the_water_dimer_has_its_published_limit(driver):
    # Rezac, Riley and Hobza, J. Chem. Theory Comput. 7, 2427 (2011).
    system = driver.run(f"[molecule]\nxyz = '{DIMER}'\n[energy]\nlevel = 'cbs'\n[interaction]")["system"]
    found = system["interaction"]
    assert KCAL * found["energy"]["total"] == pytest.approx(-4.918, abs=0.04)
    assert KCAL * found["mp2"] == pytest.approx(-4.955, abs=0.02)
    assert found["ccsd_t"] == found["energy"]["total"]
    report = (driver.out / "tables.md").read_text()
    for words in "Extrapolation moved it by -0.0", "CCSD(T) − MP2 in aug-cc-pVDZ", "aug-cc-pVQZ-RIFIT", "Halkier":
        assert words in report


def test_reactions_and_many_body_terms_take_a_composite_level():
    level = "mp2/cc-pv[dt]z"
    hcn, hnc, trimer = (ROOT / f"inputs/geometries/{name}.xyz" for name in ("hcn", "hnc", "water03"))
    difference = cp_coulomb.energy(hnc, level).total - cp_coulomb.energy(hcn, level).total
    assert cp_coulomb.reaction_energy({hcn: -1, hnc: 1}, level).total == pytest.approx(difference, abs=1e-8)

    def three_body(level):
        return cp_coulomb.interaction_energy(trimer, level=level, many_body=3).by_order[1]

    expected = three_body("hf/6-31G") + three_body("mp2/STO-3G") - three_body("hf/STO-3G")
    assert three_body("hf/6-31G + d:mp2/STO-3G") == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("level", "words"),
    [
        ("mp2/cc-pv[dq]z", "character 5.*no gap"),
        ("mp2/6-3[12]g", "character 5.*form a series"),
        ("mp2/cc-pv[dtq]z", "takes two"),
        ("hf/cc-pv[dtq]z", "not additive"),
        ("mp2/cc-pv[tx]z", "`x` is no size"),
        ("mp2/cc-pv[tqz", "one pair of brackets"),
        ("mp2/cc-pv[67]z", "no cc-pv7z"),
        ("mp2/cc-pvtz + ccsd/cc-pvdz", "character 15.*starts with `d:`"),
        ("ccsd/cc-pvtz + d:mp2/cc-pvqz", "character 18.*higher method than ccsd"),
        ("mp2/cc-pvtz + d:ccsd", "needs a basis"),
        ("mp2/cc-pvtz + d:cisd/cc-pvdz", "character 17 .`cisd`"),
        ("mp2/cc-pvtz +", "starts with `d:`"),
    ],
)
def test_a_level_that_makes_no_sense_is_refused_with_its_place_and_an_example(level, words):
    with pytest.raises(ValueError, match=f"{words}.*, as in "):
        cp_coulomb.energy(DIMER, level)


def test_a_level_and_the_other_settings_must_go_together():
    water = gto.M(atom=WATER)
    assert cp_coulomb.energy(water, "hf/6-31+G + d:mp2/6-31++G").contributions[1].description.endswith("6-31++G")
    with pytest.warns(RuntimeWarning, match="every orbital set"):
        cp_coulomb.energy(water, "mp2/cc-pv[dt]z", fitting="cc-pVDZ-RI")
    with pytest.raises(ValueError, match="no functions for Cs.*def2"):
        cp_coulomb.energy(gto.M(atom="Cs 0 0 0; H 0 0 2.5", basis="def2-svp"), "cbs")


DIRECT = {
    "from a smaller basis": ({"atom": str(DIMER)}, "mp2/aug-cc-pv[dt]z"),
    "from a part of the basis": ({"atom": str(DIMER)}, "mp2/aug-cc-pvtz"),
    "an anion": ({"atom": "F 0 0 0; O 0 0 2.45; H 0.05 0 1.39; H 0.93 0 2.7", "charge": -1}, "mp2/aug-cc-pv[dt]z"),
    "large amplitudes": ({"atom": "O 0 0 0; O 0 0 1.27; O 0 1.135 1.84; He 3.5 0 1"}, "mp2/cc-pv[dt]z"),
    "a core potential": ({"atom": "I 0 0 0; H 0 0 1.61; Ne 0 1 4.2"}, "mp2/def2-tzvpp"),
    "nearly dependent": ({"atom": "Li 0 0 0; H 0 0 1.6; He 0 2.4 0; ghost-Li 0 0 0.06"}, "mp2/aug-cc-pvtz"),
}


@pytest.mark.parametrize("case", DIRECT)
def test_the_direct_path_agrees_with_the_stored_one(case):
    molecule, level = DIRECT[case]
    split = {
        "an anion": {"fragments": [[1], [2, 3, 4]], "charges": [-1, 0]},
        "nearly dependent": {"fragments": [[1, 2], [3]], "charges": [0, 0]},
    }.get(case, {})
    mole = gto.M(**molecule, basis="def2-svp")
    direct, stored = (cp_coulomb.interaction_energy(mole, level=level, direct=way, **split) for way in (True, False))
    assert KCAL * direct.energy.total == pytest.approx(KCAL * stored.energy.total, abs=0.005)

    def totals(found):
        parts = [found.facts, *found.facts["interaction"]["parts"]]
        return np.array([[term["energy"], term["error"]] for part in parts for term in part["energy"]["terms"]]).T

    (energies, errors), (expected, none) = totals(direct), totals(stored)
    assert energies == pytest.approx(expected, abs=1e-5)
    assert errors.max() > 0 and not none.any() and np.all(abs(energies - expected) <= 2 * errors + 5e-7)
    assert (direct.facts["n_dropped_ao"] > 0) == (case == "nearly dependent")


def test_too_little_memory_for_b_leads_to_the_direct_path_which_resumes(driver):
    def run(*flags):
        command = [DRIVER, "run", DIMER, "--interaction", "--level", "mp2/aug-cc-pVQZ", "--out", driver.folder, *flags]
        return subprocess.run(command, capture_output=True, text=True)

    first = run("--memory", "150MB")
    driver.out = driver.folder
    results = driver.results()
    assert first.returncode == 0 and results["resources"]["peak_bytes"][0] < 1.1 * 150e6
    assert "direct_mp2" in results["resources"]["stage_seconds"]
    again = run("--memory", "150MB")
    assert again.stderr.count("MP2 kept") == 3 and "Hartree-Fock -" not in again.stderr
    assert driver.results()["system"]["interaction"]["mp2"] == results["system"]["interaction"]["mp2"]
    assert "needs" in run("--memory", "40MB").stderr


def test_spare_memory_keeps_the_integrals_between_passes_and_changes_no_digit(driver):
    text = f"[molecule]\nxyz = '{DIMER}'\n[energy]\nlevel = 'hf/aug-cc-pVTZ'\ndirect = true\n"
    tight, ample = (driver.run(text, flags=["--memory", memory]) for memory in ("100MB", "1GB"))
    assert tight["system"]["energy"]["terms"] == ample["system"]["energy"]["terms"]
    # Three tiles of 92 by 92 pairs, with 226 fitting functions.
    kept = 8 * 3 * 92**2 * 226
    planned = [results["resources"]["estimated_peak_bytes"] for results in (tight, ample)]
    assert planned[1] - planned[0] == pytest.approx(kept, rel=0.05)
    assert ample["resources"]["peak_bytes"][0] > tight["resources"]["peak_bytes"][0] + kept / 3
