"""The paper's analysis of RTLS. `covariance` is R, `system` is h, `noise` is η and `gamma` is γ.

It assumes stationary Gaussian input with independent rows, white noise, and an exact solver.
`rls_bias` and `steady_state_msd` carry over to complex signals and to unequal `shares` of noise.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from .codes import Numbers
from .scenario import Reals


def convergence_rate(
    covariance: ArrayLike, system: ArrayLike, *, noise: float, gamma: float
) -> float:
    """Equation 27: the factor by which a step shrinks the mean weight error, once Ψ has settled."""
    r, h = _checked_problem(covariance, system, noise)
    _check_real("equation 27", r, h)
    _check_gamma(gamma)
    smallest = np.abs(np.linalg.eigvals(r @ np.outer(h, h) / gamma + r)).min()
    return float(noise / (smallest + noise))


def rls_bias(
    covariance: ArrayLike, system: ArrayLike, *, noise: float, shares: ArrayLike = 1.0
) -> Numbers:
    """E[w] − h of least squares in the steady state: −η(R + ηD)⁻¹Dh."""
    r, h = _checked_problem(covariance, system, noise)
    d = _checked_shares(shares, len(h))
    return np.asarray(-noise * np.linalg.solve(r + noise * np.diag(d), d * h))


def forgetting_bound(covariance: ArrayLike, *, noise: float) -> float:
    """Equation 46: by the paper's analysis, any λ above this is stable in the mean square."""
    r = _checked_covariance(covariance, noise)
    _check_real("equation 46", r)
    eigenvalues = np.linalg.eigvalsh(r)
    spread = np.sum(1 / eigenvalues) * eigenvalues[-1]
    return float(1 - 2 / (spread + (1 - noise / eigenvalues[0]) ** 2 + 1))


def steady_state_msd(
    covariance: ArrayLike,
    system: ArrayLike,
    *,
    noise: float,
    gamma: float,
    forgetting: float,
    shares: ArrayLike = 1.0,
) -> float:
    """Equation 49: E‖w − h‖² in the steady state, for the forgetting factor λ = `forgetting`."""
    r, h = _checked_problem(covariance, system, noise)
    _check_gamma(gamma)
    if not 0 < forgetting <= 1:
        raise InputError(f"forgetting must be above 0 and at most 1, not {forgetting}")
    inverse, d = np.linalg.inv(r), _checked_shares(shares, len(h))
    v = d * h
    excitation = (np.vdot(h, v) + gamma) * (r + noise * np.diag(d)) + noise * np.outer(v, v.conj())
    trace = np.trace(inverse @ inverse @ excitation).real
    return float((1 - forgetting) / (2 * forgetting) * noise * trace)


def _check_real(equation: str, *arrays: Numbers) -> None:
    if any(map(np.iscomplexobj, arrays)):
        raise InputError(f"{equation} holds for real signals only")


def _checked_shares(shares: ArrayLike, taps: int) -> Reals:
    d = np.asarray(shares, dtype=np.float64)
    if d.shape not in ((), (1,), (taps,)) or not (np.isfinite(d) & (d >= 0)).all():
        raise InputError(f"shares must be one or {taps} numbers of 0 or more")
    return np.broadcast_to(d, taps)


def _as_numbers(values: ArrayLike) -> Numbers:
    return np.asarray(values, dtype=complex if np.iscomplexobj(values) else float)


def _check_gamma(gamma: float) -> None:
    if not 0 < gamma < math.inf:
        raise InputError(f"gamma must be a positive number, not {gamma}")


def _checked_covariance(covariance: ArrayLike, noise: float) -> Numbers:
    if not 0 <= noise < math.inf:
        raise InputError(f"noise must be a variance of 0 or more, not {noise}")
    r = _as_numbers(covariance)
    if r.ndim != 2 or r.shape[0] != r.shape[1] or r.size == 0:
        raise InputError(f"covariance must be a square matrix, not of shape {r.shape}")
    if not np.isfinite(r).all() or np.abs(r - r.conj().T).max() > 1e-9 * np.abs(r).max():
        raise InputError("covariance must be finite and symmetric")
    smallest = np.linalg.eigvalsh(r)[0]
    if smallest <= 0:
        raise InputError(f"covariance must be positive definite, but has eigenvalue {smallest:.3g}")
    return r


def _checked_problem(
    covariance: ArrayLike, system: ArrayLike, noise: float
) -> tuple[Numbers, Numbers]:
    r, h = _checked_covariance(covariance, noise), _as_numbers(system)
    if h.shape != (len(r),):
        raise InputError(f"system must have shape {(len(r),)} to match covariance, not {h.shape}")
    if not np.isfinite(h).all():
        raise InputError("system must be finite")
    return r, h
