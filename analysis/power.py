"""Powers, and their decibels."""

from typing import overload

import numpy as np

from ..model.codes import Numbers
from ..model.scenario import Reals

# Stands for no power at all, so that every level and every ratio is a finite number.
TINY = 1e-30


def power(values: Numbers) -> float:
    return max(float(np.mean(np.abs(values) ** 2)), TINY) if len(values) else TINY


@overload
def decibels(power: float) -> float: ...
@overload
def decibels(power: Reals | list[float] | list[Reals]) -> Reals: ...
def decibels(power: float | Reals | list[float] | list[Reals]) -> float | Reals:
    level: Reals = 10 * np.log10(np.maximum(power, TINY))
    return level if level.ndim else float(level)
