"""The error that a core leaves on a recording: one yardstick for cores of every memory and kind."""

from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ...model import Config
from ...model.codes import Codes
from ..design import is_prime
from ..power import decibels, power
from ..recording.baselines import Baselines
from ..recording.recording import Recording
from .disturbance import disturbance
from .judge import SETTLINGS_A_TRIAL, can_repeat, check_explained
from .loss import OutputError, Score, is_receiver

# NLMS is this far ahead of any fixed weights only where the system moves.
_MOVES_DB = 1.0


@dataclass(frozen=True)
class Left:
    """`rank_db` is the error by which cores are compared, and `score` its loss to least squares."""

    rank_db: float
    score: Score
    output_error: OutputError


class _Window(NamedTuple):
    """Some of the scored samples, and what the baselines leave there of each output."""

    part: Codes
    baselines: list[Baselines]


def system_moves(recording: Recording) -> bool:
    at = recording.scored(recording.samples // SETTLINGS_A_TRIAL)
    found = (Baselines.of(output, at) for output in recording.outputs if len(at))
    return any(each.nlms < each.least_squares - _MOVES_DB for each in found)


class ErrorLeft:
    """Scores cores from `settle` samples after reset, repeating the recording if that needs it.

    A disturbance is taken out of the error that ranks a core, and its samples out of the score.
    With `is_hurried`, the samples just after the time to settle count as much as all later ones.
    """

    def __init__(self, recording: Recording, settle: int, is_hurried: bool = False) -> None:
        self.recording, self.settle, self._at = _played(recording, settle)
        self._outputs, at = self.recording.outputs, self._at
        self._disturbances = [
            np.zeros(len(at)) if is_receiver(recording) else disturbance(output, at)
            for output in self._outputs
        ]
        calm = np.flatnonzero(~np.any(self._disturbances, axis=0))
        calm = calm if len(calm) else np.arange(len(at))
        self.disturbed_share = 1 - len(calm) / len(at)
        middle = min(int(np.searchsorted(at[calm], 2 * self.settle)), 3 * len(calm) // 4)
        late = self._window(calm[middle:])
        self._windows = self._window(calm[:middle]) if middle else late, late
        self._is_hurried = is_hurried
        self._found: dict[Config, Left] = {}
        # A core may keep its decisions right where neither baseline does.
        for each in () if recording.hides_y else late.baselines:
            check_explained(recording.config, -min(each.least_squares, each.nlms), "")

    def of(self, config: Config) -> Left:
        """Of several outputs, the rank is their mean, and the rest is that of the worst."""
        if config not in self._found:
            each = [self._left(config, index) for index in range(len(self._outputs))]
            worst = max(each, key=lambda left: left.score.loss_db)
            self._found[config] = replace(worst, rank_db=float(np.mean([e.rank_db for e in each])))
        return self._found[config]

    def _left(self, config: Config, index: int) -> Left:
        output, at = self._outputs[index], self._at
        errors = output.errors(config, at, least_squares=True)
        powers = [power(errors[window.part]) for window in self._windows]
        left = power(errors - self._disturbances[index])
        rank = decibels((left + powers[0]) / 2 if self._is_hurried else left)
        early, late = (
            OutputError.of(output.error_db(own, at[window.part]), window.baselines[index])
            for own, window in zip(powers, self._windows, strict=True)
        )
        # Where y is silent at first, there is nothing to lose.
        losses = (np.nan_to_num(each.core_db - each.least_squares_db) for each in (early, late))
        return Left(rank, Score(*map(float, losses)), late)

    def _window(self, part: Codes) -> _Window:
        return _Window(part, [Baselines.of(output, self._at[part]) for output in self._outputs])


def _played(recording: Recording, settle: int) -> tuple[Recording, int, Codes]:
    """The recording at the length of a trial, the time to settle, and the samples to score."""
    samples = SETTLINGS_A_TRIAL * settle
    if recording.last is not None:
        return recording, 0, recording.scored()
    if samples <= recording.samples or not can_repeat(recording):
        settle = min(settle, recording.samples // SETTLINGS_A_TRIAL)
        return recording, settle, recording.scored(settle)
    # No stride meets the same samples in each play of a prime length.
    period = next(n for n in count(recording.samples, -1) if is_prime(n))
    played = recording.part(0, period).lasting(samples)
    at = played.scored(settle)
    # A system that moves jumps back at each seam, so each play has some time to settle too.
    return played, settle, at[played.place(at) >= period // SETTLINGS_A_TRIAL]
