"""What a time column reveals: the rows' order, missing rows, the rate and the start."""

import math
from fractions import Fraction

import numpy as np

from ..model import InputError
from .names import size_of, unit_of
from .notes import Notes
from .table import Cells, Clock, Column, Flags, Reals, Table
from .time_columns import LEAST_STEPS, Axis, is_mostly_even, is_nameless, offsets_from_line

# Rounding makes odd steps again and again; fewer than this are taken one by one.
_LEAST_REPEATS = 5
_LEAST_USEFUL_SAMPLES = 32
_RARE = 1e-3
# A logger that was held up stamps its backlog within this many rows.
_CATCH_UP_ROWS = 16
_OVERRIDES = "--ignore-time skips this check, and --time-column names another column"


class TimeAxis:
    """One column's values. `times` rise, whichever way the file runs."""

    def __init__(self, table: Table, column: Column, axis: Axis, cells: Cells) -> None:
        self.table, self.column, self.axis, self.rows = table, column, axis, cells.rows
        self.origin = table.where([column])
        times = self.as_written = cells.values[column]
        self.has_holes = not np.abs(times).max() < 1e100
        self.is_usable = len(times) > LEAST_STEPS and not self.has_holes
        self.period = column.dial.period if column.dial else None
        self.seconds = column.dial.seconds if column.dial else size_of(unit_of(column), "s")
        if self.is_usable and self.period:
            times = np.unwrap(times, period=self.period)
            self.is_usable = abs(times[-1] - times[0]) < len(times) * self.period / 8
        steps = np.diff(times) if self.is_usable else np.zeros(0)
        self.is_backwards = bool(np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0))
        self.times = -times if self.is_backwards else times
        self.turns_back = bool((steps > 0).any() and (steps < 0).any())
        self.runs_on = not self.turns_back and np.count_nonzero(steps) > len(times) / 20

    def check(self, notes: Notes, *, needs_even_steps: bool) -> Clock | None:
        """Refuses gaps and uneven steps, where they matter. None if the times tell nothing."""
        try:
            clock = self._clock(notes)
        except InputError as error:
            if self.axis.is_doubtful:
                notes.warn("time", f"If this column is time: {error}.")
            elif needs_even_steps:
                raise
            else:
                notes.add(f"{self.origin} has uneven steps; no tap of this filter spans two rows.")
            return None
        return None if self.axis.is_doubtful else clock

    def _clock(self, notes: Notes) -> Clock | None:
        if self.has_holes:
            self._warn(notes, "lacks some times, so its steps were not checked")
        if not self.is_usable:
            return None
        if self.is_backwards and not (self.axis.is_named or is_nameless(self.table, self.column)):
            self._warn(notes, "falls in even steps. If it is time, sort the rows")
            return None
        times = self._without_summer_time(self._joined(notes), notes)
        steps = np.diff(times)
        if np.count_nonzero(steps) < (len(steps) / 2 if self.axis.is_counter else _LEAST_REPEATS):
            return None
        step = float(times[-1] - times[0]) / len(steps)
        blur = float(np.ptp(steps))
        if blur > 0.1 * step:
            blur = float(np.ptp(offsets_from_line(times)))
            self._check_steps(steps, step, blur, notes)
        is_counter = self.axis.is_counter or (not self.axis.is_named and step == 1)
        kind = "counter" if is_counter else "time"
        start = float(-times[-1] if self.is_backwards else times[0])
        name = " ".join(self.column.names).casefold()
        clock = Clock(self.origin, step, self.seconds, start, blur, kind, name, self.period)
        return clock if step > 0 else None

    def _warn(self, notes: Notes, text: str, name: str = "time") -> None:
        notes.warn(name, f"{self.origin} {text} ({_OVERRIDES}).")

    def _joined(self, notes: Notes) -> Reals:
        """The times, carried on wherever they start again."""
        steps = np.diff(self.times)
        falls = np.flatnonzero(steps < 0)
        if not len(falls):
            return self.times
        usual = max(float(np.median(steps)), 0)
        restarts = falls[self.times[falls + 1] <= self.times.min() + usual]
        if not 0 < len(restarts) <= len(steps) / 2 or len(restarts) < len(falls):
            return self.times
        row, count = self.rows[restarts[0] + 1], len(restarts) + 1
        text = f"starts again in row {row}: the file holds {count:,} windows, not one recording"
        self._warn(notes, f"{text}. Each join biases the weights", "windows")
        steps[restarts] = usual
        return np.cumsum(np.concatenate((self.times[:1], steps)))

    def _without_summer_time(self, times: Reals, notes: Notes) -> Reals:
        """Local stamps jump by just an hour when the clocks change, and no row is lost."""
        if not (self.period and self.seconds):
            return times
        hour, steps = 3600 / self.seconds, np.diff(times)
        usual = float(np.median(steps))
        jumps = np.flatnonzero(np.abs(np.abs(steps - usual) - hour) < min(usual, hour) / 4)
        if not 0 < len(jumps) <= 2 or usual > hour / 4:
            return times
        row = self.rows[jumps[0] + 1]
        self._warn(notes, f"jumps by an hour in row {row}: taken as summer time, and not as a gap")
        steps[jumps] = usual
        return np.cumsum(np.concatenate((times[:1], steps)))

    def _check_steps(self, steps: Reals, mean: float, blur: float, notes: Notes) -> None:
        usual = float(np.median(steps))
        if not self.axis.is_counter and _is_rounding(steps, usual, blur):
            if steps.max() > 1.4 * usual:
                notes.add(f"{self.origin}: taken as even steps of {mean:.6g}, rounded.")
            return
        if self._is_jitter(steps, usual, mean, blur):
            spread = min(blur, float(np.ptp(steps))) / mean
            text = f"has steps that are uneven by {spread:.0%}, and were taken as even"
            return self._warn(notes, text) if spread > 0.25 else notes.add(f"{self.origin} {text}.")

        if (steps < 0).any():
            raise self._refusal(steps < 0, "time turns back", "Sort the rows, or cut the recording")
        is_short = steps < 0.5 * usual
        is_even = is_mostly_even(steps, usual) and is_short.sum() <= max(0.01 * len(steps), 1)
        is_gap = _gaps(steps, usual) if is_even else _gaps_among_rough_steps(steps)
        if is_gap.any():
            self._refuse_gap(is_gap, usual if is_even else mean, notes)
        elif not is_even:
            cause = f"uneven steps of {steps.min():.6g} to {steps.max():.6g}"
            remedy = "The filter needs one sample rate: resample, or save with a fixed step"
            raise self._refusal(np.abs(steps - usual) > 0.1 * usual, cause, remedy)
        if is_even and is_short.any():
            where = f"{is_short.sum():,}, from row {self.rows[int(is_short.argmax()) + 1]}"
            self._warn(notes, f"has short or repeated steps ({where}), taken as whole ones")

    def _is_jitter(self, steps: Reals, usual: float, mean: float, blur: float) -> bool:
        """Whether a logger of even samples would stamp them so."""
        # Coarse stamps jump by two whenever a slightly slow logger falls behind.
        if self.period and ((steps == 1) | (steps == 2)).all():
            return True
        if steps.min() < 0 or self.axis.is_counter:
            return False
        if usual > 0 and is_mostly_even(steps, usual):
            spacings = np.diff(np.flatnonzero(steps > 1.5 * usual))
            is_regular = len(spacings) + 1 >= 2 * _LEAST_REPEATS and np.ptp(spacings) <= 1
            if is_regular and steps.max() < 2.01 * usual:
                return True
            # The last late stamp may have had no time to catch up.
            has_gap = _gaps(steps, usual)[:-_CATCH_UP_ROWS].any()
            return not has_gap and steps.min() < 0.5 * usual and _catches_up(steps, mean)
        low, high = np.percentile(steps, (5, 95))
        is_slight = high < 1.6 * low and steps.max() < 1.4 * _usual_extremes(steps)[1]
        is_bounded = steps.min() > 0 and blur < 0.9 * mean
        return bool(is_slight or is_bounded) or _catches_up(steps, mean)

    def _refuse_gap(self, is_gap: Flags, step: float, notes: Notes) -> None:
        count = int(is_gap.argmax()) + 1
        remedy = f"Stop before it with --samples {count}"
        if count < _LEAST_USEFUL_SAMPLES:
            remedy = "Delete the rows before it"
        gap = f"a gap among steps of {step:.6g}"
        # A column with no name may not be time, and so rare a join hardly moves the weights.
        if self.axis.is_named or is_gap.mean() > _RARE:
            raise self._refusal(is_gap, gap, remedy)
        notes.warn("time", str(self._refusal(is_gap, gap, "The pieces were joined.")))

    def _refusal(self, is_odd: Flags, cause: str, remedy: str) -> InputError:
        last = int(is_odd.argmax())
        before, after = self.as_written[last : last + 2]
        span = "" if self.column.dial else f", here from {before:.12g} to {after:.12g}"
        where = self.table.where([self.column], self.rows[last + 1])
        return InputError(f"{where}: {cause}{span} ({_OVERRIDES}). {remedy}")


