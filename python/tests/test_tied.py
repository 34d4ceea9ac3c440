"""Tied CP4 through its file and `apply`, against dense arrays."""

import cp_coulomb
import numpy as np
import pytest
from conftest import ROOT


@pytest.mark.parametrize("tensor", ["vvvv", "vvvo", "vovo"])
@pytest.mark.parametrize("keep", [0, 3])
def test_a_tied_file_is_a_cp4_file_and_applies_as_its_tensor(tmp_path, tensor, keep):
    system = cp_coulomb.from_file(ROOT / "inputs/geometries/water.xyz", basis="6-31G", fitting="cc-pVDZ-RI")
    fitted = system.cp4(tensor, 30, tied=True, keep=keep)
    fitted.save(tmp_path / "tied.h5")
    factors = cp_coulomb.load(tmp_path / "tied.h5")
    dense = factors.to_dense()
    assert factors.rank == 30 and np.allclose(dense, fitted.to_dense(), 0, 1e-13)
    if tensor == "vvvv":
        t = np.random.default_rng(0).normal(size=(3, 8, 3, 8))
        for amplitudes in t, t + t.transpose(2, 3, 0, 1):
            assert np.allclose(factors.apply(amplitudes), np.einsum("acbd,icjd->iajb", dense, amplitudes), atol=1e-12)
    if not keep:
        assert np.allclose(np.einsum("k,pk,qk,rk,sk->pqrs", factors.weights, *factors.factors), dense, atol=1e-13)
    assert np.allclose(dense, dense.transpose((2, 3, 0, 1) if tensor == "vovo" else (1, 0, 2, 3)), atol=1e-13)
