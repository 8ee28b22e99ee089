"""The stride and the memory that a signal needs, found in floating point.

The loss compares a core with floating point of the same stride and P, so it cannot see what those
two cost. Here they are compared with batch least squares on every sample.
"""

import math
from dataclasses import replace
from itertools import count, islice

from ...model import Config
from ...model.checks import MAX_STRIDE
from ..power import decibels, power
from ..recording.least_squares import (
    batch_errors,
    block_errors,
    error_power,
    least_squares_weights,
    spread_over,
)
from ..recording.recording import Recording

_STRIDES_TRIED = 3
# A stride that leaves this much more error than its neighbours has met a period of the signal.
_MEETS_A_PERIOD_DB = 1.0
_LONGER_MEMORIES = 3
_MEMORIES_SCORED = 6


def clear_stride(config: Config, recording: Recording) -> int:
    """The stride, or one of the next primes if its rows misrepresent the signal."""
    if config.stride == 1 or len(recording.y) < 2 * config.taps * config.stride:
        return config.stride
    primes = (n for n in count(config.stride) if all(n % k for k in range(2, math.isqrt(n) + 1)))
    strides = [n for n in islice(primes, _STRIDES_TRIED) if n <= MAX_STRIDE]
    fits = {n: least_squares_weights(recording.strided_moments(n)) for n in strides}
    errors = {n: decibels(error_power(recording.mean_moments, fits[n])) for n in strides}
    return next(n for n in strides if errors[n] <= min(errors.values()) + _MEETS_A_PERIOD_DB)


def long_enough_shift(config: Config, recording: Recording, loss_db: float) -> int:
    """The least P, from that of `config`, whose forgetting adds at most `loss_db` to the error."""
    most = min(config.forget_shift + _LONGER_MEMORIES, config.core.most["forget_shift"])
    for shift in range(config.forget_shift, most):
        # A short recording comes round within the memory, and then flatters the filter.
        in_theory = decibels(1 + config.taps / (2 << shift))
        trial = replace(config, forget_shift=shift, accumulator_width=None)
        if in_theory <= loss_db and _forgetting_loss_db(trial, recording) <= loss_db:
            return shift
    return most


def _forgetting_loss_db(config: Config, recording: Recording) -> float:
    played = recording.lasting((2 + _MEMORIES_SCORED) * config.memory, config.stride)
    at = spread_over(range(2 * config.memory, played.samples))
    at = at[played.teaches(config, at)]
    if not len(at):
        return 0.0
    running = block_errors(config, played, config.memory // 4, at)
    return decibels(power(running) / power(batch_errors(played, at)))
