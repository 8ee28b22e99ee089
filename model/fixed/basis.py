"""The sources of a basis, in integers. Each product is rounded to nearest and clipped."""

import numpy as np

from ..codes import Codes, Numbers
from ..config import Config
from ..terms import CONSTANT, ODD_SIGNALS, Source


def delayed(signal: Numbers, samples: int) -> Numbers:
    """The signal that many samples later, with zeros before it; as it is for none or fewer."""
    if samples <= 0:
        return signal
    zeros = np.zeros_like(signal[:samples])
    return np.concatenate([zeros, signal[: len(signal) - len(zeros)]])


def basis_terms(config: Config, x: Codes) -> Codes:
    """From x's parts, (n, parts), what enters each of `config.delay_lines`: (n, lines, parts)."""
    word = config.sample_format

    def rounded(product: Codes, largest: int = word.max_code) -> Codes:
        nearest = (product + (1 << (word.fraction_bits - 1))) >> word.fraction_bits
        return np.asarray(np.clip(nearest, word.min_code, largest))

    # |x|² of a complex x reaches 2, so it has one more integer bit than a sample.
    power = rounded(np.sum(x * x, axis=1, keepdims=True), 2 * word.max_code + 1)

    def computed(source: Source) -> Codes:
        if source == CONSTANT:
            return np.broadcast_to([config.constant_code, 0][: config.parts], x.shape)
        if source.name == "conj":
            return np.asarray(np.minimum(x * np.array([1, -1]), word.max_code))
        if source.name == "x2":
            return np.minimum(power, word.max_code)
        signal, envelope = x, delayed(power, source.envelope_lag)
        for _ in range(ODD_SIGNALS.index(source.name)):
            signal = rounded(signal * envelope)
        return signal

    signals = {source: computed(source) for source in config.sources}
    return np.stack([delayed(signals[line.source], line.first) for line in config.delay_lines], 1)
