"""What y holds that x does not explain, such as a second talker.

The error there is mostly the disturbance, and a filter that learns some of it seems to do well.
"""

import numpy as np
from scipy import ndimage

from ...model.codes import Codes, Numbers
from ..recording.least_squares import error_power, least_squares_weights
from ..recording.recording import Flags, Recording

_MOST_STRETCHES, _ROWS_A_TAP, _LEAST_ROWS = 256, 4, 64
# Fewer stretches may be those in which the system jumps.
_LEAST_SHARE, _LEAST_STRETCHES = 0.04, 3
_FAR = 10.0
# A stretch's own fit can imitate a vowel, so a disturbance is taken to last this much longer.
_NEAR_STRETCHES = 4
_FITTED_STRETCHES = 32


def disturbance(recording: Recording, at: Codes) -> Numbers:
    """At these samples: y less what the calm ones beside it predict, and 0 where it is calm."""
    found = np.zeros(len(at), recording.mean_moments.dtype)
    rows = max(_ROWS_A_TAP * recording.config.taps, _LEAST_ROWS)
    if (count := min(len(at) // rows, _MOST_STRETCHES)) <= _LEAST_STRETCHES:
        return found
    edges = np.arange(count + 1) * len(at) // count
    moments = np.array([recording.moments(part) for part in np.split(at, edges[1:-1])])
    is_disturbed = _is_disturbed(moments, recording.config.sample_format.lsb**2)
    calm = np.flatnonzero(~is_disturbed)
    for (spell,) in ndimage.find_objects(ndimage.label(is_disturbed)[0]) if len(calm) else ():
        nearest = calm[np.argsort(np.abs(calm - spell.start))[:_FITTED_STRETCHES]]
        weights = np.append(-least_squares_weights(moments[nearest].mean(axis=0)), 1)
        span = slice(edges[spell.start], edges[spell.stop])
        found[span] = np.concatenate([part @ weights for _, part in recording.chunks(at[span])])
    return found


def _is_disturbed(moments: Numbers, floor: float) -> Flags:
    """Each stretch gets its own least-squares fit, so a system that moves is no disturbance."""
    own, y = np.array([*map(error_power, moments)]) + floor, moments[:, -1, -1].real + floor
    # Distortion is loud only where y is, and noise is a large share of y only where y is quiet.
    is_clear = (own > _FAR * np.quantile(own, 0.25)) & (own / y > _FAR * np.quantile(own / y, 0.25))
    if is_clear.sum() < max(_LEAST_SHARE * len(own), _LEAST_STRETCHES):
        return np.zeros(len(own), bool)
    # A system may move too fast even for that, but then such fits gain much on a common one.
    if error_power(moments[is_clear].mean(axis=0)) > _FAR * own[is_clear].mean():
        return np.zeros(len(own), bool)
    return np.asarray(ndimage.binary_dilation(is_clear, iterations=_NEAR_STRETCHES))
