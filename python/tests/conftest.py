import json
import os
import subprocess
from pathlib import Path

import pytest
from coupled import MOLECULES, mean_field, reference
from pyscf import gto, scf

ROOT = Path(__file__).parents[2]
DRIVER = os.environ.get("CP_DRIVER", ROOT / "target/release/cp-driver")
WATER = "O 0 0.02 0.1173; H 0.1 0.7572 -0.4692; H 0 -0.7572 -0.4692"


class Driver:
    """Runs cp-driver in a scratch folder."""

    def __init__(self, folder):
        self.folder, self.runs = folder, 0

    def attempt(self, text, launcher=(), flags=()):
        self.runs += 1
        self.out = self.folder / f"out{self.runs}"
        (self.folder / "in.toml").write_text(text)
        command = [*launcher, DRIVER, "run", self.folder / "in.toml", "--out", self.out, *flags]
        return subprocess.run(command, capture_output=True, text=True, timeout=600)

    def run(self, text, launcher=(), flags=()):
        done = self.attempt(text, launcher, flags)
        assert done.returncode == 0, done.stderr
        return self.results()

    def results(self):
        return json.loads((self.out / "results.json").read_text())

    def refuses(self, text, *words):
        done = self.attempt(text)
        assert done.returncode == 2 and all(word in done.stderr for word in words), done.stderr


@pytest.fixture
def driver(tmp_path):
    return Driver(tmp_path)


@pytest.fixture(scope="session")
def water():
    return scf.RHF(gto.M(atom=WATER, basis="cc-pvdz", verbose=0)).run(conv_tol=1e-12)


@pytest.fixture(scope="session")
def solved_water():
    mf = mean_field(**MOLECULES["water"])
    return mf, reference(mf, 1)
