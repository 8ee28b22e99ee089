"""The references that solve their equations exactly: TLS, RTLS, RLS and bias-compensated RLS."""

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


def tls(x: Reals, y: Reals, settings: Settings, w: Reals, estimate: Reals, history: Reals) -> None:
    """The minor eigenvector of Ψ at every sample. LAPACK does the work, so this is not compiled."""
    taps, root_gamma = len(w), math.sqrt(settings.gamma)
    psi = np.diag(np.append(np.full(taps, settings.delta), 0.0))
    regressor = np.zeros(taps)
    for n in range(len(y)):
        regressor = np.concatenate((x[n], regressor))[:taps]
        estimate[n] = regressor @ w
        augmented = np.append(regressor, y[n] / root_gamma)
        psi = settings.forgetting * psi + np.outer(augmented, augmented)
        minor = np.linalg.eigh(psi).eigenvectors[:, 0]
        if abs(minor[-1]) > np.finfo(float).eps:
            w[:] = -root_gamma * minor[:-1] / minor[-1]
        if len(history):
            history[n] = w


@inlined
def _eliminate(system: Reals, solution: Reals) -> None:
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
        reciprocal = 1 / system[column, column]
        for row in range(column + 1, size):
            factor = system[row, column] * reciprocal
            for j in range(size + 1):
                system[row, j] -= factor * system[column, j]
    for row in range(size - 1, -1, -1):
        rest = system[row, size]
        for j in range(row + 1, size):
            rest -= system[row, j] * solution[j]
        solution[row] = rest / system[row, row]


@compiled
def rtls(x: Reals, y: Reals, settings: Settings, w: Reals, estimate: Reals, history: Reals) -> None:
    """Equation 11."""
    taps, forgetting = len(w), settings.forgetting
    regressor, z, candidate = np.zeros(taps), np.zeros(taps), np.zeros(taps)
    phi, system, tau = np.zeros((taps, taps)), np.zeros((taps, taps + 1)), 0.0
    set_diagonal(phi, settings.delta)
    for n in range(len(y)):
        shift_in(regressor, x, n)
        estimate[n] = dot(regressor, w)
        accumulate_outer(phi, forgetting, regressor)
        accumulate(z, forgetting, y[n], regressor)
        tau = forgetting * tau + y[n] * y[n]
        for i in range(taps):
            scaled_weight = w[i] / settings.gamma
            for j in range(taps):
                system[i, j] = phi[i, j] + scaled_weight * z[j]
            system[i, taps] = z[i] + tau * scaled_weight
        _eliminate(system, candidate)
        publish(candidate, w, history, n)


@compiled
def rtls_inverse(
    x: Reals, y: Reals, settings: Settings, w: Reals, estimate: Reals, history: Reals
) -> None:
    """Equation 12, with its products grouped as in equation 15."""
    taps, gamma = len(w), settings.gamma
    regressor, z, gain = np.zeros(taps), np.zeros(taps), np.zeros(taps)
    k, m2, inverse, tau = np.zeros(taps), np.zeros(taps), np.zeros((taps, taps)), 0.0
    set_diagonal(inverse, 1 / settings.delta)
    for n in range(len(y)):
        shift_in(regressor, x, n)
        estimate[n] = dot(regressor, w)
        forgetting = update_inverse(inverse, regressor, gain, settings)
        accumulate(z, forgetting, y[n], regressor)
        tau = forgetting * tau + y[n] * y[n]
        multiply(inverse, z, k)
        multiply(inverse, w, m2)
        accumulate(k, 1.0, tau / gamma, m2)
        accumulate(k, 1.0, -dot(z, k) / (gamma + dot(z, m2)), m2)
        publish(k, w, history, n)


@compiled
def rls(x: Reals, y: Reals, settings: Settings, w: Reals, estimate: Reals, history: Reals) -> None:
    """Φ⁻¹z, plus equation 30's correction for an input noise variance of `settings.noise`."""
    taps = len(w)
    regressor, gain, candidate = np.zeros(taps), np.zeros(taps), np.zeros(taps)
    least_squares, inverse, window = np.zeros(taps), np.zeros((taps, taps)), 0.0
    set_diagonal(inverse, 1 / settings.delta)
    for n in range(len(y)):
        shift_in(regressor, x, n)
        estimate[n] = dot(regressor, w)
        forgetting = update_inverse(inverse, regressor, gain, settings)
        accumulate(least_squares, 1.0, y[n] - dot(regressor, least_squares), gain)
        if settings.noise == 0:
            publish(least_squares, w, history, n)
            continue
        # Equation 30 has this sum's limit, 1/(1−λ), which overcorrects wildly while Φ fills.
        window = forgetting * window + 1
        multiply(inverse, w, candidate)
        accumulate(candidate, window * settings.noise, 1.0, least_squares)
        publish(candidate, w, history, n)
