"""`tune`: the cheapest core that stays within a given loss of floating point on a signal."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from heapq import merge
from itertools import takewhile
from typing import Any

import numpy as np

from ...model import Config, FixedPointFilter, InputError
from ...model.auto import least_block
from ...model.codes import Numbers
from ...model.config import MAX_ACCUMULATOR_WIDTH, MAX_BLOCK
from ...rtl.hardware import Hardware
from ..trace import method_name, startup_samples
from .findings import Findings, examine
from .loss import (
    AnyBlockJudge,
    ErrorJudge,
    Score,
    WeightJudge,
    decibels,
    largest_part,
    rounded,
)
from .reference import Reference, checkpoints, follow, publishing_delay
from .search import TUNED_FIELDS, Cost, Priced, Search, Trial, check_pins
from .words import WordUse, word_use

# When a winner fails on the second half, the search aims at the next of these shares of the loss.
_STRICTER_AIMS = (0.85, 0.7, 0.5, 0.25, 0.1)
# The nearest core is the cheapest whose loss is within this factor of the least.
_NEARLY = 1.05
# A half must last this many settling times.
_SETTLINGS_A_HALF = 4
# Where least squares removes less of y's power than this, zero weights would do as well.
_LEAST_EXPLAINED_DB = 0.2
_UPDATES_A_WEIGHT = 4


@dataclass(frozen=True)
class Tuning:
    """What `tune` found.

    Attributes:
        met: whether `core` is within `accepted_loss_db` on both halves. If not, it is the nearest.
        core, confirmation: the core with its score on the first half, and that on the second.
        rejected: the other cores that were run on the second half.
        least_squares: whether the loss is that of least squares' output error.
        settle: the samples after reset that no loss counts.
        untuned: the `Config` given, with its score on the first half.
        trials: every core that was run on the first half.
        weights: the core's, as values, after the whole signal.
        own_error_db: floating point's expected ‖w − h‖², unless the loss is that of least squares.
        true_loss_db: the loss on the second half against the true system, if that was given.
    """

    met: bool
    accepted_loss_db: float
    core: Trial
    confirmation: Score
    rejected: list[Trial]
    least_squares: bool
    samples: int
    settle: int
    cost: Cost
    pinned: tuple[str, ...]
    untuned: Trial
    trials: list[Trial]
    weights: Numbers
    words: list[WordUse]
    findings: Findings
    own_error_db: float | None
    true_loss_db: float | None

    @property
    def config(self) -> Config:
        return self.core.config

    @property
    def least_squares_suffices(self) -> bool:
        """Whether least squares would lose no more than the user accepts."""
        advantage = self.findings.advantage_db
        return (
            advantage is None
            or advantage <= self.accepted_loss_db
            or not self.findings.is_mostly_answered
        )


def tune(
    config: Config,
    x: Numbers,
    y: Numbers,
    *,
    loss_db: float = 0.2,
    pins: Mapping[str, Any] | None = None,
    cost: Cost = "area-time",
    settle: int | None = None,
    least_squares: bool = False,
    system: Numbers | None = None,
    on_trial: Callable[[int], None] | None = None,
    choose_block: bool = False,
) -> Tuning:
    """Search on the first half of a signal, and confirm on the second. See docs/tuning.md.

    Args:
        config: gives every field but `TUNED_FIELDS`.
        x, y: values with full scale at 1; x has the shape `config.x_shape(n)`.
        loss_db: the loss accepted against floating point.
        pins: values for those of `TUNED_FIELDS` that the search must not move.
        cost: "area", or "area-time" for area times clocks a sample.
        settle: the samples after reset that a core may take to catch up. By default 2^P / 4,
            and at least the start-up; with a block, twice that.
        least_squares: tune for the least-squares weights. That also happens by itself where
            the algorithm mostly has no answer.
        system: the true weights, if known. They only check the result.
        on_trial: receives the number of cores tried so far.
        choose_block: make it a line-rate core, with the least block that one lane can meet.
    """
    pins = dict(pins or {})
    x, y = _checked_signals(config, x, y)
    _check_request(loss_db, cost)
    untuned = config
    if choose_block:
        config = _with_roomy_block(config, pins)
        untuned = replace(config, block=min(least_block(config, 1), config.block))
    check_pins(config, pins)
    if config.block > 1:
        _check_block(config, pins)
    settling = partial(_settling_time, config, len(y), settle)
    settle = settling(config.block)
    middle = len(y) // 2
    halves = [(x[:middle], y[:middle]), (x[middle:], y[middle:])]
    references = [_follow(config, *half, settle) for half in halves]
    findings = examine(config, x, y, references, settle)
    least_squares |= not findings.is_mostly_answered
    first, second = (
        _judge(config, name, *half, None if least_squares else reference, settling)
        for name, half, reference in zip(("first", "second"), halves, references, strict=True)
    )

    search = Search(config, pins, first, cost, on_trial, config.block if choose_block else None)
    confirmations: dict[Trial, Score] = {}
    met = False
    for core in _shortlist(search, loss_db):
        if core not in confirmations:
            confirmations[core] = second.score(core.config)
        if met := core.score.meets(loss_db) and confirmations[core].meets(loss_db):
            break
    else:
        core = min(confirmations, key=lambda core: max(core.score.rank, confirmations[core].rank))

    settle = settling(core.config.block)
    true_loss_db = None
    if system is not None and isinstance(judge := second.for_block(core.config.block), WeightJudge):
        true_loss_db = judge.true_loss_db(core.config, system)
    codes = rounded(core.config, x, y)
    final = FixedPointFilter(core.config).run(*codes, least_squares=least_squares)
    return Tuning(
        met=met,
        accepted_loss_db=loss_db,
        core=core,
        confirmation=confirmations[core],
        rejected=[other for other in confirmations if other != core],
        least_squares=least_squares,
        samples=len(y),
        settle=settle,
        cost=cost,
        pinned=tuple(field for field in TUNED_FIELDS if field in pins),
        untuned=Trial(**vars(Priced.of(untuned)), score=first.score(untuned)),
        trials=list(search.trials.values()),
        weights=core.config.weight_format.to_real(final.weights),
        words=word_use(core.config, *codes, settle, least_squares=least_squares),
        findings=findings,
        own_error_db=None if least_squares else _own_error_db(references[0], settle),
        true_loss_db=true_loss_db,
    )


def ample_samples(config: Config, pins: Mapping[str, Any], choose_block: bool) -> int:
    """With so many, each half lasts for several of the filter's memories and settling times."""
    block = (_with_roomy_block(config, pins) if choose_block else config).block
    return max(40_000, 8 << config.forget_shift, 256 * config.taps, 128 * block)


