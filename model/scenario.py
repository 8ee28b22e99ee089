"""Seeded system-identification signals with noise on both the input and the output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from .codes import Numbers
from .config import Config
from .regressor import at_the_taps, delayed, regressors
from .terms import CONSTANT

Reals = NDArray[np.float64]
Codes = NDArray[np.int64]

PAPER_SYSTEM = (-0.019, -0.213, -0.600, 0.235, 0.574, 0.377, -0.056, -0.254)
DEFAULT_LEVEL_DBFS = -20.0
_BASIS_PEAK = 0.95


@dataclass(frozen=True)
class Scenario:
    """Noisy signals in the paper's units, where the clean input has a variance near 1.

    `x` is (n,), or has a column for each input; `system` is the true h. With several outputs,
    `y` has a column for each, and `system` a row.
    """

    x: Numbers
    y: Numbers
    system: Numbers

    def codes(
        self, config: Config, level_dbfs: float = DEFAULT_LEVEL_DBFS
    ) -> tuple[Numbers, Numbers]:
        """x and y as an ADC would give them, with unit variance at `level_dbfs`. Peaks clip."""
        gain = 10 ** (level_dbfs / 20)
        to_codes = config.sample_format.to_codes
        return to_codes(self.x * gain, clip=True), to_codes(self.y * gain, clip=True)


def default_system(taps: int) -> Reals:
    """The paper's h at 8 taps; otherwise a fixed decaying response of unit norm."""
    if taps == len(PAPER_SYSTEM):
        return np.array(PAPER_SYSTEM)
    system = np.random.default_rng(taps).standard_normal(taps) * np.exp(-3 * np.arange(taps) / taps)
    return np.asarray(system / np.linalg.norm(system))


def paper_covariance() -> Reals:
    """An 8×8 R as the paper describes its own: eigenvalues from 0.2 to 1.8, tr R⁻¹ = 12.82."""
    eigenvalues = np.array([0.2, 0.0, 0.7, 0.9, 1.1, 1.3, 1.55, 1.8])
    eigenvalues[1] = 1 / (12.82 - np.sum(1 / np.delete(eigenvalues, 1)))
    rotation, triangle = np.linalg.qr(np.random.default_rng(0).standard_normal((8, 8)))
    rotation = rotation * np.sign(np.diag(triangle))
    return np.asarray(rotation @ np.diag(eigenvalues) @ rotation.T)


def make_scenario(
    samples: int,
    *,
    taps: int = 8,
    input: Literal["shift", "vector"] = "shift",
    noise: float = 0.1,
    gamma: float = 1.0,
    seed: int | np.random.SeedSequence = 0,
    system: ArrayLike | None = None,
    feedback: int = 0,
    tap_noise: Sequence[float] = (1.0,),
    complex: bool = False,
) -> Scenario:
    """Gaussian input through `system`; noise of variance η = `noise` on x and γη on y.

    Real input is white, but for vector input at 8 taps, which is the paper's scenario. Complex
    input has a lopsided spectrum. A given `system` sets the number of taps. The last three
    arguments are those of `Config`; shift input is one signal, and has the largest share of noise.
    """
    if samples < 1:
        raise InputError(f"samples must be at least 1, not {samples}")
    _check_noise(noise)
    given = None if system is None else np.asarray(system) * 1.0
    complex = complex or (given is not None and np.iscomplexobj(given))
    x_taps = (taps if given is None else len(given)) - feedback
    if x_taps < 1 or feedback < 0:
        raise InputError(f"feedback must leave x at least one tap, and {feedback} does not")
    if len(tap_noise) not in (1, x_taps) or not all(0 <= share <= 1 for share in tap_noise):
        raise InputError(f"tap_noise must hold 1 or {x_taps} shares from 0 to 1")
    shares = np.broadcast_to(tap_noise, x_taps)
    # One signal has one noise, so only weights with that share can be found without bias.
    fitting = shares == shares.max() if input == "shift" else np.full(x_taps, True)
    response = _system(fitting, feedback, complex) if given is None else given
    gaussian = partial(_gaussian, np.random.default_rng(seed), complex)
    if input == "shift":
        clean = _lopsided(gaussian(samples + 1)) if complex else gaussian(samples)
        output, shares = np.convolve(clean, response[:x_taps])[:samples], shares.max()
    else:
        clean = _lopsided(gaussian(samples, x_taps + 1)) if complex else gaussian(samples, x_taps)
        if x_taps == len(PAPER_SYSTEM) and not complex:
            clean = clean @ np.linalg.cholesky(paper_covariance()).T
        output = clean @ response[:x_taps]
    x = clean + np.sqrt(shares * noise) * gaussian(*clean.shape)
    y = _fed_back(output, response[x_taps:]) + math.sqrt(gamma * noise) * gaussian(samples)
    return Scenario(x, y, response)


