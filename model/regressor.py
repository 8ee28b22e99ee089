"""The regressor that the filter sees at each sample, for analyses that work on whole signals."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .codes import Numbers, from_parts, to_parts
from .config import Config
from .fixed.basis import basis_terms


def delay_line(signal: Numbers, taps: int) -> Numbers:
    """A read-only (n, taps) view whose row n is signal[n], signal[n−1] …, with zeros before."""
    padded = np.concatenate([np.zeros(taps, signal.dtype), signal])
    return sliding_window_view(padded, taps)[1:, ::-1]


def delayed(signal: Numbers, samples: int) -> Numbers:
    """The signal that many samples later, with zeros before it; as it is for none or fewer."""
    if samples <= 0:
        return signal
    zeros = np.zeros_like(signal[:samples])
    return np.concatenate([zeros, signal[: len(signal) - len(zeros)]])


def exact_terms(config: Config, x: Numbers) -> Numbers:
    """(n, terms): the basis of values whose full scale is 1, without rounding."""
    assert config.basis
    size = np.abs(x)
    odd = {"x": x, "x3": x * size**2, "x5": x * size**4, "x7": x * size**6}
    terms = odd | {"conj": x.conj(), "x2": x * x}
    return np.column_stack([terms[name] for name in config.basis])


def at_the_taps(
    config: Config, x: Numbers, y: Numbers, *, codes: bool = True
) -> tuple[Config, Numbers, Numbers]:
    """The signals after `delay` and `basis`, and the `Config` that filters them without those.

    Codes give the terms bit for bit. Otherwise x holds values, and the terms are exact.
    """
    x, y = delayed(x, config.delay), delayed(y, -config.delay)
    if not config.basis:
        return replace(config, delay=0) if config.delay else config, x, y
    if codes:
        parts = to_parts("x", x, config.sample_format, x.shape, config.parts)
        x = from_parts(basis_terms(config, parts))
    else:
        x = exact_terms(config, x)
    plain = replace(config, delay=0, basis=None, inputs=config.lines)
    return plain, x.reshape(plain.x_shape(len(x))), y


def regressors(config: Config, x: Numbers, y: Numbers) -> Numbers:
    """(n, L), for a `Config` and signals that are `at_the_taps`.

    The filter leaves the first `config.filling_samples` rows out of its statistics.
    """
    if config.delay or config.basis:
        raise ValueError("apply the delay and the basis first, with at_the_taps")
    if config.input == "vector":
        lines = [x]
    else:
        lines = [delay_line(column, config.line_taps) for column in np.atleast_2d(x.T)]
    if config.feedback:
        lines.append(delay_line(y, config.feedback + 1)[:, 1:])
    return np.hstack(lines) if lines[1:] else lines[0]
