"""Exact answers from a block of samples: what each recursion tends to.

Ψ is the sum of [x; y]* times [x; y]ᵀ, so that it holds Φ, z and τ. Nothing here is compiled.
"""

from collections.abc import Sequence

import numpy as np

from .codes import Numbers
from .config import Config
from .regressor import regressors

_CHUNK_VALUES = 1 << 20
# Eigenvalues this far below the largest are rounding noise.
_RESOLUTION = 1e-15


def moments(
    config: Config, x: Numbers, y: Numbers, begin: int, end: int, forgetting: float = 1.0
) -> Numbers:
    """What samples `begin` to `end` add to Ψ. As in the filter, delay lines must fill first."""
    total = np.zeros((config.taps + 1, config.taps + 1), np.result_type(x, y, float))
    chunk = _CHUNK_VALUES // config.taps
    for first in range(max(begin, config.filling_samples), end, chunk):
        oldest, last = max(first - config.taps, 0), min(first + chunk, end)
        window = regressors(config, x[oldest:last], y[oldest:last])[first - oldest :]
        rows = np.column_stack((window, y[first:last])).astype(total.dtype, copy=False)
        if forgetting < 1:
            rows *= (forgetting ** ((end - 1 - np.arange(first, last)) / 2))[:, np.newaxis]
        total += (rows.conj() if np.iscomplexobj(rows) else rows).T @ rows
    return total


def minor_vector(psi: Numbers, shares: Sequence[float], gamma: float) -> tuple[float, Numbers]:
    """The least c, and its v, in Ψv = c·diag(D, γ)·v. Total least squares has v along [w; −1].

    c estimates η, at the scale of Ψ. A share of 0 is a clean column.
    """
    scale = np.append(np.ones(len(shares)), gamma**-0.5)
    powers, directions = np.linalg.eigh(psi * np.outer(scale, scale))
    if min(shares) == max(shares) == 1:
        return max(float(powers[0]), 0.0), scale * directions[:, 0]
    # D may be singular, so whiten Ψ instead, and look for the largest 1/c.
    whitening = directions / np.sqrt(np.maximum(powers, max(_RESOLUTION * powers[-1], 1e-100)))
    reciprocals, mixes = np.linalg.eigh(whitening.conj().T * np.append(shares, 1.0) @ whitening)
    minor = whitening @ mixes[:, -1]
    return float(1 / reciprocals[-1]), scale * minor / np.linalg.norm(minor)
