"""Arrays as native code takes them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import check_memory

Array = NDArray[np.float64]


def real_array(name: str, value: ArrayLike, indices: int | None = None) -> Array:
    """`value` as aligned float64 in its own memory order, with so many `indices` if that is given."""
    if np.ma.is_masked(value):
        raise ValueError(f"`{name}` has masked elements")
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"`{name}` must hold real numbers, not {array.dtype}")
    if indices is not None and array.ndim != indices:
        raise ValueError(f"`{name}` needs {indices} indices, not shape {array.shape}")
    check_memory(f"`{name}`", 8.0 * array.size)
    return np.require(array, np.float64, "A")
