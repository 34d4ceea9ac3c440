"""The Python module."""

import os
import re
import signal
import threading
import time

import cp_coulomb
import numpy as np
import pytest
from conftest import ROOT
from pyscf import df, mp, scf

rng = np.random.default_rng(0)
LEFT, RIGHT = rng.normal(size=(12, 5, 4)), rng.normal(size=(12, 6, 3))
EXACT = np.tensordot(LEFT, RIGHT, (0, 0))


def test_memory_order_does_not_matter():
    expected = cp_coulomb.cp4(LEFT, RIGHT, 9)
    assert np.linalg.norm(expected.to_tensorly().to_tensor() - EXACT) == pytest.approx(expected.error_norm, 1e-9)
    strided, backwards = np.repeat(LEFT, 2, 1)[:, ::2], LEFT[::-1].copy()[::-1]
    for left in np.asfortranarray(LEFT), strided, backwards, LEFT.astype(">f8"), LEFT.tolist():
        assert np.array_equal(cp_coulomb.cp4(left, RIGHT, "0.75X").weights, expected.weights)


def test_every_kind_applies_saves_and_loads(tmp_path):
    network, t = cp_coulomb.Network(LEFT, RIGHT), rng.normal(size=(2, 4, 2, 3))
    kinds = [cp_coulomb.thc(network, rank=7, form=form) for form in ("thc", "ps", "rcp3", "optimal-cp3")]
    for factors in [*kinds, cp_coulomb.cp4(network, target_error=0.3, keep=2), cp_coulomb.cp(EXACT, 5)]:
        for name in "f.h5", "f.npz":
            factors.save(tmp_path / name)
            loaded = cp_coulomb.load(tmp_path / name)
            assert np.linalg.norm(loaded.to_dense() - EXACT) == pytest.approx(loaded.error_norm, 1e-9)
            assert np.allclose(loaded.apply(t), np.einsum("acbd,icjd->iajb", factors.to_dense(), t))
    three = cp_coulomb.cp3(LEFT, 6)
    assert np.linalg.norm(three.to_tensorly().to_tensor() - LEFT) == pytest.approx(three.error_norm, 1e-9)


def test_faults_raise_ordinary_exceptions(tmp_path):
    holed = LEFT.copy()
    holed[3, 2, 1] = np.nan
    cases = [
        (ValueError, r"`left`.*\[3, 2, 1\]", lambda: cp_coulomb.cp4(holed, RIGHT, 2)),
        (ValueError, "12 and 5", lambda: cp_coulomb.cp4(LEFT, RIGHT[:5], 2)),
        (ValueError, "at least 1", lambda: cp_coulomb.cp4(LEFT, rank=0)),
        (ValueError, "unknown solver", lambda: cp_coulomb.cp4(LEFT, rank=2, solver="quick")),
        (ValueError, "kept terms", lambda: cp_coulomb.cp4(LEFT, rank=2, keep=1).to_tensorly()),
        (ValueError, "amplitudes", lambda: cp_coulomb.Network(LEFT).apply(np.ones((1, 2, 1, 2)))),
        (TypeError, "real numbers", lambda: cp_coulomb.cp4(LEFT * 1j, rank=2)),
        (MemoryError, "GB", lambda: cp_coulomb.cp4(LEFT, rank=10**9)),
        (RuntimeError, "not met", lambda: cp_coulomb.cp4(LEFT, target_error=1e-3, max_rank=2)),
        (FileNotFoundError, "absent", lambda: cp_coulomb.load(tmp_path / "absent.h5")),
        (OSError, "cannot write", lambda: cp_coulomb.cp4(LEFT, rank=2).save(tmp_path / "no/f.h5")),
        (ZeroDivisionError, "zero", lambda: cp_coulomb.cp4(LEFT, rank=2, progress=lambda _: 1 / 0)),
    ]
    for kind, message, call in cases:
        with pytest.raises(kind, match=message):
            call()


def test_other_threads_run_during_a_sweep_and_ctrl_c_stops_the_fit():
    # A shell starts background jobs with SIGINT ignored, and Python then installs no handler.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    b, reports, ticks = rng.normal(size=(200, 60, 60)), [], []

    def tick():
        while len(reports) < 3:
            ticks.append(len(reports))
            time.sleep(1e-4)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=tick).start()
    with pytest.raises(KeyboardInterrupt):
        cp_coulomb.cp4(b, rank=900, tolerance=1e-12, progress=reports.append)
    assert ticks.count(2) > 3
    assert [report.sweep for report in reports[:3]] == [1, 2, 3] and len(reports) < 2000


def test_from_pyscf_gives_pyscf_s_mp2_energy(water):
    system = cp_coulomb.from_pyscf(water)
    reference = mp.dfmp2.DFMP2(water, frozen=1)
    reference.with_df = df.DF(water.mol, "cc-pvdz-ri")
    assert system.mp2_energy() == pytest.approx(reference.kernel()[0], abs=1e-9)
    assert system.mp2_energy(system.thc("ovov", "1X")) == pytest.approx(system.mp2_energy(), abs=1e-6)
    exact = system.cp4("vvvv", 1, keep=84)
    assert system.ladder_energy(exact) == pytest.approx(system.ladder_energy(), abs=1e-10)
    with pytest.raises(ValueError, match="GHF"):
        cp_coulomb.from_pyscf(scf.GHF(water.mol).run())


@pytest.mark.parametrize(
    "readme",
    [
        "README.md",
        "crates/cp-python/README.md",
        "docs/python.md",
        "docs/interaction.md",
        "docs/energies.md",
        "docs/networks.md",
        "docs/open-shells.md",
    ],
)
def test_the_documented_examples_run(readme, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "inputs").symlink_to(ROOT / "inputs")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / readme).read_text(), re.S)), names)
    assert "cp_coulomb" in names
    if readme == "README.md":
        assert abs(names["error"]) < 1e-3