def _gaps(steps: Reals, usual: float) -> Flags:
    """A late stamp is no gap: the next steps make up for it."""
    is_gap = steps > 1.5 * usual
    long = np.flatnonzero(is_gap)
    delay = steps[long] - usual
    for ahead in range(1, _CATCH_UP_ROWS):
        delay += (long + ahead < len(steps)) * (steps.take(long + ahead, mode="clip") - usual)
        is_gap[long] &= delay > 0.5 * usual
    return is_gap


def _catches_up(steps: Reals, mean: float) -> bool:
    """Late stamps keep coming back to one line, and a long step is followed by a short one.

    A simulator's steps, even where they repeat with the stimulus, are like their neighbours.
    """
    if len(steps) < 8 * _CATCH_UP_ROWS or (steps[1:] - mean) @ (steps[:-1] - mean) >= 0:
        return False
    stretches = np.array_split(offsets_from_line(steps.cumsum()), 8)
    return bool(np.ptp([stretch.min() for stretch in stretches]) < 0.5 * mean)


def _gaps_among_rough_steps(steps: Reals) -> Flags:
    """Outlying steps, provided that the rounded or jittering stamps before them do not drift."""
    _, high = _usual_extremes(steps)
    is_gap = steps > 1.4 * high
    before = steps[: is_gap.argmax()]
    drift = np.ptp(offsets_from_line(before.cumsum())) if len(before) > LEAST_STEPS else np.inf
    return is_gap & bool(drift < 1.5 * high)


