"""What `auto` chooses for a block and for a stride.

Both decide the output bits, so these values are a promise: the formulas here are frozen, and do not
follow the RTL. A test checks that the RTL's schedule fits in the clocks that they allow it.
"""

import math
from dataclasses import replace
from itertools import count

from ..common.errors import ConfigError
from .config import Config
from .cores import LINE_RATE

# The allowance for the multiplexers and RAMs that shared multipliers need.
_SHARING_CLOCKS = 16


def least_block(
    config: Config, lanes: int = 1, clocks_per_sample: int = 1, samples_per_clock: int = 1
) -> int:
    """What `auto` chooses: a block in which every release's solver finishes."""
    check_lanes(config, lanes)
    check_line_rate_taps(config)
    if not config.adapts:
        return max(samples_per_clock, 2)
    config = replace(config, block=2)
    clocks = _solve_clocks(config, lanes) * config.outputs * config.solve_rounds
    if clocks_per_sample > 1 or not config.shifts_phi:
        row_clocks = config.stride * clocks_per_sample // samples_per_clock
        clocks += _SHARING_CLOCKS + min(_products(config), row_clocks)
        clocks += min(config.taps, clocks_per_sample)
    samples = -(-clocks // clocks_per_sample) * samples_per_clock
    # A shifted Φ is recorded over a block's last L samples, which must come after the solve.
    is_tight = clocks_per_sample > 1 or config.outputs > 1
    return max(samples + config.taps * (config.shifts_phi and is_tight), 2)


def with_auto_block(
    config: Config, lanes: int = 1, clocks_per_sample: int = 1, samples_per_clock: int = 1
) -> Config:
    return replace(config, block=least_block(config, lanes, clocks_per_sample, samples_per_clock))


def auto_stride(config: Config, clocks_per_sample: int = 1, samples_per_clock: int = 1) -> int:
    """The least prime for which the statistics need one multiplier, or one complex one.

    A prime keeps clear of the frames and repeated waveforms of a signal.
    """
    least = -(-triangle_products(config) // clocks_per_sample) * samples_per_clock
    return next(n for n in count(max(least, 2)) if all(n % k for k in range(2, math.isqrt(n) + 1)))


def check_lanes(config: Config, lanes: int) -> None:
    if lanes < 1 or config.taps % lanes:
        divisors = [str(k) for k in range(1, config.taps + 1) if config.taps % k == 0]
        raise ConfigError(
            f"lanes must divide taps ({config.taps}), and {lanes} does not; "
            f"these work: {', '.join(divisors)}"
        )


def check_line_rate_taps(config: Config) -> None:
    if config.taps > (most := LINE_RATE.most["taps"]):
        way_out = "Leave out block" if config.adapts else "Give 1 or more updates, and no block,"
        raise ConfigError(
            f"the line-rate core takes taps up to {most}, not {config.taps}. "
            f"{way_out} for the folded core"
        )


def triangle_products(config: Config) -> int:
    """Of Φ's triangle, and each output's z and τ. τ counts whether or not the algorithm has it."""
    return (config.taps + 1) * (config.taps + 2 * config.outputs) // 2


def _products(config: Config) -> int:
    first_column = config.taps + (config.taps + 1) * config.outputs
    return first_column if config.shifts_phi else triangle_products(config)


def _solve_clocks(config: Config, lanes: int) -> int:
    """From a block's last sample to its weights, with a multiplier for each product."""

    def depth(leaves: int) -> int:
        return (leaves - 1).bit_length()

    size = config.taps * config.parts
    rows = size + (config.algorithm == "rtls")
    passes = config.systems * -(-rows // lanes)
    step = depth(max(len(config.step_exponents), 2))
    update = max(passes, size // lanes + depth(lanes) + step + 7)
    statistics = config.taps + depth(config.taps) + 4 * config.parts + 5
    snapshot = (size + config.systems + 2) * rows + -(-depth(size + rows) // 5) + 9
    solver = size * max(passes, 3) + (config.updates + 1) * update
    if config.loading is not None:
        solver += update + size
    weights = {
        "rls": size + 1,
        "rtls": 2 * size + config.width + 20,
        "bcrls": 2 * size + config.accumulator_format.width + 28,
    }
    return statistics + snapshot + solver + weights[config.algorithm]
