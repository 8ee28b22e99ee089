"""Which core wins: the cheapest that is near enough to floating point, or to the least error."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from heapq import merge
from itertools import takewhile
from typing import Any, NamedTuple

from ...model import Config, ConfigError
from ..recording.recording import Recording
from ..recording.trace import startup_samples
from .descent import Descent
from .error_left import ErrorLeft, system_moves
from .judge import SETTLINGS_A_TRIAL, Judge, Settling, can_repeat, check_active, check_explained
from .layout import Layout, Priced
from .loss import OutputError, Score
from .memory import clear_stride, long_enough_shift
from .search import Request, Search, Trial
from .sizing import Sizing

# When a winner fails on the second half, the search aims at the next of these shares of the loss.
_STRICTER_AIMS = (0.85, 0.7, 0.5, 0.25, 0.1)
# The nearest core is the cheapest whose loss is within this factor of the least.
_NEARLY = 1.05
# What forgetting may add to the error, however large a loss the user accepts of the arithmetic.
_MOST_FORGETTING_DB = 0.1
# On an ill-conditioned input the solver is slow, so it may get this many times as long to settle.
_PATIENCE = (8, 64)
# A core whose loss falls by more than this had not caught up in the time that was asked for.
_UNSETTLED_DB = 1.0


class Choice(NamedTuple):
    """See `Tuning`."""

    met: bool
    core: Trial
    confirmation: Score
    rejected: list[Trial]
    untuned: Trial
    trials: list[Trial]
    settle: int
    trial_samples: int
    output_error: OutputError | None
    own_error_db: float | None = None
    true_loss_db: float | None = None
    disturbed_share: float = 0.0

    @property
    def worst(self) -> Score:
        return max(self.core.score, self.confirmation, key=lambda score: score.rank)


def with_patience(
    choose: Callable[[Settling], Choice], settling: Settling, loss_db: float
) -> Choice:
    """Allow longer to settle while the nearest core is still improving."""
    found = choose(settling)
    for patience in _PATIENCE if settling.fills_memory and not settling.asked else ():
        patient, worst = replace(settling, patience=patience), found.worst
        is_settling = worst.is_falling and worst.early_db - worst.late_db > loss_db / 4
        if worst.meets(loss_db) or not is_settling or patient.is_too_long(found.core.config):
            break
        found = choose(patient)
    return found


def least_error(
    request: Request, sizing: Sizing, recording: Recording, settling: Settling
) -> Choice:
    """The cheapest core whose error is within the loss of the least that any leaves."""
    check_active(recording, "")
    layouts, settle = sizing.cheapest_of_each_core(), recording.samples // SETTLINGS_A_TRIAL
    cheapest = sizing.first_core(layouts[0]).config
    # A system that moves is best shown by the one play, if there is time to start in that.
    has_time = startup_samples(replace(cheapest, delay=0)) <= recording.samples // 2

    def choose(settling: Settling) -> Choice:
        needed = settling.settle(cheapest)
        wanted = needed if settling.asked or needed > recording.samples // 2 else settle
        judge = ErrorLeft(recording, wanted, is_hurried=bool(settling.asked))
        return _least_error(request, sizing, layouts, judge, settling)

    if not settling.asked and (not can_repeat(recording) or (has_time and system_moves(recording))):
        return _least_error(request, sizing, layouts, ErrorLeft(recording, settle), settling)
    return with_patience(choose, settling, request.loss_db)


def _least_error(
    request: Request, sizing: Sizing, layouts: list[Layout], judge: ErrorLeft, settling: Settling
) -> Choice:
    pins, loss_db = request.pins, request.loss_db
    descents = [Descent(layout, sizing, request, judge) for layout in layouts]
    finalists = [core for descent in descents for core in descent.finalists()]
    if not finalists:
        raise ConfigError(f"no core with {_pins_text(pins)} meets the target")
    best = min(finalists, key=lambda core: judge.of(core.config).rank_db)
    most = judge.of(best.config).rank_db + loss_db
    near = [core for core in finalists if judge.of(core.config).rank_db <= most]
    passing = [core for core in near if not request.is_firm or core.score.meets(loss_db)]
    core = min(passing or [best], key=lambda core: core.resources.cost)
    error = judge.of(core.config).output_error
    check_explained(core.config, -min(error), "")
    met = bool(passing)
    if not met and "forget_shift" in pins:  # What the user's own memory costs is no loss.
        played = Settling(judge.settle or None, judge.recording.samples)
        met = (
            Judge("the recording", judge.recording, played, True).score(core.config).meets(loss_db)
        )
    if settling.asked and core.score.early_db > max(core.score.late_db, 0) + _UNSETTLED_DB:
        met = False
    trials = [trial for descent in descents for trial in descent.trials.values()]
    samples = judge.recording.samples
    found = Choice(met, core, core.score, [], trials[0], trials, judge.settle, samples, error)
    return found._replace(disturbed_share=judge.disturbed_share)


def within_loss(
    request: Request, layouts: list[Layout], halves: list[Recording], settling: Settling
) -> Choice:
    """Search the layouts on the first half, until a core passes on the second too."""
    first, second = (
        Judge(f"the {name} half", half, settling, request.least_squares)
        for name, half in zip(("first", "second"), halves, strict=True)
    )
    loss_db, scores, trials = request.loss_db, dict[Trial, Score](), list[Trial]()

    def choice(core: Trial, met: bool) -> Choice:
        config, system = core.config, request.system
        return Choice(
            met=met,
            core=core,
            confirmation=scores[core],
            rejected=[other for other in scores if other != core],
            untuned=trials[0] if layouts[0].target else _untuned(layouts[0], first),
            trials=trials,
            settle=settling.settle(config),
            trial_samples=settling.trial_samples(config)
            if can_repeat(halves[0])
            else settling.half,
            output_error=second.output_error(config),
            own_error_db=first.own_error_db(config),
            true_loss_db=None if system is None else second.true_loss_db(config, system),
        )

    for layout in layouts:
        suited = _suited(layout, request.pins, halves[0], loss_db)
        search = Search(suited, request.pins, first, request.cost, request.on_trial)
        for core in _shortlist(search, loss_db):
            scores[core] = second.score(core.config)
            if core.score.meets(loss_db) and scores[core].meets(loss_db):
                trials += search.trials.values()
                return choice(core, met=True)
        trials += search.trials.values()
    if not scores:
        peak = search.weight_peak
        raise ConfigError(
            f"no core with {_pins_text(request.pins)} suits weights of about {peak:.3g}"
        )
    nearest = min(scores, key=lambda core: max(core.score.rank, scores[core].rank))
    return choice(nearest, met=not request.is_firm)


def _pins_text(pins: Mapping[str, Any]) -> str:
    return ", ".join(f"{field} {value}" for field, value in pins.items())


def _untuned(layout: Layout, judge: Judge) -> Trial:
    config = layout.base
    core = replace(layout, settle=None).build(config) or Priced(config, layout.hardware[-1])
    return Trial.of(core, judge.score(core.config))


def _suited(layout: Layout, pins: Mapping[str, Any], half: Recording, loss_db: float) -> Layout:
    """The layout, with the stride and the P that this signal needs, if the user left them open."""
    for_memory = min(loss_db / 2, _MOST_FORGETTING_DB)
    changes: list[Callable[[Config], Config]] = []
    if layout.target and "stride" not in pins:
        changes.append(lambda base: replace(base, stride=clear_stride(base.stride, half)))
    if layout.auto_memory:
        changes.append(
            lambda base: replace(
                base, forget_shift=long_enough_shift(base, half.outputs[0], for_memory)
            )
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
