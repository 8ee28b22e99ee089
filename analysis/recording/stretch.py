"""Which part of a long recording to examine."""

import numpy as np

from ...model.codes import Numbers


def loudest_stretch(x: Numbers, samples: int) -> slice:
    """About where x has the most energy in that many samples; all of a shorter x."""
    starts = range(0, max(len(x) - samples, 0) + 1, max(samples // 4, 1))
    start = max(starts, key=lambda first: float(np.linalg.norm(x[first : first + samples])))
    return slice(start, min(start + samples, len(x)))
