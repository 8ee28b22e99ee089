"""The references that solve their equations exactly: TLS, RTLS, RLS and bias-compensated RLS."""

import numpy as np

from ..batch import minor_vector
from ..codes import Numbers
from ..jit import compiled, inlined
from .steps import (
    Settings,
    accumulate,
    accumulate_outer,
    divide,
    dot,
    inner,
    multiply,
    power,
    publish,
    set_diagonal,
    shift_in,
    update_inverse,
    weigh,
)


def tls(
    x: Numbers, y: Numbers, settings: Settings, w: Numbers, estimate: Numbers, history: Numbers
) -> None:
    """The minor eigenvector of Ψ at every sample. LAPACK does the work, so this is not compiled."""
    taps, shares = len(w), settings.shares.tolist()
    psi = np.diag(np.append(np.full(taps, settings.delta), 0.0))
    regressor = np.zeros(taps)
    for n in range(len(y)):
        regressor = np.concatenate((x[n], regressor))[:taps]
        estimate[n] = regressor @ w
        augmented = np.append(regressor, y[n])
        psi = settings.forgetting * psi + np.outer(augmented.conj(), augmented)
        _, minor = minor_vector(psi, shares, settings.gamma)
        if abs(minor[-1]) > np.finfo(float).eps:
            w[:] = -minor[:-1] / minor[-1]
        if len(history):
            history[n] = w


@inlined
def _eliminate(system: Numbers, solution: Numbers) -> None:
    """Solve [A | b] in place with partial pivoting. A singular A gives NaN or infinity.

    At these sizes a call to LAPACK costs several times the arithmetic.
    """
    size = len(solution)
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            if abs(system[row, column]) > abs(system[pivot, column]):
                pivot = row
        if pivot != column:
            for j in range(column, size + 1):
                system[column, j], system[pivot, j] = system[pivot, j], system[column, j]
        reciprocal = divide(1.0, system[column, column])
        for row in range(column + 1, size):
            factor = system[row, column] * reciprocal
            for j in range(size + 1):
                system[row, j] -= factor * system[column, j]
    for row in range(size - 1, -1, -1):
        rest = system[row, size]
        for j in range(row + 1, size):
            rest -= system[row, j] * solution[j]
        solution[row] = divide(rest, system[row, row])


@compiled
def rtls(
    x: Numbers, y: Numbers, settings: Settings, w: Numbers, estimate: Numbers, history: Numbers
) -> None:
    """Equation 11."""
    taps, forgetting = len(w), settings.forgetting
    regressor, conjugate = np.zeros_like(w), np.zeros_like(w)
    z, candidate = np.zeros_like(w), np.zeros_like(w)
    phi, system, tau = np.zeros((taps, taps), w.dtype), np.zeros((taps, taps + 1), w.dtype), 0.0
    set_diagonal(phi, settings.delta)
    for n in range(len(y)):
        shift_in(regressor, conjugate, x, n)
        estimate[n] = dot(regressor, w)
        accumulate_outer(phi, forgetting, regressor)
        accumulate(z, forgetting, y[n], conjugate)
        tau = forgetting * tau + power(y[n])
        for i in range(taps):
            scaled_weight = settings.shares[i] * w[i] / settings.gamma
            for j in range(taps):
                system[i, j] = phi[i, j] + scaled_weight * z[j].conjugate()
            system[i, taps] = z[i] + tau * scaled_weight
        _eliminate(system, candidate)
        publish(candidate, w, history, n)


@compiled
def rtls_inverse(
    x: Numbers, y: Numbers, settings: Settings, w: Numbers, estimate: Numbers, history: Numbers
) -> None:
    """Equation 12, with its products grouped as in equation 15."""
    taps, gamma = len(w), settings.gamma
    regressor, conjugate, gain = np.zeros_like(w), np.zeros_like(w), np.zeros_like(w)
    z, k, v, m2 = np.zeros_like(w), np.zeros_like(w), np.zeros_like(w), np.zeros_like(w)
    inverse, tau = np.zeros((taps, taps), w.dtype), 0.0
    set_diagonal(inverse, 1 / settings.delta)
    for n in range(len(y)):
        shift_in(regressor, conjugate, x, n)
        estimate[n] = dot(regressor, w)
        forgetting = update_inverse(inverse, conjugate, gain, settings)
        accumulate(z, forgetting, y[n], conjugate)
        tau = forgetting * tau + power(y[n])
        multiply(inverse, z, k)
        weigh(settings.shares, w, v)
        multiply(inverse, v, m2)
        accumulate(k, 1.0, tau / gamma, m2)
        accumulate(k, 1.0, divide(-inner(z, k), gamma + inner(z, m2)), m2)
        publish(k, w, history, n)


@compiled
def rls(
    x: Numbers, y: Numbers, settings: Settings, w: Numbers, estimate: Numbers, history: Numbers
) -> None:
    """Φ⁻¹z, plus equation 30's correction for an input noise variance of `settings.noise`."""
    taps = len(w)
    regressor, conjugate, gain = np.zeros_like(w), np.zeros_like(w), np.zeros_like(w)
    least_squares, v, candidate = np.zeros_like(w), np.zeros_like(w), np.zeros_like(w)
    inverse, window = np.zeros((taps, taps), w.dtype), 0.0
    set_diagonal(inverse, 1 / settings.delta)
    for n in range(len(y)):
        shift_in(regressor, conjugate, x, n)
        estimate[n] = dot(regressor, w)
        forgetting = update_inverse(inverse, conjugate, gain, settings)
        accumulate(least_squares, 1.0, y[n] - dot(regressor, least_squares), gain)
        if settings.noise == 0:
            publish(least_squares, w, history, n)
            continue
        # Equation 30 has this sum's limit, 1/(1−λ), which overcorrects wildly while Φ fills.
        window = forgetting * window + 1
        weigh(settings.shares, w, v)
        multiply(inverse, v, candidate)
        accumulate(candidate, window * settings.noise, 1.0, least_squares)
        publish(candidate, w, history, n)
