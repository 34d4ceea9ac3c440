"""Python and the driver are two faces of one library."""

import cp_coulomb
import h5py
import numpy as np
import pytest
from conftest import ROOT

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


@pytest.mark.parametrize("name", ["cp4.h5", "cp4.npz", "thc.h5", "openfermion.h5", "ps.h5", "rcp3.h5", "truncation.h5"])
def test_python_loads_format_version_1(name):
    folder = ROOT / "tests/data/format_1"
    exact, loaded = cp_coulomb.load(folder / "network.h5").to_dense(), cp_coulomb.load(folder / name)
    assert np.linalg.norm(loaded.to_dense() - exact) == pytest.approx(loaded.error_norm, abs=1e-9)
