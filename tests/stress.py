"""Signals that break adaptive filters, as sample codes for shift input."""

import numpy as np

from dcd_rtls.model import make_scenario
from dcd_rtls.model.scenario import default_system

STRESSES = (
    "silence",
    "noise_only",
    "dc",
    "tone",
    "top_rail",
    "bottom_rail",
    "opposite_rails",
    "alternating_rails",
    "one_lsb",
    "x_only",
    "y_only",
    "level_40_db_lower",
    "level_40_db_higher",
    "other_system",
)
LEVELS = {"level_40_db_lower": -60.0, "level_40_db_higher": -10.0}


def normal_level(stress):
    """The level in dBFS of the ordinary signal around a stress."""
    return -50.0 if stress == "level_40_db_higher" else -20.0


def ordinary(config, samples, seed, level=-20.0, noise=0.01, system=None):
    scenario = make_scenario(
        samples, taps=config.taps, input=config.input, noise=noise, seed=seed, system=system
    )
    return scenario.codes(config, level)


def stress_signal(stress, config, samples, seed):
    """x and y codes. For vector input, the regressor is a window sliding over x."""
    word = config.sample_format
    rng = np.random.default_rng(seed)
    n = np.arange(samples)
    zeros = np.zeros(samples, np.int64)

    def noise(rms):
        return word.to_codes(rms * rng.standard_normal(samples), clip=True)

    def through_system(x):
        return word.to_codes(x), word.to_codes(
            np.convolve(x, default_system(config.taps))[:samples], clip=True
        )

    if stress == "other_system":
        return ordinary(config, samples, seed, system=-default_system(config.taps)[::-1])
    if stress in LEVELS:
        return ordinary(config, samples, seed, LEVELS[stress])
    rails = np.where(n % 2, word.min_code, word.max_code)
    x, y = {
        "silence": lambda: (zeros, zeros),
        "noise_only": lambda: (noise(0.01), noise(0.01)),
        "dc": lambda: through_system(np.full(samples, 0.3)),
        "tone": lambda: through_system(0.3 * np.sin(0.37 * n)),
        "top_rail": lambda: (zeros + word.max_code,) * 2,
        "bottom_rail": lambda: (zeros + word.min_code,) * 2,
        "opposite_rails": lambda: (zeros + word.min_code, zeros + word.max_code),
        "alternating_rails": lambda: (rails, rails),
        "one_lsb": lambda: (rng.choice([-1, 1], samples), rng.choice([-1, 1], samples)),
        "x_only": lambda: (noise(0.1), zeros),
        "y_only": lambda: (zeros, noise(0.1)),
    }[stress]()
    if config.input == "vector":
        padded = np.concatenate([np.zeros(config.taps - 1, np.int64), x])
        x = np.lib.stride_tricks.sliding_window_view(padded, config.taps)[:, ::-1]
    return x, y
