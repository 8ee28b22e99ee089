"""Seeded system-identification signals with noise on both the input and the output."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from .config import Config

Reals = NDArray[np.float64]
Codes = NDArray[np.int64]

PAPER_SYSTEM = (-0.019, -0.213, -0.600, 0.235, 0.574, 0.377, -0.056, -0.254)


@dataclass(frozen=True)
class Scenario:
    """Noisy signals in the paper's units, where the clean input has a variance near 1.

    `x` is (n,) for shift input and (n, L) for vector input; `system` is the true h.
    """

    x: Reals
    y: Reals
    system: Reals

    def codes(self, config: Config, level_dbfs: float = -20.0) -> tuple[Codes, Codes]:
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
) -> Scenario:
    """Gaussian input through `system`; noise of variance η = `noise` on x and γη on y.

    The input is white, but for vector input at 8 taps, which is the paper's scenario.
    A given `system` sets the number of taps.
    """
    if samples < 1:
        raise InputError(f"samples must be at least 1, not {samples}")
    if not 0 <= noise < math.inf:
        raise InputError(f"noise must be a variance of 0 or more, not {noise}")
    response = default_system(taps) if system is None else np.asarray(system, dtype=np.float64)
    rng = np.random.default_rng(seed)
    if input == "shift":
        clean = rng.standard_normal(samples)
        output = np.convolve(clean, response)[:samples]
    else:
        clean = rng.standard_normal((samples, len(response)))
        if len(response) == len(PAPER_SYSTEM):
            clean = clean @ np.linalg.cholesky(paper_covariance()).T
        output = clean @ response
    x = clean + math.sqrt(noise) * rng.standard_normal(clean.shape)
    y = output + math.sqrt(gamma * noise) * rng.standard_normal(samples)
    return Scenario(x, y, response)


def scenario_for(config: Config, samples: int, *, noise: float = 0.1, seed: int = 0) -> Scenario:
    """The built-in scenario: `make_scenario` with the taps, input kind and γ of `config`."""
    return make_scenario(
        samples, taps=config.taps, input=config.input, noise=noise, gamma=config.gamma, seed=seed
    )
