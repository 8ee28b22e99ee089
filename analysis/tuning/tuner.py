"""`tune`: the core and the parameters that suit a recording."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any, Literal

import numpy as np

from ...model import Config, ConfigError, InputError
from ...model.codes import Numbers
from ...rtl.hardware import Hardware
from ..recording.playback import Playback
from ..recording.recording import Recording, largest_part
from ..recording.trace import startup_samples
from .choice import least_error, with_patience, within_loss
from .findings import Findings, examine
from .judge import LONGEST_TRIAL, SETTLINGS_A_TRIAL, Settling, can_repeat
from .layout import Layout, Priced, lane_choices
from .loss import OutputError, Score, is_its_own_reference, is_receiver
from .memory import tracking_shift
from .search import TUNED_FIELDS, Cost, Request, Trial, check_pins
from .shortfall import NothingFitsError
from .sizing import HARDWARE_FIELDS, PROTECTIVE_FIELDS, SIZED_FIELDS, Sizing, kind_of
from .target import Target
from .words import WordUse, word_use

DEFAULT_LOSS_DB = 0.2
_MOST_AMPLE_SAMPLES = 1 << 22


@dataclass(frozen=True)
class Tuning:
    """What `tune` found.

    Attributes:
        met: whether `core` will do. If not, it is the nearest.
        core, confirmation: the core with its score on the first half, and that on the second. If
            it `is_least_error`, both are its loss to batch least squares on the whole signal.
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
        trial_samples: how long a trial of `core` lasted. A shorter signal was repeated.
        output_error: once settled, if the loss is that of least squares.
        is_receiver: whether the error is that of payloads, which a preamble must serve alone.
        has_own_reference: whether a search of the words had the longest ones to compare with,
            and not floating point.
        disturbed_share: of the samples, those that no loss counts, since y is disturbed there.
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
    is_receiver: bool = False
    has_own_reference: bool = False
    disturbed_share: float = 0.0

    @property
    def config(self) -> Config:
        return self.core.config

    @property
    def hardware(self) -> Hardware:
        return self.core.hardware

    @property
    def is_least_error(self) -> bool:
        """Whether the core was chosen for the error that it leaves on the whole signal."""
        return self.least_squares and self.target is not None

    @property
    def worst(self) -> Score:
        return max(self.core.score, self.confirmation, key=lambda score: score.rank)

    @property
    def is_repeated(self) -> bool:
        parts = 1 if self.is_least_error else 2
        return self.trial_samples > (self.samples - abs(self.config.delay)) // parts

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
    loss_db: float | None = None,
    pins: Mapping[str, Any] | None = None,
    cost: Cost = "area-time",
    settle: int | None = None,
    least_squares: bool = False,
    system: Numbers | None = None,
    on_trial: Callable[[int], None] | None = None,
    choose_block: bool | Literal["least"] = False,
    target: Target | None = None,
    playback: Playback | None = None,
    choose_memory: bool = False,
) -> Tuning:
    """Try cores on a signal, and choose one. See docs/tuning.md.

    Args:
        config: gives every field but `TUNED_FIELDS` and, with a `target`, `SIZED_FIELDS`.
        x, y: values with full scale at 1; x has the shape `config.x_shape(n)`.
        loss_db: the loss accepted against floating point. Without it the aim is 0.2, and for
            least squares the best core that there is will do.
        pins: values for the tuned fields that the search must not move, and for `lanes`,
            `clocks_per_sample` and `samples_per_clock`.
        cost: "area", or "area-time" for area times clocks a sample.
        settle: the samples after reset that a core may take to catch up.
        least_squares: tune for the error that the least-squares weights leave. That also happens
            by itself for "rls", for a receiver, and where the algorithm mostly has no answer.
        system: the true weights, if known. They only check the result.
        on_trial: receives the number of cores tried so far.
        choose_block: make it a line-rate core, with the block of `--block auto` or `least`.
        target: also choose the kind of core, K or S, D, B and P, to meet this rate and budget.
            If no core can, this raises `NothingFitsError`, which says what is short.
        playback: where y is known, and where packets end.
        choose_memory: without a target, shorten P if that leaves least squares less error.
    """
    pins = dict(pins or {})
    pins |= {name: getattr(config, name) for name in PROTECTIVE_FIELDS if name in config.variants}
    _check_request(config, pins, loss_db, cost, settle)
    recording = (playback or Playback()).recording(config, *_checked_signals(config, x, y)).aligned
    halves = _halves(recording)
    known = 1.0 if recording.is_known is None else float(recording.is_known.mean())
    sparseness = round(1 / known) if can_repeat(recording) else 1
    settling = Settling(settle, recording.samples // 2, target is not None, sparseness=sparseness)
    rule = "auto" if choose_block is True else choose_block or None
    sizing = None
    if target:
        roomiest = 1 if config.levels else 2  # A block allows the most updates.
        check_pins(replace(config, block=roomiest, forget_shift=4, accumulator_width=None), pins)
        ruled = {"block": rule} | pins if rule else pins
        sizing = Sizing(config, ruled, target, settle, _packet_lengths(recording))
        if not (layouts := sizing.layouts()):
            raise NothingFitsError(sizing)
    else:
        layouts = [_given_layout(config, pins, rule, settle)]
    _check_length(layouts[0], recording, settling)

    plain = replace(layouts[0].base, stride=1, block=min(layouts[0].base.block, 2))
    starting = min(Settling(None, settling.half).settle(plain), settling.half // 2)
    findings = examine(plain, halves, starting)
    least_squares |= config.algorithm == "rls" or not findings.is_mostly_answered
    least_squares |= is_receiver(recording)

    tried, report = count(1), on_trial or (lambda trials: None)
    # Without a target, pinned words or a time to settle make it a check, which can fail.
    is_check = not target and bool(settle or pins.keys() & {*TUNED_FIELDS})
    is_firm = loss_db is not None or not least_squares or is_check
    loss_db = loss_db or DEFAULT_LOSS_DB
    request = Request(
        pins, loss_db, is_firm, cost, least_squares, system, lambda: report(next(tried))
    )
    if choose_memory and least_squares and not sizing:
        shift = tracking_shift(layouts[0].base, recording, loss_db)
        layouts = [replace(layouts[0], base=replace(layouts[0].base, forget_shift=shift))]
    if sizing and least_squares:
        found = least_error(request, sizing, recording, settling)
    else:
        found = with_patience(partial(within_loss, request, layouts, halves), settling, loss_db)

    core = found.core.config
    whole = recording.lasting(found.trial_samples, core.stride)
    model = whole.filter_for(core)
    startup = 0 if recording.last is not None else min(found.settle, whole.samples // 2)
    words = word_use(model, whole, startup, least_squares=least_squares)
    others = sizing.one_of_each_kind() if sizing else []
    return Tuning(
        **found._asdict(),
        accepted_loss_db=loss_db,
        least_squares=least_squares,
        samples=len(y),
        cost=cost,
        pinned=tuple(f for f in TUNED_FIELDS + SIZED_FIELDS + PROTECTIVE_FIELDS if f in pins),
        weights=core.weight_format.to_real(model.weights),
        words=words,
        findings=findings,
        target=target,
        alternatives=tuple(other for other in others if kind_of(other.config) != kind_of(core)),
        is_receiver=is_receiver(recording),
        has_own_reference=least_squares and not target and is_its_own_reference(core, recording),
    )


def _halves(recording: Recording) -> list[Recording]:
    """Where a single preamble must teach both, each is the whole."""
    middle = recording.samples // 2
    halves = [recording.part(0, middle), recording.part(middle, recording.samples)]
    has_one_preamble = recording.last is None and not can_repeat(recording)
    is_taught = all(half.is_known is None or half.is_known.any() for half in halves)
    return halves if is_taught and not has_one_preamble else [recording, recording]


def _packet_lengths(recording: Recording) -> tuple[int, ...]:
    """The last one may have been cut short by the recording's end."""
    if recording.last is None:
        return ()
    lengths = np.diff(recording.packet_edges)
    return tuple(np.unique(lengths[: max(len(lengths) - 1, 1)]).tolist())


def ample_samples(config: Config, settle: int | None, auto_block: Hardware | None) -> int:
    """With so many, each half lasts for several of the filter's memories and settling times.

    `auto_block` is the hardware for which the search will choose the block, if it will.
    """
    if auto_block:
        likely = min(4 * config.taps * config.parts, config.core.most["updates"])
        config = replace(config, block=auto_block.shortest_block(replace(config, updates=likely)))
    wanted = max(8 * config.memory, 256 * config.taps, 128 * config.block, 8 * (settle or 0))
    most = _MOST_AMPLE_SAMPLES // (config.inputs * config.parts)
    return max(40_000, min(wanted, most)) + abs(config.delay)


def _given_layout(
    config: Config, pins: Mapping[str, Any], rule: str | None, settle: int | None
) -> Layout:
    """The core that `config` selects. Only a block that was given can call for more lanes."""
    for field in SIZED_FIELDS:
        if field in pins and field not in HARDWARE_FIELDS:
            raise ConfigError(f"cannot pin {field!r} without a target: the Config gives it")
    hardware = Hardware(**{field: pins[field] for field in HARDWARE_FIELDS if field in pins})
    config = replace(config, block=2) if rule else config
    check_pins(config, pins)
    choices = [hardware]
    if config.core.solves_in_blocks and not rule:
        choices = [replace(hardware, lanes=n) for n in lane_choices(config, pins.get("lanes"))]
    layout = Layout(config, tuple(choices), block_rule=rule, settle=settle)
    least = layout.complete(replace(config, updates=pins.get("updates", 1)), choices[-1]).config
    if settle and least.core.solves_in_blocks and settle < 2 * least.block:
        raise InputError(
            f"settle must be at least two blocks, {2 * least.block:,} samples, not {settle:,}"
        )
    return replace(layout, base=replace(config, block=least.block))


def _check_length(layout: Layout, recording: Recording, settling: Settling) -> None:
    """Refuse a signal that is too short even to repeat, and a core that is too slow to try."""
    base, samples = replace(layout.base, delay=0), recording.samples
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
    if can_repeat(recording) and settling.is_too_long(config):
        causes = {
            f"a time to settle of {settling.asked or 0:,}": 4 * (settling.asked or 0),
            f"a block of {config.block:,}": 16 * config.block,
            f"a stride of {config.stride:,} with P = {config.forget_shift}": 2 * config.memory,
        }
        raise InputError(
            f"{max(causes, key=causes.__getitem__)} needs trials of "
            f"{settling.trial_samples(config):,} samples, and tune plays at most {LONGEST_TRIAL:,}"
        )


def _check_request(
    config: Config, pins: Mapping[str, Any], loss_db: float | None, cost: str, settle: int | None
) -> None:
    if not config.adapts or pins.get("updates") == 0:
        raise InputError(
            "a core with updates 0 only plays its weights, so there is nothing to tune. Tune the "
            "core that learns them, and give generate --updates 0"
        )
    if loss_db is not None and not 0 < loss_db < math.inf:
        raise InputError(f"the loss must be a positive number of dB, not {loss_db}")
    if cost not in ("area-time", "area"):
        raise InputError(f"cost must be 'area-time' or 'area', not {cost!r}")
    if settle is not None and settle < 1:
        raise InputError(f"settle must be at least 1 sample, not {settle}")


def _checked_signals(config: Config, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    if not config.complex and (np.iscomplexobj(x) or np.iscomplexobj(y)):
        raise InputError("the signals are complex, and this filter is real: set complex=True")
    x, y = (np.asarray(signal, complex if config.complex else float) for signal in (x, y))
    samples = len(y) if y.ndim else 0
    shapes = config.x_shape(samples), config.y_shape(samples)
    if (x.shape, y.shape) != shapes:
        raise InputError(
            f"for {config.input} input, x and y must have shapes {shapes[0]} and {shapes[1]}, "
            f"not {x.shape} and {y.shape}"
        )
    if y.size and not (largest_part(x) <= 1 and largest_part(y) <= 1):
        raise InputError("x and y must be values from -1 to 1, not integer codes")
    return x, y
