"""Programs and files of earlier releases keep working."""

import inspect
import json
from functools import reduce

import cp_coulomb
import h5py
import numpy as np
import pytest
from conftest import ROOT

FILES = ROOT / "tests/data/format_1/release_0_1_1"


@pytest.mark.parametrize("release", ["0_1_1", "0_1_2"])
def test_every_released_name_takes_its_released_arguments(release):
    for name, released in json.loads((ROOT / f"tests/data/python_{release}.json").read_text()).items():
        member = reduce(getattr, name.split("."), cp_coulomb)
        if released is None:
            continue
        parameters = inspect.signature(member).parameters
        positional, keywords = released["positional"].split(), released["keywords"].split()
        assert list(parameters)[: len(positional)] == positional and set(keywords) <= set(parameters), name
        added = set(parameters) - {*positional, *keywords}
        assert all(parameters[new].default is not inspect.Parameter.empty for new in added), name


def test_the_factors_of_0_1_1_open_whole_and_fit_todays_integrals():
    system = cp_coulomb.from_file(ROOT / "inputs/geometries/water.xyz", "STO-3G")
    exact = system.network("pppp").to_dense()
    weighted, shifted = (cp_coulomb.load(FILES / name) for name in ("cp4_weighted.h5", "regularized_thc.npz"))
    assert np.linalg.norm(weighted.to_dense() - exact) == pytest.approx(weighted.error_norm, abs=1e-5)
    half = 0.5 * np.multiply.outer(shifted.array("shift"), np.eye(6))
    assert np.linalg.norm(shifted.to_dense() + half + half.T - exact) == pytest.approx(shifted.error_norm, abs=1e-5)
    with np.load(FILES / "regularized_thc.npz") as stored:
        for name in set(stored.files) - {"metadata"}:
            assert np.array_equal(shifted.array(name), stored[name]), name
    released = json.loads((FILES / "results.json").read_text())["system"]
    record = system.ccsd().record
    assert set(released["ccsd"]) <= set(record) and set(released) - {"ccsd"} <= set(system.facts)
    assert record["correlation_energy"] == pytest.approx(released["ccsd"]["correlation_energy"], abs=3e-6)


def test_the_hamiltonians_of_0_1_2_open_whole_and_fit_todays_integrals():
    folder = FILES.with_name("release_0_1_2")
    exact = cp_coulomb.from_file(ROOT / "inputs/geometries/water.xyz", "STO-3G").network("pppp").to_dense()
    squares, thc = (cp_coulomb.load(folder / name) for name in ("sum_of_squares.h5", "exact_fock.npz"))
    for factors in squares, thc:
        half = 0.5 * np.multiply.outer(factors.array("shift"), np.eye(6))
        assert np.linalg.norm(factors.to_dense() + half + half.T - exact) == pytest.approx(factors.error_norm, abs=1e-5)
        assert np.trace(factors.array("reference_density")) == pytest.approx(8)
    with h5py.File(folder / "sum_of_squares.h5") as stored:
        for name in stored:
            assert np.array_equal(squares.array(name), stored[name][()]), name
    record = json.loads((folder / "results.json").read_text())["factorizations"][0]
    assert (list(squares.shape), squares.toffolis, squares.gap) == (record["shape"], record["toffolis"], record["gap"])
