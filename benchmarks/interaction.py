"""Interaction energies against published ones, and the honesty of their error bar.

python benchmarks/interaction.py s66                  # six complexes; --numbers 24 takes the stacked benzene dimer
python benchmarks/interaction.py seeds                # the scatter about the exact sum; it needs the Python module
"""

import argparse
import statistics
import tempfile
from pathlib import Path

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
SEEDS = 50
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

    def triples(error: float, seed: int = 0) -> tuple[float, float]:
        found = cp_coulomb.interaction_energy(geometry("s66_01"), DOUBLE, triples=True, triples_error=error, seed=seed)
        return found.ccsd_t - found.ccsd, found.standard_error

    exact, samples = triples(0)[0], [triples(SAMPLED_ERROR, seed) for seed in range(SEEDS)]
    deviations = [(energy - exact) / bar for energy, bar in samples]
    scatter = statistics.fmean(deviation**2 for deviation in deviations) ** 0.5
    header("exact / microhartree", "error bar", "scatter / error bar", "mean / error bar")
    row(f"{1e6 * exact:.1f}", 1e6 * statistics.fmean(bar for _, bar in samples), scatter, statistics.fmean(deviations))


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (s66, seeds)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("benchmark", choices=benchmarks)
    parser.add_argument("--numbers", type=int, nargs="+", choices=PUBLISHED, default=[1, 2, 3, 4, 20, 59])
    args = parser.parse_args()
    benchmarks[args.benchmark](args)


if __name__ == "__main__":
    main()
