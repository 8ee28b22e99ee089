"""DCD-RTLS in floating point: Tables I and II of the paper, line by line."""

import math
from typing import Any

import numpy as np

from ..codes import Numbers
from ..jit import compiled, inlined
from .steps import Settings, accumulate, accumulate_outer, dot, inner, power, publish, shift_in


@inlined
def _update_phi(phi: Numbers, forgetting: float, regressor: Numbers, newest: int) -> None:
    """With shift input, `phi` is a ring of the first columns of the last L matrices."""
    if newest < 0:
        accumulate_outer(phi, forgetting, regressor)
        return
    previous = newest - 1 if newest else len(regressor) - 1
    for i in range(len(regressor)):
        phi[newest, i] = forgetting * phi[previous, i] + regressor[0] * regressor[i].conjugate()


@inlined
def _entry(phi: Numbers, row: int, column: int, newest: int) -> Any:
    if newest < 0:
        return phi[row, column]
    # A negative index wraps, which closes the ring.
    stored = phi[newest - min(row, column), abs(row - column)]
    return stored if row >= column else stored.conjugate()


@inlined
def _solve(
    phi: Numbers,
    ridge: float,
    newest: int,
    r: Numbers,
    m: Numbers,
    units: Numbers,
    settings: Settings,
) -> None:
    """Table II on Φ = phi + ridge·I. `r` goes from p to the residual, and d is added to `m`.

    A step goes along one of `units`: 1, and for complex numbers j.
    """
    level, step = 1, settings.amplitude / 2
    for _ in range(settings.updates):
        leader, direction, lead = 0, units[0], 0.0
        for i in range(len(r)):
            for unit in units:
                part = (unit.conjugate() * r[i]).real
                if abs(part) > abs(lead):
                    leader, direction, lead = i, unit, part
        diagonal = _entry(phi, leader, leader, newest).real + ridge
        while abs(lead) <= step / 2 * diagonal and level <= settings.step_bits:
            level, step = level + 1, step / 2
        if level > settings.step_bits:
            return
        signed_step = math.copysign(step, lead) * direction
        m[leader] += signed_step
        r[leader] -= signed_step * ridge
        for i in range(len(r)):
            r[i] -= signed_step * _entry(phi, i, leader, newest)


def dcd_rtls(
    x: Numbers, y: Numbers, settings: Settings, w: Numbers, estimate: Numbers, history: Numbers
) -> None:
    units = np.array([1, 1j] if np.iscomplexobj(w) else [1.0])
    _table_1(x, y, settings, w, estimate, history, units)


@compiled
def _table_1(
    x: Numbers,
    y: Numbers,
    settings: Settings,
    w: Numbers,
    estimate: Numbers,
    history: Numbers,
    units: Numbers,
) -> None:
    taps, forgetting, gamma = len(w), settings.forgetting, settings.gamma
    regressor, conjugate, z = np.zeros_like(w), np.zeros_like(w), np.zeros_like(w)
    r1, r2, m1, m2 = np.zeros_like(w), np.zeros_like(w), np.zeros_like(w), np.zeros_like(w)
    k, v_before = np.zeros_like(w), np.zeros_like(w)
    phi, ridge, tau = np.zeros((taps, taps), w.dtype), settings.delta, 0.0
    for n in range(len(y)):
        shift_in(regressor, conjugate, x, n)
        estimate[n] = dot(regressor, w)
        newest = n % taps if x.shape[1] < taps else -1

        _update_phi(phi, forgetting, regressor, newest)
        ridge *= forgetting
        accumulate(z, forgetting, y[n], conjugate)
        tau = forgetting * tau + power(y[n])
        accumulate(r1, forgetting, y[n] - dot(regressor, m1), conjugate)
        projection = dot(regressor, m2)
        for i in range(taps):
            v = settings.shares[i] * w[i]
            r2[i] = forgetting * (r2[i] - v_before[i]) + v - projection * conjugate[i]
            v_before[i] = v
        _solve(phi, ridge, newest, r1, m1, units, settings)
        _solve(phi, ridge, newest, r2, m2, units, settings)
        for i in range(taps):
            k[i] = m1[i] + tau / gamma * m2[i]
        accumulate(k, 1.0, -inner(z, k).real / (gamma + inner(z, m2).real), m2)
        publish(k, w, history, n)
