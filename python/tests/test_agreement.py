"""Python and the driver are two faces of one library."""

import json

import cp_coulomb
import h5py
import numpy as np
import pytest
from conftest import ROOT
from pyscf import ao2mo, mp

WATER = ROOT / "inputs/geometries/water.xyz"
MOLECULE = f"[molecule]\nxyz = '{WATER}'\n[basis]\norbital = 'cc-pVDZ'\n"


def test_python_refits_the_driver_s_network_and_loads_its_files(driver):
    fits = "[[factorize]]\ntensor = 'vvvo'\nranks = 30\nmethod = ['cp4', 'thc', 'ps', 'rcp3', 'optimal-cp3']\n"
    records = driver.run(MOLECULE + fits + "[output]\nnetwork = true")["factorizations"]
    with h5py.File(driver.out / "network_vvvo.h5") as file:
        left, right = file["left"][()], file["right"][()]
    for record in records:
        loaded, method = cp_coulomb.load(driver.out / record["file"]), record["method"]
        error = np.linalg.norm(loaded.to_dense() - np.tensordot(left, right, (0, 0)))
        assert error == pytest.approx(record["error_norm"], 1e-9)
        ours = cp_coulomb.cp4(left, right, 30) if method == "cp4" else cp_coulomb.thc(left, right, 30, form=method)
        # The file's network differs from the driver's by rounding, which single precision amplifies.
        assert ours.error_norm == pytest.approx(record["error_norm"], 5e-3)


@pytest.mark.parametrize(
    "name", ["cp4.h5", "cp4.npz", "cp4_tied.h5", "thc.h5", "openfermion.h5", "ps.h5", "rcp3.h5", "truncation.h5"]
)
def test_python_loads_format_version_1(name):
    folder = ROOT / "tests/data/format_1"
    exact, loaded = cp_coulomb.load(folder / "network.h5").to_dense(), cp_coulomb.load(folder / name)
    assert np.linalg.norm(loaded.to_dense() - exact) == pytest.approx(loaded.error_norm, abs=1e-9)


METHODS = ["cp4", "thc", "ps", "rcp3", "optimal-cp3", "truncation", "cp4-dense"]


def test_the_same_request_gives_the_same_factors_and_the_same_record(driver):
    keys = [{"method": method} for method in METHODS]
    keys += [{"keep": 3, "guess": "full", "seed": 5}, {"solver": "als", "tolerance": 0.01}]
    keys += [{"method": "thc", "tied": True}]
    tables = ("".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items()) for table in keys)
    text = MOLECULE + "".join(f"[[factorize]]\ntensor = 'vvvv'\nranks = '0.3X'\n{table}" for table in tables)
    system = cp_coulomb.from_file(WATER, basis="cc-pVDZ")
    for table, record in zip(keys, driver.run(text)["factorizations"], strict=True):
        ours = system.factorize("vvvv", "0.3X", **table)
        ours.save(driver.folder / "ours.h5")
        with h5py.File(driver.folder / "ours.h5") as mine, h5py.File(driver.out / record["file"]) as theirs:
            assert set(mine) == set(theirs) and all(np.array_equal(mine[name], theirs[name]) for name in mine)
        analysis = system.analyze(ours)
        for field in record.keys() - {"seconds", "seconds_per_sweep", "stages", "file"}:
            assert analysis[field] == record[field], field


def test_python_takes_the_driver_s_spellings_and_its_memory_limit():
    system = cp_coulomb.from_file(WATER, basis={"default": "STO-3G", "O": "6-31g"}, fitting="Cholesky")
    assert [system.cp4("ABCI", rank).rank for rank in ("5", 5, "sqrt(25)", np.int64(5))] == [5] * 4
    with pytest.raises(MemoryError, match="needs .* but 50 MB is allowed"):
        system.cp4("vvvo", 5000, memory="50MB")
    with pytest.raises(MemoryError, match="getting B"):
        cp_coulomb.from_file(WATER, basis="cc-pVQZ", memory="40MB")
    with pytest.raises(ValueError, match="`electrons` does not apply to an XYZ file"):
        cp_coulomb.from_file(WATER, basis="STO-3G", electrons=4)


@pytest.mark.parametrize("symmetry", [1, 4, 8])
def test_from_arrays_gives_pyscf_s_energies(water, symmetry):
    c = water.mo_coeff
    h1, eri = c.T @ water.get_hcore() @ c, ao2mo.restore(symmetry, ao2mo.kernel(water.mol, c), len(c))
    system = cp_coulomb.from_arrays(h1, eri, electrons=10, constant=water.energy_nuc(), cholesky_threshold=1e-10)
    assert system.facts["scf_energy"] == pytest.approx(water.e_tot, abs=1e-8)
    assert system.mp2_energy() == pytest.approx(mp.MP2(water).run().e_corr, abs=1e-7)
    if symmetry == 1:
        with pytest.raises(ValueError, match="chemists' order"):
            cp_coulomb.from_arrays(h1, eri.transpose(0, 2, 1, 3), electrons=10)
