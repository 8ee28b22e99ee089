"""A recording as a core meets it: which samples are rows, which are scored, and how it repeats.

At each seam between two plays the delay lines hold the end of the recording while y starts anew.
Those samples are held, so they teach nothing, and no score counts them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Config, FixedPointFilter, Result
from ...model.codes import Codes, Numbers, from_parts, to_parts
from ...model.fixed.basis import basis_terms
from ...model.regressor import delay_line, exact_terms
from ...model.scenario import Reals
from ..power import decibels, power
from .moments import delay_line_moments

Flags = NDArray[np.bool_]
_CHUNK_VALUES = 1 << 19
_SIGNALS = ("x", "y", "is_known", "is_payload", "last")


def largest_part(values: Numbers, axis: int | None = None) -> Reals:
    """What a word must hold: of a complex number, I or Q."""
    return np.asarray(np.maximum(np.abs(values.real), np.abs(values.imag)).max(axis=axis))


def ages(last: Flags) -> Codes:
    """For each sample, how many of its packet came before it."""
    numbers = np.arange(len(last))
    return np.asarray(numbers - np.maximum.accumulate(numbers * np.roll(last, 1)))


@dataclass(frozen=True, eq=False)
class Recording:
    """One play, with the bulk delay applied. `Playback.recording` makes one from a user's signals.

    Methods take `at`, rising sample numbers that count from the first play.

    Attributes:
        config: gives the regressor and the gate. Any core with the same may be played.
        x, y: values where full scale is 1, or with `are_codes` codes of `config`.
        is_known: where a receiver knows y, if that is not everywhere.
        is_payload: where it does not, and y holds what was sent.
        last: the samples that end a packet, if there are several packets.
        lead: the first samples, in which the bulk delay was still filling. They are played once.
        played: the samples of all plays, if there are several.
    """

    config: Config
    x: Numbers
    y: Numbers
    are_codes: bool = False
    is_known: Flags | None = None
    is_payload: Flags | None = None
    last: Flags | None = None
    lead: int = 0
    played: int | None = None

    @property
    def samples(self) -> int:
        return self.played or len(self.y)

    @property
    def is_repeated(self) -> bool:
        return self.samples > len(self.y)

    @property
    def hides_y(self) -> bool:
        """Whether the core would gain from a payload's y, which no receiver has."""
        return self.is_known is not None and bool(self.config.feedback or self.config.levels)

    @property
    def is_a_receivers(self) -> bool:
        """Whether y may be expected to hold symbols."""
        return self.is_known is not None or self.last is not None or self.config.levels > 0

    @property
    def reach(self) -> int:
        """How far back a regressor goes."""
        return max(self.config.line_taps - 1, self.config.feedback)

    # Other recordings.

    def part(self, begin: int, end: int) -> Recording:
        """That stretch of one play. Each end moves to a packet's start, and one packet stays."""
        if self.last is not None:
            edges = self.packet_edges
            first = min(int(np.searchsorted(edges, begin)), len(edges) - 2)
            stop = np.clip(np.searchsorted(edges, end), first + 1, len(edges) - 1)
            begin, end = int(edges[first]), int(edges[stop])
        arrays = {n: v[begin:end] for n, v in vars(self).items() if n in _SIGNALS and v is not None}
        return replace(self, **arrays, lead=max(self.lead - begin, 0), played=None)

    @property
    def aligned(self) -> Recording:
        """The part that x and y have in common."""
        return self.part(self.lead, len(self.y))

    @property
    def outputs(self) -> list[Recording]:
        """One for each column of y. Rows, scores and baselines are those of a single output."""
        config = replace(self.config, outputs=1)
        columns = self.y.reshape(len(self.y), -1).T
        return [replace(self, config=config, y=np.ascontiguousarray(y)) for y in columns]

    def lasting(self, samples: int, stride: int = 1) -> Recording:
        """This recording, repeated if it is shorter than `samples` and is not one of packets.

        A stride with a factor of the period would meet the same samples in every play.
        """
        if samples <= len(self.y) or self.last is not None:
            return self
        period = next(n for n in range(len(self.y) - self.lead, 0, -1) if math.gcd(n, stride) == 1)
        return replace(self.part(0, self.lead + period), played=samples)

    # Which samples count.

    def place(self, at: Codes) -> Codes:
        """Where in the one play these samples are."""
        if not self.is_repeated:
            return at
        return np.where(at < self.lead, at, self.lead + (at - self.lead) % self._period)

    @cached_property
    def packet_edges(self) -> Codes:
        """Each packet's first sample, and then the recording's end."""
        ends = np.flatnonzero([] if self.last is None else self.last[:-1]) + 1
        return np.concatenate(([0], ends, [self.samples])).astype(np.int64)

    def age(self, at: Codes) -> Codes:
        """The samples since the core last started afresh."""
        return at if self.last is None else self._ages[at]

    def is_held(self, at: Codes) -> Flags:
        """Whether a delay line reaches back over a seam."""
        return self._follows_a_seam(at, self.reach)

    def is_informed(self, at: Codes) -> Flags:
        """Whether a receiver knows y, and every y in the feedback taps."""
        is_whole = ~self._follows_a_seam(at, self.reach + self.config.feedback)
        return is_whole if self.is_known is None else is_whole & self._is_informed[self.place(at)]

    def is_skipped(self, config: Config, at: Codes) -> Flags:
        """Whether x has been silent for so long that the statistics stand still."""
        wait = config.silence_wait
        skipped_run = config.line_taps if wait is None else wait + 2
        return np.asarray(self._silent_runs[self.place(at)] >= skipped_run)

    def teaches(self, config: Config, at: Codes) -> Flags:
        """Whether a core with no stride takes these samples, with a known y, as rows."""
        is_filled = self.age(at) >= config.filling_samples
        return is_filled & self.is_informed(at) & ~self.is_skipped(config, at)

    def scored(self, begin: int = 0, end: int | None = None) -> Codes:
        """The samples that have a y and lie on no seam. Of packets, only the payloads."""
        at = np.arange(begin, self.samples if end is None else end)
        at = at[~self.is_held(at)] if self.is_repeated else at
        if self.is_known is None or self.is_payload is None:
            return at
        only_payloads = self.last is not None and self.is_payload.any()
        has_y = self.is_payload if only_payloads else self.is_known | self.is_payload
        return at[has_y[self.place(at)]]

    @cached_property
    def judged(self) -> Codes:
        """The samples of the error figure: the second half, or all packets."""
        late = self.scored(0 if self.last is not None else self.samples // 2)
        return late if len(late) else self.scored()

    def error_db(self, error_power: float, at: Codes) -> float:
        """The score: an error's power over y's. It is NaN where y is silent."""
        y = self.wanted(at)
        return decibels(error_power) - decibels(power(y)) if y.any() else math.nan

    # Floating point's view.

    def wanted(self, at: Codes) -> Numbers:
        """y, where full scale is 1."""
        return self._values(self.y[self.place(at)])

    def rows(self, at: Codes) -> Numbers:
        """The regressor at each of these samples, with y as its last column."""
        place = self.place(at)
        is_run = len(at) > 0 and place[-1] - place[0] == len(at) - 1 == at[-1] - at[0]
        chosen = slice(place[0], place[-1] + 1) if is_run else place
        rows = np.empty((len(at), self.config.taps + 1), self._lines[0].dtype)
        np.concatenate([line[chosen] for line in self._lines], axis=1, out=rows)
        if self.last is not None:
            lags = [term.lag + term.source.envelope_lag for term in self.config.regressor]
            rows[:, :-1] *= self._ages[at, np.newaxis] >= lags
        return rows

    def chunks(self, at: Codes) -> Iterator[tuple[Codes, Numbers]]:
        """Samples and their `rows`, a part at a time."""
        size = _CHUNK_VALUES // self.config.taps
        for first in range(0, len(at), size):
            yield at[first : first + size], self.rows(at[first : first + size])

    def moments(self, at: Codes) -> Numbers:
        """Ψ, as a mean over these samples."""
        taps = self.config.taps
        is_one_line = self._lines[0].shape[1] == taps == self.config.line_taps
        is_run = len(at) > 0 and taps <= at[0] and at[-1] == at[0] + len(at) - 1 < len(self.y)
        if is_one_line and is_run and self.last is None:
            x, y = self._lines[0][at[0] - taps + 1 : at[-1] + 1, 0], self.wanted(at)
            phi, z = delay_line_moments(np.ascontiguousarray(x), y)
            psi = np.block([[phi, z[:, np.newaxis]], [z.conj(), np.vdot(y, y)]])
        else:
            psi = sum((rows.conj().T @ rows for _, rows in self.chunks(at)), self._no_moments)
        return np.asarray(psi / max(len(at), 1))

    def strided_moments(self, stride: int) -> Numbers:
        """Those of the rows of one play, from where the delay lines are full."""
        first = self.lead + self.reach
        at = np.arange(first + (-first - 1) % stride, len(self.y), stride)
        return self.moments(at[self.teaches(self.config, at)])

    @cached_property
    def mean_moments(self) -> Numbers:
        return self.strided_moments(1)

    def running_moments(self, config: Config, ends: Codes) -> Iterator[tuple[Numbers, int]]:
        """Ψ after each of `ends` samples, with the stride and λ of `config`, and its rows."""
        stride, forgetting = config.stride, config.forgetting_factor
        psi, count = self._no_moments, 0
        for begin, end in pairwise([0, *ends.tolist()]):
            at = np.arange(begin + (-begin - 1) % stride, end, stride)
            for _, rows in self.chunks(at[self.teaches(config, at)]):
                rows *= (forgetting ** (np.arange(len(rows))[::-1] / 2))[:, np.newaxis]
                psi = forgetting ** len(rows) * psi + rows.conj().T @ rows
                count += len(rows)
            yield psi, count

    @cached_property
    def x_power(self) -> float:
        return power(self._values(self.x))

    # The bit-accurate core's view.

    def filter_for(self, config: Config) -> FixedPointFilter:
        """The signals are delayed already, so this leaves out the bulk delay."""
        return FixedPointFilter(replace(config, delay=0, outputs=self.config.outputs))

    def codes(self, config: Config) -> tuple[Numbers, Numbers]:
        """One play, rounded to the core's width."""
        if self.are_codes and config.width == self.config.width:
            return self.x, self.y
        if config.width not in self._rounded:
            self._rounded.clear()
            to_codes = config.sample_format.to_codes
            x, y = (to_codes(self._values(signal), clip=True) for signal in (self.x, self.y))
            self._rounded[config.width] = x, y
        return self._rounded[config.width]

    def play(
        self, model: FixedPointFilter, begin: int, end: int, **options: bool
    ) -> Iterator[Result]:
        """Run samples `begin` to `end` through the filter, a part at a time.

        `options` go to the model's `run`. With packets, `end` must be the end of one.
        """
        config = model.config
        x, y = self.codes(config)
        size = max(end - begin, 1) if config.packets else _CHUNK_VALUES
        for first in range(begin, end, size):
            at = np.arange(first, min(first + size, end))
            place = self.place(at) if self.is_repeated else slice(first, first + len(at))
            marks = {
                "learn": self.is_known if config.bursts else None,
                "decide": self._decides if config.levels else None,
                "last": self.last if config.packets else None,
            }
            pins: dict[str, Any] = {n: mark[place] for n, mark in marks.items() if mark is not None}
            pins["hold"] = self.is_repeated and self.is_held(at)
            if self.is_known is None or not self.hides_y:
                yield model.run(x[place], y[place], **pins | options)
                continue
            result = model.run(x[place], y[place] * self.is_known[place], **pins | options)
            word = config.sample_format
            error = word.to_codes((y[place] - result.estimate) * word.lsb, clip=True)
            yield replace(result, error=error)

    def errors(self, config: Config, at: Codes, *, least_squares: bool = False) -> Numbers:
        """What a fresh core leaves of y at these samples, where full scale is 1."""
        estimates, begin = [], 0
        model = self.filter_for(config)
        for result in self.play(model, 0, self.samples, least_squares=least_squares):
            first, stop = np.searchsorted(at, (begin, begin + len(result.estimate)))
            estimates.append(result.estimate[at[first:stop] - begin])
            begin += len(result.estimate)
        return np.asarray(self.wanted(at) - config.sample_format.to_real(np.concatenate(estimates)))

    @property
    def _period(self) -> int:
        return len(self.y) - self.lead

    @property
    def _no_moments(self) -> Numbers:
        return np.zeros((self.config.taps + 1,) * 2, self._lines[0].dtype)

    def _values(self, signal: Numbers) -> Numbers:
        return signal * self.config.sample_format.lsb if self.are_codes else signal

    def _follows_a_seam(self, at: Codes, samples: int) -> Flags:
        if not self.is_repeated:
            return np.zeros(np.shape(at), bool)
        return np.asarray((at >= len(self.y)) & ((at - self.lead) % self._period < samples))

    @cached_property
    def _rounded(self) -> dict[int, tuple[Numbers, Numbers]]:
        return {}

    @cached_property
    def _ages(self) -> Codes:
        assert self.last is not None
        return ages(self.last)

    @cached_property
    def _decides(self) -> Flags | None:
        """Until a y has left the bulk delay, `decide` is low, as `learn` is."""
        if self.is_known is None:
            return None
        return ~self.is_known & (self.age(np.arange(len(self.y))) >= self._y_lead)

    @property
    def _y_lead(self) -> int:
        lag = max(-self.config.delay, 0)
        return lag if self.last is not None else min(lag, self.lead)

    @cached_property
    def _is_informed(self) -> Flags:
        assert self.is_known is not None
        return np.asarray(~delay_line(~self.is_known, self.config.feedback + 1).any(axis=1))

    @cached_property
    def _lines(self) -> list[Numbers]:
        """Views, so that a long recording is not copied once for each tap."""
        config, x = self.config, self.x
        if config.has_basis and self.are_codes:
            parts = to_parts("x", x, config.sample_format, x.shape, config.parts)
            x = from_parts(basis_terms(config, parts))
        elif config.has_basis:
            x = exact_terms(config, x)
        kind = complex if config.complex else float
        x, y = (np.asarray(self._values(each), kind) for each in (x.reshape(len(x), -1), self.y))
        lines = [x]
        if config.lines < config.x_taps:
            lines = [delay_line(x[:, n], line.taps) for n, line in enumerate(config.delay_lines)]
        return [*lines, delay_line(y, config.feedback + 1)[:, 1:], y[:, np.newaxis]]

    @cached_property
    def _silent_runs(self) -> Codes:
        """At each sample, how many in a row have been silent."""
        level = self._values(largest_part(self.x.reshape(len(self.y), -1), axis=1))
        is_loud = level >= (self.config.gate_code + 0.5) * self.config.sample_format.lsb
        numbers = np.arange(len(self.y))
        return np.asarray(numbers - np.maximum.accumulate(np.where(is_loud, numbers, -1)))
