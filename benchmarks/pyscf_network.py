"""Time PySCF from an XYZ file to B in the MO basis, and optionally write the vvvo network.

    python benchmarks/pyscf_network.py inputs/geometries/water12_tip4p.xyz [--out network.h5]

The steps are those of cp-driver: density-fitted RHF, fitting in the RI basis, and B_vv and B_vo.
"""

import argparse
import json
import os
import time

# Let OpenBLAS pick its best kernel, and keep its idle threads from spinning against OpenMP's.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)
os.environ["OPENBLAS_THREAD_TIMEOUT"] = "4"

import h5py
import numpy as np
from pyscf import df, gto, lib, scf
from pyscf.ao2mo import _ao2mo
from pyscf.data.elements import chemcore


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("xyz")
    parser.add_argument("--basis", default="aug-cc-pVDZ")
    parser.add_argument("--out")
    args = parser.parse_args()

    start = time.perf_counter()
    mol = gto.M(atom=args.xyz, basis=args.basis, verbose=0, max_memory=16000)
    mf = scf.RHF(mol).density_fit("def2-universal-jkfit")
    mf.run(conv_tol=1e-10, conv_tol_grad=1e-6, conv_check=False)
    scf_seconds = time.perf_counter() - start
    core, occupied, n = chemcore(mol), mol.nelectron // 2, mol.nao
    ao = df.incore.cholesky_eri(mol, auxbasis=args.basis + "-ri", max_memory=16000)
    orbitals = np.asfortranarray(mf.mo_coeff)
    vv = _ao2mo.nr_e2(ao, orbitals, (occupied, n, occupied, n), aosym="s2", mosym="s2")
    ov = _ao2mo.nr_e2(ao, orbitals, (core, occupied, occupied, n), aosym="s2")
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds, "scf_seconds": scf_seconds, "cycles": mf.cycles, "scf_energy": mf.e_tot}))

    if args.out:
        with h5py.File(args.out, "w") as file:
            file["left"] = lib.unpack_tril(vv)
            file["right"] = ov.reshape(len(ov), occupied - core, -1).transpose(0, 2, 1)


if __name__ == "__main__":
    main()