def _with_roomy_block(config: Config, pins: Mapping[str, Any]) -> Config:
    """With the longest block that the search may choose: that of the most updates worth trying."""
    config = replace(config, block=MAX_BLOCK)
    check_pins(config, pins)
    updates = pins.get("updates", min(_UPDATES_A_WEIGHT * config.taps * config.parts, 64))
    widest = replace(
        config,
        updates=updates,
        width=18,
        accumulator_width=MAX_ACCUMULATOR_WIDTH,
        step_bits=24,
        amplitude=config.weight_range,
    )
    return replace(config, block=least_block(widest, 1))


def _check_block(config: Config, pins: Mapping[str, Any]) -> None:
    Hardware(lanes=config.taps).check(replace(config, updates=pins.get("updates", 1)))


def _follow(config: Config, x: Numbers, y: Numbers, settle: int) -> Reference:
    return follow(config, x, y, checkpoints(config.taps, len(y), settle, config.block))


def _shortlist(search: Search, loss_db: float) -> Iterator[Trial]:
    """Ever dearer cores. The first half alone decides them, and their order."""
    if winner := search.cheapest(loss_db):
        yield winner
        roomier = [core for core in search.with_margins(winner.config) if core.score.meets(loss_db)]
        stricter = (search.cheapest(aim * loss_db) for aim in _STRICTER_AIMS)
        yield from merge(roomier, filter(None, takewhile(bool, stricter)), key=search.cost)
    best = search.most_accurate()
    least = best.score.loss_db
    yield search.cheapest(max(least * _NEARLY, least)) or best


