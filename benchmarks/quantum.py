"""Regularized THC and sums of squares, above all of Reiher's FeMoco, whose integrals come with `openfermion`.

python benchmarks/quantum.py femoco      # rank 250 with three seeds
python benchmarks/quantum.py squares     # sums of squares: three seeds, turned orbitals and a search
python benchmarks/quantum.py energies    # what these and the published factors cost in energy
python benchmarks/quantum.py totals      # Toffolis and CCSD(T) errors of both forms, with the exact Fock matrix
python benchmarks/quantum.py small       # Toffolis and full-CI errors of both forms, for water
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
from harness import NO_ANALYSIS, atoms, factorize, geometry, header, row, run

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


def thc_tensor(leaf: Any, core: Any) -> Any:
    return np.einsum("kp,kq,kl,lr,ls->pqrs", leaf, leaf, core, leaf, leaf, optimize=True)


def unshifted(eri: Any, shift: Any) -> Any:
    """The shift changes the Fock matrix, and with it (T), even for exact factors. So it is undone."""
    half = 0.5 * np.multiply.outer(shift, np.eye(len(shift)))
    return eri + half + half.T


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
    compare("published", thc_tensor(leaf, core), compute_lambda(as_stored, leaf, core)[0])
    for rank, bliss, seed in [(250, False, 0), (250, True, 0), (350, True, 0), (350, True, 1), (350, True, 2)]:
        record = fit_femoco(folder, rank, bliss, seed)
        with h5py.File(folder / record["file"]) as file:
            fitted = unshifted(thc_tensor(file["thc_leaf"][()], file["thc_central"][()]), file["shift"][()])
        compare(f"rank {rank}, bliss {bliss}, seed {seed}", fitted, record["one_norm"])


def thc_toffolis(record: Any, orbitals: int) -> int:
    """OpenFermion's count for 1 mEh. Its second call is given the cost of a step that the first one found."""
    from openfermion.resource_estimates.thc import compute_cost

    arguments = {"n": 2 * orbitals, "lam": record["one_norm"], "dE": 0.001, "chi": 10, "beta": 16, "M": record["rank"]}
    return int(compute_cost(**arguments, stps=compute_cost(**arguments, stps=20000)[0])[1])


def hamiltonian_of(path: Path) -> tuple[Any, Any, float]:
    """h, g and the constant of a factor file, with its shift undone."""
    with h5py.File(path) as file:
        shift, electrons = file["shift"][()], file.attrs["electrons"]
        if "sos_leaves" in file:
            h1, eri, constant = encoded(file)
        else:
            eri = thc_tensor(file["thc_leaf"][()], file["thc_central"][()])
            h1, constant = file["one_body"][()], file["constant"][()]
    return h1 - 0.5 * (electrons - 1) * shift, unshifted(eri, shift), constant


COSTS = "form", "size", "seed", "error", "1-norm", "gap", "effective", "Toffolis", "seconds"


def costs(record: Any, orbitals: int) -> list[object]:
    if "shape" in record:
        size, toffolis = record["shape"], record["toffolis"]
        spectrum = [f"{record[key]:.2f}" for key in ("gap", "effective_one_norm")]
    else:
        size, toffolis, spectrum = record["rank"], thc_toffolis(record, orbitals), ["", ""]
    norms = f"{record['error_norm']:.4f}", f"{record['one_norm']:.1f}"
    return [record["method"], size, record["seed"], *norms, *spectrum, f"{toffolis:.3g}", record["seconds"]]


def totals(folder: Path) -> None:
    with h5py.File(FEMOCO) as file:
        h1, eri, constant = file["h0"][()], file["eri"][()], file["ecore"][()]
    reference = stable_hartree_fock(h1, eri)
    exact = in_orbitals(h1, eri, constant, reference)
    header(*COSTS, "Hartree-Fock / mEh", "correlation / mEh", "CCSD(T) in all / mEh")

    def compare(record: Any) -> None:
        changes = 1e3 * (in_orbitals(*hamiltonian_of(folder / record["file"]), reference) - exact)
        row(*costs(record, len(h1)), *(f"{change:.2f}" for change in (*changes, changes.sum())))

    for seed in range(3):
        compare(fit_femoco(folder, 350, bliss=True, seed=seed, exact_fock=True))
        compare(fit_squares(folder, shape=SHAPE, seed=seed))


def small(folder: Path) -> None:
    from pyscf import fci, gto, mcscf, scf

    water, orbitals, electrons = geometry("water"), 12, 8
    mf = scf.RHF(gto.M(atom="\n".join(atoms("water")), basis="6-31g", verbose=0)).run(conv_tol=1e-11)
    exact = mcscf.CASCI(mf, orbitals, electrons).run().e_tot
    source = f"[molecule]\nxyz = '{water}'\n[basis]\norbital = '6-31G'\nfitting = 'cholesky'\n"
    forms: list[dict[str, object]] = [
        {"method": "regularized-thc", "ranks": rank, "bliss": True, "exact_fock": True} for rank in (40, 65)
    ]
    forms += [{"method": "sum-of-squares", "target_error": error} for error in (0.15, 0.05, 0.015)]
    header(*COSTS, "full CI / mEh")
    for keys in forms:
        for record in run(source + factorize(tensor="pppp", seed=[0, 1, 2], **keys) + NO_ANALYSIS, folder)[
            "factorizations"
        ]:
            h1, eri, constant = hamiltonian_of(folder / record["file"])
            energy = fci.direct_spin0.kernel(h1, eri, orbitals, electrons, ecore=constant)[0]
            row(*costs(record, orbitals), f"{1e3 * (energy - exact):.2f}")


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
    benchmarks = {benchmark.__name__: benchmark for benchmark in (femoco, squares, energies, totals, small, large)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    with tempfile.TemporaryDirectory() as folder:
        benchmarks[parser.parse_args().benchmark](Path(folder))


if __name__ == "__main__":
    main()
