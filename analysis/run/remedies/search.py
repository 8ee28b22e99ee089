"""Trying a suspect's remedies on the recording, and choosing among them by what they gain."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ....model.cores import LINE_RATE
from ....signals.notes import Doubt
from ...design import UNHURRIED_CLOCKS
from ..trial import Trial

# A remedy must gain this much to be named. One within half of it of the best is as good.
WORTHWHILE_DB = 1.0
# A core this far behind a baseline is poor, and so is one that cancels less than this of y.
POOR_DB = 3.0
_PIECES = 5

Changes = Mapping[str, Any]
AS_RLS = {"algorithm": "rls", "input_noise": None}


def lasting_gain_db(before: Trial, after: Trial) -> float:
    """What `after` gains. A small gain must hold in most pieces too, and so not by luck."""
    overall = before.level_db() - after.level_db()
    if not WORTHWHILE_DB < overall < POOR_DB:
        return overall
    pieces = (np.array_split(each.judged, _PIECES) for each in (before, after))
    gains = [before.level_db(a) - after.level_db(b) for a, b in zip(*pieces, strict=True)]
    return min(float(np.median(gains)), overall)


def seems_to_move(trial: Trial) -> bool:
    """Whether NLMS gains much on the best fixed weights, which a longer signal would not mend."""
    return trial.nlms_db < trial.batch_db - POOR_DB


class Suspect(NamedTuple):
    """A likely cause, with the changes that would cure it.

    Attributes:
        trial: what to try them on.
        remedies: the cheapest first.
        otherwise: what to say if none helps. With None, the suspect is then cleared.
        enough_db: a gain that leaves nothing to look for; by default the trial's shortfall.
        gain_db, effect: the measure of a remedy, and the words for it.
        agreeing: how many of the remedies must help.
        remark: what to say after the remedy that helps.
    """

    name: str
    cause: str
    trial: Trial
    remedies: Iterable[Changes] = ()
    otherwise: str | None = None
    enough_db: float | None = None
    gain_db: Callable[[Trial, Trial], float] = lasting_gain_db
    effect: str | None = None
    agreeing: int = 1
    remark: Callable[[Trial], str] = lambda after: ""


Row = Callable[[Trial], Suspect | None]


class Finding(NamedTuple):
    """`before` and `after` are the trials without and with the remedy, if there is one."""

    doubt: Doubt
    before: Trial
    after: Trial | None = None
    gain_db: float = 0.0
    is_enough: bool = False

    @property
    def ends_fallback(self) -> bool:
        return self.after is not None and 2 * self.after.fallbacks < self.before.fallbacks


def each_finding(trial: Trial, rows: Iterable[Row]) -> Iterator[Finding]:
    suspects = filter(None, (row(trial) for row in rows))
    return filter(None, map(_tried, suspects))


def best_finding(trial: Trial, rows: Iterable[Row]) -> Finding | None:
    """The first that gains about as much as any. None are tried after one that is enough."""
    best = None
    for finding in each_finding(trial, rows):
        if best is None or finding.gain_db > best.gain_db + WORTHWHILE_DB:
            best = finding
        if finding.is_enough:
            break
    return best


def in_a_line_rate_core(trial: Trial, **changes: Any) -> Changes:
    """These changes, with those that select the core and the algorithm that they need."""
    config = trial.config
    if not config.core.solves_in_blocks:
        updates = min(max(4 * config.taps * config.parts, 16), LINE_RATE.most["updates"])
        changes |= {"block": "auto", "updates": updates, "clocks_per_sample": UNHURRIED_CLOCKS}
    return changes | AS_RLS


def _tried(suspect: Suspect) -> Finding | None:
    trial, helping = suspect.trial, []
    enough = math.inf
    for changes in suspect.remedies:
        retry = trial.retry(**changes)
        if retry and (gain := suspect.gain_db(trial, retry)) > WORTHWHILE_DB:
            helping.append((gain, retry))
            # A cure need only bring the cost under what is worth a warning.
            enough = trial.shortfall_db if suspect.enough_db is None else suspect.enough_db
            enough -= 0.9 * WORTHWHILE_DB
            if gain > enough and len(helping) >= suspect.agreeing:
                break
    if len(helping) < suspect.agreeing:
        text = None if suspect.otherwise is None else f"{suspect.cause} {suspect.otherwise}".strip()
        return Finding(Doubt(suspect.name, text), trial) if text else None
    most = max(gain for gain, _ in helping)
    least = enough if most > enough else most - WORTHWHILE_DB / 2
    gain, better = next(each for each in helping if each[0] > least)
    effect = suspect.effect or f"lowers the error{'' if trial.since is None else ' from there on'}"
    shown = gain if suspect.effect else trial.level_db() - better.level_db()
    advice = f"Use {better.options}, which {effect} by {shown:.1f} dB."
    text = f"{suspect.cause} {advice} {suspect.remark(better)}".strip()
    return Finding(Doubt(suspect.name, text), trial, better, gain, gain > enough)
