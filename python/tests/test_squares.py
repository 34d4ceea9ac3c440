"""Sums of squares and `exact_fock`, rebuilt from the saved file alone, against PySCF."""

import math

import cp_coulomb
import h5py
import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, mcscf, scf
from scipy.stats import ortho_group

SHAPE = 8, 7, 5
MOLECULES = {"singlet": ("N 0 0 0; N 0 0 1.1", 0, (3, 3)), "doublet": ("C 0 0 0; N 0 0 1.17", 1, (4, 3))}


def active_space(name):
    """h, g, the constant, the electrons and the Hartree-Fock energy, in seven orbitals."""
    atoms, spin, electrons = MOLECULES[name]
    mf = scf.RHF(gto.M(atom=atoms, basis="6-31g", spin=spin, verbose=0)).run(conv_tol=1e-11)
    active = mcscf.CASCI(mf, 7, electrons)
    h1, constant = active.get_h1eff()
    return h1, ao2mo.restore(1, active.get_h2eff(), 7), constant, electrons, mf.e_tot


def turned(h1, eri):
    turn = ortho_group.rvs(len(h1), random_state=1)
    return turn.T @ h1 @ turn, np.einsum("pqrs,pa,qb,rc,sd->abcd", eri, *[turn] * 4, optimize=True)


def ground_state(h1, eri, constant, electrons):
    return fci.direct_spin1.kernel(h1, eri, len(h1), electrons, ecore=constant, conv_tol=1e-11, pspace_size=2000)[0]


def rebuilt(path):
    """h, g and the constant of the operator in the file, its shift, its 1-norm and its bound."""
    with h5py.File(path) as file:
        names = "sos_leaves", "sos_weights", "sos_offsets", "sos_one_body", "shift", "lower_bound"
        leaves, weights, offsets, one_body, shift, bound = (file[name][()] for name in names)
    assert np.allclose(np.linalg.norm(leaves, axis=2), 1) and bound.shape == ()
    terms = np.einsum("rbc,rbp,rbq->rcpq", weights, leaves, leaves)
    size, excess = abs(np.linalg.eigvalsh(one_body)).sum(), offsets - np.einsum("rcpp->rc", terms)
    h1 = one_body + np.einsum("rc,rcpq->pq", excess, terms) + 0.5 * np.einsum("rcps,rcsq->pq", terms, terms)
    constant = bound + size - np.trace(one_body) + 0.5 * (excess**2).sum()
    one_norm = size + 0.25 * ((abs(offsets) + abs(weights).sum(axis=1)) ** 2).sum()
    return h1, np.einsum("rcpq,rcst->pqst", terms, terms), constant, shift, one_norm, bound


@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize("name", MOLECULES)
def test_the_file_alone_gives_the_reported_figures_and_the_energy(tmp_path, name, is_turned):
    h1, eri, constant, electrons, hartree_fock = active_space(name)
    exact = ground_state(h1, eri, constant, electrons)
    h1, eri = turned(h1, eri) if is_turned else (h1, eri)
    system = cp_coulomb.from_arrays(h1, eri, sum(electrons), constant=constant, cholesky_threshold=1e-10)
    fitted = system.factorize("pppp", method="sum-of-squares", shape=SHAPE)
    assert any("solved for" in note for note in system.analyze(fitted)["notes"]) == is_turned
    fitted.save(tmp_path / "squares.h5")
    squares = cp_coulomb.load(tmp_path / "squares.h5")
    *operator, shift, one_norm, bound = rebuilt(tmp_path / "squares.h5")
    half = 0.5 * np.multiply.outer(shift, np.eye(7))
    assert squares.error_norm == pytest.approx(np.linalg.norm(operator[1] + half + half.T - eri), abs=1e-7)
    assert (squares.shape, squares.lower_bound, squares.one_norm) == (SHAPE, bound, pytest.approx(one_norm))
    gap = hartree_fock - bound
    assert (squares.gap, squares.effective_one_norm) == pytest.approx((gap, (gap * (2 * one_norm - gap)) ** 0.5), 1e-5)
    steps = math.ceil(math.pi * squares.effective_one_norm / 0.002)
    assert squares.toffolis == steps * squares.attributes["step_toffolis"]
    energy = ground_state(*operator, electrons)
    assert bound <= energy == pytest.approx(exact, abs=1e-3)
    assert squares.effective_one_norm < 0.7 * one_norm


