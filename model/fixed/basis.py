"""The terms of a nonlinear basis, in integers. Each product is rounded to nearest and clipped."""

import numpy as np

from ..codes import Codes
from ..config import Config


def basis_terms(config: Config, x: Codes) -> Codes:
    """From x's parts, (n, parts), those of each term of `config.basis`: (n, terms, parts)."""
    assert config.basis
    word = config.sample_format

    def rounded(product: Codes, largest: int = word.max_code) -> Codes:
        nearest = (product + (1 << (word.fraction_bits - 1))) >> word.fraction_bits
        return np.asarray(np.clip(nearest, word.min_code, largest))

    # |x|² of a complex x reaches 2, so it has one more integer bit than a sample.
    power = rounded(np.sum(x * x, axis=1, keepdims=True), 2 * word.max_code + 1)
    terms = {
        "x": x,
        "conj": np.minimum(x * np.array([1, -1])[: config.parts], word.max_code),
        "x2": np.minimum(power, word.max_code),
    }
    for lower, higher in (("x", "x3"), ("x3", "x5"), ("x5", "x7")):
        terms[higher] = rounded(terms[lower] * power)
    return np.stack([terms[name] for name in config.basis], axis=1)