def _usual_extremes(steps: Reals) -> tuple[float, float]:
    rank = min(_LEAST_REPEATS, len(steps) // 4) - 1
    low, high = np.partition(steps, (rank, -1 - rank))[[rank, -1 - rank]]
    return float(low), float(high)


def _is_rounding(steps: Reals, usual: float, blur: float) -> bool:
    """Rounded stamps step by two neighbouring multiples of their last digit, and never drift."""
    low, high = _usual_extremes(steps)
    digit = high - low
    if steps.min() < 0 or steps.max() > 1.01 * high or blur > 1.5 * digit or 0 < 2.01 * low < high:
        return False
    # Now and then a double step is a lost row, however regularly it comes.
    is_double = steps > 1.9 * usual
    return usual == 0 or not is_double.any() or bool(is_double[is_double.argmax() :].mean() > 0.02)


def lag_of(x: Clock, y: Clock, samples: int, given_rate: float | None, notes: Notes) -> int:
    """The samples by which y starts after x. Refuses unequal rates, unless the user gave one."""
    if (x.kind == "counter") != (y.kind == "counter"):
        return 0
    if x.seconds and y.seconds:
        factor = y.seconds / x.seconds
    elif x.name == y.name:
        factor = 1.0
    else:  # An unknown unit is taken as s, ms, µs or ns, whichever fits.
        factor = 1000.0 ** round(math.log(x.step / y.step, 1000))
    blur = x.blur + y.blur * factor
    drift = abs(y.step * factor - x.step) * samples
    if drift > 2 * blur + (0.25 if x.name or y.name else 1e-3) * x.step:
        text = f"unequal sample rates: {x} and {y}"
        if not given_rate:
            raise InputError(f"{text}. Resample one, or state the rate of both with --sample-rate")
        notes.warn("rate", f"The files state {text}. --sample-rate was taken for both.")
        return 0
    if x.start is None or y.start is None or (x.kind, x.period) != (y.kind, y.period):
        return 0

    delay = float(Fraction(y.start) * Fraction(factor) - Fraction(x.start))
    lag = (math.remainder(delay, x.period) if x.period else delay) / x.step
    doubt = 0.1 + blur / x.step
    if abs(lag) <= min(doubt, 0.5):
        return 0
    later, earlier = (y, x) if lag > 0 else (x, y)
    text = f"{later.origin} starts {abs(lag):.6g} samples later than {earlier.origin}"
    # Counters start at 0 or at 1, and stamps that hardly overlap are of different clocks.
    if x.kind in ("counter", "index") or abs(lag) > samples / 2 or doubt > 1:
        notes.warn("start", f"{text}. They were taken to start together, as --ignore-time does.")
        return 0
    if abs(lag - round(lag)) > doubt:
        notes.warn("start", f"{text}. The weights include the fraction; --ignore-time shifts none.")
    return round(lag)