@pytest.mark.parametrize("bliss", [False, True])
@pytest.mark.parametrize("name", MOLECULES)
def test_exact_fock_keeps_the_energy_and_the_fock_matrix_of_the_determinant(name, bliss):
    h1, eri, constant, electrons, hartree_fock = active_space(name)
    system = cp_coulomb.from_arrays(h1, eri, sum(electrons), constant=constant, cholesky_threshold=1e-11)
    spins = [np.diag(np.arange(7) < count) * 1.0 for count in electrons]

    def mean_field(h1, eri, constant):
        focks = [h1 + np.einsum("pqrs,rs", eri, sum(spins)) - np.einsum("prsq,rs", eri, own) for own in spins]
        energy = constant + sum(0.5 * ((h1 + fock) * own).sum() for fock, own in zip(focks, spins, strict=True))
        return energy, sum(focks)[electrons[0] :, : electrons[1]]

    for exact_fock in True, False:
        thc = system.thc("pppp", 12, form="regularized-thc", bliss=bliss, exact_fock=exact_fock)
        energy, gradient = mean_field(thc.array("one_body"), thc.to_dense(), thc.array("constant"))
        assert (abs(energy - hartree_fock) < 1e-8) == exact_fock
        assert np.allclose(gradient, mean_field(h1, eri, 0)[1], atol=1e-8) == exact_fock
        assert system.analyze(thc)["hf_energy_error"] == pytest.approx(energy - hartree_fock, abs=1e-8)


def test_a_search_a_better_bound_and_bad_requests():
    h1, eri, constant, _, hartree_fock = active_space("singlet")
    system = cp_coulomb.from_arrays(h1, eri, 6, constant=constant)

    def squares(tensor="pppp", **keywords):
        return system.factorize(tensor, method="sum-of-squares", **keywords)

    found, ample = squares(target_error=0.05), squares(shape=SHAPE)
    assert found.error_norm <= 0.05 and found.toffolis < ample.toffolis
    lower = squares(shape=SHAPE, ground_energy=hartree_fock - 0.05, rotation_bits=10)
    assert lower.gap == pytest.approx(ample.gap - 0.05, abs=1e-5)
    assert lower.attributes["step_toffolis"] == ample.attributes["step_toffolis"] - 5 * 8 * 6
    cases = [
        ({"shape": SHAPE, "ground_energy": hartree_fock - 10}, "below the lower bound"),
        ({"shape": (3, 0, 2)}, "`shape`"),
        ({"shape": (3, 2)}, "`shape`"),
        ({"shape": SHAPE, "tensor": "vvvv"}, "pppp"),
        ({"rank": 9}, "`shape`"),
    ]
    for keywords, cause in cases:
        with pytest.raises(ValueError, match=cause):
            squares(**keywords)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [(1, 6, 6), (2, 3, 3), None])
def test_no_site_of_a_hubbard_model_is_missed(tmp_path, shape, seed):
    hopping, repulsion = -np.eye(6, k=1) - np.eye(6, k=-1), np.zeros((6,) * 4)
    repulsion[(range(6),) * 4] = 4
    system = cp_coulomb.from_arrays(*turned(hopping, repulsion), 6)
    size = {"shape": shape} if shape else {"target_error": 0.01}
    squares = system.factorize("pppp", method="sum-of-squares", seed=seed, **size)
    assert squares.shape == (shape or (6, 1, 1))
    squares.save(tmp_path / "squares.h5")
    energy = ground_state(*rebuilt(tmp_path / "squares.h5")[:3], (3, 3))
    assert energy == pytest.approx(ground_state(hopping, repulsion, 0, (3, 3)), abs=1e-3)


def test_the_driver_reports_a_sum_of_squares(driver):
    (driver.folder / "m.xyz").write_text("Li 0 0 0\nH 0 0 1.6")
    text = "[molecule]\nxyz = 'm.xyz'\n[basis]\norbital = 'STO-3G'\nfitting = 'cholesky'\n"
    results = driver.run(text + "[[factorize]]\ntensor = 'pppp'\nmethod = 'sum-of-squares'\nshape = [5, 5, 3]\n")
    record = results["factorizations"][0]
    *_, one_norm, bound = rebuilt(driver.out / record["file"])
    assert (record["shape"], record["lower_bound"], record["one_norm"]) == ([5, 5, 3], bound, pytest.approx(one_norm))
    assert record["gap"] == pytest.approx(results["system"]["scf_energy"] - bound, abs=1e-3)
    assert abs(record["hf_energy_error"]) < 1e-8 and abs(record["ccsd_energy_error"]) < 1e-3
    assert "Toffolis" in (driver.out / "report.html").read_text()
