"""A recording as the search plays it: aligned by the bulk delay, and repeated if it is too short.

Repeating has two traps. A stride or a block that divides the length would meet the same samples in
every play, so a repeated recording is cut to a prime length. And at each seam the delay lines hold
the end of the recording while y starts anew, so those samples are held, and no loss counts them.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...model import Config, FixedPointFilter, Result
from ...model.codes import Codes, Numbers
from ...model.regressor import at_the_taps, delay_line
from ...model.scenario import Reals

Flags = NDArray[np.bool_]
_CHUNK_VALUES = 1 << 20


def is_prime(number: int) -> bool:
    return number > 1 and all(number % k for k in range(2, math.isqrt(number) + 1))


def largest_part(values: Numbers, axis: int | None = None) -> Reals:
    """What a word must hold: of a complex number, I or Q."""
    return np.asarray(np.maximum(np.abs(values.real), np.abs(values.imag)).max(axis=axis))


def aligned(config: Config, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
    """The part of the signals that the bulk delay brings together."""
    count = max(len(y) - abs(config.delay), 0)
    return x[max(-config.delay, 0) :][:count], y[max(config.delay, 0) :][:count]


class Recording:
    """`x` and `y` are one play, as aligned values. `samples` counts those of all plays.

    `config` gives the regressor and the gate. A sample's number counts from the first play.
    """

    def __init__(self, config: Config, x: Numbers, y: Numbers, samples: int | None = None) -> None:
        self.x, self.y, self.samples = x, y, samples or len(y)
        self._config = replace(config, delay=0)
        self._codes: dict[int, tuple[Numbers, Numbers]] = {}

    @property
    def is_repeated(self) -> bool:
        return self.samples > len(self.y)

    def lasting(self, samples: int, stride: int = 1) -> "Recording":
        """This recording if it is long enough, and else one that repeats it for `samples`."""
        if samples <= len(self.y):
            return self
        period = next(n for n in range(len(self.y), 1, -1) if is_prime(n) and stride % n)
        return Recording(self._config, self.x[:period], self.y[:period], samples)

    def rows(self, at: Codes) -> Numbers:
        """The regressor at each of these samples, with y as its last column."""
        place = at % len(self.y)
        return np.hstack([line[place] for line in self._lines])

    def is_held(self, at: Codes) -> Flags:
        """Whether a delay line reaches back over a seam."""
        return self._follows_a_seam(at, self._reach)

    def teaches(self, config: Config, at: Codes) -> Flags:
        """Whether a core with no stride would take these samples into its statistics."""
        # With feedback, a held y spoils the rows that have it in their delay line too.
        is_spoilt = self._follows_a_seam(at, self._reach + config.feedback)
        return (at >= config.filling_samples) & ~is_spoilt & ~self.is_skipped(config, at)

    def is_skipped(self, config: Config, at: Codes) -> Flags:
        """Whether x has been silent for so long that the statistics stand still."""
        wait = config.silence_wait
        skipped_run = config.line_taps if wait is None else wait + 2
        return np.asarray(self._silent_runs[at % len(self.y)] >= skipped_run)

    def running_moments(self, config: Config, ends: Codes) -> Iterator[tuple[Numbers, int]]:
        """Ψ after each of `ends` samples, with the stride and λ of `config`, and its rows."""
        stride, forgetting = config.stride, config.forgetting_factor
        psi, count = np.zeros((config.taps + 1, config.taps + 1), self.y.dtype), 0
        for begin, end in pairwise([0, *ends.tolist()]):
            for rows in self._taught_rows(config, begin + (-begin - 1) % stride, end, stride):
                rows *= (forgetting ** (np.arange(len(rows))[::-1] / 2))[:, np.newaxis]
                psi = forgetting ** len(rows) * psi + rows.conj().T @ rows
                count += len(rows)
            yield psi, count

    def moments(self, stride: int = 1) -> Numbers:
        """Ψ as a mean over one play, with no forgetting, from where the delay lines are full."""
        config, first = self._config, self._reach + (-self._reach - 1) % stride
        psi, count = np.zeros((config.taps + 1, config.taps + 1), self.y.dtype), 0
        for rows in self._taught_rows(config, first, len(self.y), stride):
            psi, count = psi + rows.conj().T @ rows, count + len(rows)
        return np.asarray(psi / max(count, 1))

    @cached_property
    def mean_moments(self) -> Numbers:
        return self.moments()

    def filter_for(self, config: Config) -> FixedPointFilter:
        """The signals are aligned already, so this leaves out the bulk delay."""
        return FixedPointFilter(replace(config, delay=0))

    def codes(self, config: Config) -> tuple[Numbers, Numbers]:
        """One play, rounded to the core's width."""
        if config.width not in self._codes:
            to_codes = config.sample_format.to_codes
            self._codes = {config.width: (to_codes(self.x, clip=True), to_codes(self.y, clip=True))}
        return self._codes[config.width]

    def play(
        self,
        model: FixedPointFilter,
        begin: int,
        end: int,
        *,
        least_squares: bool = False,
        peaks: bool = False,
    ) -> Iterator[Result]:
        """Run samples `begin` to `end` through the bit-accurate filter, a part at a time."""
        x, y = self.codes(model.config)
        while begin < end:
            first = begin % len(y)
            count = min(end - begin, len(y) - first, _CHUNK_VALUES)
            part = slice(first, first + count)
            hold = self.is_repeated and self.is_held(np.arange(begin, begin + count))
            yield model.run(x[part], y[part], hold=hold, least_squares=least_squares, peaks=peaks)
            begin += count

    def _taught_rows(self, config: Config, first: int, end: int, stride: int) -> Iterator[Numbers]:
        chunk = stride * (_CHUNK_VALUES // config.taps)
        for begin in range(first, end, chunk):
            at = np.arange(begin, min(begin + chunk, end), stride)
            yield self.rows(at[self.teaches(config, at)])

    def _follows_a_seam(self, at: Codes, samples: int) -> Flags:
        return np.asarray((at >= len(self.y)) & (at % len(self.y) < samples))

    @property
    def _reach(self) -> int:
        return max(self._config.line_taps - 1, self._config.feedback)

    @cached_property
    def _lines(self) -> list[Numbers]:
        """Views, so that a long recording is not copied once for each tap."""
        config, x, y = at_the_taps(self._config, self.x, self.y, codes=False)
        columns = x.reshape(len(y), -1)
        lines = [columns]
        if config.line_taps > 1:
            lines = [delay_line(column, config.line_taps) for column in columns.T]
        return [*lines, delay_line(y, config.feedback + 1)[:, 1:], y[:, np.newaxis]]

    @cached_property
    def _silent_runs(self) -> Codes:
        """At each sample, how many in a row have been silent."""
        level = largest_part(self.x.reshape(len(self.y), -1), axis=1)
        is_loud = level >= (self._config.gate_code + 0.5) * self._config.sample_format.lsb
        numbers = np.arange(len(self.y))
        return np.asarray(numbers - np.maximum.accumulate(np.where(is_loud, numbers, -1)))
