"""Where a `Config` does not suit the recording, and what to give instead."""

import math

from ..model import Config
from ..signals.notes import Doubt
from .noise import Interval, NoiseEstimate
from .trace import startup_samples

_LEAST_GAMMA, _MOST_GAMMA = 2.0**-8, 2.0**8

# A value this close to its interval does too little harm to speak of.
_HARMLESS = 10 ** (0.5 / 10)
# With fewer samples of memory for each tap, the weights' scatter outweighs any bias.
_LEAST_MEMORY_A_TAP = 8
_ADVISED_MEMORY_A_TAP = 32
_MOST_UPDATES = 64


def doubts(config: Config, noise: NoiseEstimate, *, least_squares: bool = False) -> list[Doubt]:
    """Their names are gamma, input_noise and memory."""
    found = []
    # What is no more than the rounding of the samples says nothing of the sensors.
    is_rounding = max(span.high for span in noise.likely) < config.sample_format.lsb**2
    if not least_squares and not is_rounding:
        if config.algorithm == "rtls" and _contradicts(noise.possible.gamma, config.gamma):
            found.append(_gamma_doubt(config, noise))
        known = config.input_noise
        if known is not None and _contradicts(noise.possible.input_noise, known):
            found.append(_input_noise_doubt(known, noise))
    if 1 << config.forget_shift < _LEAST_MEMORY_A_TAP * config.taps:
        found.append(_memory_doubt(config))
    return found


def block_doubts(config: Config, samples: int) -> list[Doubt]:
    """Why a line-rate core's last weights may not have settled. The names are updates and short."""
    found = []
    if config.block > 1 and config.updates < min(config.taps, _MOST_UPDATES):
        found.append(_updates_doubt(config))
    if config.block > 1 and samples < startup_samples(config):
        found.append(_short_doubt(config, samples))
    return found


def usable_gamma(gamma: float) -> float:
    """To three digits, and within the range of `Config`."""
    return min(max(float(f"{gamma:.3g}"), _LEAST_GAMMA), _MOST_GAMMA)


def span_text(interval: Interval) -> str:
    low, high = interval
    if low == 0:
        return f"below {high:.3g}"
    return f"above {low:.3g}" if high == math.inf else f"from {low:.3g} to {high:.3g}"


def gamma_remedy(noise: NoiseEstimate) -> str | None:
    """The option that the data support. Of a wide interval, the top is the safe end."""
    low, high = noise.likely.gamma
    if noise.gamma is not None:
        return f"--gamma {usable_gamma(noise.gamma):g}"
    if high < math.inf:
        return f"--gamma {usable_gamma(high):g}, since too large a gamma is the safer mistake"
    return "--algorithm rls, which takes x as clean" if low > 0 else None


def _contradicts(possible: Interval, given: float) -> bool:
    return not possible.low / _HARMLESS <= given <= possible.high * _HARMLESS


def _gamma_doubt(config: Config, noise: NoiseEstimate) -> Doubt:
    effect = (
        "Too small a gamma inflates the weights, and can do worse than least squares."
        if config.gamma < noise.possible.gamma.low
        else "Too large a gamma leaves some of the bias of least squares."
    )
    return Doubt(
        "gamma",
        f"The data contradict gamma {config.gamma:g}: they put it {span_text(noise.likely.gamma)}. "
        f"{effect} Use {gamma_remedy(noise)}.",
    )


def _input_noise_doubt(given: float, noise: NoiseEstimate) -> Doubt:
    safe = noise.input_noise or noise.likely.input_noise.low
    remedy = f"--input-noise {safe:.3g}" if safe >= 2**-32 else "--algorithm rls"
    return Doubt(
        "input_noise",
        f"The data contradict input_noise {given:g}: they put it "
        f"{span_text(noise.likely.input_noise)}, where full scale is 1. Use {remedy}.",
    )


def _memory_doubt(config: Config) -> Doubt:
    advised = math.ceil(math.log2(_ADVISED_MEMORY_A_TAP * config.taps))
    rival = "" if config.algorithm == "rls" else ", and removing their bias can make them worse"
    return Doubt(
        "memory",
        f"The filter remembers {1 << config.forget_shift:,} samples, which is too few for "
        f"{config.taps} taps: the weights scatter{rival}. Use --forget-shift {advised} or more.",
    )


def _updates_doubt(config: Config) -> Doubt:
    advised = min(2 * config.taps * config.parts, _MOST_UPDATES)
    return Doubt(
        "updates",
        f"Each block moves at most {config.updates} of the {config.taps} weights, so they will be "
        f"slow to settle. Use --updates {advised}, or let `dcd-rtls tune` choose.",
    )


def _short_doubt(config: Config, samples: int) -> Doubt:
    state = "are still 0" if samples < 2 * config.block else "have had no time to settle"
    return Doubt(
        "short",
        f"After {samples:,} samples in blocks of {config.block:,}, the weights {state}. "
        "Give a longer signal or a shorter --block.",
    )
