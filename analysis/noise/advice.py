"""Where the noise that a `Config` assumes is not the recording's, and what to give instead."""

import math

from ...model import Config
from ...signals.notes import Doubt
from ..design import memory_doubts
from .estimate import DISTORTED, Interval, NoiseEstimate

_LEAST_GAMMA, _MOST_GAMMA = 2.0**-8, 2.0**8

# A value this close to its interval does too little harm to speak of.
_HARMLESS = 10 ** (0.5 / 10)
_CAVEAT = "Distortion ahead of the system, such as clipping, can pass for noise on x."


def doubts(
    config: Config, noise: NoiseEstimate, *, least_squares: bool = False, from_sensors: bool = False
) -> list[Doubt]:
    """Their names are gamma, input_noise, distortion and memory.

    `from_sensors` says that `--x-noise` and `--y-noise` gave `config` its noise.
    """
    found = []
    # What is no more than the rounding of the samples says nothing of the sensors.
    is_rounding = max(span.high for span in noise.likely) < config.sample_format.lsb**2
    if not least_squares and not is_rounding and config.systems == 2:
        if noise.reason == DISTORTED:
            found.append(_DISTORTION_DOUBT)
        if config.algorithm == "rtls" and _contradicts(noise.possible.gamma, config.gamma):
            found.append(_gamma_doubt(config, noise, from_sensors))
        known = config.input_noise
        if known is not None and _contradicts(noise.possible.input_noise, known):
            found.append(_input_noise_doubt(known, noise, from_sensors))
    return found + memory_doubts(config)


def usable_gamma(gamma: float) -> float:
    """To three digits, and within the range of `Config`."""
    return min(max(float(f"{gamma:.3g}"), _LEAST_GAMMA), _MOST_GAMMA)


def span_text(interval: Interval) -> str:
    low, high = interval
    if low == 0:
        return f"below {high:.3g}"
    return f"above {low:.3g}" if high == math.inf else f"from {low:.3g} to {high:.3g}"


def may_be_clean(noise: NoiseEstimate) -> bool:
    """Whether the data show noise on y, and none on x."""
    low, high = noise.likely.gamma
    return low > 1 and high == math.inf


def _contradicts(possible: Interval, given: float) -> bool:
    return not possible.low / _HARMLESS <= given <= possible.high * _HARMLESS


_DISTORTION_DOUBT = Doubt(
    "distortion",
    "The error follows a curve of x, so the system distorts x, as by clipping it. The weights "
    "describe only the linear part. Distortion looks like noise on x, so the recording can "
    "neither give the noise nor check it.",
)


def _gamma_doubt(config: Config, noise: NoiseEstimate, from_sensors: bool) -> Doubt:
    effect = (
        "Too small a gamma inflates the weights, and can do worse than least squares."
        if config.gamma < noise.possible.gamma.low
        else f"Too large a gamma leaves some of the bias of least squares. {_CAVEAT}"
    )
    if from_sensors:
        remedy = "Check the sensors' noise that you gave."
    elif noise.gamma is not None:
        remedy = f"Use --gamma {usable_gamma(noise.gamma):g}."
    elif may_be_clean(noise):
        remedy = "Use --algorithm rls, which takes x as clean."
    else:
        remedy = "They cannot tell its value, so measure each sensor's noise."
    return Doubt(
        "gamma",
        f"The data contradict gamma {config.gamma:g}: they put it {span_text(noise.likely.gamma)}. "
        f"{effect} {remedy}",
    )


def _input_noise_doubt(given: float, noise: NoiseEstimate, from_sensors: bool) -> Doubt:
    if from_sensors:
        remedy = "Check the sensor's noise that you gave."
    elif noise.input_noise is not None and noise.input_noise >= 2**-32:
        remedy = f"Use --input-noise {noise.input_noise:.3g}."
    elif may_be_clean(noise):
        remedy = "Use --algorithm rls, which takes x as clean."
    else:
        remedy = "They cannot tell its value, so measure x's noise."
    caveat = f"{_CAVEAT} " * (given < noise.possible.input_noise.low)
    return Doubt(
        "input_noise",
        f"The data contradict input_noise {given:g}: they put it "
        f"{span_text(noise.likely.input_noise)}, where full scale is 1. {caveat}{remedy}",
    )
