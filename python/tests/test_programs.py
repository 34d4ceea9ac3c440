"""The driver against the real programs: PySCF writes what it reads, and h5py and TensorLy read what it writes."""

import json

import h5py
import numpy as np
import pytest
import tensorly
from conftest import WATER
from pyscf import ao2mo, df, gto, mp, scf
from pyscf.pbc import gto as pbc
from pyscf.tools import fcidump


def fit(tensor="vovo", output="network = true"):
    return f"[[factorize]]\ntensor = '{tensor}'\nranks = 3\n[output]\n{output}\n"


def join(file, left="left", right="right"):
    return np.tensordot(file[left][()], file[right][()], (0, 0))


def network(driver, tensor):
    with h5py.File(driver.out / f"network_{tensor}.h5") as file:
        return join(file)


def molecule(driver, atoms, basis, charge=0):
    (driver.folder / "m.xyz").write_text(atoms.replace("; ", "\n"))
    return f"[molecule]\nxyz = 'm.xyz'\ncharge = {charge}\n[basis]\norbital = '{basis}'\n"


def save(mf, driver):
    mf.dump_chk(str(driver.folder / "scf.chk"))
    return "[integrals]\nfile = 'scf.chk'\n"


@pytest.mark.parametrize("cartesian", [False, True])
def test_checkpoint_with_f_functions_and_general_contractions(driver, cartesian):
    mol = gto.M(atom=WATER + "; ghost-H 0 0 2", basis={"O": "cc-pvtz", "H": "cc-pvdz"}, cart=cartesian, verbose=0)
    assert max(mol._bas[:, 1]) == 3 and max(mol._bas[:, 3]) > 1
    mf = scf.RHF(mol).density_fit("def2-svp-ri")
    mf.with_df._cderi_to_save = str(driver.folder / "cderi.h5")
    mf.with_df.max_memory = 1  # makes PySCF write several blocks
    source = save(mf.run(), driver)
    v, o = mf.mo_coeff[:, 5:], mf.mo_coeff[:, 1:5]
    expected = mf.with_df.ao2mo((v, v, v, o), compact=False).ravel()
    for choice in "cderi = 'cderi.h5'\n", "[basis]\nfitting = 'def2-SVP-RI'\n":
        results = driver.run(source + choice + fit("vvvo"))
        assert results["system"]["scf_energy"] == mf.e_tot
        assert abs(network(driver, "vvvo").ravel() - expected).max() < 1e-8
    assert "O: cc-pVTZ-RIFIT" in driver.run(source + fit())["system"]["basis"]


def test_cderi_as_one_dataset_and_from_another_geometry(driver, water):
    text = save(water, driver) + "cderi = 'cderi.h5'\n" + fit()

    def write(mol):
        with h5py.File(driver.folder / "cderi.h5", "w") as file:
            file["j3c"] = df.incore.cholesky_eri(mol, auxbasis="cc-pvdz-ri")

    write(water.mol)
    default = driver.run(save(water, driver) + fit())["system"]["mp2_energy"]
    assert driver.run(text)["system"]["mp2_energy"] == pytest.approx(default, abs=1e-9)
    write(water.mol.set_geom_(WATER.replace("0.1173", "0.2"), inplace=False))
    driver.refuses(text, "geometry")


def test_unsupported_checkpoints_are_refused(driver, water):
    driver.refuses(save(scf.UHF(water.mol).run(), driver) + fit(), "unrestricted")
    with h5py.File(driver.folder / "scf.chk", "w") as file:
        file["mol"] = pbc.M(atom="He 0 0 0", a=3 * np.eye(3), verbose=0).dumps()
    driver.refuses("[integrals]\nfile = 'scf.chk'\n" + fit(), "periodic")


