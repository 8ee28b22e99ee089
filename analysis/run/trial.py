"""One run of the core on a recording, which can be tried again with other options.

This is how `run` knows that its advice helps: it follows the advice before it gives it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Config, InputError, Status
from ...model.codes import Numbers
from ...model.regressor import at_the_taps, delayed, regressors
from ...signals import Signals
from ...signals.loading import load
from ...signals.notes import Notes
from ...signals.options import Options
from ..design import Build, option_text
from ..noise.estimate import delay_line_moments
from ..recording.playback import Flags, Playback
from ..recording.stretch import loudest_stretch
from ..recording.trace import MOST_CHECKPOINTS, Trace, startup_samples, trace_filter

_CHUNK_VALUES = 1 << 19
# A remedy is tried on at most this many samples, and this many samples times weights.
_MOST_SAMPLES, _MOST_WORK = 1 << 19, 1 << 25
_SOURCE_FIELDS = {each.name for each in fields(Options)}


@dataclass(frozen=True)
class Trial:
    """The filter runs when its result is first asked for.

    Attributes:
        signals: the recording, with the `config` to run.
        source: the options that it was read with.
        finds_delay: whether `config.delay` was itself found from the recording.
        window: the part of the played signals that the filter gets.
        changes: the options in which a retry differs from the command.
    """

    signals: Signals
    source: Options = field(default_factory=Options)
    playback: Playback = field(default_factory=Playback)
    build: Build = field(default_factory=Build)
    least_squares: bool = False
    finds_delay: bool = False
    window: slice = field(default_factory=lambda: slice(None))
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
    def x(self) -> Numbers:
        return self.playback.play_x(self.config, self.signals.x)[self.window]

    @cached_property
    def y(self) -> Numbers:
        return self.playback.play_y(self.config, self.signals.y)[self.window]

    @cached_property
    def learn(self) -> Flags | None:
        """The control `learn` for each sample, if it is ever low."""
        learn = self.playback.learning(self.config, len(self.signals.y))
        return None if learn is None else learn[self.window]

    @cached_property
    def aligned(self) -> tuple[Config, Numbers, Numbers]:
        """`at_the_taps` of the signals."""
        return at_the_taps(self.config, self.x, self.y)

    @property
    def wanted(self) -> Numbers:
        """The y that each estimate is set against."""
        return self.aligned[2]

    @cached_property
    def trace(self) -> Trace:
        # A retry is judged by its outputs and its last weights alone.
        is_retry = self.changes or self.window != slice(None)
        return trace_filter(
            self.config,
            self.x,
            self.y,
            least_squares=self.least_squares,
            learn=self.learn,
            on_progress=None if is_retry else self.on_progress,
            checkpoints=1 if is_retry else MOST_CHECKPOINTS,
        )

    def retry(self, **changes: Any) -> Trial | None:
        """The same with these options. None if they are no change, or would be refused."""
        present = vars(self.source) | self.config.to_dict() | vars(self.playback)
        present["least_squares"] = self.least_squares
        changes = {name: value for name, value in changes.items() if value != present[name]}
        if not changes:
            return None
        of_source = {name: changes[name] for name in changes.keys() & _SOURCE_FIELDS}
        of_config = {name: changes[name] for name in changes.keys() & self.config.to_dict().keys()}
        try:
            config, block_option = self.build.changed(self.config, **of_config)
            source, signals = replace(self.source, **of_source), self.signals
            if of_source or changes.keys() & {"width", "taps", "basis"}:
                # A pipe cannot be read twice.
                if not all(path.is_file() for path in source.files):
                    return None
                signals = load(source, config, Notes(), default_samples=len(signals.y))
                config = signals.config
        except InputError:
            return None
        return replace(
            self,
            signals=replace(signals, config=config),
            source=source,
            playback=replace(self.playback, repeat=changes.get("repeat", self.playback.repeat)),
            least_squares=changes.get("least_squares", self.least_squares),
            changes={**self.changes, **changes, **block_option},
        )

    @property
    def most_samples(self) -> int:
        """What a remedy may be tried on, so that a long recording costs no more than a few runs."""
        config = self.config
        work = config.taps * config.parts * (1 if config.shifts_phi else -(-config.taps // 16))
        return min(_MOST_SAMPLES, _MOST_WORK // work) * min(config.stride, 4) + 2 * abs(
            config.delay
        )

    def excerpt(self, extra: int = 0) -> Trial:
        """This trial, or for a long recording the same on its loudest stretch."""
        samples = self.most_samples + extra
        if len(self.y) <= samples:
            return self
        return replace(self, window=loudest_stretch(self.x, samples))

    @property
    def judged(self) -> slice:
        """The samples of the error figure: the second half."""
        return slice(len(self.y) // 2, len(self.y))

    @property
    def startup(self) -> int:
        return min(startup_samples(self.config), len(self.y))

    @cached_property
    def error_db(self) -> float:
        """The error's power over y's."""
        return self.over_y(energy(self.config.sample_format.to_real(self.trace.error[self.judged])))

    @property
    def fallbacks(self) -> int:
        return self.count(Status.FALLBACK)

    def count(self, flag: Status) -> int:
        """The samples after start-up that raised it."""
        return int(self.trace.raised(flag)[self.startup :].sum())

    def over_y(self, error_energy: float) -> float:
        """In dB, for an error on the judged samples; not finite if either is zero."""
        y = self.config.sample_format.to_real(self.wanted[self.judged])
        return decibels(error_energy) - decibels(energy(y))

    @property
    def start_weights(self) -> Numbers:
        zeros = np.zeros(self.config.taps, complex if self.config.complex else float)
        return np.asarray(zeros + np.array(self.config.start_weights or 0.0))

    def learning(self, span: slice) -> Flags:
        """Which of these estimates have a y to learn from."""
        return self._learning[span]

    @cached_property
    def _learning(self) -> Flags:
        if self.learn is None:
            return np.ones(len(self.y), bool)
        return delayed(self.learn, -self.config.delay)

    def chunks(self, span: slice, multiple: int = 1) -> Iterator[tuple[slice, Numbers, Numbers]]:
        """The regressors and y, where full scale is 1, a part of the span at a time."""
        config, x, y = self.aligned
        to_real = config.sample_format.to_real
        size = multiple * -(-_CHUNK_VALUES // (config.taps * multiple))
        for begin in range(len(y))[span][::size]:
            oldest, end = max(begin - config.taps, 0), min(begin + size, span.stop or len(y))
            rows = regressors(config, to_real(x[oldest:end]), to_real(y[oldest:end]))
            rows = np.array(rows[begin - oldest :], order="C")
            yield slice(begin, end), rows, to_real(y[begin:end])

    def error_of(self, weights: Numbers, span: slice) -> Numbers:
        """Of fixed weights, for each sample; 0 outside the span."""
        error = np.zeros(len(self.y), weights.dtype)
        for part, rows, y in self.chunks(span):
            error[part] = y - rows @ weights
        return error

    @cached_property
    def moments(self) -> Numbers:
        """Ψ of the judged samples."""
        (config, x, y), first = self.aligned, self.judged.start
        if config.shifts_phi and first >= config.taps:
            x, y = (
                config.sample_format.to_real(s) for s in (x[first - config.taps + 1 :], y[first:])
            )
            phi, z = delay_line_moments(x, y)
            return np.block([[phi, z[:, np.newaxis]], [z.conj(), energy(y)]])
        total: Any = 0
        for _, rows, outputs in self.chunks(self.judged):
            both = np.column_stack((rows, outputs))
            total = total + (both.conj() if config.complex else both).T @ both
        return np.asarray(total)

    @cached_property
    def batch_weights(self) -> Numbers:
        """Of least squares on the judged samples."""
        return np.linalg.lstsq(self.moments[:-1, :-1], self.moments[:-1, -1], rcond=1e-14)[0]

    @cached_property
    def batch_error(self) -> Numbers:
        return self.error_of(self.batch_weights, self.judged)


def energy(values: Numbers) -> float:
    return float(np.vdot(values, values).real)


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf
