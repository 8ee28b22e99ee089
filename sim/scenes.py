"""The scenes of the delivered vectors: short signals, each aimed at some rare paths of a core.

An ordinary signal tries neither the ends of a word nor the guard, however long it lasts. The
statistics forget slowly, but a louder signal soon outweighs a fainter one. So the level rises from
one scene to the next, and a reset comes before it falls. `make mutants` measures the result.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ..model import Config, scenario_for
from ..model.codes import Codes, Numbers, from_parts
from ..model.regressor import exact_terms
from ..model.scenario import Reals


@dataclass(frozen=True)
class Scene:
    """A stretch of x and y.

    Attributes:
        shape: of x. An "ordinary" scene keeps the x and y of the built-in scenario.
        loudness: x's peak, on a scale of decibels from 0, the faintest that the statistics notice
            in a scene, to 1, which is full scale. Beyond that, x clips.
        gain: the largest weight that relates y to x, over the core's `weight_range`.
        noise: the peak of the noise on y, over x's peak.
        equal_weights: whether all weights are alike, so that a constant x adds them up.
        controls: the controls that are set; γ and η as a multiple of the core's own.
        resets: whether the core is reset first.
    """

    shape: Literal["ordinary", "noise", "binary", "tone", "constant", "silence"]
    loudness: float = 0.0
    gain: float = 0.0
    noise: float = 0.0
    equal_weights: bool = False
    controls: Mapping[str, float] = field(default_factory=dict)
    resets: bool = False


def _noise_times(factor: float) -> dict[str, float]:
    return {"gamma": factor, "input_noise": 1 / factor if factor else 0}


# A line-rate core has room for about the first 20. It publishes a solve one block
# late, so the last scene before a reset tries only its filter.
SCENES = (
    # Ordinary use, then a jammer and an overload. A line-rate core gets the third to the fifth
    # scene with no gap, and writing to a register would make one, so their controls agree.
    Scene("ordinary"),
    Scene("ordinary", controls={"hold": 1}),
    Scene("ordinary", controls=_noise_times(1.5)),
    Scene("tone", 0.8, 0.35, 0.2, controls=_noise_times(1.5)),
    Scene("noise", 1.3, 0.35, 0.1, controls=_noise_times(1.5)),
    Scene("noise", 1.3, 0.35, 0.1, controls={"least_squares": 1}),
    Scene("noise", 1.3, -0.3, 1),
    # No denominator. Then faint bursts around a pause, where the statistics' lowest bits count.
    Scene("noise", 0, controls=_noise_times(0), resets=True),
    Scene("noise", 0.2, 0.3, 0.1),
    Scene("silence", 0.5, noise=1, controls={"learn": 1}),
    Scene("noise", 0.3, 0.3, 0.5, controls=_noise_times(2**8)),
    # Weights out of range, and then the largest estimate, against a y of the other sign.
    Scene("noise", 0.5, 3, 0.5),
    Scene("noise", 0.7, 3, 2, controls=_noise_times(0)),
    Scene("binary", 1.3, -1),
    # No y. Then tiny weights, which need the finest steps, and which a small γ lets run away.
    Scene("binary", 1, resets=True),
    *[Scene("binary", 1, 2**-10, 2**-5, controls=_noise_times(2**-13))] * 4,
    Scene("constant", 1.3, 1),
    # No x. Then y has little to do with x, until the guard can let go again.
    Scene("noise", -2, resets=True),
    Scene("noise", 0.5, 2**-9, 0.05, controls=_noise_times(2**-10)),
    Scene("noise", 0.5, 2**-6, 0.5, controls=_noise_times(2**-4)),
    Scene("noise", 0.6, 0.02, 3),
    Scene("noise", 1.2, 0.3, 0.01),
    # Powers of two tie in the solver's comparisons. Then every weight goes to its limit.
    Scene("binary", 0.6, 0.25, equal_weights=True, resets=True),
    Scene("binary", 0.7, -2, equal_weights=True),
    Scene("constant", 1.3, 1, equal_weights=True),
)


def signals_of(
    scene: Scene, config: Config, count: int, system: Numbers, rng: np.random.Generator
) -> tuple[Numbers, Numbers]:
    """x and y as codes, for a scene that is not ordinary. `system` is from `draw_system`."""
    word, shape = config.sample_format, config.x_shape(count)
    peak = _faintest_peak(config, count) ** (1 - scene.loudness)
    parts: Numbers = rng.uniform(-1, 1, (*shape, config.parts))
    if scene.shape == "silence":
        wave = from_parts(_under_the_gate(config, parts)) * word.lsb
    elif scene.shape == "noise":
        wave = peak * from_parts(parts)
    elif scene.shape == "binary":
        wave = peak * from_parts(np.sign(parts))
    elif scene.shape == "constant":
        wave = np.full(shape, peak * from_parts(np.sign(parts)).flat[0])
    else:
        phases = np.add.outer(rng.uniform(0.3, 2.8) * np.arange(count), np.arange(config.inputs))
        tone = peak * np.exp(1j * phases).reshape(shape)
        wave = tone if config.complex else tone.real
    x = word.to_codes(wave, clip=True)

    y = _response(config, x * word.lsb, np.ones_like(system) if scene.equal_weights else system)
    on_y: Numbers = rng.uniform(-1, 1, (config.outputs, count, config.parts))
    noise = scene.noise * peak * from_parts(on_y)
    if scene.shape == "silence" and config.gate is None:
        # It grows until the skipping starts, so that there is a τ to restore.
        noise *= np.minimum(np.arange(count) / samples_to_skip_silence(config), 1) ** 6
    y = (scene.gain * config.weight_range * y + noise).T
    if config.outputs > 1 and scene.loudness <= 1 and not scene.equal_weights:
        # Each output has its turn as the loudest, but what tries the limits strikes them all.
        y *= 0.2 ** (rng.permutation(config.outputs) % 4)
    return x, word.to_codes(y.reshape(config.y_shape(count)), clip=True)


def _response(config: Config, x: Numbers, system: Numbers) -> Numbers:
    """A row for each output."""
    lines = (exact_terms(config, x) if config.has_basis else x.reshape(len(x), -1)).T
    cuts = np.cumsum([line.taps for line in config.delay_lines])[:-1]
    by_output = [zip(lines, np.split(weights, cuts), strict=True) for weights in system]
    return np.array([sum(np.convolve(*pair)[: len(x)] for pair in pairs) for pairs in by_output])


def samples_to_skip_silence(config: Config) -> int:
    """The least silent scene in which the core skips a few samples."""
    return (config.silence_wait + 2 if config.silence_wait else 3 * config.line_taps) + 8


def _under_the_gate(config: Config, parts: Reals) -> Codes:
    """Noise that mostly lies on the gate's very level. Twice, a part passes it by one LSB."""
    codes = np.rint(np.clip(4 * parts, -1, 1) * config.gate_code).astype(np.int64)
    if config.gate is not None:
        rows, step = codes.reshape(len(codes), -1), config.line_taps + 1
        rows[step : step + 1, 0] = config.gate_code + 1
        rows[2 * step : 2 * step + 1, -1] = -config.gate_code - 1
    return codes


def ordinary_system(config: Config) -> Numbers:
    """That of the built-in scenario, in the form of `draw_system`."""
    weights = scenario_for(config, 1).system.reshape(config.outputs, -1)[:, : config.x_taps]
    return np.asarray(weights / np.abs(weights).max())


def draw_system(config: Config, rng: np.random.Generator) -> Numbers:
    """A row of weights for each output, on the taps that x feeds. The largest part is ±1."""
    parts = rng.uniform(-1, 1, (config.outputs, config.x_taps, config.parts))
    return from_parts(parts / np.abs(parts).max())


def _faintest_peak(config: Config, count: int) -> float:
    """Noise of this peak adds as much to Φ in `count` samples as Φ holds after a reset."""
    start = config.accumulator_format.lsb * 4**config.forget_shift
    peak = math.sqrt(3 * start * config.stride / count)
    least = 4 * config.sample_format.lsb * (1 + config.gate_code)
    return min(max(peak, least), 0.25)
