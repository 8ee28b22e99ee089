"""One run of the core on a recording, which can be tried again with other options.

This is how `run` knows that its advice helps: it follows the advice before it gives it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Config, InputError, Status
from ...model.codes import Codes, Numbers
from ...model.config import MAX_ACCUMULATOR_WIDTH
from ...signals import Signals
from ...signals.loading import load
from ...signals.notes import Notes
from ...signals.options import Options
from ..design import Build, option_text
from ..power import decibels, power
from ..recording.baselines import Baselines
from ..recording.least_squares import block_errors, error_power, least_squares_weights
from ..recording.playback import Playback
from ..recording.recording import Recording
from ..recording.stretch import loudest_stretch
from ..recording.trace import MOST_CHECKPOINTS, Trace, startup_samples
from .jumps import Jump, find_jump

# A remedy is tried on at most this many samples, and this many samples times weights.
_MOST_SAMPLES, _MOST_WORK = 1 << 19, 1 << 25
_MOST_EXACT_SOLVES = 256
_BEFORE_A_JUMP, _UNLIKE_DB = 512, 6.0
_SOURCE_FIELDS = {each.name for each in fields(Options)}
_PACE_FIELDS = {"clocks_per_sample", "lanes"}
# An error below both of these is what rounding the weights and the estimate leaves.
_ROUNDING_LSBS, _NOISELESS_DB = 2, -50.0
_PAUSE = 10 ** (-20 / 10)
_SETTLED = 10 ** (1 / 10)
# Weights have settled only if most of this many checkpoints that follow are as good.
_STAY = 20


@dataclass(frozen=True)
class Trial:
    """The filter runs when its result is first asked for.

    Attributes:
        signals: the recording, with the `config` to run.
        source: the options that it was read with.
        finds_delay: whether `config.delay` was itself found from the recording.
        output: the one of several outputs that the filter gets. Only one can be scored.
        window: the samples that the filter gets, if not all.
        since: where in those the error jumps. It is then judged from there on.
        changes: the options in which a retry differs from the command.
    """

    signals: Signals
    source: Options = field(default_factory=Options)
    playback: Playback = field(default_factory=Playback)
    build: Build = field(default_factory=Build)
    least_squares: bool = False
    finds_delay: bool = False
    output: int | None = None
    window: slice | None = None
    since: int | None = None
    changes: Mapping[str, Any] = field(default_factory=dict)
    on_progress: Callable[[float], None] | None = None

    @property
    def config(self) -> Config:
        return self.signals.config

    @property
    def options(self) -> str:
        """`changes`, as a user would type them."""
        return option_text(self.changes)

    @cached_property
    def recording(self) -> Recording:
        whole = self.playback.recording(self.config, self.signals.x, self.signals.y, are_codes=True)
        whole = whole if self.output is None else whole.outputs[self.output]
        if self.window is None:
            return whole
        if whole.is_repeated and self.window.stop > len(whole.y) and not self.window.start:
            return replace(whole, played=self.window.stop)
        return whole.part(self.window.start, self.window.stop)

    @cached_property
    def trace(self) -> Trace:
        # A retry is judged by its outputs and its last weights alone.
        is_retry = self.changes or self.window
        return Trace.of(
            self.recording,
            least_squares=self.least_squares,
            on_progress=None if is_retry else self.on_progress,
            checkpoints=1 if is_retry else MOST_CHECKPOINTS,
        )

    # Other trials.

    @cached_property
    def outputs(self) -> list[Trial]:
        if self.config.outputs == 1:
            return [self]
        return [replace(self, output=n, on_progress=None) for n in range(self.config.outputs)]

    def retry(self, **changes: Any) -> Trial | None:
        """The same with these options. None if they are no change, or would be refused."""
        present = vars(self.source) | self.config.to_dict() | {"repeat": self.playback.repeat}
        present["least_squares"] = self.least_squares
        changes = {name: value for name, value in changes.items() if value != present.get(name)}
        if not changes:
            return None
        # An accumulator that was given, as `tune` gives it, must grow with the memory.
        longer = changes.get("forget_shift", 0) - self.config.forget_shift
        if longer > 0 and (bits := self.config.accumulator_width):
            changes.setdefault("accumulator_width", min(bits + longer, MAX_ACCUMULATOR_WIDTH))
        of_source = {name: changes[name] for name in changes.keys() & _SOURCE_FIELDS}
        of_config = {name: changes[name] for name in changes.keys() & self.config.to_dict().keys()}
        try:
            build, config = self.build, self.config
            if rule := of_config.pop("block", None):  # auto or least, in place of a folded core too
                pace = {name: changes[name] for name in changes.keys() & _PACE_FIELDS}
                hardware = replace(build.hardware, **pace)
                build = replace(build, hardware=hardware, auto_block=True, is_least=rule == "least")
                config = replace(config, block=max(config.block, 2))
            config, block_option = build.changed(config, **of_config)
            build.check(config)
            source, signals = replace(self.source, **of_source), self.signals
            if of_source or changes.keys() & {"width", "taps", "basis"}:
                # A pipe cannot be read twice.
                if not all(path.is_file() for path in source.files):
                    return None
                signals = load(source, config, Notes(), default_samples=len(signals.y))
                config = signals.config
            playback = replace(self.playback, repeat=changes.get("repeat", self.playback.repeat))
            retry = replace(
                self,
                signals=replace(signals, config=config),
                source=source,
                build=build,
                playback=playback.with_marks(signals),
                least_squares=changes.get("least_squares", self.least_squares),
                changes={**self.changes, **changes, **block_option},
            )
            return retry if len(retry.judged) else None
        except InputError:
            return None

    @property
    def most_samples(self) -> int:
        """What a remedy may be tried on, so that a long recording costs no more than a few runs."""
        config = self.config
        work = config.taps * config.parts * (1 if config.shifts_phi else -(-config.taps // 16))
        return min(_MOST_SAMPLES, _MOST_WORK // work) * min(config.stride, 4)

    @cached_property
    def excerpt(self) -> Trial:
        """This trial, or for a long recording the same on its loudest stretch."""
        recording, samples = self.recording, self.most_samples
        if self.window or recording.samples <= samples:
            return self
        is_short = len(recording.y) <= samples
        window = slice(0, samples) if is_short else loudest_stretch(recording.x, samples)
        return replace(self, window=window)

    def around(self, begin: int, end: int, ahead: int = 0) -> Trial:
        """Judged on that stretch, with as much before it as a remedy may be tried on."""
        first = max(begin - max(self.most_samples // 2, ahead), 0)
        return replace(self, window=slice(first, end), since=begin - first)

    # The score.

    @cached_property
    def judged(self) -> Codes:
        return self.recording.judged if self.since is None else self.recording.scored(self.since)

    @property
    def is_paused(self) -> bool:
        """Whether x pauses on the judged samples, which leaves nothing to cancel there."""
        x = self.recording.x
        return power(x[self.recording.place(self.judged)]) < _PAUSE * power(x)

    def errors(self, at: Codes) -> Numbers:
        """The core's, where full scale is 1."""
        return self.config.sample_format.to_real(self.trace.error[at])

    @cached_property
    def error_db(self) -> float:
        return self.recording.error_db(power(self.errors(self.judged)), self.judged)

    def level_db(self, at: Codes | None = None, error_power: float | None = None) -> float:
        """As `error_db`, but an error below an LSB counts as one: it is worth no remedy."""
        at = self.judged if at is None else at
        error_power = power(self.errors(at)) if error_power is None else error_power
        floor = self.config.sample_format.lsb**2
        return decibels((error_power + floor) / (power(self.recording.wanted(at)) + floor))

    def final_weights_db(self, at: Codes) -> float:
        """The level that the last weights would leave on these samples."""
        psi = self.recording.moments(at)
        return self.level_db(at, error_power(psi, self.trace.final_weights))

    @cached_property
    def moments(self) -> Numbers:
        return self.recording.moments(self.judged)

    @cached_property
    def batch_weights(self) -> Numbers:
        return least_squares_weights(self.moments)

    @cached_property
    def baselines(self) -> Baselines:
        return Baselines.of(self.recording, self.judged, self.moments)

    @cached_property
    def batch_db(self) -> float:
        """The level of the first baseline."""
        if self.recording.last is None and not self.recording.hides_y:
            return self.level_db(None, error_power(self.moments))
        return self._level_of(self.baselines.least_squares)

    @cached_property
    def nlms_db(self) -> float:
        return self._level_of(self.baselines.nlms)

    @cached_property
    def shortfall_db(self) -> float:
        """How far the core is behind the better baseline; 0 if it leaves only rounding."""
        rounding = (_ROUNDING_LSBS * self.config.sample_format.lsb) ** 2
        if self.level_db() < min(self.level_db(None, rounding), _NOISELESS_DB):
            return 0.0
        return self.level_db() - min(self.batch_db, self.nlms_db)

    @cached_property
    def exact_db(self) -> float:
        """The level of the core's own filter with no rounding, and a solver that never lags."""
        config, recording = self.config, self.recording
        if config.packets or recording.hides_y:
            return self.batch_db
        # Solving less often makes the weights older, and so never flatters.
        least = max(recording.samples // _MOST_EXACT_SOLVES, config.taps // 2, 16)
        block = config.block * -(-least // config.block)
        return self.level_db(None, power(block_errors(config, recording, block, self.judged)))

    def _level_of(self, error_db: float) -> float:
        share = 10 ** (np.nan_to_num(error_db) / 10)
        return self.level_db(None, share * power(self.recording.wanted(self.judged)))

    # The course of the run.

    @property
    def startup(self) -> int:
        """Packets have none: they are judged on what they give."""
        if self.recording.last is not None or not self.config.adapts:
            return 0
        return min(startup_samples(self.config), self.recording.samples)

    @cached_property
    def settled(self) -> Codes:
        """The samples on which the status bits count."""
        if self.recording.last is not None:
            return self.judged
        return np.arange(self.startup, self.recording.samples)

    def count(self, flag: Status) -> int:
        return int(self.trace.raised(flag)[self.settled].sum())

    @property
    def fallbacks(self) -> int:
        return self.count(Status.FALLBACK)

    @cached_property
    def jump(self) -> Jump | None:
        """Bursts and packets may each have a channel of their own, so they are not searched."""
        if self.recording.is_repeated or self.recording.last is not None or self.config.bursts:
            return None
        return find_jump(self.recording, self.trace.error, self.startup)

    @cached_property
    def has_new_response(self) -> bool:
        """Whether the weights that suit the samples since a jump fail on those before it."""
        if not self.since:
            return False
        end = max(self.since - self.config.line_taps - _BEFORE_A_JUMP // 4, 1)
        before = self.recording.scored(max(end - _BEFORE_A_JUMP, 0), end)
        misfit = error_power(self.recording.moments(before), self.batch_weights)
        return self.level_db(before, misfit) > self.level_db(before) + _UNLIKE_DB

    @cached_property
    def settling_samples(self) -> int | None:
        """When the weights first came within 1 dB of their usual error in the second half.

        None if that was not in the first half. Every set of weights is tried on the same samples,
        so that the signal's level plays no part.
        """
        trace, psi, half = self.trace, self.moments, self.recording.samples // 2
        if self.config.packets or not self.config.adapts:
            return None
        weights = self.config.weight_format.to_real(trace.weights)
        augmented = np.column_stack((weights, -np.ones(len(weights))))
        errors = np.abs(np.sum(augmented.conj() @ psi * augmented, axis=1))
        usual = np.median(errors[trace.checkpoints > half])
        is_near = errors <= _SETTLED * usual
        stays_near = np.convolve(is_near, np.ones(_STAY))[_STAY - 1 :] >= 0.75 * _STAY
        first = int(trace.checkpoints[np.argmax(is_near & stays_near)])
        has_learnt = _SETTLED * usual < psi[-1, -1].real and (is_near & stays_near).any()
        return first if has_learnt and first <= half else None
