"""The loss of a core against floating point, on a signal whose true system may be unknown."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from ...model import Config, FixedPointFilter, Status
from ...model.batch import moments
from ...model.codes import Numbers
from ...model.reference import run_reference
from ...model.scenario import Reals
from .reference import Reference, publishing_delay

# A core that falls back more often than this, where there is an answer, fails whatever its loss.
MOST_FALLBACK = 0.05
# Powers are kept above this, so that a noiseless signal has a finite loss.
_TINY = 1e-30
_WEAK_DIRECTION = 1e-3


@dataclass(frozen=True)
class Score:
    """The loss just after the time allowed for settling, and over the rest of the signal."""

    early_db: float
    late_db: float
    fallback_share: float = 0.0

    @property
    def loss_db(self) -> float:
        return max(self.early_db, self.late_db)

    @property
    def falls_back(self) -> bool:
        return self.fallback_share > MOST_FALLBACK

    @property
    def rank(self) -> tuple[bool, float]:
        """Sorts scores from best to worst."""
        return self.falls_back, self.loss_db

    def meets(self, loss_db: float) -> bool:
        return self.loss_db <= loss_db and not self.falls_back


class Judge(Protocol):
    """Scores cores, each from reset, on one stretch of signal."""

    @property
    def weight_peak(self) -> float:
        """The usual size of floating point's largest weight."""

    def score(self, config: Config) -> Score: ...


def decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, _TINY))


def largest_part(values: Numbers, axis: int | None = None) -> Reals:
    """What a word must hold: of a complex number, I or Q."""
    return np.asarray(np.maximum(np.abs(values.real), np.abs(values.imag)).max(axis=axis))


def rounded(config: Config, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    to_codes = config.sample_format.to_codes
    return to_codes(x, clip=True), to_codes(y, clip=True)


class WeightJudge:
    """The distance from the algorithm's exact weights, over those weights' own error."""

    def __init__(self, x: Numbers, y: Numbers, reference: Reference, settle: int) -> None:
        self._x, self._y, self._reference = x, y, reference
        self._scored = reference.usable(settle)
        ends = reference.ends[self._scored]
        self._early = ends < ends[0] + settle
        self._exact = reference.total[self._scored]
        self._own_error = np.maximum(reference.total_error * reference.filling, _TINY)[self._scored]
        self.weight_peak = float(np.median(largest_part(self._exact, axis=-1)))

    def score(self, config: Config) -> Score:
        weights, fallback_share = self._run(config)
        excess = self._relative_distance(weights, self._exact)
        early, late = (
            decibels(1 + excess[window].mean()) if window.any() else 0.0
            for window in (self._early, ~self._early)
        )
        return Score(early, late, fallback_share)

    def true_loss_db(self, config: Config, system: Numbers) -> float:
        """The core's ‖w − h‖² over floating point's, at the same checkpoints."""
        core = self._relative_distance(self._run(config)[0], system).mean()
        return decibels(core) - decibels(self._relative_distance(self._exact, system).mean())

    def _relative_distance(self, weights: Numbers, target: Numbers) -> Reals:
        return np.asarray(np.sum(np.abs(weights - target) ** 2, axis=1) / self._own_error)

    def _run(self, config: Config) -> tuple[Numbers, float]:
        x, y = rounded(config, self._x, self._y)
        model, ends = (
            FixedPointFilter(config),
            self._reference.ends + publishing_delay(config.block),
        )
        weights, fallbacks = [], []
        for begin, end in zip([0, *ends], ends, strict=False):
            result = model.run(x[begin:end], y[begin:end])
            weights.append(result.weights)
            fallbacks.append(np.count_nonzero(result.status & int(Status.FALLBACK)))
        share = np.array(fallbacks)[self._scored].sum() / self._reference.spans[self._scored].sum()
        return config.weight_format.to_real(weights)[self._scored], float(share)


class AnyBlockJudge:
    """A judge for each block length, since each has its own snapshots and time to settle."""

    def __init__(self, for_block: Callable[[int], Judge], usual_block: int) -> None:
        self.for_block = cache(for_block)
        self.weight_peak = self.for_block(usual_block).weight_peak

    def score(self, config: Config) -> Score:
        return self.for_block(config.block).score(config)


class ErrorJudge:
    """Least squares: the power of y less the estimate, over that of floating-point RLS."""

    def __init__(self, config: Config, x: Numbers, y: Numbers, settle: int) -> None:
        self._x, self._y = x, y
        delta = 1e-3 * max(_power(x), _TINY)
        exact = run_reference("rls", config, x, y, delta=delta)
        self._exact_error = exact.error
        self._allow(settle)
        self.explained_db = decibels(_power(y[settle:]) / self._usual_power)
        self.weight_peak = _needed_peak(config, x, y)

    def settling_in(self, settle: int) -> "ErrorJudge":
        judge = copy(self)
        judge._allow(settle)
        return judge

    def _allow(self, settle: int) -> None:
        self._settle = settle
        self._usual_power = max(_power(self._exact_error[settle:]), _TINY)

    def score(self, config: Config) -> Score:
        result = FixedPointFilter(config).run(
            *rounded(config, self._x, self._y), least_squares=True
        )
        error = self._y - config.sample_format.to_real(result.estimate)

        def loss_db(window: slice) -> float:
            exact = _power(self._exact_error[window])
            # A pause in the window must not set the standard.
            return decibels(1 + (_power(error[window]) - exact) / max(exact, self._usual_power))

        settle = self._settle
        return Score(loss_db(slice(settle, 2 * settle)), loss_db(slice(2 * settle, None)))


def _needed_peak(config: Config, x: Numbers, y: Numbers) -> float:
    """The largest weight, less what x hardly excites: that can be huge, yet moves no output."""
    psi = moments(config, x, y, 0, len(y))
    phi, z = psi[:-1, :-1], psi[:-1, -1]
    ridge = _WEAK_DIRECTION * phi.diagonal().mean() * np.eye(config.taps)
    return float(largest_part(np.linalg.solve(phi + ridge, z)))


def _power(values: Numbers) -> float:
    return float(np.mean(np.abs(values) ** 2))
