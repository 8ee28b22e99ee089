"""The regressor that the filter sees at each sample, for analyses that work on whole signals."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .codes import Numbers, from_parts, to_parts
from .config import Config
from .fixed.basis import basis_terms, delayed
from .terms import CONSTANT_VALUE, ODD_SIGNALS, Source

__all__ = ["at_the_taps", "delay_line", "delayed", "exact_terms", "regressors"]


def delay_line(signal: Numbers, taps: int) -> Numbers:
    """A read-only (n, taps) view whose row n is signal[n], signal[n−1] …, with zeros before."""
    padded = np.concatenate([np.zeros(taps, signal.dtype), signal])
    return sliding_window_view(padded, taps)[1:, ::-1]


def exact_terms(config: Config, x: Numbers) -> Numbers:
    """(n, lines): what enters each line of a basis, from values whose full scale is 1."""

    def computed(source: Source) -> Numbers:
        if source.name in ODD_SIGNALS:
            envelope = delayed(np.abs(x), source.envelope_lag)
            return np.asarray(x * envelope ** (2 * ODD_SIGNALS.index(source.name)))
        return {"1": np.full_like(x, CONSTANT_VALUE), "conj": x.conj(), "x2": x * x}[source.name]

    signals = {source: computed(source) for source in config.sources}
    return np.column_stack([delayed(signals[s], first) for s, first, _ in config.delay_lines])


def at_the_taps(
    config: Config, x: Numbers, y: Numbers, *, codes: bool = True
) -> tuple[Config, Numbers, Numbers]:
    """The signals after `delay` and any basis, and the `Config` that filters them without those.

    Codes give the terms bit for bit. Otherwise x holds values, and the terms are exact. Listed
    `terms` become vector input.
    """
    x, y = delayed(x, config.delay), delayed(y, -config.delay)
    if not config.has_basis:
        return replace(config, delay=0) if config.delay else config, x, y
    if codes:
        parts = to_parts("x", x, config.sample_format, x.shape, config.parts)
        x = from_parts(basis_terms(config, parts))
    else:
        x = exact_terms(config, x)
    if config.terms:
        noises = config.noise_shares[: config.x_taps]
        plain = replace(config, delay=0, terms=None, input="vector", tap_noise=noises)
        return plain, _through_lines(config, x), y
    plain = replace(config, delay=0, basis=None, inputs=config.lines)
    return plain, x.reshape(plain.x_shape(len(x))), y


def _through_lines(config: Config, entering: Numbers) -> Numbers:
    pairs = zip(np.atleast_2d(entering.T), config.delay_lines, strict=True)
    lines = [delay_line(column, line.taps) for column, line in pairs]
    return np.hstack(lines) if lines[1:] else lines[0]


def regressors(config: Config, x: Numbers, y: Numbers) -> Numbers:
    """(n, L), for a `Config` and signals that are `at_the_taps`.

    The filter leaves the first `filling_samples` rows, by its own `Config`, out of its statistics.
    """
    if config.delay or config.has_basis:
        raise ValueError("apply the delay and the basis first, with at_the_taps")
    rows = x if config.input == "vector" else _through_lines(config, x)
    if config.feedback:
        return np.hstack([rows, delay_line(y, config.feedback + 1)[:, 1:]])
    return rows
