"""Interaction energies against published ones, and the honesty of their error bar.

python benchmarks/interaction.py s66                  # six complexes; --numbers 24 takes the stacked benzene dimer
python benchmarks/interaction.py seeds                # the scatter about the exact sum; it needs the Python module
python benchmarks/interaction.py fragments            # what dropping virtual orbitals costs; it needs the module too
python benchmarks/interaction.py psi4 --psi4 PATH     # beside Psi4, at equal thresholds
"""

import argparse
import statistics
import tempfile
from pathlib import Path
from typing import Any

import psi4_peer
from ccsd import DOUBLE, KCAL_PER_HARTREE
from harness import geometry, header, molecule, row, run

LEVELS = "mp2", "ccsd", "ccsd_t"
# In kcal/mol, in aug-cc-pVDZ with a frozen core and exact integrals: Rezac, Riley and Hobza, J. Chem. Theory Comput. 7,
# 2427 (2011), as tabulated by Kesharwani et al., Aust. J. Chem. 71, 238 (2018).
PUBLISHED = {
    1: (-4.386, -4.182, -4.349),
    2: (-5.016, -4.673, -4.914),
    3: (-6.306, -5.817, -6.130),
    4: (-7.076, -6.807, -7.108),
    20: (-16.643, -16.028, -16.736),
    24: (-4.164, -1.223, -2.283),
    26: (-9.794, -6.776, -8.484),
    59: (-2.529, -2.387, -2.506),
}
SEEDS = 100
# A hydrogen bond, an anion of the second row, and dispersion between triple bonds. Smaller ones are summed exactly.
UNLIKE: dict[str, tuple[str, dict[str, Any]]] = {
    "Water dimer": (geometry("s66_01").read_text(), {}),
    "Chloride with two waters": (
        "Cl 0 0 0\nO 0 0 3.13\nH 0.17 0 2.15\nH 0.89 0 3.49\nO 3.13 0 -0.3\nH 2.15 0 -0.37\nH 3.42 0.3 -1.17",
        {"fragments": [[1], [2, 3, 4, 5, 6, 7]], "charges": [-1, 0]},
    ),
    "N₂ with CO": ("N 0 0 0.55\nN 0 0 -0.55\nC 3.7 0.64 0\nO 3.7 -0.49 0", {}),
}
OTHERS: dict[str, tuple[str, dict[str, Any]]] = {
    "Argon with ammonia": ("Ar 0 0 3.6\nN 0 0 0\nH 0.94 0 -0.38\nH -0.47 0.81 -0.38\nH -0.47 -0.81 -0.38", {}),
    "Ethyne with water": (geometry("s66_59").read_text(), {}),
}
TRIPLE = "aug-cc-pVTZ"
# Wide enough that so small a complex is sampled at all.
SAMPLED_ERROR = 2e-4


def s66(args: argparse.Namespace) -> None:
    header("S66", "MP2", "CCSD", "CCSD(T)", "error bar", "largest deviation", "seconds", "peak / GB", "stages")
    for number in args.numbers:
        with tempfile.TemporaryDirectory() as folder:
            results = run(molecule(f"s66_{number:02}") + "[ccsd]\ntriples = true\n[interaction]\n", Path(folder))
        found, resources = results["system"]["interaction"], results["resources"]
        energies = [KCAL_PER_HARTREE * found[level] for level in LEVELS]
        deviation = max(abs(ours - theirs) for ours, theirs in zip(energies, PUBLISHED[number], strict=True))
        cells = (f"{value:.3f}" for value in (*energies, KCAL_PER_HARTREE * found["standard_error"], deviation))
        stages = ", ".join(f"{stage} {seconds:.0f}" for stage, seconds in resources["stage_seconds"].items())
        row(number, *cells, f"{resources['seconds']:.0f}", resources["peak_bytes"][0] / 1e9, stages)


def seeds(_: argparse.Namespace) -> None:
    import cp_coulomb

    def triples(path: Path, keywords: dict[str, Any], error: float, seed: int = 0) -> Any:
        # The exact amplitudes do not depend on the seed, so the folder keeps them for all samples.
        keywords = keywords | {"ladder": "exact", "tolerance": psi4_peer.AMPLITUDES, "folder": path.parent}
        return cp_coulomb.interaction_energy(path, DOUBLE, triples=True, triples_error=error, seed=seed, **keywords)

    header("complex", "exact / microhartree", "error bar", "classes in all", "scatter / error bar", "mean / error bar")
    for name, (text, keywords) in UNLIKE.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "complex.xyz"
            path.write_text(text)
            exact = triples(path, keywords, 0)
            samples = [triples(path, keywords, SAMPLED_ERROR, seed) for seed in range(SEEDS)]
        expected = exact.ccsd_t - exact.ccsd
        deviations = [(sample.ccsd_t - sample.ccsd - expected) / sample.standard_error for sample in samples]
        scatter = statistics.fmean(deviation**2 for deviation in deviations) ** 0.5
        bar = statistics.fmean(sample.standard_error for sample in samples)
        classes = max(sample.facts["ccsd"]["triples_share"] * sample.facts["n_ao"] / 2 for sample in samples)
        row(name, f"{1e6 * expected:.1f}", 1e6 * bar, classes, scatter, statistics.fmean(deviations))


def fragments(_: argparse.Namespace) -> None:
    import cp_coulomb

    header("complex", "fragment", "dropped orbitals", "error / microhartree", "estimate")
    for name, (text, keywords) in (UNLIKE | OTHERS).items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "complex.xyz"
            path.write_text(text)
            # A tolerance keeps all orbitals.
            both = [cp_coulomb.interaction_energy(path, TRIPLE, tolerance=own, **keywords) for own in (None, 1e-5)]
        for number, parts in enumerate(zip(*(found.facts["interaction"]["parts"] for found in both), strict=True), 1):
            own, whole = (part["ccsd"] for part in parts)
            error = own["correlation_energy"] - whole["correlation_energy"]
            row(name, number, own["dropped_virtuals"], 1e6 * error, 1e6 * own["error_estimate"])


def psi4(args: argparse.Namespace) -> None:
    header("S66", "ours / kcal/mol", "Psi4", "ours / s", "Psi4 / s", "times ours")
    for number in args.numbers:
        name = f"s66_{number:02}"
        with tempfile.TemporaryDirectory() as folder:
            results = run(molecule(name) + "[ccsd]\ntriples = true\n[interaction]\n", Path(folder))
            found, seconds = results["system"]["interaction"], results["resources"]["seconds"]
            energy, theirs = psi4_peer.interaction(
                Path(folder), args.psi4, name, found["fragments"], f"ccsd(t)/{DOUBLE}"
            )
        ours = f"{KCAL_PER_HARTREE * found['ccsd_t']:.3f} ± {KCAL_PER_HARTREE * found['ccsd_t_error']:.3f}"
        row(number, ours, f"{KCAL_PER_HARTREE * energy:.3f}", seconds, theirs, theirs / seconds)


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (s66, seeds, fragments, psi4)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--numbers", type=int, nargs="+", choices=PUBLISHED, default=[1, 2, 3, 4, 20, 59])
    parser.add_argument("--psi4", help="the program")
    args = parser.parse_args()
    benchmarks[args.benchmark](args)


if __name__ == "__main__":
    main()
