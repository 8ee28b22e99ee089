"""Signals that break adaptive filters, as sample codes."""

from typing import NamedTuple

import numpy as np

from dcd_rtls.model import make_scenario, scenario_for
from dcd_rtls.model.regressor import at_the_taps, delayed, regressors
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
INTERRUPTIONS = ("pause", "noisy_pause", "payload", "jammer_on_x", "jammer_on_y")
PAUSE_FLOOR = 10 ** (-80 / 20)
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


class Interrupted(NamedTuple):
    """`is_off` marks the samples of the interruptions."""

    x: np.ndarray
    y: np.ndarray
    controls: dict
    is_off: np.ndarray


def interrupted(kind, config, lengths, seed):
    """A signal at −35 dBFS with 40 dB of SNR, for any core. `lengths` are on and off by turns.

    The interruption is one of `INTERRUPTIONS`, or None for the same signal without any:
        pause: x is zero, and y keeps its noise.
        noisy_pause: x is noise at `PAUSE_FLOOR`, which a gate should keep out.
        payload: y is junk, and `learn` is low.
        jammer_on_x: a tone 25 dB above the signal joins x, and passes through the system.
        jammer_on_y: the tone joins y alone, and `hold` is high.
    """
    rng, level = np.random.default_rng(seed), 10 ** (-35 / 20)
    is_off = np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
    count, shape = len(is_off), config.x_shape(len(is_off))

    def noise(rms, shape=count):
        parts = rng.standard_normal((config.parts, *np.atleast_1d(shape)))
        return rms * np.tensordot([1, 1j][: config.parts], parts, 1) / config.parts**0.5

    x, on_x, on_y = noise(level, shape), noise(level / 100, shape), noise(level / 100)
    tone = level * 10 ** (25 / 20) * np.exp(0.37j * np.arange(count))
    tone = is_off * (tone if config.complex else 2**0.5 * tone.real)
    if kind in ("pause", "noisy_pause"):
        x[is_off] = 0
        on_x[is_off] = noise(PAUSE_FLOOR * (kind == "noisy_pause"), shape)[is_off]
    elif kind == "jammer_on_x":
        x = (x.T + tone).T
    elif kind == "jammer_on_y":
        on_y += tone
    elif kind == "payload":
        on_y += is_off * noise(0.3)

    rows = regressors(*at_the_taps(config, x, on_y, codes=False))
    y = rows[:, : config.x_taps] @ scenario_for(config, 1).system[: config.x_taps] + on_y
    x = delayed(x + on_x, -config.delay)
    controls = {"payload": {"learn": ~is_off}, "jammer_on_y": {"hold": is_off}}.get(kind, {})
    codes = (config.sample_format.to_codes(signal, clip=True) for signal in (x, y))
    return Interrupted(*codes, controls, is_off)
