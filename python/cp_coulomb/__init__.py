"""CP4, THC and robust CP3 factors of two-electron integrals.

Arrays go to `cp4`, `thc`, `cp3` and `cp`; a PySCF calculation goes to `from_pyscf`; `load` opens saved factors.
Tensors are in chemists' order: g[p,q,r,s] = sum over X of left[X,p,q] right[X,r,s].
"""

from ._factorize import Progress, cp, cp3, cp4, thc
from ._factors import Factors, Network, load
from ._native import VERSION
from ._pyscf import System, from_pyscf

__version__: str = VERSION
__all__ = ["Factors", "Network", "Progress", "System", "cp", "cp3", "cp4", "from_pyscf", "load", "thc"]
