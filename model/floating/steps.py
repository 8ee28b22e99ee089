"""The small steps that the floating-point kernels share. None of them allocates."""

import math
from typing import NamedTuple

from ..jit import inlined
from ..scenario import Reals


class Settings(NamedTuple):
    """The scalars of one run, in a form that numba can take."""

    forgetting: float
    gamma: float
    delta: float
    updates: int
    step_bits: int
    amplitude: float
    noise: float
    inverse_ceiling: float


@inlined
def dot(a: Reals, b: Reals) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inlined
def multiply(symmetric: Reals, vector: Reals, product: Reals) -> None:
    for i in range(len(product)):
        product[i] = 0.0
    for j in range(len(vector)):
        scale = vector[j]
        for i in range(len(product)):
            product[i] += symmetric[j, i] * scale


@inlined
def set_diagonal(matrix: Reals, value: float) -> None:
    for i in range(len(matrix)):
        matrix[i, i] = value


@inlined
def shift_in(regressor: Reals, x: Reals, n: int) -> None:
    """Take row n of x: one new value for a delay line, or all L of them."""
    fresh = x.shape[1]
    for i in range(len(regressor) - 1, fresh - 1, -1):
        regressor[i] = regressor[i - 1]
    for i in range(fresh):
        regressor[i] = x[n, i]


@inlined
def accumulate(total: Reals, forgetting: float, scale: float, vector: Reals) -> None:
    for i in range(len(total)):
        total[i] = forgetting * total[i] + scale * vector[i]


@inlined
def accumulate_outer(phi: Reals, forgetting: float, regressor: Reals) -> None:
    """Equation 5."""
    for i in range(len(regressor)):
        scale = regressor[i]
        for j in range(len(regressor)):
            phi[i, j] = forgetting * phi[i, j] + scale * regressor[j]


@inlined
def update_inverse(inverse: Reals, regressor: Reals, gain: Reals, settings: Settings) -> float:
    """Update Φ⁻¹, leave the Kalman gain Φ⁻¹x in `gain`, and return the λ that was applied.

    Without excitation Φ⁻¹ grows as λ⁻ⁿ until rounding ruins it, so forgetting pauses at a ceiling.
    """
    taps = len(regressor)
    forgetting = settings.forgetting
    for i in range(taps):
        if abs(inverse[i, i]) > settings.inverse_ceiling:
            forgetting = 1.0
    multiply(inverse, regressor, gain)
    share = 1 / (forgetting + dot(regressor, gain))
    growth = 1 / forgetting
    for i in range(taps):
        scale = gain[i]
        for j in range(taps):
            # This order of products keeps the matrix exactly symmetric, which stability needs.
            inverse[i, j] = (inverse[i, j] - scale * gain[j] * share) * growth
    for i in range(taps):
        gain[i] *= share
    return forgetting


@inlined
def publish(candidate: Reals, w: Reals, history: Reals, n: int) -> None:
    """Make `candidate` the weights of sample n. If it is undefined, the old weights stay."""
    if math.isfinite(dot(candidate, candidate)):
        for i in range(len(w)):
            w[i] = candidate[i]
    if len(history):
        for i in range(len(w)):
            history[n, i] = w[i]
