"""Regularized THC and sums of squares of Reiher's FeMoco, whose integrals come with the `openfermion` package.

python benchmarks/quantum.py femoco      # rank 250 with three seeds
python benchmarks/quantum.py squares     # sums of squares: three seeds, turned orbitals and a search
python benchmarks/quantum.py energies    # what these and the published factors cost in energy
python benchmarks/quantum.py totals      # the same in the total energy, with the exact Fock matrix
python benchmarks/quantum.py large       # time and memory for 100 orbitals of benzene
"""

import argparse
import math
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from harness import NO_ANALYSIS, factorize, header, row, run

DATA = files("openfermion") / "resource_estimates/integrals"
FEMOCO, ELECTRONS = str(DATA / "eri_reiher.h5"), 54
PUBLISHED = str(DATA / "M_250_beta_16_eta_10.h5")
# The error norm that the time of a fit is also given to.
MILESTONE = 0.075
SHAPE = [14, 31, 16]
# The distances of carbon and hydrogen from the centre of benzene, in angstrom.
RADII = {"C": 1.39, "H": 2.48}


def fit(folder: Path, source: str, rank: int, bliss: bool, seed: int = 0, exact_fock: bool = False) -> Any:
    keys = factorize(tensor="pppp", method="regularized-thc", ranks=rank, bliss=bliss, seed=seed, exact_fock=exact_fock)
    results = run(source + keys + NO_ANALYSIS, folder)
    return results["factorizations"][0] | {"peak": results["resources"]["peak_bytes"][0] / 1e9}


def fit_femoco(folder: Path, rank: int, bliss: bool, seed: int = 0, exact_fock: bool = False) -> Any:
    return fit(folder, f"[integrals]\nfile = '{FEMOCO}'\nelectrons = {ELECTRONS}\n", rank, bliss, seed, exact_fock)


def show(record: Any) -> None:
    stage = record["stages"][-1]
    reached = (seconds for error, seconds in zip(stage["errors"], stage["seconds"], strict=True) if error <= MILESTONE)
    cells = f"{record['error_norm']:.4f}", f"{record['one_norm']:.1f}", record["sweeps"], record["seconds"]
    row(record["rank"], record["bliss"], record["seed"], *cells, next(reached, ""), record["peak"])


def femoco(folder: Path) -> None:
    header("rank", "bliss", "seed", "error", "1-norm", "sweeps", "seconds", f"to {MILESTONE} / s", "peak / GB")
    for bliss in False, True:
        for seed in range(3):
            show(fit_femoco(folder, 250, bliss, seed))


def fit_squares(folder: Path, path: str = FEMOCO, **keys: object) -> Any:
    source = f"[integrals]\nfile = '{path}'\nelectrons = {ELECTRONS}\n"
    return run(source + factorize(tensor="pppp", method="sum-of-squares", **keys) + NO_ANALYSIS, folder)[
        "factorizations"
    ][0]


def squares(folder: Path) -> None:
    turned = str(folder.parent / f"{folder.name}_turned.h5")
    with h5py.File(FEMOCO) as given, h5py.File(turned, "w") as file:
        turn = np.linalg.qr(np.random.default_rng(0).normal(size=given["h0"].shape))[0]
        file["h0"], file["ecore"] = turn.T @ given["h0"][()] @ turn, given["ecore"][()]
        file["eri"] = np.einsum("pqrs,pa,qb,rc,sd->abcd", given["eri"][()], turn, turn, turn, turn, optimize=True)
    header("case", "shape", "error", "1-norm", "gap", "effective", "Toffolis", "determinant", "seconds")
    cases: dict[str, dict[str, Any]] = {f"seed {seed}": {"shape": SHAPE, "seed": seed} for seed in range(3)}
    cases |= {"turned orbitals": {"shape": SHAPE, "path": turned}, "search": {"target_error": 0.15}}
    for title, keys in cases.items():
        record = fit_squares(folder, **keys)
        figures = (f"{record[key]:.4g}" for key in ("error_norm", "one_norm", "gap", "effective_one_norm", "toffolis"))
        row(title, record["shape"], *figures, f"{record['reference_energy']:.6f}", record["seconds"])
    Path(turned).unlink()


def large(folder: Path) -> None:
    ring = [(math.cos(k * math.pi / 3), math.sin(k * math.pi / 3)) for k in range(6)]
    lines = [f"{atom} {radius * x:.6f} {radius * y:.6f} 0" for atom, radius in RADII.items() for x, y in ring]
    (folder / "benzene.xyz").write_text("\n".join(["12", "", *lines]))
    source = "[molecule]\nxyz = 'benzene.xyz'\n[basis]\norbital = 'cc-pVDZ'\n[orbitals]\nactive_orbitals = 100\n"
    header("rank", "bliss", "seed", "error", "1-norm", "sweeps", "seconds", f"to {MILESTONE} / s", "peak / GB")
    show(fit(folder, source, 500, bliss=True))


def mean_field(h1: Any, eri: Any) -> Any:
    from pyscf import ao2mo, gto, scf

    mol, n = gto.M(verbose=0), len(h1)
    mol.nelectron, mol.incore_anyway = ELECTRONS, True
    mf = scf.RHF(mol)
    mf.get_hcore, mf.get_ovlp, mf._eri = lambda *_: h1, lambda *_: np.eye(n), ao2mo.restore(8, eri, n)
    return mf


