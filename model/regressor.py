"""The regressor that the filter sees at each sample, for analyses that work on whole signals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .codes import Numbers
from .config import Config


def delay_line(signal: Numbers, taps: int) -> Numbers:
    """A read-only (n, taps) view whose row n is signal[n], signal[n−1] …, with zeros before."""
    padded = np.concatenate([np.zeros(taps, signal.dtype), signal])
    return sliding_window_view(padded, taps)[1:, ::-1]


def regressors(config: Config, x: Numbers, y: Numbers) -> Numbers:
    """(n, L). The filter leaves the first `config.filling_samples` rows out of its statistics."""
    rows = delay_line(x, config.x_taps) if config.input == "shift" else x
    if not config.feedback:
        return rows
    return np.hstack([rows, delay_line(y, config.feedback + 1)[:, 1:]])