def scenario_for(
    config: Config,
    samples: int,
    *,
    noise: float | None = None,
    seed: int | np.random.SeedSequence = 0,
    level_dbfs: float = DEFAULT_LEVEL_DBFS,
) -> Scenario:
    """The built-in scenario: `make_scenario` with the signals and noise that `config` assumes.

    `noise` is `default_noise` unless given. For "rls", only y has any.
    """
    noise = default_noise(config, level_dbfs) if noise is None else noise
    has_lines = config.has_basis or (config.inputs > 1 and config.input == "shift")
    if samples < 1 or not (has_lines or config.outputs > 1):
        scenario = make_scenario(
            samples,
            taps=config.taps,
            input=config.input,
            noise=noise,
            gamma=config.gamma,
            seed=seed,
            feedback=config.feedback,
            tap_noise=(0.0,) if config.algorithm == "rls" else config.tap_noise,
            complex=config.complex,
        )
    else:
        scenario = _several_lines(config, samples, noise, seed, 10 ** (level_dbfs / 20))
    # The other signal comes late by as much as the filter delays this one.
    x, y = delayed(scenario.x, -config.delay), delayed(scenario.y, config.delay)
    return Scenario(x, y, scenario.system)


def _several_lines(
    config: Config, samples: int, noise: float, seed: int | np.random.SeedSequence, gain: float
) -> Scenario:
    """White input on each line. A basis gets an x that nears full scale, as its terms need."""
    _check_noise(noise)
    rng, shape = np.random.default_rng(seed), config.x_shape(samples)
    terms, x_taps = config.regressor[: config.x_taps], config.x_taps
    shares = np.array(config.noise_shares[:x_taps]) * (config.algorithm != "rls")
    columns = np.array([term.source.column for term in terms])
    # One signal has one noise, so only weights with that share can be found without bias.
    of_column = np.array([shares[columns == column].max() for column in range(config.inputs)])
    is_constant = np.array([term.source == CONSTANT for term in terms])
    response = _system(
        (shares == of_column[columns]) | is_constant, config.feedback, config.complex
    )
    x = clean = _gaussian(rng, config.complex, *shape)
    if config.basis or config.is_nonlinear:
        x = clean = _BASIS_PEAK / gain * x / np.maximum(np.abs(x), 2)
        response[:x_taps] /= 4
    else:
        x = clean + np.sqrt(of_column * noise) * _gaussian(rng, config.complex, *shape)
    response[:x_taps][is_constant] *= gain
    forward = replace(config, taps=x_taps, feedback=0, delay=0, start_weights=None)
    rows = regressors(*at_the_taps(forward, clean * gain, clean, codes=False)) / gain
    if config.outputs > 1:
        turns = np.outer(np.arange(config.outputs), np.arange(1, x_taps + 1))
        response = response * np.cos(turns)
    output = _fed_back(
        rows @ response[..., :x_taps].T, response.ravel()[config.weight_count - config.feedback :]
    )
    on_y = math.sqrt(config.gamma * noise) * _gaussian(rng, config.complex, *output.shape)
    return Scenario(x, output + on_y, response)


def _check_noise(noise: float) -> None:
    if not 0 <= noise < math.inf:
        raise InputError(f"noise must be a variance of 0 or more, not {noise}")


def _gaussian(rng: np.random.Generator, complex: bool, *shape: int) -> Numbers:
    real = rng.standard_normal(shape)
    return (real + 1j * rng.standard_normal(shape)) / math.sqrt(2) if complex else real


def default_noise(config: Config, level_dbfs: float = DEFAULT_LEVEL_DBFS) -> float:
    """0.1; for "bcrls", what comes to its `input_noise` in codes at that level."""
    return 0.1 if config.input_noise is None else config.input_noise / 10 ** (level_dbfs / 10)


def _system(fitting: NDArray[np.bool_], feedback: int, complex: bool) -> Numbers:
    """Weights at the `fitting` taps of x and then on y's past, for an output power near 1."""
    forward: Numbers = default_system(len(fitting))
    # Magnitudes that sum to less than 1 are stable, whatever their phases.
    backward: Numbers = 0.5 * (-0.4) ** np.arange(feedback)
    if feedback:
        # A strong last tap puts into y's past what the taps of x no longer hold.
        forward = np.append(0.5 * forward[1:], 1.0)
    if complex:
        forward, backward = (
            h * np.exp(1j * (0.7 + np.arange(len(h)))) for h in (forward, backward)
        )
    if feedback or not fitting.all():
        forward = forward * fitting
        forward /= np.linalg.norm(_fed_back(np.append(forward, np.zeros(200)), backward))
    return np.append(forward, backward)


def _lopsided(white: Numbers) -> Numbers:
    """Unit power, with nine times as much at a quarter of the sample rate as at minus that."""
    return np.asarray((white[..., 1:] + 0.5j * white[..., :-1]) / math.sqrt(1.25))


def _fed_back(signal: Numbers, weights: Numbers) -> Numbers:
    if not len(weights):
        return signal
    from scipy.signal import lfilter

    return np.asarray(lfilter([1.0], np.append(1.0, -weights), signal))
