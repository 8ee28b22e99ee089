"""The small steps that the floating-point kernels share. None of them allocates.

Each serves real and complex arrays alike: y = xᵀw, Φ = Σ x*xᵀ and z = Σ x*y.
"""

import math
from typing import Any, NamedTuple

from ..codes import Numbers
from ..jit import inlined
from ..scenario import Reals


class Settings(NamedTuple):
    """The constants of one run, in a form that numba can take. `shares` is D's diagonal."""

    forgetting: float
    gamma: float
    shares: Reals
    delta: float
    updates: int
    step_bits: int
    amplitude: float
    noise: float
    inverse_ceiling: float


@inlined
def dot(a: Numbers, b: Numbers) -> Any:
    """aᵀb."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inlined
def inner(a: Numbers, b: Numbers) -> Any:
    """aᴴb."""
    total = 0.0
    for i in range(len(a)):
        total += a[i].conjugate() * b[i]
    return total


@inlined
def power(value: complex) -> float:
    return (value.conjugate() * value).real


@inlined
def multiply(hermitian: Numbers, vector: Numbers, product: Numbers) -> None:
    for i in range(len(product)):
        product[i] = 0.0
    for j in range(len(vector)):
        scale = vector[j]
        for i in range(len(product)):
            product[i] += hermitian[j, i].conjugate() * scale


@inlined
def weigh(shares: Reals, w: Numbers, product: Numbers) -> None:
    """D·w."""
    for i in range(len(w)):
        product[i] = shares[i] * w[i]


@inlined
def set_diagonal(matrix: Numbers, value: float) -> None:
    for i in range(len(matrix)):
        matrix[i, i] = value


@inlined
def shift_in(regressor: Numbers, conjugate: Numbers, x: Numbers, n: int) -> None:
    """Take row n of x: one new value for a delay line, or all L of them."""
    fresh = x.shape[1]
    for i in range(len(regressor) - 1, fresh - 1, -1):
        regressor[i] = regressor[i - 1]
    for i in range(fresh):
        regressor[i] = x[n, i]
    for i in range(len(regressor)):
        conjugate[i] = regressor[i].conjugate()


@inlined
def accumulate(total: Numbers, forgetting: float, scale: complex, vector: Numbers) -> None:
    for i in range(len(total)):
        total[i] = forgetting * total[i] + scale * vector[i]


@inlined
def accumulate_outer(phi: Numbers, forgetting: float, regressor: Numbers) -> None:
    """Equation 5."""
    for i in range(len(regressor)):
        scale = regressor[i].conjugate()
        for j in range(len(regressor)):
            phi[i, j] = forgetting * phi[i, j] + scale * regressor[j]


@inlined
def update_inverse(
    inverse: Numbers, conjugate: Numbers, gain: Numbers, settings: Settings
) -> float:
    """Update Φ⁻¹, leave the Kalman gain Φ⁻¹x* in `gain`, and return the λ that was applied.

    Without excitation Φ⁻¹ grows as λ⁻ⁿ until rounding ruins it, so forgetting pauses at a ceiling.
    """
    taps = len(conjugate)
    forgetting = settings.forgetting
    for i in range(taps):
        if abs(inverse[i, i].real) > settings.inverse_ceiling:
            forgetting = 1.0
    multiply(inverse, conjugate, gain)
    share = 1 / (forgetting + inner(conjugate, gain).real)
    growth = 1 / forgetting
    for i in range(taps):
        scale = gain[i]
        for j in range(taps):
            # This order of products keeps the matrix exactly Hermitian, which stability needs.
            inverse[i, j] = (inverse[i, j] - scale * gain[j].conjugate() * share) * growth
    for i in range(taps):
        gain[i] *= share
    return forgetting


@inlined
def divide(numerator: Any, denominator: Any) -> Any:
    """Compiled complex division raises at zero, where real division gives NaN or infinity."""
    return numerator / denominator if denominator != 0 else math.nan


@inlined
def publish(candidate: Numbers, w: Numbers, history: Numbers, n: int) -> None:
    """Make `candidate` the weights of sample n. If it is undefined, the old weights stay."""
    if math.isfinite(inner(candidate, candidate).real):
        for i in range(len(w)):
            w[i] = candidate[i]
    if len(history):
        for i in range(len(w)):
            history[n, i] = w[i]