def stable_hartree_fock(h1: Any, eri: Any) -> Any:
    """From the first orbitals of the file, and downhill from any saddle point."""
    mf = mean_field(h1, eri).set(level_shift=0.5, diis_space=24, max_cycle=800, conv_tol=1e-8, conv_check=False)
    density = np.diag(2.0 * (np.arange(len(h1)) < ELECTRONS // 2))
    while True:
        orbitals, _, is_stable, _ = mf.run(density).stability(return_status=True)
        if is_stable:
            return mf
        density = mf.make_rdm1(orbitals, mf.mo_occ)


def in_orbitals(h1: Any, eri: Any, constant: float, reference: Any) -> Any:
    """The Hartree-Fock and the CCSD(T) correlation energy, with the orbitals of `reference`."""
    from pyscf import cc

    mf = mean_field(h1, eri)
    mf.mo_coeff, mf.mo_occ, mf.mo_energy = reference.mo_coeff, reference.mo_occ, reference.mo_energy
    solver = cc.CCSD(mf).run(conv_tol=1e-7, conv_tol_normt=1e-4, max_cycle=200, diis_space=24)
    if not solver.converged:
        raise SystemExit("CCSD did not converge")
    return np.array([mf.energy_tot() + constant, solver.e_corr + solver.ccsd_t()])


def unshifted(leaf: Any, core: Any, shift: Any) -> Any:
    """The shift changes the Fock matrix, and with it (T), even for exact factors. So it is undone."""
    half = 0.5 * np.multiply.outer(shift, np.eye(len(shift)))
    return np.einsum("kp,kq,kl,lr,ls->pqrs", leaf, leaf, core, leaf, leaf, optimize=True) + half + half.T


def energies(folder: Path) -> None:
    from openfermion.resource_estimates.thc.compute_lambda_thc import compute_lambda

    with h5py.File(FEMOCO) as file:
        h1, eri, constant = file["h0"][()], file["eri"][()], file["ecore"][()]
    reference = stable_hartree_fock(h1, eri)
    exact = in_orbitals(h1, eri, constant, reference)
    header("factors", "error", "1-norm", "Hartree-Fock / mEh", "CCSD(T) correlation / mEh")

    def compare(title: str, fitted: Any, one_norm: float) -> None:
        changes = 1e3 * (in_orbitals(h1, fitted, constant, reference) - exact)
        row(title, f"{np.linalg.norm(fitted - eri):.4f}", f"{one_norm:.1f}", *changes)

    with h5py.File(PUBLISHED) as file:
        leaf, core = file["etaPp"][()], file["MPQ"][()]
    as_stored = mean_field(h1, eri).set(mo_coeff=np.eye(len(h1)), mo_occ=reference.mo_occ)
    compare("published", unshifted(leaf, core, 0 * h1), compute_lambda(as_stored, leaf, core)[0])
    for rank, bliss, seed in [(250, False, 0), (250, True, 0), (350, True, 0), (350, True, 1), (350, True, 2)]:
        record = fit_femoco(folder, rank, bliss, seed)
        with h5py.File(folder / record["file"]) as file:
            fitted = unshifted(file["thc_leaf"][()], file["thc_central"][()], file["shift"][()])
        compare(f"rank {rank}, bliss {bliss}, seed {seed}", fitted, record["one_norm"])


def totals(folder: Path) -> None:
    with h5py.File(FEMOCO) as file:
        h1, eri, constant = file["h0"][()], file["eri"][()], file["ecore"][()]
    reference = stable_hartree_fock(h1, eri)
    exact = in_orbitals(h1, eri, constant, reference)
    header("factors", "error", "1-norm", "Hartree-Fock / mEh", "CCSD(T) in all / mEh")

    def compare(title: str, record: Any, h1: Any, fitted: Any, constant: float, shift: Any) -> None:
        half = 0.5 * np.multiply.outer(shift, np.eye(len(shift)))
        changes = in_orbitals(h1 - 0.5 * (ELECTRONS - 1) * shift, fitted + half + half.T, constant, reference) - exact
        row(title, f"{record['error_norm']:.4f}", f"{record['one_norm']:.1f}", 1e3 * changes[0], 1e3 * changes.sum())

    record = fit_femoco(folder, 350, bliss=True, exact_fock=True)
    with h5py.File(folder / record["file"]) as file:
        fitted = unshifted(file["thc_leaf"][()], file["thc_central"][()], 0 * h1)
        compare("THC, rank 350", record, file["one_body"][()], fitted, file["constant"][()], file["shift"][()])
    for seed in range(3):
        record = fit_squares(folder, shape=SHAPE, seed=seed)
        with h5py.File(folder / record["file"]) as file:
            compare(f"squares, seed {seed}", record, *encoded(file), file["shift"][()])


def encoded(file: Any) -> tuple[Any, Any, float]:
    """h, g and the constant of a sum of squares."""
    leaves, one_body = file["sos_leaves"][()], file["sos_one_body"][()]
    terms = np.einsum("rbc,rbp,rbq->rcpq", file["sos_weights"][()], leaves, leaves, optimize=True)
    terms = terms.reshape(-1, *one_body.shape)
    excess = file["sos_offsets"][()].ravel() - np.einsum("xpp->x", terms)
    constant = file["lower_bound"][()] + abs(np.linalg.eigvalsh(one_body)).sum() - np.trace(one_body)
    h1 = one_body + np.tensordot(excess, terms, 1) + 0.5 * (terms @ terms).sum(axis=0)
    return h1, np.tensordot(terms, terms, (0, 0)), constant + 0.5 * excess @ excess


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (femoco, squares, energies, totals, large)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    with tempfile.TemporaryDirectory() as folder:
        benchmarks[parser.parse_args().benchmark](Path(folder))


if __name__ == "__main__":
    main()
