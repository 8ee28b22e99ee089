"""Floating point's view of a signal: the exact weights at chosen samples, and how good they are."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...model import Config
from ...model.formats import GUARD_GAIN
from ...model.scenario import Codes, Reals
from ...model.theory import steady_state_msd

_CHUNK_VALUES = 1 << 20
# Eigenvalues this far below the largest are rounding noise.
_RESOLUTION = 1e-13
# Total least squares has no answer where its own error exceeds this share of ‖m₁‖².
_LARGEST_ERROR = 0.25
# A pause: x this far below its mean power over the whole signal.
_PAUSE = 1e-3


class Fit(NamedTuple):
    """The two exact solutions for one Ψ. Errors are steady-state values of E‖w − h‖²."""

    total: Reals
    ordinary: Reals
    noise: float
    total_error: float
    ordinary_error: float


@dataclass(frozen=True)
class Reference:
    """A floating-point filter, seen after each of `ends` samples: its checkpoints.

    The first arrays are fields of `Fit`, a row for each checkpoint. `filling` is the factor by
    which the errors exceed their steady state, because the filter's memory has yet to fill.
    """

    ends: Codes
    total: Reals
    total_error: Reals
    ordinary_error: Reals
    filling: Reals
    paused: NDArray[np.bool_]
    answered: NDArray[np.bool_]

    @property
    def spans(self) -> Codes:
        """The samples from each checkpoint's predecessor to it."""
        return np.diff(self.ends, prepend=0)

    def usable(self, settle: int) -> NDArray[np.bool_]:
        """The checkpoints after `settle` samples at which total least squares has an answer."""
        return self.answered & (self.ends > settle)

    def answered_share(self, settle: int) -> float:
        """The share of the samples after `settle`, pauses apart, that have an answer."""
        active = self.spans[~self.paused & (self.ends > settle)].sum()
        return float(self.spans[self.usable(settle)].sum() / max(active, 1))


def checkpoints(taps: int, samples: int, settle: int) -> Codes:
    """Where to compare weights: densely from `settle` to twice that, then evenly to the end."""
    # Each costs an eigendecomposition, and many taps average out as well as many checkpoints do.
    count = max(min(2048 // taps, samples // 128, 128), 16)
    start = np.linspace(0, 2 * settle, max(count // 4, 16) + 1)
    rest = np.linspace(2 * settle, samples, count + 1)
    return np.unique(np.rint(np.concatenate((start, rest))).astype(np.int64))[1:]


def moments(config: Config, x: Reals, y: Reals, begin: int, end: int, forgetting: float) -> Reals:
    """What samples `begin` to `end` add to Ψ, the weighted sum of [x; y/√γ] times its transpose."""
    total = np.zeros((config.taps + 1, config.taps + 1))
    chunk = _CHUNK_VALUES // config.taps
    for first in range(begin, end, chunk):
        last = min(first + chunk, end)
        regressors = x[first:last]
        if config.input == "shift":
            oldest = first - config.taps + 1
            line = np.concatenate((np.zeros(max(-oldest, 0)), x[max(oldest, 0) : last]))
            regressors = sliding_window_view(line, config.taps)[:, ::-1]
        rows = np.column_stack((regressors, y[first:last] / math.sqrt(config.gamma)))
        rows *= (math.sqrt(forgetting) ** (end - 1 - np.arange(first, last)))[:, np.newaxis]
        total += rows.T @ rows
    return total


def fit(config: Config, psi: Reals) -> Fit:
    """Solve for `psi`, scaled to a mean. Where there is no answer, `total_error` is infinite."""
    phi, z = psi[:-1, :-1], psi[:-1, -1] * math.sqrt(config.gamma)
    least = max(_RESOLUTION * float(np.trace(psi)), 1e-100)
    noise = max(float(np.linalg.eigvalsh(psi)[0]), least)
    powers, directions = np.linalg.eigh(phi)
    powers, along = np.maximum(powers, least), directions.T @ z
    ordinary = along / powers
    if powers[0] < noise + least:
        return Fit(directions @ ordinary, directions @ ordinary, noise, math.inf, math.inf)

    total = along / (powers - noise)
    forgetting = config.forgetting_factor
    total_error = steady_state_msd(
        np.diag(powers - noise), total, noise=noise, gamma=config.gamma, forgetting=forgetting
    )
    misfit = max(
        config.gamma * psi[-1, -1] - along @ ordinary, (config.gamma + total @ total) * least
    )
    scatter = (1 - forgetting) / (2 * forgetting) * misfit * np.sum(1 / powers)
    ordinary_error = float(np.sum((total - ordinary) ** 2) + scatter)
    return Fit(directions @ total, directions @ ordinary, noise, total_error, ordinary_error)


def follow(config: Config, x: Reals, y: Reals, ends: Codes) -> Reference:
    """Solve exactly after each of `ends` samples, with the forgetting factor and γ of `config`."""
    forgetting, power = config.forgetting_factor, np.mean(x**2)
    psi = np.zeros((config.taps + 1, config.taps + 1))
    fits, paused = [], []
    for begin, end in zip([0, *ends.tolist()], ends.tolist(), strict=False):
        psi *= forgetting ** (end - begin)
        psi += moments(config, x, y, begin, end, forgetting)
        mean = psi * (1 - forgetting) / (1 - forgetting**end)
        fits.append(fit(config, mean))
        paused.append(np.mean(mean.diagonal()[:-1]) <= _PAUSE * power)

    total, ordinary, _, total_error, ordinary_error = map(np.array, zip(*fits, strict=True))
    filling = (1 + forgetting**ends) / (1 - forgetting**ends)
    lost = np.array(paused) | (total_error * filling >= _LARGEST_ERROR * (ordinary**2).sum(axis=1))
    answered = _recovered(lost, ends, 1 << config.forget_shift)
    return Reference(ends, total, total_error, ordinary_error, filling, np.array(paused), answered)


def _recovered(lost: NDArray[np.bool_], ends: Codes, longest_wait: int) -> NDArray[np.bool_]:
    """Every core's guard waits a while after a spell without an answer, so this one does too."""
    wait, recovered = 0, []
    for is_lost, samples in zip(lost.tolist(), np.diff(ends, prepend=0).tolist(), strict=True):
        wait = min(wait + GUARD_GAIN * samples, longest_wait) if is_lost else max(wait - samples, 0)
        recovered.append(wait == 0)
    return np.array(recovered)
