"""Regenerate crates/cp-basis/data from the PyPI package basis_set_exchange.

The library is one gzipped text file. A set starts with a line `@ NAME`, an element with
`# Z`, and each contracted shell is a line `L exponent coefficient exponent coefficient ...`.
"""

import gzip
from importlib import metadata
from pathlib import Path

import basis_set_exchange as bse

DATA = Path(__file__).parent.parent / "crates/cp-basis/data"
KRYPTON = 36
WITH_PARTNER = [f"{prefix}cc-pV{n}Z" for prefix in ("", "aug-") for n in "DTQ"]
WITH_PARTNER += ["def2-SVP", "def2-TZVP", "def2-TZVPP", "def2-QZVPP"]
POPLE = ["3-21G", "6-31G", "6-31G*", "6-31G**", "6-31+G", "6-31+G*", "6-31+G**", "6-31++G", "6-31++G*", "6-31++G**"]
POPLE += ["6-311G", "6-311G*", "6-311G**", "6-311+G*", "6-311+G**", "6-311++G**", "6-311+G(2d,p)", "6-311++G(2d,2p)"]
NAMES = [*WITH_PARTNER, *(f"{name}-RIFIT" for name in WITH_PARTNER), "cc-pVDZ-F12", "cc-pVTZ-F12"]
NAMES += ["def2-universal-JKFIT", "STO-3G", *POPLE]


def set_lines(name: str) -> list[str]:
    lines = [f"@ {name}"]
    for number, element in bse.get_basis(name)["elements"].items():
        if int(number) > KRYPTON or "ecp_potentials" in element:
            continue
        shells = []
        for shell in element["electron_shells"]:
            momenta = shell["angular_momentum"]
            for row, coefficients in enumerate(shell["coefficients"]):
                pairs = zip(shell["exponents"], coefficients, strict=True)
                numbers = " ".join(f"{float(e)!r} {float(c)!r}" for e, c in pairs if float(c) != 0)
                shells.append((momenta[row % len(momenta)], numbers))
        lines.append(f"# {number}")
        lines += [f"{momentum} {numbers}" for momentum, numbers in sorted(shells, key=lambda shell: shell[0])]
    return lines


def main() -> None:
    DATA.mkdir(exist_ok=True)
    text = "".join(f"{line}\n" for name in NAMES for line in set_lines(name))
    (DATA / "library.txt.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    licence = next(file for file in metadata.files("basis_set_exchange") or [] if file.name == "LICENSE")
    (DATA / "LICENSE").write_text(licence.read_text())


if __name__ == "__main__":
    main()
