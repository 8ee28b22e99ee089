"""The loss of a core against floating point, on a signal whose true system may be unknown."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...model import Config, Status
from ...model.codes import Codes, Numbers
from ...model.scenario import Reals
from ..power import TINY, decibels, power
from ..recording.baselines import Baselines
from ..recording.least_squares import block_errors, needed_weights, spread_over
from ..recording.recording import Flags, Recording, largest_part
from .layout import DSP_BITS, with_long_accumulators
from .reference import checkpoints, follow, publishing_delay, sample_errors

# A core that falls back more often than this, where there is an answer, fails whatever its loss.
MOST_FALLBACK = 0.05
# Powers are kept above this, so that a noiseless signal has a finite loss.
_FALLING = 0.9
_UPDATES_AN_UNKNOWN = 16
_LEAST_ROWS_A_TAP = 8
_AS_GOOD = 10 ** (0.02 / 10)
_MOST_VALUES = 1 << 24


class NoAnswerError(Exception):
    """After the time to settle, floating point offers nothing to compare a core with."""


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
    def is_falling(self) -> bool:
        """Whether the core was still settling."""
        return self.late_db < _FALLING * self.early_db

    @property
    def falls_back(self) -> bool:
        return self.fallback_share > MOST_FALLBACK

    @property
    def rank(self) -> tuple[bool, float]:
        """Sorts scores from best to worst."""
        return self.falls_back, self.loss_db

    def meets(self, loss_db: float) -> bool:
        return self.loss_db <= loss_db and not self.falls_back


class WeightJudge:
    """The distance from the algorithm's exact weights, over those weights' own error.

    `config` gives the block, the stride and P of the cores that it scores.
    """

    def __init__(self, config: Config, recording: Recording, settle: int) -> None:
        ends = checkpoints(config, recording.samples, settle)
        self._recording, self._reference = recording, follow(config, recording, ends)
        self._published = ends + publishing_delay(config)
        # A held sample publishes nothing.
        self._scored = self._reference.usable(settle) & ~recording.is_held(self._published - 1)
        if not self._scored.any():
            raise NoAnswerError
        self._early = ends[self._scored] < ends[self._scored][0] + settle
        self._exact = self._reference.total[self._scored]
        own_error = self._reference.total_error * self._reference.filling
        self._own_error = np.maximum(own_error, TINY)[self._scored]
        self.weight_peak = float(np.median(largest_part(self._exact, axis=-1)))
        self.own_error_db = decibels(float(np.median(self._reference.total_error[self._scored])))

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
        return decibels(float(core / self._relative_distance(self._exact, system).mean()))

    def _relative_distance(self, weights: Numbers, target: Numbers) -> Reals:
        return np.asarray(np.sum(np.abs(weights - target) ** 2, axis=1) / self._own_error)

    def _run(self, config: Config) -> tuple[Numbers, float]:
        model = self._recording.filter_for(config)
        weights, fallbacks = [], []
        for begin, end in pairwise([0, *self._published.tolist()]):
            results = self._recording.play(model, begin, end)
            fallbacks.append(
                sum(np.count_nonzero(r.status & int(Status.FALLBACK)) for r in results)
            )
            weights.append(model.weights)
        share = np.array(fallbacks)[self._scored].sum() / self._reference.spans[self._scored].sum()
        return config.weight_format.to_real(weights)[self._scored], float(share)


class OutputError(NamedTuple):
    """The power of y less the estimate over y's, in dB, once settled."""

    core_db: float
    least_squares_db: float
    nlms_db: float

    @classmethod
    def of(cls, core_db: float, baselines: Baselines) -> "OutputError":
        return cls(core_db, baselines.least_squares, baselines.nlms)


def is_receiver(recording: Recording) -> bool:
    """Whether the error counts on payloads that a preamble must serve alone."""
    return recording.last is not None or recording.hides_y


def is_its_own_reference(config: Config, recording: Recording) -> bool:
    """Whether the core does what exact least squares does not, or has too few rows for that.

    Its loss is then against the same core with the longest words and the most updates.
    """
    is_short = 1 << config.forget_shift < _LEAST_ROWS_A_TAP * config.taps
    return bool(is_receiver(recording) or config.two_path or config.loading or is_short)


def roomiest(config: Config, weight_range: float) -> Config:
    updates = min(_UPDATES_AN_UNKNOWN * config.taps * config.parts, config.core.most["updates"])
    words: dict[str, Any] = {"width": DSP_BITS, "step_bits": 24, "accumulator_width": None}
    words |= {"weight_range": weight_range, "amplitude": weight_range}
    return with_long_accumulators(replace(config, updates=updates, **words))


class ErrorJudge:
    """Least squares: the power of y less the estimate, over that of floating point.

    Floating point has the block, the stride and P of `config`, as the cores that it scores must.
    """

    def __init__(self, config: Config, recording: Recording, settle: int) -> None:
        self._recording = recording
        # RLS on each sample of a repeated recording would need all of its rows at once.
        is_too_large = recording.is_repeated and recording.samples * config.taps > _MOST_VALUES
        peak = float(largest_part(needed_weights(recording.mean_moments)))
        if is_its_own_reference(config, recording):
            at = recording.scored(0 if recording.last is not None else settle)
            exact, peak = _best_of_its_kind(config, recording, at)
        elif config.core.solves_in_blocks or is_too_large:
            windows = recording.scored(settle, 2 * settle), recording.scored(2 * settle)
            at = np.concatenate([spread_over(window) for window in windows])
            at = at[~recording.is_skipped(config, at)]
            # Solving more often than this gains nothing, and takes long.
            block = config.block * -(-min(settle, config.memory // 4) // (8 * config.block))
            exact = block_errors(config, recording, block, at) if len(at) else np.zeros(0)
        else:
            at = np.flatnonzero(recording.teaches(config, np.arange(recording.samples)))
            exact = sample_errors(config, recording, at)[at >= settle]
            at = at[at >= settle]
        if not len(at):
            raise NoAnswerError
        self._at, self._exact_error = at, exact
        self._y, self._early = recording.wanted(at), at < at[0] + settle
        if recording.last is not None:
            self._early = at < at[len(at) // 2]
        self.explained_db = decibels(power(self._y) / power(exact))
        self.weight_peak = peak

    def score(self, config: Config) -> Score:
        error = self._recording.errors(config, self._at, least_squares=True)
        usual = power(self._exact_error)

        def loss_db(window: Flags) -> float:
            exact = power(self._exact_error[window])
            # A pause in the window must not set the standard.
            return decibels(1 + (power(error[window]) - exact) / max(exact, usual))

        return Score(loss_db(self._early), loss_db(~self._early))

    def output_error(self, config: Config) -> OutputError:
        """On the samples that `run` would judge."""
        recording, at = self._recording, self._recording.judged
        left = power(recording.errors(config, at, least_squares=True))
        return OutputError.of(recording.error_db(left, at), Baselines.of(recording, at))


def _best_of_its_kind(config: Config, recording: Recording, at: Codes) -> tuple[Numbers, float]:
    """The errors of the roomiest such core, and the least range that lets it do so well."""
    ranges = (min(config.weight_range * 2.0**bits, 256) for bits in range(4))
    errors = {r: recording.errors(roomiest(config, r), at, least_squares=True) for r in ranges}
    best = min(errors.values(), key=power)
    return best, next(r for r in errors if power(errors[r]) <= _AS_GOOD * power(best)) / 2
