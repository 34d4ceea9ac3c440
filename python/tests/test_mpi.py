"""Several processes against one. These need a driver built with `--features mpi`, and CP_MPI=1."""

import json
import os
import subprocess

import h5py
import numpy as np
import pytest
from conftest import DRIVER, ROOT

pytestmark = pytest.mark.skipif(not os.environ.get("CP_MPI"), reason="set CP_MPI=1 for a driver built with MPI")

WATER = f"[molecule]\nxyz = '{ROOT}/inputs/geometries/water.xyz'\n[basis]\norbital = 'cc-pVDZ'\n"
FITS = """
[[factorize]]
{tensor}
solver = ['als', 'fast']
ranks = '1X'
keep = [0, 3]
[[factorize]]
{tensor}
solver = ['als', 'fast']
method = ['thc', 'rcp3', 'optimal-cp3', 'truncation', 'cp4-dense']
ranks = '0.25X'
[[factorize]]
{tensor}
tied = true
ranks = '1X'
[output]
network = true
"""
FIELDS = "error_norm", "tensor_norm", "mean_abs_error", "max_abs_error", "asymmetry_norm", "ladder_energy_error"


def mpirun(processes):
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "-n", str(processes)]


def network_file(driver):
    rng = np.random.default_rng(0)
    left = rng.normal(size=(50, 9, 9)) * 0.9 ** np.arange(50)[:, None, None]
    with h5py.File(driver.folder / "net.h5", "w") as file:
        file["left"], file["right"] = left + left.transpose(0, 2, 1), rng.normal(size=(50, 7, 3))
    return "[network]\nfile = 'net.h5'\n"


@pytest.mark.parametrize("source", ["molecule", "network"])
def test_one_two_and_three_processes_agree_with_the_serial_run(driver, source):
    molecule = source == "molecule"
    text = (
        WATER + FITS.format(tensor="tensor = ['vvvv', 'vvvo']")
        if molecule
        else network_file(driver) + FITS.format(tensor="")
    )
    name = "network_vvvo.h5" if molecule else "network_network.h5"
    serial = driver.run(text)
    with h5py.File(driver.out / name) as file:
        left = file["left"][()]
    for processes in 1, 2, 3:
        shared = driver.run(text, mpirun(processes))
        assert shared["resources"]["processes"] == processes
        for ours, expected in zip(shared["factorizations"], serial["factorizations"], strict=True):
            fields, allowed = (FIELDS, 1e-8) if ours["solver"] == "als" else (FIELDS[:2], 5e-3)
            for field in (field for field in fields if field in expected):
                assert ours[field] == pytest.approx(expected[field], allowed, 1e-10), (field, ours["file"])
        with h5py.File(driver.out / name) as file:
            assert abs(file["left"][()] - left).max() < 1e-8


def test_processes_share_the_screening_of_pairs(driver):
    rng, index = np.random.default_rng(0), np.arange(130)
    left = rng.normal(size=(40, 130, 130)) * 0.9 ** np.arange(40)[:, None, None] * 0.5 ** abs(index - index[:, None])
    left += left.transpose(0, 2, 1)
    for right in left, rng.normal(size=(40, 7, 3)):
        np.savez(driver.folder / "net.npz", left=left, right=right)
        text = "[network]\nfile = 'net.npz'\n[[factorize]]\nranks = 260\nmax_sweeps = 12\n"
        serial, shared = (driver.run(text, launcher)["factorizations"][0] for launcher in ([], mpirun(3)))
        assert shared["error_norm"] == pytest.approx(serial["error_norm"], 5e-3)
        assert serial["error_norm"] < 0.98 * serial["tensor_norm"]


def test_an_error_on_one_process_or_on_all_gives_one_message(driver):
    text = network_file(driver) + "[[factorize]]\nranks = 2\n"
    with h5py.File(driver.folder / "net.h5", "r+") as file:
        file["right"][20, 1, 2] = np.nan  # in the share of the second process
    for faulty, cause in (text, "[20, 1, 2]"), (text + "rnaks = 1", "did you mean"):
        done = driver.attempt(faulty, mpirun(3))
        assert done.returncode == 2 and done.stderr.count("error: ") == 1 and cause in done.stderr, done.stderr


