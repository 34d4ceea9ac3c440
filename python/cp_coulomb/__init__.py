"""CP4, THC and robust CP3 factors of two-electron integrals.

A `System` comes `from_file`, `from_pyscf` or `from_arrays`. Bare arrays go to `cp4`, `thc`, `factorize`, `cp3` and
`cp`, which also takes any `TensorNetwork`. `load` opens saved factors, and `energy`, `interaction_energy` and
`reaction_energy` take atoms and a level.
Tensors are in chemists' order: g[p,q,r,s] = sum over X of left[X,p,q] right[X,r,s].
"""

from ._ccsd import CCSD
from ._energy import Contribution, Energy, Term, energy, reaction_energy
from ._factorize import cp, cp3, cp4, factorize, thc
from ._factors import Factors, Network, SumOfSquares, load
from ._fitting import Progress, set_threads
from ._interaction import Interaction, interaction_curve, interaction_energy
from ._native import VERSION
from ._sources import from_arrays, from_file, from_pyscf
from ._system import SpinOrbitals, System
from ._tensor_network import TensorNetwork

__version__: str = VERSION
__all__ = [
    "CCSD",
    "Contribution",
    "Energy",
    "Factors",
    "Interaction",
    "Network",
    "Progress",
    "SpinOrbitals",
    "SumOfSquares",
    "System",
    "TensorNetwork",
    "Term",
    "cp",
    "cp3",
    "cp4",
    "energy",
    "factorize",
    "from_arrays",
    "from_file",
    "from_pyscf",
    "interaction_curve",
    "interaction_energy",
    "load",
    "reaction_energy",
    "set_threads",
    "thc",
]
