"""Choosing among remedies by what they gain."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ....model.codes import Numbers
from ....signals.notes import Doubt
from ..trial import Trial, decibels

# A remedy must gain this much to be named. One within half of it of the best is as good.
WORTHWHILE_DB = 1.0
_PIECES = 5


class Finding(NamedTuple):
    """`before` and `after` are the trials without and with the remedy, if there is one."""

    doubt: Doubt
    before: Trial
    after: Trial | None = None

    @property
    def ends_fallback(self) -> bool:
        return self.after is not None and 2 * self.after.fallbacks < self.before.fallbacks


def level_db(trial: Trial, error: Numbers | None = None, span: slice | None = None) -> float:
    """The error over y, by default the core's on the judged samples. Full scale is 1.

    Samples that teach nothing are left out, since their y may be unknown. An error below an LSB
    counts as one LSB: no remedy is worth naming for it.
    """
    span, word = span or trial.judged, trial.config.sample_format
    used = trial.learning(span)
    error = word.to_real(trial.trace.error[span]) if error is None else error[span]
    powers = (np.abs(each[used]) ** 2 for each in (error, word.to_real(trial.wanted[span])))
    of_error, of_y = (decibels(power.sum() + word.lsb**2 * (len(power) + 1)) for power in powers)
    return of_error - of_y


def lasting_gain_db(before: Trial, after: Trial, error: Numbers | None = None) -> float:
    """What `after` gains overall and in most pieces of the judged samples, and so not by luck.

    `error` stands in for that of `after`.
    """
    edges = np.linspace(before.judged.start, min(len(before.y), len(after.y)), _PIECES + 1)
    spans = map(slice, edges[:-1].astype(int), edges[1:].astype(int))
    gains = [level_db(before, None, span) - level_db(after, error, span) for span in spans]
    return min(float(np.median(gains)), level_db(before) - level_db(after, error))


def best_retry(
    trial: Trial,
    candidates: Iterable[Mapping[str, Any]],
    gain_db: Callable[[Trial, Trial], float] = lasting_gain_db,
    enough_db: float = math.inf,
) -> Trial | None:
    """The first candidate that is as good as any, if that is worthwhile.

    No more are tried once one is as good as a gain of `enough_db`.
    """
    tried: list[tuple[float, Trial]] = []
    for changes in candidates:
        if retry := trial.retry(**changes):
            tried.append((gain_db(trial, retry), retry))
            if tried[-1][0] > max(enough_db - WORTHWHILE_DB / 2, WORTHWHILE_DB):
                return retry
    best = max((gain for gain, _ in tried), default=0.0)
    least = max(best - WORTHWHILE_DB / 2, WORTHWHILE_DB)
    return next((retry for gain, retry in tried if gain > least), None)


def advice(before: Trial, after: Trial) -> str:
    gain = level_db(before) - level_db(after)
    return f"Use {after.options}, which lowers the error by {gain:.1f} dB."
