"""What a recording says of the noise on x and on y."""

from .estimate import (
    ANYTHING,
    DISTORTED,
    MOST_SAMPLES,
    WIDEST_INTERVAL_DB,
    Interval,
    NoiseEstimate,
    NoiseRange,
    estimate_noise,
    shows_noise,
)

__all__ = [
    "ANYTHING",
    "DISTORTED",
    "MOST_SAMPLES",
    "WIDEST_INTERVAL_DB",
    "Interval",
    "NoiseEstimate",
    "NoiseRange",
    "estimate_noise",
    "shows_noise",
]
