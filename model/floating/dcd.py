"""DCD-RTLS in floating point: Tables I and II of the paper, line by line."""

import math

import numpy as np

from ..jit import compiled, inlined
from ..scenario import Reals
from .steps import Settings, accumulate, accumulate_outer, dot, publish, shift_in


@inlined
def _update_phi(phi: Reals, forgetting: float, regressor: Reals, newest: int) -> None:
    """With shift input, `phi` is a ring of the first columns of the last L matrices."""
    if newest < 0:
        accumulate_outer(phi, forgetting, regressor)
        return
    previous = newest - 1 if newest else len(regressor) - 1
    for i in range(len(regressor)):
        phi[newest, i] = forgetting * phi[previous, i] + regressor[0] * regressor[i]


@inlined
def _entry(phi: Reals, row: int, column: int, newest: int) -> float:
    if newest < 0:
        return float(phi[row, column])
    # A negative index wraps, which closes the ring.
    return float(phi[newest - min(row, column), abs(row - column)])


@inlined
def _solve(phi: Reals, ridge: float, newest: int, r: Reals, m: Reals, settings: Settings) -> None:
    """Table II on Φ = phi + ridge·I. `r` goes from p to the residual, and d is added to `m`."""
    level, step = 1, settings.amplitude / 2
    for _ in range(settings.updates):
        leader, largest = 0, abs(r[0])
        for i in range(1, len(r)):
            if abs(r[i]) > largest:
                leader, largest = i, abs(r[i])
        diagonal = _entry(phi, leader, leader, newest) + ridge
        while largest <= step / 2 * diagonal and level <= settings.step_bits:
            level, step = level + 1, step / 2
        if level > settings.step_bits:
            return
        signed_step = math.copysign(step, r[leader])
        m[leader] += signed_step
        r[leader] -= signed_step * ridge
        for i in range(len(r)):
            r[i] -= signed_step * _entry(phi, leader, i, newest)


@compiled
def dcd_rtls(
    x: Reals, y: Reals, settings: Settings, w: Reals, estimate: Reals, history: Reals
) -> None:
    taps, forgetting, gamma = len(w), settings.forgetting, settings.gamma
    regressor, z, k, w_before = np.zeros(taps), np.zeros(taps), np.zeros(taps), np.zeros(taps)
    r1, r2, m1, m2 = np.zeros(taps), np.zeros(taps), np.zeros(taps), np.zeros(taps)
    phi, ridge, tau = np.zeros((taps, taps)), settings.delta, 0.0
    for n in range(len(y)):
        shift_in(regressor, x, n)
        estimate[n] = dot(regressor, w)
        newest = n % taps if x.shape[1] < taps else -1

        _update_phi(phi, forgetting, regressor, newest)
        ridge *= forgetting
        accumulate(z, forgetting, y[n], regressor)
        tau = forgetting * tau + y[n] * y[n]
        accumulate(r1, forgetting, y[n] - dot(regressor, m1), regressor)
        projection = dot(regressor, m2)
        for i in range(taps):
            r2[i] = forgetting * (r2[i] - w_before[i]) + w[i] - projection * regressor[i]
            w_before[i] = w[i]
        _solve(phi, ridge, newest, r1, m1, settings)
        _solve(phi, ridge, newest, r2, m2, settings)
        for i in range(taps):
            k[i] = m1[i] + tau / gamma * m2[i]
        accumulate(k, 1.0, -dot(z, k) / (gamma + dot(z, m2)), m2)
        publish(k, w, history, n)