def test_degenerate_orbitals_do_not_depend_on_the_processes(driver):
    (driver.folder / "m.xyz").write_text("N 0 0 0\nN 0.3 0.6 0.87")
    text = "[molecule]\nxyz = 'm.xyz'\n[basis]\norbital = 'cc-pVDZ'\n[[factorize]]\ntensor = 'vovo'\nranks = 2\n"
    found = []
    for launcher in [], mpirun(2), mpirun(3):
        name = driver.run(text, launcher)["factorizations"][0]["file"]
        with h5py.File(driver.out / name) as file:
            found.append(file["mo_coefficients"][()])
    assert max(abs(other - found[0]).max() for other in found[1:]) < 1e-6


def test_tasks_with_different_inputs_are_a_farm(driver):
    commands = []
    for rank in 2, 3:
        (driver.folder / f"{rank}.toml").write_text(WATER + f"[[factorize]]\ntensor = 'vovo'\nranks = {rank}")
        commands += [":", "-n", "1", DRIVER, "run", f"{rank}.toml"]
    subprocess.run([*mpirun(1)[:3], *commands[1:]], cwd=driver.folder, check=True, timeout=120)
    for rank in 2, 3:
        results = json.loads((driver.folder / f"{rank}.out/results.json").read_text())
        assert (results["resources"]["processes"], results["factorizations"][0]["rank"]) == (1, rank)


def test_ccsd_and_weighted_fits_agree_with_the_serial_run(driver):
    text = WATER + "[ccsd]\n[[factorize]]\ntensor = 'vvvo'\nmethod = 'truncation'\nranks = 9\nweighted = true\n"
    serial, shared = driver.run(text), driver.run(text, mpirun(3))
    energies = [results["system"]["ccsd"]["correlation_energy"] for results in (serial, shared)]
    assert energies[1] == pytest.approx(energies[0], abs=5e-6)
    assert shared["factorizations"][0]["error_norm"] == pytest.approx(serial["factorizations"][0]["error_norm"], 1e-8)


@pytest.mark.parametrize(("keys", "allowed"), [("", 1e-6), ("ladder = 'cp4'", 3e-6), ("ladder = 'exact'", 1e-10)])
def test_one_two_and_three_processes_share_ccsd(driver, keys, allowed):
    text = WATER.replace("water", "s66_01") + f"[ccsd]\n{keys}\n"
    one, *shared = (driver.run(text, mpirun(processes))["system"]["ccsd"] for processes in (1, 2, 3))
    for record in shared:
        assert record["correlation_energy"] == pytest.approx(one["correlation_energy"], abs=allowed)
        assert not record["fell_back"] and (record["ring_corrections"] > 0) == ("exact" not in keys)


def test_more_processes_than_pairs_and_an_interaction_energy(driver):
    (driver.folder / "m.xyz").write_text("He 0 0 0\nNe 0 0 2.8")
    text = "[molecule]\nxyz = 'm.xyz'\n[basis]\norbital = 'aug-cc-pVDZ'\n[ccsd]\ntriples = true\n[interaction]\n"
    serial, shared = (driver.run(text, launcher)["system"]["interaction"] for launcher in ([], mpirun(3)))
    assert shared["ccsd_t"] == pytest.approx(serial["ccsd_t"], abs=2e-6)


