"""What every fit shares: its progress, its threads and its warnings."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

from . import _native
from ._factors import Factors, factors_of


@dataclass(frozen=True)
class Progress:
    """What the `progress` callback gets after each sweep. An exception that it raises ends the fit."""

    stage: str
    rank: int
    sweep: int
    relative_error: float


Callback = Callable[[Progress], object] | None
# The name of a start, or earlier factors.
Guess = str | Factors | None


def set_threads(count: int) -> None:
    """Use `count` threads from now on. 0 restores the default: `RAYON_NUM_THREADS`, or else all cores."""
    _native.set_threads(count)


def relayed(progress: Callback) -> Callable[[str, int, int, float], object] | None:
    """`progress` as native code calls it."""
    if progress is None:
        return None
    return lambda stage, rank, sweep, error: progress(Progress(stage, rank, sweep, error))


def native_guess(guess: Guess) -> str | _native.Handle | None:
    """`guess` as native code takes it."""
    if not isinstance(guess, Guess):
        raise TypeError(f"`guess` is a name or earlier Factors, not a {type(guess).__name__}")
    return guess._handle if isinstance(guess, Factors) else guess


def finished(handle: _native.Handle) -> Factors:
    """The factors of a fit, after a warning to the user's line if it did not end as asked."""
    if handle.warning:
        warnings.warn(handle.warning, RuntimeWarning, stacklevel=3)
    return factors_of(handle)