def _judge(
    config: Config,
    half: str,
    x: Numbers,
    y: Numbers,
    reference: Reference | None,
    settling: Callable[[int], int],
) -> AnyBlockJudge:
    settle = settling(config.block)
    advice = "Give a recording that is active throughout, or cut it with --samples"
    if not x.any() or not y.any():
        raise InputError(f"{'y' if x.any() else 'x'} is silent in the {half} half. {advice}")
    if reference is not None:
        if not reference.usable(settle).any():
            raise InputError(
                f"{method_name(config)} has no answer anywhere in the {half} half. {advice}"
            )

        def for_block(block: int) -> WeightJudge:
            if block == config.block:
                return WeightJudge(x, y, reference, settle)
            own = settling(block)
            return WeightJudge(x, y, _follow(replace(config, block=block), x, y, own), own)

        return AnyBlockJudge(for_block, config.block)
    judge = ErrorJudge(config, x, y, settle)
    if judge.explained_db < _LEAST_EXPLAINED_DB:
        raise InputError(
            f"in the {half} half, even floating point predicts nothing of y from x, so there is "
            "nothing to tune. Check that x is the input and y the output, that --taps spans the "
            "delay between them, and that 2^P (--forget-shift) is well above --taps"
        )
    return AnyBlockJudge(lambda block: judge.settling_in(settling(block)), config.block)


def _own_error_db(reference: Reference, settle: int) -> float:
    return decibels(float(np.median(reference.total_error[reference.usable(settle)])))


def _usual_settling_time(config: Config) -> int:
    startup = startup_samples(config) * (2 if config.block > 1 else 1)
    return max(1 << (config.forget_shift - 2), startup)


def _settling_time(config: Config, samples: int, asked: int | None, block: int) -> int:
    config = replace(config, block=block)
    if asked is not None and asked < 1:
        raise InputError(f"settle must be at least 1 sample, not {asked}")
    if asked is not None and asked < 2 * publishing_delay(config.block):
        raise InputError(
            f"settle must be at least two blocks, {2 * config.block:,} samples, not {asked:,}"
        )
    least = asked or startup_samples(config)
    most = samples // (2 * _SETTLINGS_A_HALF)
    if most < least:
        raise InputError(
            f"tuning needs at least {2 * _SETTLINGS_A_HALF * least:,} samples "
            f"({2 * _SETTLINGS_A_HALF} settling times of {least:,}), and there are {samples:,}"
        )
    return asked or min(_usual_settling_time(config), most)


def _check_request(loss_db: float, cost: str) -> None:
    if not 0 < loss_db < math.inf:
        raise InputError(f"the loss must be a positive number of dB, not {loss_db}")
    if cost not in ("area-time", "area"):
        raise InputError(f"cost must be 'area-time' or 'area', not {cost!r}")


def _checked_signals(config: Config, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    if not config.complex and (np.iscomplexobj(x) or np.iscomplexobj(y)):
        raise InputError("the signals are complex, and this filter is real: set complex=True")
    x, y = (np.asarray(signal, complex if config.complex else float) for signal in (x, y))
    shape = config.x_shape(y.size)
    if y.ndim != 1 or x.shape != shape:
        raise InputError(
            f"for {config.input} input, x and y must have shapes {shape} and {(y.size,)}, "
            f"not {x.shape} and {y.shape}"
        )
    if y.size and not (largest_part(x) <= 1 and largest_part(y) <= 1):
        raise InputError("x and y must be values from -1 to 1, not integer codes")
    return x, y