def test_one_two_and_three_processes_agree_on_reactions_and_go_on_after_a_failure(driver):
    text = (ROOT / "inputs/hcn.toml").read_text().replace("aug-cc-pVTZ", "cc-pVDZ")
    text = text.replace('"geometries', f'"{ROOT}/inputs/geometries')
    serial = [reaction["energy"]["total"] for reaction in driver.run(text)["reactions"]]
    for processes in 1, 2, 3:
        shared = [reaction["energy"]["total"] for reaction in driver.run(text, mpirun(processes))["reactions"]]
        assert shared == pytest.approx(serial, abs=2e-6)
    # Only the transition state needs more iterations.
    assert driver.attempt(text + "[orbitals]\nscf_iterations = 12", mpirun(2)).returncode == 1
    energies = [reaction["energy"] for reaction in driver.results()["reactions"]]
    assert energies[:2] == [None, None] and energies[2]["total"] == pytest.approx(serial[2], abs=2e-6)


def test_regularized_thc_agrees_with_the_serial_run(driver):
    text = WATER + "[[factorize]]\ntensor = 'pppp'\nmethod = 'regularized-thc'\nranks = 30\nbliss = true\n"
    text = text.replace("[[", "[orbitals]\nactive_orbitals = 10\n[[", 1)
    serial, shared = (results["factorizations"][0] for results in (driver.run(text), driver.run(text, mpirun(2))))
    assert shared["error_norm"] == pytest.approx(serial["error_norm"], 0.2)
    assert shared["one_norm"] == pytest.approx(serial["one_norm"], 0.02)


@pytest.mark.parametrize("error", [0, 1e-4])
def test_processes_share_the_triples(driver, error):
    text = WATER.replace("water", "s66_01").replace("cc-p", "aug-cc-p")
    text += f"[ccsd]\ntriples = true\ntriples_error = {error}\n"
    serial, shared = (driver.run(text, launcher)["system"]["ccsd"] for launcher in ([], mpirun(3)))
    assert shared["triples_energy"] == pytest.approx(serial["triples_energy"], abs=1e-6)
    assert shared["triples_error"] == pytest.approx(serial["triples_error"], 0.01)
    assert (serial["triples_error"] > 0) == (error > 0)


def test_processes_share_a_sum_of_squares(driver):
    text = (
        WATER.replace("cc-pVDZ", "STO-3G")
        + "[[factorize]]\ntensor = 'pppp'\nmethod = 'sum-of-squares'\nshape = [3, 5, 3]\n"
    )
    # Rounding leads to another minimum in the end, so the first sweep shows that the arithmetic is the same.
    serial, shared = (driver.run(text, launcher)["factorizations"][0] for launcher in ([], mpirun(3)))
    assert shared["stages"][0]["errors"][0] == pytest.approx(serial["stages"][0]["errors"][0], 0.02)
    assert shared["error_norm"] < 2 * serial["error_norm"] < 0.1 * serial["tensor_norm"]
    assert shared["toffolis"] == pytest.approx(serial["toffolis"], 0.1)


def test_processes_share_the_passes_of_the_direct_path(driver):
    text = f"[molecule]\nxyz = '{ROOT}/inputs/geometries/s66_01.xyz'\n[interaction]\n"
    text += "[energy]\nlevel = 'mp2/aug-cc-pv[dt]z'\ndirect = true\n"
    serial, *shared = (driver.run(text, launcher)["system"] for launcher in ([], mpirun(2), mpirun(3)))
    for system in shared:
        assert system["energy"]["total"] == pytest.approx(serial["energy"]["total"], abs=1e-7)
        assert system["interaction"]["mp2"] == pytest.approx(serial["interaction"]["mp2"], abs=1e-7)


@pytest.mark.parametrize("reference", ["uhf", "rohf"])
def test_open_shells_agree_with_the_serial_run(driver, reference):
    text = f"[molecule]\nxyz = '{ROOT}/inputs/geometries/o24_13.xyz'\n[interaction]\n[energy]\ndirect = true\n"
    text += f"reference = '{reference}'\nlevel = 'mp2/cc-pvdz + d:ccsd(t)/6-31g'\n"
    serial, shared = (driver.run(text, own)["system"]["interaction"]["energy"] for own in ((), mpirun(2)))
    assert [term["energy"] for term in shared["terms"]] == pytest.approx(
        [term["energy"] for term in serial["terms"]], abs=1e-6
    )
