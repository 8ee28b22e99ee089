"""The benchmark's baseline, a delayed LMS filter, as integer arithmetic.

w ← w + μ·e·x, where μ = 2^−step_shift, and an update takes effect `delay` samples late.
"""

import numpy as np

from ...model import Config
from ...model.codes import Codes
from ...model.jit import compiled

# The bits that an accumulator has below a weight's LSB.
SPARE_BITS = 12


def update_delay(taps: int) -> int:
    """The core's loop: two clocks to the products, their tree, four to the error, one more."""
    return 7 + (taps - 1).bit_length()


def increment_shift(config: Config, step_shift: int) -> int:
    """The bits dropped from e·x before an accumulator takes it."""
    product_bits = 2 * config.sample_format.fraction_bits
    return product_bits - config.weight_format.fraction_bits - SPARE_BITS + step_shift


def run_lms(
    config: Config, x: Codes, y: Codes, step_shift: int, delay: int | None = None
) -> tuple[Codes, Codes, Codes]:
    """The estimates, the errors and the (n, L) weights that each sample was filtered with.

    Of `config`, only the taps and the formats count. `delay` is by default the core's, at a
    sample every clock; 0 is the textbook filter.
    """
    delay = update_delay(config.taps) if delay is None else delay
    estimate, error = np.empty_like(y), np.empty_like(y)
    history = np.empty((len(y), config.taps), np.int64)
    padded = np.concatenate([np.zeros(config.taps - 1, np.int64), x])
    shifts = (config.weight_format.fraction_bits, increment_shift(config, step_shift))
    _run(padded, y, config.width, *shifts, delay, estimate, error, history)
    return estimate, error, history


@compiled
def _run(
    x: Codes,
    y: Codes,
    width: int,
    fraction_bits: int,
    dropped_bits: int,
    delay: int,
    estimate: Codes,
    error: Codes,
    history: Codes,
) -> None:
    taps = history.shape[1]
    accumulators = np.zeros(taps, np.int64)
    limit, half_range = 1 << (width - 1), 1 << (width + SPARE_BITS - 1)
    for n in range(len(y)):
        total = 1 << (fraction_bits - 1)
        for k in range(taps):
            history[n, k] = accumulators[k] >> SPARE_BITS
            total += history[n, k] * x[n + taps - 1 - k]
        estimate[n] = min(max(total >> fraction_bits, -limit), limit - 1)
        error[n] = min(max(y[n] - estimate[n], -limit), limit - 1)
        if n >= delay:
            for k in range(taps):
                increment = (error[n - delay] * x[n - delay + taps - 1 - k]) >> dropped_bits
                wrapped = (accumulators[k] + increment + half_range) & (2 * half_range - 1)
                accumulators[k] = wrapped - half_range
