"""kRTLS, xRTLS and AIP, reconstructed in O(L²) form from their description in section VI.

Each moves the weights along one direction d, to w + θd. On that line the Rayleigh quotient
(wᵀΦw − 2zᵀw + τ) / (γ + wᵀw) is (a + 2bθ + cθ²) / (p + 2qθ + rθ²).
"""

import math

import numpy as np

from ..jit import compiled, inlined
from ..scenario import Reals
from .steps import (
    Settings,
    accumulate,
    accumulate_outer,
    dot,
    multiply,
    publish,
    set_diagonal,
    shift_in,
    update_inverse,
)


@inlined
def _minimising_step(a: float, b: float, c: float, p: float, q: float, r: float) -> float:
    """The root of the quotient's derivative at which it turns from falling to rising."""
    square, linear, constant = c * q - b * r, c * p - a * r, b * p - a * q
    root = math.sqrt(max(linear * linear - 4 * square * constant, 0.0))
    return -2 * constant / (linear + root) if linear > 0 else (root - linear) / (2 * square)


@inlined
def _inverse_power_step(a: float, b: float, c: float, p: float, q: float) -> float:
    """Equations 8 and 9, projected on (d, 0) and (w, −1), are b + cθ = μq and a + bθ = μp."""
    return (a * q - b * p) / (c * p - b * q)


@compiled
def line_search(
    x: Reals,
    y: Reals,
    settings: Settings,
    w: Reals,
    estimate: Reals,
    history: Reals,
    along_gain: bool,
    inverse_power: bool,
) -> None:
    taps, forgetting = len(w), settings.forgetting
    regressor, z, gain, scratch = np.zeros(taps), np.zeros(taps), np.zeros(taps), np.zeros(taps)
    phi, inverse, tau = np.zeros((taps, taps)), np.zeros((taps, taps)), 0.0
    set_diagonal(phi, settings.delta)
    set_diagonal(inverse, 1 / settings.delta)
    direction = gain if along_gain else regressor
    for n in range(len(y)):
        shift_in(regressor, regressor, x, n)
        estimate[n] = dot(regressor, w)
        if along_gain:
            forgetting = update_inverse(inverse, regressor, gain, settings)
        accumulate_outer(phi, forgetting, regressor)
        accumulate(z, forgetting, y[n], regressor)
        tau = forgetting * tau + y[n] * y[n]

        multiply(phi, w, scratch)
        a = dot(w, scratch) - 2 * dot(z, w) + tau
        b = dot(direction, scratch) - dot(direction, z)
        multiply(phi, direction, scratch)
        c = dot(direction, scratch)
        p, q, r = settings.gamma + dot(w, w), dot(w, direction), dot(direction, direction)
        if inverse_power:
            step = _inverse_power_step(a, b, c, p, q)
        else:
            step = _minimising_step(a, b, c, p, q, r)
        for i in range(taps):
            scratch[i] = w[i] + step * direction[i]
        publish(scratch, w, history, n)