def test_fcidump_and_ipie(driver, water):
    n, c = water.mol.nao, water.mo_coeff
    exact = ao2mo.restore(1, ao2mo.kernel(water.mol, c), n)
    fcidump.from_scf(water, str(driver.folder / "FCIDUMP"))
    values, vectors = np.linalg.eigh(exact.reshape(n * n, -1))
    with h5py.File(driver.folder / "ipie.h5", "w") as file:
        file["LXmn"] = (vectors * np.sqrt(abs(values))).T[values > 1e-11].reshape(-1, n, n)
        file["hcore"], file["e0"] = c.T @ water.get_hcore() @ c, water.energy_nuc()
    for source in "file = 'FCIDUMP'\n[basis]\ncholesky_threshold = 1e-10\n", "file = 'ipie.h5'\nelectrons = 10\n":
        system = driver.run(f"[integrals]\n{source}[[factorize]]\ntensor = 'vovo'\nranks = 3\n" + fit("pppp"))["system"]
        assert abs(network(driver, "pppp") - exact).max() < 2e-10
        assert system["scf_energy"] == pytest.approx(water.e_tot, abs=1e-8)
        assert system["mp2_energy"] == pytest.approx(mp.MP2(water).run().e_corr, abs=1e-7)


@pytest.mark.parametrize(
    ("atoms", "basis", "charge"),
    [
        ("Kr 0 0 0", "cc-pVTZ", 0),
        ("Zn 0 0 0", "def2-TZVP", 2),
        ("Ca 0 0 0", "def2-SVP", 0),
        ("Br 0 0 0", "aug-cc-pVDZ", -1),
        ("O 0 0 0; H 0 0 0.97", "aug-cc-pVTZ", -1),
        ("Li 0 0 0; F 0 0 1.56", "6-311G**", 0),
        ("K 0 0 0; Cl 0 0 2.67", "def2-SVP", 0),
        ("Cu 0 0 0; H 0 0 1.46", "def2-TZVPP", 0),
        ("Sc 0 0 0; F 0 0 1.79", "def2-SVP", 0),
        ("O 0 0 0; O 0 1.09 0.67; O 0 -1.09 0.67", "6-31G*", 0),
        ("N 0 0 0; N 0 0 1.1", "cc-pVQZ", 0),
        ("Ti 0 0 0; Cl 1.25 1.25 1.25; Cl -1.25 -1.25 1.25; Cl -1.25 1.25 -1.25; Cl 1.25 -1.25 -1.25", "STO-3G", 0),
    ],
)
def test_hartree_fock_across_the_elements(driver, atoms, basis, charge):
    import basis_set_exchange as bse

    def load(name):
        symbols = {atom.split()[0] for atom in atoms.split("; ")}
        return {symbol: gto.parse(bse.get_basis(name, [symbol], fmt="nwchem")) for symbol in symbols}

    mol = gto.M(atom=atoms, basis=load(basis), charge=charge, verbose=0)
    expected = scf.RHF(mol).density_fit(load("def2-universal-JKFIT")).run(conv_tol=1e-11).e_tot
    text = molecule(driver, atoms, basis, charge) + "fitting = 'def2-universal-JKFIT'\n"
    results = driver.run(text + "[orbitals]\nfrozen_core = false\n" + fit(output=""))
    assert results["system"]["scf_energy"] == pytest.approx(expected, abs=1e-7)


def rebuild(file, method):
    factors = [file[f"factor_{mode}"][()] for mode in range(4) if f"factor_{mode}" in file]
    if method == "cp4":
        assert np.allclose([np.linalg.norm(factor, axis=0) for factor in factors], 1)
        kept = join(file, "kept_left", "kept_right") if "kept_left" in file else 0
        return tensorly.cp_to_tensor((file["weights"][()], factors)) + kept
    if "core" in file:
        return np.einsum("pk,qk,kl,rl,sl->pqrs", *factors[:2], file["core"][()], *factors[2:], optimize=True)
    if method == "truncation":
        return join(file)
    sides = {name: file[name][()] for name in ("left", "right") if name in file}
    sides["l"] = tensorly.cp_to_tensor((None, [file["aux_left"][()], *factors[:2]]))
    if method == "ps":
        return join(sides, "l")
    sides["r"] = tensorly.cp_to_tensor((None, [file["aux_right"][()], *factors[2:]]))
    return join(sides, "l") + join(sides, "left", "r") - join(sides, "l", "r")


def stored_molecule(file):
    atoms = {f"{gto.elements.ELEMENTS[int(z)]}{i}": tuple(at) for i, (z, _, *at) in enumerate(file["atoms"])}
    basis, primitives = {label: [] for label in atoms}, iter(file["primitives"][()].tolist())
    for momentum, _, count, *center in file["shells"]:
        (label,) = (label for label, at in atoms.items() if at == tuple(center))
        basis[label].append([int(momentum), *(next(primitives) for _ in range(int(count)))])
    return gto.M(atom=list(atoms.items()), basis=basis, unit="bohr")


