"""Psi4 on the same problem as ours: the same fitting sets, frozen core and thresholds."""

import subprocess
from pathlib import Path

from harness import atoms

# Our default, on the norm of the last change of the amplitudes. Psi4 must also meet its bound on the energy.
AMPLITUDES, ENERGY = 3e-5, 6e-6
INPUT = """import time
molecule {{
{atoms}
symmetry c1
no_reorient
no_com
}}
set {{
df_basis_scf def2-universal-jkfit
scf_type df
cc_type df
freeze_core true
{settings}
}}
set_memory("16 GB")
start = time.perf_counter()
{body}
"""
CORRELATED = f"""set fnocc r_convergence {AMPLITUDES}
set fnocc e_convergence {ENERGY}
scf = energy("scf")
of_scf = time.perf_counter() - start
core.clean()
# fnocc needs the files of its own Hartree-Fock, so that is repeated, and its time is taken off.
print(energy("{{method}}") - scf, time.perf_counter() - start - 2 * of_scf)
"""
# The jobs that Psi4's own driver makes of the recipe, which could not give each basis its fitting set.
LIMIT = f"""set fnocc r_convergence {AMPLITUDES}
set fnocc e_convergence {ENERGY}

def job(molecule, method, basis, fitting, gradient):
    set_options(dict(basis=basis, df_basis_scf=fitting, scf__d_convergence=gradient, scf__e_convergence=1e-8))
    total = energy(method, molecule=molecule)
    scf, mp2 = variable("scf total energy"), variable("mp2 correlation energy")
    core.clean()
    return scf, mp2, total - scf - mp2

def limit(molecule):
    correction = job(molecule, "ccsd(t)", "aug-cc-pvdz", "def2-universal-jkfit", 1e-8)[2]
    # Our direct Hartree-Fock has no bound on the gradient, and ends once a step gains less than about 3e-9 Eh.
    triple = job(molecule, "mp2", "aug-cc-pvtz", "def2-universal-jkfit", 1)[1]
    scf, quadruple, _ = job(molecule, "mp2", "aug-cc-pvqz", "cc-pvtz-jkfit", 1)
    return scf + (4**3 * quadruple - 3**3 * triple) / (4**3 - 3**3) + correction

dimer = core.get_active_molecule()
parts = limit(dimer.extract_subsets(1, 2)) + limit(dimer.extract_subsets(2, 1))
print(limit(dimer) - parts, time.perf_counter() - start)
"""


def _run(folder: Path, program: str, name: str, basis: str, settings: str, body: str) -> tuple[float, float]:
    sets = f"basis {basis}\ndf_basis_cc {basis}-ri\ndf_basis_mp2 {basis}-ri\n"
    return _run_rows(folder, program, atoms(name), sets + settings, body)


def _run_rows(folder: Path, program: str, rows: list[str], settings: str, body: str) -> tuple[float, float]:
    text = INPUT.format(atoms="\n".join(rows), settings=settings, body=body)
    (folder / "psi4.in").write_text(text)
    command = [program, "--nthread", "2", "--scratch", str(folder), "psi4.in"]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    energy, seconds = printed.split()[-2:]
    return float(energy), float(seconds)


def correlation(folder: Path, program: str, name: str, basis: str, method: str) -> tuple[float, float]:
    """The correlation energy, and the seconds from the orbitals to it."""
    settings = "pno_convergence tight" if method.startswith("dlpno") else ""
    return _run(folder, program, name, basis, settings, CORRELATED.format(method=method))


def hartree_fock(folder: Path, program: str, name: str, basis: str, gradient: float) -> tuple[float, float]:
    """The energy and its seconds, with no element of the orbital gradient above `gradient`."""
    # Psi4's density is that of one spin, so its gradient is half of ours.
    settings = f"d_convergence {gradient / 2}\ne_convergence 1e-8\ndiis_rms_error false"
    return _run(folder, program, name, basis, settings, 'print(energy("scf"), time.perf_counter() - start)')


def _in_fragments(name: str, fragments: list[list[int]]) -> list[str]:
    return [row for fragment in fragments for row in ("--", *(atoms(name)[atom - 1] for atom in fragment))][1:]


def interaction(folder: Path, program: str, name: str, fragments: list[list[int]], level: str) -> tuple[float, float]:
    """The counterpoise-corrected energy at a `level`, and all its seconds. Each basis has its RI set by default."""
    body = f"""set fnocc r_convergence {AMPLITUDES}
set fnocc e_convergence {ENERGY}
print(energy("{level}", bsse_type="cp", return_total_data=False), time.perf_counter() - start)
"""
    return _run_rows(folder, program, _in_fragments(name, fragments), "", body)


def interaction_at_limit(folder: Path, program: str, name: str, fragments: list[list[int]]) -> tuple[float, float]:
    """The same at `cbs`, for a dimer."""
    return _run_rows(folder, program, _in_fragments(name, fragments), "", LIMIT)


def doublet_correlation(folder: Path, program: str, name: str, basis: str) -> tuple[float, float]:
    """The correlation energy of CCSD(T) on UHF, and the seconds from the orbitals to it."""
    # dfocc measures its residual in another way, so only the bound on the energy holds it.
    body = f"""set dfocc r_convergence 1
set dfocc e_convergence {ENERGY}
scf, orbitals = energy("scf", return_wfn=True)
start = time.perf_counter()
print(energy("ccsd(t)", ref_wfn=orbitals) - scf, time.perf_counter() - start)
"""
    return _run(folder, program, name, basis, "reference uhf\nqc_module occ", body)
