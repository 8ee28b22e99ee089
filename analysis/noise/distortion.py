"""Tells distortion ahead of the system from noise on x, which the error's spectrum cannot.

Both put a term shaped like |H|² into the error. But Gaussian noise n on x obeys Stein's identity,
E[n·f(x)] = η·E[f′(x)], whatever the signal. So noise leaves the error uncorrelated with any f(x)
whose mean slope is 0, and distortion does not.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...model.codes import Numbers

# The levels, over x's RMS, at which a limiter is looked for.
_KNEES = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0)
_LEAST_PAST_A_KNEE = 10
_LOCAL_SAMPLES = 128
# A correlation counts once it is this many standard deviations above chance.
_SIGNIFICANT = 5.0


def distortion_power(x: Numbers, w: Numbers, error: Numbers) -> float:
    """The most of the error's power that one curve of x, passed through `w`, explains.

    `error` starts where the delay line of `w` is full. The result is 0 if chance could give it.
    """
    x = x - x.mean()
    linear = np.convolve(x, w, "valid").conj() * error
    most = 0.0
    for curve, slope in _curves(x):
        curve = curve - curve.mean()
        # The noise may vary with the level, as behind a gain control, so the mean is a local one.
        local_slope = uniform_filter1d(slope, _LOCAL_SAMPLES)[len(w) - 1 :]
        products = np.convolve(curve, w, "valid").conj() * error - local_slope * linear
        # The mean slope is itself an estimate, and a poor one for a knee that x seldom passes.
        chance = math.hypot(
            np.linalg.norm(products), abs(linear.mean()) * slope.std() * math.sqrt(len(x))
        )
        if abs(products.sum()) > _SIGNIFICANT * chance:
            # The weights take up whatever part of the curve is linear in x.
            bent = np.convolve(curve - x * np.vdot(x, curve) / np.vdot(x, x), w, "valid")
            most = max(most, abs(products.mean()) ** 2 / max(np.mean(np.abs(bent) ** 2), 1e-300))
    return float(most)


def _curves(x: Numbers) -> Iterator[tuple[Numbers, Numbers]]:
    """What a limiter cuts off, and what an I/Q imbalance or a rectifier adds; and their slopes."""
    size, is_complex = np.abs(x), np.iscomplexobj(x)
    for knee in np.sqrt(np.mean(size**2)) * np.array(_KNEES):
        kept = knee / np.maximum(size, knee)
        if np.count_nonzero(size > knee) >= _LEAST_PAST_A_KNEE:
            yield x * (1 - kept), (size > knee) * (1 - kept / 2 * is_complex)
    yield (x.conj(), np.zeros(len(x))) if is_complex else (size, np.sign(x))
