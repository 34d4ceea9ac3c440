"""Checks at the border to native code, where a failed allocation would end the interpreter."""

import os
import sys

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def real_array(name: str, value: ArrayLike) -> Array:
    """`value` as aligned float64 in its own memory order."""
    if np.ma.is_masked(value):
        raise ValueError(f"`{name}` has masked elements")
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"`{name}` must hold real numbers, not {array.dtype}")
    check_memory(f"`{name}`", 8.0 * array.size)
    return np.require(array, np.float64, "A")


def memory_limit() -> int:
    if sys.platform == "win32":
        return 1 << 40
    import resource

    machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(machine, limit) if limit > 0 else machine


def check_memory(what: str, need: float) -> None:
    if need > memory_limit():
        raise MemoryError(f"{what} needs {need / 1e9:.3g} GB, but there are only {memory_limit() / 1e9:.3g} GB")
