"""The symbols that y holds, and how many of them a receiver gets wrong."""

from typing import NamedTuple

import numpy as np

from ...model import InputError
from ...model.codes import Codes, Numbers
from .recording import Recording

_MOST_POINTS = 256
# Fewer samples for each value could be those of any signal.
_LEAST_USES = 3


class SymbolErrors(NamedTuple):
    wrong: int
    symbols: int


def constellation(recording: Recording) -> Numbers | None:
    """The few values that y takes where it is scored. None if it takes many."""
    y = recording.wanted(recording.scored())
    points = np.unique(y)
    return points if 1 < len(points) <= min(_MOST_POINTS, len(y) // _LEAST_USES) else None


def symbol_errors(recording: Recording, errors: Numbers, at: Codes) -> SymbolErrors | None:
    """How many estimates lie nearer to another point than to their own."""
    if (points := constellation(recording)) is None:
        return None
    y = recording.wanted(at)
    estimates, distances = y - errors, np.abs(errors)
    is_wrong = np.zeros(len(at), bool)
    for point in points:
        # A tie is a guess, and counts as wrong.
        is_wrong |= (y != point) & (np.abs(estimates - point) <= distances)
    return SymbolErrors(int(is_wrong.sum()), len(at))


def check_levels(recording: Recording) -> None:
    """Refuse known symbols that are not the points of which the core decides."""
    levels, at = recording.config.levels, np.arange(len(recording.y))
    y = recording.wanted(at[recording.is_informed(at)])
    parts = np.abs(y[y != 0].astype(complex if recording.config.complex else float).view(float))

    def are_points(gain: float) -> bool:
        steps = gain * levels * parts
        return bool(np.all((np.abs(steps % 1 - 0.5) < 0.05) & (steps < levels / 2)))

    if are_points(1):
        return
    gain = (levels - 1) / (2 * levels) / parts.max()
    remedy = "Give the --levels of your constellation, which must be a square one"
    if are_points(gain):
        remedy = f"Multiply y by a further {gain:.6g}, with --y-gain"
    raise InputError(
        f"with levels {levels}, each part of a symbol is an odd multiple of 1/{2 * levels} up to "
        f"{levels - 1}/{2 * levels}, and those of y are not: they reach {parts.max():.4g}. {remedy}"
    )
