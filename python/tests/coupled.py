"""PySCF's coupled cluster, with the fitting sets that we use by default."""

from pathlib import Path

import numpy as np
from pyscf import df, gto, scf
from pyscf.cc import dfccsd
from pyscf.mp import dfmp2

WATER = Path(__file__).parents[2] / "inputs/geometries/water.xyz"
MOLECULES = {
    "water": {"atom": str(WATER), "basis": "cc-pVDZ"},
    "anion": {"atom": "O 0 0 0; H 0 0 0.97", "basis": "aug-cc-pVDZ", "charge": -1},
    "second row": {"atom": "Cl 0 0 0; H 0 0 1.27", "basis": "cc-pVDZ"},
    "stretched": {"atom": "F 0 0 0; H 0 0 2.0", "basis": "cc-pVDZ"},
}


def mean_field(fitting="def2-universal-jkfit", **molecule):
    return scf.RHF(gto.M(**molecule, verbose=0)).density_fit(fitting).run(conv_tol=1e-12)


def reference(mf, frozen, fitting=None, step=1e-8):
    solver = dfccsd.RCCSD(mf, frozen=frozen or None)
    solver.with_df = df.DF(mf.mol, fitting or df.make_auxbasis(mf.mol, mp2fit=True))
    return solver.run(conv_tol=step / 100, conv_tol_normt=step, max_cycle=200)


def energies_by_method(atoms, charge=0, frozen=0):
    """Hartree-Fock, MP2, CCSD and CCSD(T) in def2-SVP, of a list of rows or of a file."""
    mf = mean_field(atom=";".join(atoms) if isinstance(atoms, list) else str(atoms), basis="def2-SVP", charge=charge)
    if 2 * frozen == mf.mol.nelectron:
        return np.full(4, mf.e_tot)
    mp2, ccsd = dfmp2.DFMP2(mf, frozen=frozen or None), reference(mf, frozen, "def2-svp-ri", step=1e-6)
    mp2.with_df = df.DF(mf.mol, "def2-svp-ri")
    return np.array([mf.e_tot, mp2.run().e_tot, ccsd.e_tot, ccsd.e_tot + ccsd.ccsd_t()])
