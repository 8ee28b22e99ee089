"""`tune`: the cheapest core that stays within a given loss of floating point on a signal."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from ...model import Config, ConfigError, InputError
from ...model.codes import Numbers
from ...model.config import MAX_BLOCK
from ...rtl.hardware import Hardware
from ..recording.playback import Playback
from ..recording.recording import largest_part
from ..recording.trace import startup_samples
from .choice import Request, choose
from .findings import Findings, examine
from .judge import LONGEST_TRIAL, SETTLINGS_A_TRIAL, Judge, Settling
from .layout import Layout, Priced, lane_choices
from .loss import ErrorJudge, OutputError, Score, WeightJudge
from .search import TUNED_FIELDS, Cost, Trial, check_pins
from .shortfall import NothingFitsError
from .sizing import HARDWARE_FIELDS, SIZED_FIELDS, Sizing, kind_of
from .target import Target
from .words import WordUse, word_use

# On an ill-conditioned input the solver is slow, so it may get this many times as long to settle.
_PATIENCE = (8, 64)
_MOST_AMPLE_SAMPLES = 1 << 22


@dataclass(frozen=True)
class Tuning:
    """What `tune` found.

    Attributes:
        met: whether `core` is within `accepted_loss_db` on both halves. If not, it is the nearest.
        core, confirmation: the core with its score on the first half, and that on the second.
        rejected: the other cores that were run on the second half.
        least_squares: whether the loss is that of least squares' output error.
        settle: the samples after reset that no loss counts.
        untuned: the `Config` given, with its score on the first half. For a target, the first
            core that was tried.
        trials: every core that was run on the first half.
        weights: the core's, as values, after the whole signal.
        own_error_db: floating point's expected ‖w − h‖², unless the loss is that of least squares.
        true_loss_db: the loss on the second half against the true system, if that was given.
        target: the rate, clock and budget that `core` meets, if they were given.
        alternatives: for a target, the nearest core of each other kind.
        trial_samples: how long `core` ran on each half, which was repeated if it was shorter.
        output_error: on the second half, if the loss is that of least squares.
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
    target: Target | None = None
    alternatives: tuple[Priced, ...] = ()
    trial_samples: int = 0
    output_error: OutputError | None = None

    @property
    def config(self) -> Config:
        return self.core.config

    @property
    def hardware(self) -> Hardware:
        return self.core.hardware

    @property
    def is_repeated(self) -> bool:
        return self.trial_samples > (self.samples - abs(self.config.delay)) // 2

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
    target: Target | None = None,
) -> Tuning:
    """Search on the first half of a signal, and confirm on the second. See docs/tuning.md.

    Args:
        config: gives every field but `TUNED_FIELDS` and, with a `target`, `SIZED_FIELDS`.
        x, y: values with full scale at 1; x has the shape `config.x_shape(n)`.
        loss_db: the loss accepted against floating point.
        pins: values for the tuned fields that the search must not move, and for `lanes`,
            `clocks_per_sample` and `samples_per_clock`.
        cost: "area", or "area-time" for area times clocks a sample.
        settle: the samples after reset that a core may take to catch up. By default a quarter of
            the memory, or all of it for a `target`; and at least the start-up, or twice that with
            a block.
        least_squares: tune for the least-squares weights. That also happens by itself for "rls",
            and where the algorithm mostly has no answer.
        system: the true weights, if known. They only check the result.
        on_trial: receives the number of cores tried so far.
        choose_block: make it a line-rate core, with the least block that its solver can keep.
        target: also choose the kind of core, K or S, D, B and P, to meet this rate and budget.
            If no core can, this raises `NothingFitsError`, which says what is short.
    """
    pins = dict(pins or {})
    x, y = _checked_signals(config, x, y)
    _check_request(loss_db, cost, settle)
    recording = Playback().recording(config, x, y).aligned
    middle = recording.samples // 2
    settling = Settling(settle, middle, fills_memory=target is not None)
    sizing = None
    if target:
        check_pins(replace(config, block=MAX_BLOCK, forget_shift=4, accumulator_width=None), pins)
        sizing = Sizing(config, {"block": "auto"} | pins if choose_block else pins, target, settle)
        if not (layouts := sizing.layouts()):
            raise NothingFitsError(sizing)
    else:
        layouts = [_given_layout(config, pins, choose_block, settle)]
    _check_length(layouts[0], recording.samples, settling)

    halves = [recording.part(0, middle), recording.part(middle, recording.samples)]
    plain = replace(layouts[0].base, stride=1, block=min(layouts[0].base.block, 2))
    findings = examine(plain, halves, min(Settling(None, middle).settle(plain), middle // 2))
    least_squares |= config.algorithm == "rls" or not findings.is_mostly_answered

    tried = count(1)
    report = on_trial or (lambda trials: None)
    request = Request(pins, loss_db, cost, least_squares, lambda: report(next(tried)))
    found = choose(request, layouts, halves, settling)
    for patience in _PATIENCE if target and not settle else ():
        patient = replace(settling, patience=patience)
        if found.met or not found.is_still_settling or patient.is_too_long(found.core.config):
            break
        found, settling = choose(request, layouts, halves, patient), patient
    met, core, confirmations, trials, first, second = found

    untuned = trials[0] if target else _untuned(config, layouts[0], first)
    judge, early = second.of(core.config), first.of(core.config)
    whole = recording.lasting(settling.trial_samples(core.config), core.config.stride)
    model = whole.filter_for(core.config)
    words = word_use(model, whole, settling.settle(core.config), least_squares=least_squares)
    others = sizing.one_of_each_kind() if sizing else []
    return Tuning(
        met=met,
        accepted_loss_db=loss_db,
        core=core,
        confirmation=confirmations[core],
        rejected=[other for other in confirmations if other != core],
        least_squares=least_squares,
        samples=len(y),
        settle=settling.settle(core.config),
        cost=cost,
        pinned=tuple(field for field in TUNED_FIELDS + SIZED_FIELDS if field in pins),
        untuned=untuned,
        trials=trials,
        weights=core.config.weight_format.to_real(model.weights),
        words=words,
        findings=findings,
        own_error_db=early.own_error_db if isinstance(early, WeightJudge) else None,
        true_loss_db=(
            judge.true_loss_db(core.config, system)
            if system is not None and isinstance(judge, WeightJudge)
            else None
        ),
        target=target,
        alternatives=tuple(c for c in others if kind_of(c.config) != kind_of(core.config)),
        trial_samples=settling.trial_samples(core.config),
        output_error=judge.output_error(core.config) if isinstance(judge, ErrorJudge) else None,
    )


def ample_samples(config: Config, settle: int | None, auto_block: Hardware | None) -> int:
    """With so many, each half lasts for several of the filter's memories and settling times.

    `auto_block` is the hardware for which the search will choose the block, if it will.
    """
    if auto_block:
        likely = min(4 * config.taps * config.parts, config.core.most["updates"])
        config = replace(config, block=auto_block.least_block(replace(config, updates=likely)))
    wanted = max(8 * config.memory, 256 * config.taps, 128 * config.block, 8 * (settle or 0))
    most = _MOST_AMPLE_SAMPLES // (config.inputs * config.parts)
    return max(40_000, min(wanted, most)) + abs(config.delay)


def _given_layout(
    config: Config, pins: Mapping[str, Any], choose_block: bool, settle: int | None
) -> Layout:
    """The core that `config` selects. Only a block that was given can call for more lanes."""
    for field in SIZED_FIELDS:
        if field in pins and field not in HARDWARE_FIELDS:
            raise ConfigError(f"cannot pin {field!r} without a target: the Config gives it")
    hardware = Hardware(**{field: pins[field] for field in HARDWARE_FIELDS if field in pins})
    config = replace(config, block=MAX_BLOCK) if choose_block else config
    check_pins(config, pins)
    choices = [hardware]
    if config.core.solves_in_blocks and not choose_block:
        choices = [replace(hardware, lanes=n) for n in lane_choices(config, pins.get("lanes"))]
    layout = Layout(config, tuple(choices), auto_block=choose_block, settle=settle)
    least = layout.complete(replace(config, updates=pins.get("updates", 1)), choices[-1]).config
    if settle and least.core.solves_in_blocks and settle < 2 * least.block:
        raise InputError(
            f"settle must be at least two blocks, {2 * least.block:,} samples, not {settle:,}"
        )
    return replace(layout, base=replace(config, block=least.block))


def _untuned(config: Config, layout: Layout, judge: Judge) -> Trial:
    config = replace(config, block=layout.base.block)
    core = replace(layout, settle=None).build(config) or Priced(config, layout.hardware[-1])
    return Trial(core.config, core.hardware, judge.score(core.config))


def _check_length(layout: Layout, samples: int, settling: Settling) -> None:
    """Refuse a signal that is too short even to repeat, and a core that is too slow to try."""
    base = replace(layout.base, delay=0)
    config = (layout.build(base) or Priced(base, layout.hardware[0])).config
    least, times = startup_samples(Config(taps=config.taps)), 2
    if not layout.target and not config.core.solves_in_blocks:
        least, times = settling.asked or least, 2 * SETTLINGS_A_TRIAL
    if samples < times * least:
        overlap = " after the delay" * bool(layout.base.delay)
        raise InputError(
            f"tuning needs at least {times * least:,} samples "
            f"({times} settling times of {least:,}), and there are {samples:,}{overlap}"
        )
    if settling.is_too_long(config):
        causes = {
            f"a time to settle of {settling.asked or 0:,}": 4 * (settling.asked or 0),
            f"a block of {config.block:,}": 16 * config.block,
            f"a stride of {config.stride:,} with P = {config.forget_shift}": 2 * config.memory,
        }
        raise InputError(
            f"{max(causes, key=causes.__getitem__)} needs trials of "
            f"{settling.trial_samples(config):,} samples, and tune plays at most {LONGEST_TRIAL:,}"
        )


def _check_request(loss_db: float, cost: str, settle: int | None) -> None:
    if not 0 < loss_db < math.inf:
        raise InputError(f"the loss must be a positive number of dB, not {loss_db}")
    if cost not in ("area-time", "area"):
        raise InputError(f"cost must be 'area-time' or 'area', not {cost!r}")
    if settle is not None and settle < 1:
        raise InputError(f"settle must be at least 1 sample, not {settle}")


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
