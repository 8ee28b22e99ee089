"""Searches the layouts on the first half of a signal until a core passes on the second too."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from heapq import merge
from itertools import takewhile
from typing import Any, NamedTuple

from ...model import Config, ConfigError
from ..recording.recording import Recording
from .judge import Judge, Settling
from .layout import Layout
from .loss import Score
from .memory import clear_stride, long_enough_shift
from .search import Cost, Search, Trial

# When a winner fails on the second half, the search aims at the next of these shares of the loss.
_STRICTER_AIMS = (0.85, 0.7, 0.5, 0.25, 0.1)
# The nearest core is the cheapest whose loss is within this factor of the least.
_NEARLY = 1.05
# What forgetting may add to the error, however large a loss the user accepts of the arithmetic.
_MOST_FORGETTING_DB = 0.1


class Request(NamedTuple):
    pins: Mapping[str, Any]
    loss_db: float
    cost: Cost
    least_squares: bool
    on_trial: Callable[[], None]


class Choice(NamedTuple):
    """`core` is the first that `met` the request on both halves, or else the nearest."""

    met: bool
    core: Trial
    confirmations: dict[Trial, Score]
    trials: list[Trial]
    first: Judge
    second: Judge

    @property
    def is_still_settling(self) -> bool:
        worst = max(self.core.score, self.confirmations[self.core], key=lambda score: score.rank)
        return worst.is_falling


def choose(
    request: Request, layouts: list[Layout], halves: list[Recording], settling: Settling
) -> Choice:
    first, second = (
        Judge(name, half, settling, request.least_squares)
        for name, half in zip(("first", "second"), halves, strict=True)
    )
    loss_db, scores, trials = request.loss_db, {}, list[Trial]()
    for layout in layouts:
        suited = _suited(layout, request.pins, halves[0], loss_db)
        search = Search(suited, request.pins, first, request.cost, request.on_trial)
        for core in _shortlist(search, loss_db):
            scores[core] = second.score(core.config)
            if core.score.meets(loss_db) and scores[core].meets(loss_db):
                return Choice(True, core, scores, [*trials, *search.trials.values()], first, second)
        trials += search.trials.values()
    if not scores:
        pins = ", ".join(f"{field} {value}" for field, value in request.pins.items())
        raise ConfigError(f"no core with {pins} suits weights of about {search.weight_peak:.3g}")
    nearest = min(scores, key=lambda core: max(core.score.rank, scores[core].rank))
    return Choice(False, nearest, scores, trials, first, second)


def _suited(layout: Layout, pins: Mapping[str, Any], half: Recording, loss_db: float) -> Layout:
    """The layout, with the stride and the P that this signal needs, if the user left them open."""
    for_memory = min(loss_db / 2, _MOST_FORGETTING_DB)
    changes: list[Callable[[Config], Config]] = []
    if layout.target and "stride" not in pins:
        changes.append(lambda base: replace(base, stride=clear_stride(base, half)))
    if layout.auto_memory:
        changes.append(
            lambda base: replace(base, forget_shift=long_enough_shift(base, half, for_memory))
        )
    for change in changes:
        with suppress(ConfigError):  # The accumulators were given, and are too short for that P.
            changed = replace(layout, base=change(layout.base))
            layout = changed if changed.build(changed.base) else layout
    return layout


def _shortlist(search: Search, loss_db: float) -> Iterator[Trial]:
    """Ever dearer cores. The first half alone decides them, and their order."""
    if winner := search.cheapest(loss_db):
        yield winner
        roomier = [core for core in search.with_margins(winner.config) if core.score.meets(loss_db)]
        stricter = (search.cheapest(aim * loss_db) for aim in _STRICTER_AIMS)
        yield from merge(roomier, filter(None, takewhile(bool, stricter)), key=search.cost)
    if not search.trials:
        return
    best = search.most_accurate()
    least = best.score.loss_db
    yield search.cheapest(max(least * _NEARLY, least)) or best
