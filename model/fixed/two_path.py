"""Two paths: new weights are tried beside those in use, on rows that neither has seen."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..codes import Codes
from ..config import Config
from ..formats import CREEP_SHIFT, TRIAL_MARGIN
from ..jit import inlined
from .arithmetic import saturate
from .events import Event
from .state import Constants, State
from .vectors import Number, Vector, copy, fit
from .weights import copy_published


class Count(IntEnum):
    """An index into `Trial.counts`. An error is a sum of |I| + |Q| over the trial's rows."""

    ROWS = 0
    ERROR_IN_USE = 1
    ERROR_TRIED = 2
    IS_CLOSED = 3
    USUAL_ERROR = 4


class Trial(NamedTuple):
    """While a trial is open, `candidate` is what a core with one path would be using."""

    candidate: Vector
    counts: Codes

    @classmethod
    def of(cls, config: Config, weights: Vector) -> "Trial":
        counts = np.zeros(len(Count), np.int64)
        counts[Count.USUAL_ERROR] = config.two_path << config.width
        return cls(weights.copy(), counts)


@inlined
def score_row(k: Constants, s: State, trial: Trial, y: Number, estimate: Number) -> None:
    if trial.counts[Count.ROWS.value] == k.trial_rows:
        return
    i, q = fit(s.x, trial.candidate, k.m1_fraction_bits)
    tried = abs(y[0] - saturate(i, k.width)) + abs(y[1] - saturate(q, k.width))
    trial.counts[Count.ERROR_TRIED.value] += tried
    trial.counts[Count.ERROR_IN_USE.value] += abs(y[0] - estimate[0]) + abs(y[1] - estimate[1])
    trial.counts[Count.ROWS.value] += 1


@inlined
def judge_trial(k: Constants, s: State, trial: Trial, weights: Vector) -> None:
    """At a block's end. A full trial's candidate stays for one more block, and then may take over.

    That block gives a core the time to score the last rows.
    """
    counts = trial.counts
    if counts[Count.IS_CLOSED.value]:
        if _wins(k, counts):
            s.events[Event.TAKEOVER.value] += 1
            copy(trial.candidate, weights)
        for index in range(Count.USUAL_ERROR.value):
            counts[index] = 0
    if counts[Count.ROWS.value] == k.trial_rows:
        counts[Count.IS_CLOSED.value] = 1
    else:
        copy_published(s, trial.candidate)


@inlined
def _wins(k: Constants, counts: Codes) -> bool:
    """Weights that have learnt a disturbance can predict a little of it. So while the error is far
    above the last winner's, a small lead is not enough. That level creeps up, as noise may stay.
    """
    tried, in_use = counts[Count.ERROR_TRIED.value], counts[Count.ERROR_IN_USE.value]
    usual = counts[Count.USUAL_ERROR.value]
    is_disturbed = tried >> 1 > usual
    margin = in_use >> 1 if is_disturbed else in_use * TRIAL_MARGIN // k.trial_rows
    wins: bool = tried < in_use - margin
    creep = (usual >> CREEP_SHIFT) + 1 if is_disturbed else 0
    counts[Count.USUAL_ERROR.value] = tried if wins else usual + creep
    return wins
