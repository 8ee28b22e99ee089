"""The stride and the memory that a signal needs.

A loss compares a core with floating point of the same stride and P, so it cannot see what those
two cost.
"""

from dataclasses import replace
from itertools import count, islice

from ...model import Config
from ...model.checks import MAX_STRIDE
from ..design import is_prime
from ..power import decibels, power
from ..recording.least_squares import (
    batch_errors,
    block_errors,
    error_power,
    least_squares_weights,
    spread_over,
)
from ..recording.recording import Recording
from .error_left import ErrorLeft, system_moves
from .judge import SETTLINGS_A_TRIAL
from .loss import roomiest

LEAST_FORGET_SHIFT = 4
_STRIDES_TRIED = 3
# A stride that leaves this much more error than its neighbours has met a period of the signal.
_MEETS_A_PERIOD_DB = 1.0
_LONGER_MEMORIES = 3
_MEMORIES_SCORED = 6


def clear_stride(stride: int, recording: Recording) -> int:
    """The stride, or one of the next primes if its rows misrepresent the signal."""
    if stride == 1 or len(recording.y) < 2 * recording.config.taps * stride:
        return stride
    primes = [n for n in islice(filter(is_prime, count(stride)), _STRIDES_TRIED) if n <= MAX_STRIDE]
    output = recording.outputs[0] if recording.config.outputs > 1 else recording
    fits = {n: least_squares_weights(output.strided_moments(n)) for n in primes}
    errors = {n: decibels(error_power(output.mean_moments, fits[n])) for n in primes}
    return next(n for n in primes if errors[n] <= min(errors.values()) + _MEETS_A_PERIOD_DB)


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


def tracking_shift(config: Config, recording: Recording, loss_db: float) -> int:
    """The P of `config`, unless the system moves and a shorter memory leaves less error."""
    if not recording.hides_y and not system_moves(recording):
        return config.forget_shift
    judge = ErrorLeft(recording, recording.samples // SETTLINGS_A_TRIAL)
    roomy = roomiest(config, min(2 * config.weight_range, 256))
    shifts = range(config.forget_shift, LEAST_FORGET_SHIFT - 1, -1)
    errors = {shift: judge.of(replace(roomy, forget_shift=shift)).rank_db for shift in shifts}
    return next(shift for shift in shifts if errors[shift] <= min(errors.values()) + loss_db)


def _forgetting_loss_db(config: Config, recording: Recording) -> float:
    played = recording.lasting((2 + _MEMORIES_SCORED) * config.memory, config.stride)
    at = spread_over(range(2 * config.memory, played.samples))
    at = at[played.teaches(config, at)]
    if not len(at):
        return 0.0
    running = block_errors(config, played, config.memory // 4, at)
    return decibels(power(running) / power(batch_errors(played, at)))
