"""Networks without two sides, against `numpy.einsum` and TensorLy."""

import subprocess

import cp_coulomb
import h5py
import numpy as np
import pytest
import tensorly.random
from conftest import DRIVER
from cp_coulomb import TensorNetwork

rng = np.random.default_rng(0)
RING = "aib,bjc,cka->ijk"
CORES = [rng.normal(size=shape) for shape in [(2, 5, 3), (3, 6, 2), (2, 4, 2)]]
DENSE = np.einsum(RING, *CORES)
FIT = "[[factorize]]\nranks = 6\n"


def assert_true_error(factors, dense):
    assert factors.error_norm == pytest.approx(np.linalg.norm(factors.to_dense() - dense), 1e-6)
    assert factors.error_norm < 0.7 * np.linalg.norm(dense) and not factors.error_is_bound


def test_the_arguments_are_those_of_einsum():
    first, second, third = CORES
    forms = [
        (RING, *CORES),
        ("aKb, bJc, cia", *CORES),
        ("aib,bjc,cka->kaji", np.asfortranarray(first), second[:, ::-1], third.tolist()),
        ("aia,jb,->jib", third, second[0], 2.5),
        (first, [7, 0, 8], second, [8, 1, 9], third, [9, 2, 7], [2, 0, 1]),
    ]
    for operands in forms:
        network, dense = TensorNetwork(*operands), np.einsum(*operands)
        assert network.shape == dense.shape and np.allclose(network.to_dense(), dense)
        assert network.norm() == pytest.approx(np.linalg.norm(dense), 1e-12)
        assert_true_error(cp_coulomb.cp(network, 4), dense)


def test_sums_searches_and_progress():
    vectors = [rng.normal(size=extent) for extent in DENSE.shape]
    network = sum([np.float64(2) * TensorNetwork(RING, *CORES), -TensorNetwork("p,q,r->pqr", *vectors) / 4])
    seen = []
    factors = cp_coulomb.cp(network, target_error=0.05, progress=seen.append)
    assert_true_error(factors, 2 * DENSE - np.einsum("p,q,r->pqr", *vectors) / 4)
    assert factors.error_norm <= 0.05 * factors.tensor_norm and len(seen) >= factors.attributes["sweeps"]


def test_tensorly_and_our_own_factors_are_networks():
    shape = 5, 4, 6, 3
    theirs = [
        tensorly.random.random_tucker(shape, (2, 3, 2, 2), random_state=0),
        tensorly.random.random_tt(shape, (1, 2, 3, 2, 1), random_state=0),
        tensorly.random.random_tr(shape, (2, 3, 2, 3, 2), random_state=0),
        tensorly.random.random_cp(shape, 5, random_state=0),
    ]
    for tensor in theirs:
        assert_true_error(cp_coulomb.cp(tensor, 2), tensor.to_tensor())
    sides = cp_coulomb.Network(rng.normal(size=(9, 5, 4)), rng.normal(size=(9, 6, 3)))
    ours = [cp_coulomb.thc(sides, rank=5, form=form) for form in ("thc", "ps", "rcp3")]
    for factors in [*ours, cp_coulomb.cp4(sides, rank=20, keep=2), sides]:
        assert_true_error(cp_coulomb.cp(factors, 12), factors.to_dense())


def test_faults_name_their_cause():
    holed = CORES[1].copy()
    holed[2, 1, 0] = np.inf
    ring = TensorNetwork(RING, *CORES)
    pairs = [operand for i in range(20) for j in range(i) for operand in (np.eye(9), [i, j])]
    cases = [
        (ValueError, r"`b`.*1st tensor \(aib\).*2nd", lambda: TensorNetwork(RING, *CORES[::-1][:1], *CORES[1:])),
        (ValueError, r"2nd tensor.*\[2, 1, 0\]", lambda: TensorNetwork(RING, CORES[0], holed, CORES[2])),
        (ValueError, "cannot be added", lambda: ring + TensorNetwork("aib->ia", CORES[0])),
        (ValueError, "finite", lambda: ring * np.nan),
        (ValueError, "no X", lambda: cp_coulomb.cp(ring, "2X")),
        (ValueError, "two sides", lambda: cp_coulomb.thc(ring, rank=2)),
        (TypeError, "real numbers", lambda: TensorNetwork("ij->ij", 1j * np.eye(2))),
        (TypeError, "equation", lambda: TensorNetwork(DENSE)),
        (MemoryError, "best order", lambda: cp_coulomb.cp(TensorNetwork(*pairs, [0, 1, 2]), 2)),
    ]
    for kind, message, call in cases:
        with pytest.raises(kind, match=message):
            call()


def test_the_driver_reads_a_network_from_either_kind_of_file(driver):
    folder = driver.folder

    def check(table, dense):
        [record] = driver.run(f"[network]\n{table}\n{FIT}")["factorizations"]
        assert_true_error(cp_coulomb.load(driver.out / record["file"]), dense)
        return driver.out / record["file"]

    np.savez_compressed(folder / "ring.npz", *CORES, equation=RING)
    saved = check("file = 'ring.npz'", DENSE)
    check("file = 'ring.npz'\nequation = 'aib,bjc,cka->kij'", DENSE.transpose(2, 0, 1))
    with h5py.File(folder / "ring.h5", "w") as file:
        file.attrs["equation"] = RING
        for place, core in enumerate(CORES):
            file[f"tensor_{place}"] = core
        file["other"] = other = rng.normal(size=(4, 6, 5))
    check("file = 'ring.h5'", DENSE)
    terms = "[[network.term]]\nweight = 2\n[[network.term]]\nequation = 'kji->ijk'\ntensors = ['other']\nweight = -0.5"
    check(f"file = 'ring.h5'\n{terms}", 2 * DENSE - 0.5 * other.T)

    flags = ["--rank", "3", "--out", folder / "again", "--quiet"]
    subprocess.run([DRIVER, "run", saved, *flags], check=True, capture_output=True)
    [lower] = (folder / "again").glob("*.h5")
    assert_true_error(cp_coulomb.load(lower), cp_coulomb.load(saved).to_dense())

    driver.refuses(f"[network]\nfile = 'ring.h5'\nequation = 'aib,bjc->ij'\n{FIT}", "tensor_2", "2 tensors")
    driver.refuses(f"[network]\nfile = 'ring.h5'\nequation = 'ij->ij'\ntensors = ['absent']\n{FIT}", "absent")
    driver.refuses(f"[network]\nfile = 'ring.npz'\nequation = 'aib,cjb,cka->ijk'\n{FIT}", "`b`", "2nd tensor")