def test_h5py_numpy_and_tensorly_rebuild_every_file_with_the_reported_error(driver):
    results = driver.run(
        molecule(driver, WATER, "cc-pVDZ")
        + "[[factorize]]\ntensor = ['vvvv', 'vvvo']\nranks = '1X'\nkeep = [0, 4]\nsolver = ['fast', 'als']\n"
        + "[[factorize]]\ntensor = 'vovo'\nranks = '6X'\n"
        + "[[factorize]]\ntensor = 'vvvo'\nranks = 40\nmethod = ['thc', 'ps', 'rcp3', 'optimal-cp3', 'truncation']\n"
        + "[[factorize]]\ntensor = 'pppp'\nranks = '1X'\nmethod = 'thc'\ntied = true\n"
        + "[output]\nnetwork = true\nnpz = true\nopenfermion = true"
    )
    for record in results["factorizations"]:
        path, exact = driver.out / record["file"], network(driver, record["tensor"])
        with h5py.File(path) as file, np.load(path.with_suffix(".npz")) as npz:
            assert file.attrs["format_version"] == json.loads(npz["metadata"][()])["format_version"] == 1
            assert json.loads(file.attrs["input"]) == results["input"]
            for error in (abs(exact - rebuild(source, record["method"])) for source in (file, npz)):
                reported = [record[key] for key in ("error_norm", "mean_abs_error", "max_abs_error")]
                assert [np.linalg.norm(error), error.mean(), error.max()] == pytest.approx(reported, 1e-6, 1e-13)
    with h5py.File(str(path).replace(".h5", "_openfermion.h5")) as file:
        leaf, central = file["thc_leaf"][()], file["thc_central"][()]
    thc = np.einsum("Pp,Pq,PQ,Qr,Qs->pqrs", leaf, leaf, central, leaf, leaf, optimize=True)
    assert np.linalg.norm(thc - exact) == pytest.approx(record["error_norm"], 1e-6)
    with h5py.File(path) as file:
        c = file["mo_coefficients"][()]
        assert np.allclose(c.T @ stored_molecule(file).intor("int1e_ovlp") @ c, np.eye(24), atol=1e-9)


def test_networks_and_dense_tensors_from_numpy_and_h5py(driver):
    rng, folder = np.random.default_rng(0), driver.folder
    left, right = rng.normal(size=(20, 3, 4, 2)).astype("f4"), np.asfortranarray(rng.integers(-3, 4, (20, 5, 3)))
    exact = np.tensordot(left.astype("f8"), right, (0, 0))
    np.savez_compressed(folder / "net.npz", left=left, right=right)
    for name, array in ("l", left), ("r", right), ("dense", exact.astype(">f8")):
        np.save(folder / name, array)
    with h5py.File(folder / "net.h5", "w") as file:
        file.create_dataset("left", data=left, compression="gzip", shuffle=True)
        file["right"] = right
    for keys in "file = 'net.npz'", "file = 'net.h5'", "left = 'l.npy'\nright = 'r.npy'", "file = 'dense.npy'":
        (record,) = driver.run(f"[network]\n{keys}\n[[factorize]]\nranks = 6")["factorizations"]
        with h5py.File(driver.out / record["file"]) as file:
            found = tensorly.cp_to_tensor((file["weights"][()], [file[f"factor_{m}"][()] for m in range(5)]))
        assert np.linalg.norm(found - exact) == pytest.approx(record["error_norm"], 1e-9)

    text = "[network]\nfile = 'net.h5'\n[[factorize]]\nranks = 6"
    with h5py.File(folder / "net.h5", "r+") as file:
        file["left"][17, 2, 3, 1] = np.nan
    driver.refuses(text, "`left`", "[17, 2, 3, 1]")
    with h5py.File(folder / "net.h5", "w") as file:
        for name in "left", "right":
            file.create_dataset(name, (10**5, 10**5, 10**4), "f8", chunks=(1, 10, 10))
    driver.refuses(text, "GB")
    with h5py.File(folder / "net.h5", "w") as file:
        file["left"] = file["right"] = np.ones((2, 2, 2), complex)
    driver.refuses(text, "`left`")
