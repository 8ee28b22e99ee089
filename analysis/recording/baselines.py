"""What two standard filters make of the same samples, in floating point."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...model.codes import Codes, Numbers
from ...model.jit import compiled, inlined
from ...model.scenario import Reals
from .least_squares import error_power, least_squares_weights
from .recording import Flags, Recording

# The steps tried are 1, 1/2, 1/4 and so on.
_STEPS = 12
NLMS_STEPS = np.array([2.0**-shift for shift in range(_STEPS)])
# NLMS adds this share of the regressor's mean energy to its divisor, to get through pauses.
_NLMS_FLOOR = 0.01


@dataclass(frozen=True)
class Baselines:
    """Errors over y, in dB. Each filter knows no more of y than the core does.

    Attributes:
        least_squares: of the fixed weights that suit the scored samples best. With `by_preamble`,
            of those that each preamble gives, until the next.
        nlms: of normalised LMS, run from the first sample with `nlms_step`, its best.
    """

    least_squares: float
    nlms: float
    nlms_step: float
    by_preamble: bool = False

    @classmethod
    def of(cls, recording: Recording, at: Codes, moments: Numbers | None = None) -> Baselines:
        """On the samples `at`, whose `moments` may be known already."""
        psi = recording.moments(at) if moments is None else moments
        nlms = _Filters(recording, at, NLMS_STEPS, float(psi.diagonal().real[:-1].sum()))
        nlms.run(0, recording.samples, np.array(recording.config.start_weights or 0.0))
        best = int(nlms.powers.argmin())
        by_preamble = recording.last is not None or recording.hides_y
        fixed = _power_by_preamble(recording, at) if by_preamble else error_power(psi)
        fixed_db, nlms_db = (recording.error_db(power, at) for power in (fixed, nlms.powers[best]))
        return cls(fixed_db, nlms_db, float(NLMS_STEPS[best]), by_preamble)


def nlms_errors(recording: Recording) -> Numbers:
    """At each sample, the error with each of `NLMS_STEPS`."""
    at = recording.judged
    nlms = _Filters(recording, at, NLMS_STEPS, float(recording.moments(at)[:-1, :-1].trace().real))
    errors = np.empty((recording.samples, _STEPS), complex if recording.config.complex else float)
    nlms.run(0, recording.samples, np.array(recording.config.start_weights or 0.0), errors)
    return errors


def _power_by_preamble(recording: Recording, at: Codes) -> float:
    edges = recording.packet_edges
    if recording.last is None:
        is_informed = recording.is_informed(np.arange(recording.samples))
        rises = np.flatnonzero(is_informed[1:] & ~is_informed[:-1]) + 1
        edges = np.concatenate(([0], rises, [recording.samples]))
    fixed = _Filters(recording, at, np.zeros(_STEPS))
    for begin, end in pairwise(edges.tolist()):
        samples = np.arange(begin, end)
        psi = recording.moments(samples[recording.teaches(recording.config, samples)])
        fixed.run(begin, end, least_squares_weights(psi))
    return float(fixed.powers[0])


class _Filters:
    """NLMS with each of the steps, side by side. `powers` are those of their errors at `at`."""

    def __init__(self, recording: Recording, at: Codes, steps: Reals, energy: float = 0.0) -> None:
        config = recording.config
        self._recording, self._steps = recording, steps
        self._floor = _NLMS_FLOOR * energy + config.sample_format.lsb**2
        self._is_scored, self._scored = np.zeros(recording.samples, bool), max(len(at), 1)
        self._is_scored[at] = True
        kind = complex if config.complex else float
        self._weights = np.zeros((config.taps, _STEPS), kind)
        # Where y is hidden, each filter feeds back what it takes y to be.
        self._fed_back = np.zeros((config.feedback * recording.hides_y, _STEPS), kind)
        self.powers = np.zeros(_STEPS)

    def run(
        self, begin: int, end: int, start_weights: Numbers, errors: Numbers | None = None
    ) -> None:
        """`errors`, if given, receives those of each sample."""
        recording, config = self._recording, self._recording.config
        start = np.zeros_like(self._weights[:, 0]) + start_weights
        self._weights[:] = start[:, np.newaxis]
        for at, rows in recording.chunks(np.arange(begin, end)):
            learns = recording.is_informed(at)
            is_hidden = np.zeros(len(at), bool)
            if recording.is_known is not None and recording.hides_y:
                is_hidden = ~recording.is_known[recording.place(at)]
                learns = learns if config.bursts else ~recording.is_held(at)
            marks = np.stack((recording.age(at) == 0, self._is_scored[at], is_hidden, learns))
            kept = self._weights[:0] if errors is None else errors[at[0] : at[-1] + 1]
            state = start, self._weights, self._fed_back, kept
            turn = 1j if config.complex else 0.0
            energies = _nlms(rows, marks, self._steps, self._floor, config.levels, turn, *state)
            self.powers += energies / self._scored


@compiled
def _nlms(
    rows: Numbers,
    marks: Flags,
    steps: Reals,
    floor: float,
    levels: int,
    turn: complex,
    start: Numbers,
    weights: Numbers,
    fed_back: Numbers,
    kept: Numbers,
) -> Reals:
    """The energy of each filter's scored errors. `turn` is j, or 0 for real signals."""
    starts, is_scored, is_hidden, learns = marks[0], marks[1], marks[2], marks[3]
    shared = len(weights) - len(fed_back)
    energies, divisors = np.zeros(_STEPS), np.empty(_STEPS)
    errors, taken = np.empty_like(weights[0]), np.empty_like(weights[0])
    for n in range(len(rows)):
        if starts[n]:
            fed_back[:] = 0
            for tap in range(len(weights)):
                weights[tap] = start[tap]
        y, divisor = rows[n, -1], floor
        errors[:] = y
        for tap in range(shared):
            value = rows[n, tap]
            divisor += (value * np.conj(value)).real
            for k in range(_STEPS):
                errors[k] -= value * weights[tap, k]
        divisors[:] = divisor
        for tap in range(len(fed_back)):
            for k in range(_STEPS):
                errors[k] -= fed_back[tap, k] * weights[shared + tap, k]
                divisors[k] += abs(fed_back[tap, k]) ** 2
        for k in range(_STEPS):
            energies[k] += is_scored[n] * (errors[k] * np.conj(errors[k])).real
        for k in range(_STEPS if len(kept) else 0):
            kept[n, k] = errors[k]
        taken[:] = y
        for k in range(_STEPS * is_hidden[n]):
            estimate = y - errors[k]
            taken[k] = 0
            if levels:
                taken[k] = _level(estimate.real, levels) + turn * _level(estimate.imag, levels)
            errors[k] = taken[k] - estimate
        for k in range(_STEPS):
            errors[k] *= learns[n] * steps[k] / divisors[k]
        for tap in range(shared):
            value = np.conj(rows[n, tap])
            for k in range(_STEPS):
                weights[tap, k] += value * errors[k]
        for tap in range(len(fed_back) - 1, -1, -1):
            for k in range(_STEPS):
                weights[shared + tap, k] += np.conj(fed_back[tap, k]) * errors[k]
                fed_back[tap, k] = fed_back[tap - 1, k] if tap else taken[k]
    return energies


@inlined
def _level(part: float, levels: int) -> float:
    return float(min(max(np.floor(part * levels), -levels / 2), levels / 2 - 1) + 0.5) / levels
