"""Finding the columns that hold time or count the rows: by name, by unit, or by their values."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..model import InputError
from .names import bare, label_of, size_of, split_unit, unit_of
from .table import Column, Reals, Table

LEAST_STEPS = 8
_PEEKED_ROWS = 256
_PEEKED_COLUMNS = 16
_TIME_WORDS = r"time(s|stamp)?|zeit|temps|tiempo|tempo|tijd|seconds?|x-axis"
_TIME = re.compile(rf"(?!times$)({_TIME_WORDS})")
_STAMP_WORDS = rf"{_TIME_WORDS}|stamp|elapsed|epoch|millis|ts"
_MAY_BE_TIME = re.compile(rf"(.*[\W_])?({_STAMP_WORDS})([\W_].*)?|.*time|tout|x_value")
_COUNTDOWN = re.compile(r"remain|left", re.IGNORECASE)
_COUNTER = re.compile(r"sample in (buffer|window)|sequence")
_NUMBERED = r"(sample|record|data[ _]?point)s?([ _]?(no\.?|number|index|#))?"
_MAY_BE_COUNTER = re.compile(rf"n|#|no\.?|idx|index|seq|row|tick|{_NUMBERED}")


@dataclass(frozen=True)
class Axis:
    """`is_named` if a name or a unit marks the column; otherwise only its first values do.

    With `is_doubtful` it may as well be a charge or a position, so it can only give a warning.
    """

    is_named: bool
    is_counter: bool = False
    is_doubtful: bool = False


Axes = dict[Column, Axis]


def find_axes(table: Table, limit: int | None) -> Axes:
    """The best comes first: a time before a counter, and a whole test's time before a step's."""
    numeric = [c for c in table.columns if c.is_numeric and not c.is_complex]
    rows = min(limit or _PEEKED_ROWS, _PEEKED_ROWS)

    def peek(column: Column) -> Reals:
        with suppress(InputError):  # If the column is used, reading it will say what is wrong.
            return table.read([column], rows).values[column]
        return np.full(rows, np.nan)

    axes = {}
    for column in numeric:
        is_first = column is numeric[0]
        if hint := _hint(column, is_first):
            axis, is_sure = hint
            if is_sure or _is_monotonic(peek(column)):
                axes[column] = axis
            # A t that goes up and down may be a temperature.
            if label_of(column) == "t" and not _is_monotonic(peek(column)):
                axes[column] = Axis(is_named=True, is_doubtful=True)
    clocks = [c for c in table.columns if c.dial and not _COUNTDOWN.search(" ".join(c.names))]
    axes |= dict.fromkeys(clocks, Axis(is_named=True))
    has_time = any(not a.is_counter and (not c.dial or c.dial.period) for c, a in axes.items())
    if not has_time and table.is_ordered and len(numeric) > 1:
        unmarked = [column for column in numeric if column not in axes]
        for column in dict.fromkeys(unmarked[:_PEEKED_COLUMNS] + unmarked[-1:]):
            is_first, is_blank = column is numeric[0], is_nameless(table, column)
            if not is_first and unit_of(column):
                continue
            values = peek(column)
            if _steps_evenly(values):
                axes[column] = Axis(is_named=False, is_doubtful=not is_first and not is_blank)
            elif _rises_steadily(values) and (is_first or is_blank):
                axes[column] = Axis(is_named=False, is_doubtful=not is_first or not is_blank)

    def rank(column: Column) -> tuple[bool, ...]:
        axis, name, dial = axes[column], " ".join(column.names).lower(), column.dial
        by_name = "step" in name, bool(dial), bool(dial and not dial.period), "total" not in name
        return axis.is_doubtful, axis.is_counter, not axis.is_named, *by_name

    return {column: axes[column] for column in sorted(axes, key=rank)}


def _hint(column: Column, is_first: bool) -> tuple[Axis, bool] | None:
    """What the names suggest, and whether that needs no look at the values."""
    unit = unit_of(column)
    is_in_time = size_of(unit, "s") is not None
    if (unit and not is_in_time) or _COUNTDOWN.search(" ".join(column.names)):
        return None
    labels = [split_unit(name)[0] for name in column.names]
    names = list(map(bare, labels))
    # A capital T is as often a temperature.
    if any(map(_TIME.fullmatch, names)) or "t" in labels:
        return Axis(is_named=True), True
    if is_in_time or any(map(_MAY_BE_TIME.fullmatch, names)) or (is_first and "t" in names):
        return Axis(is_named=True), False
    if any(_COUNTER.fullmatch(name) or _MAY_BE_COUNTER.fullmatch(name) for name in names):
        return Axis(is_named=True, is_counter=True), any(map(_COUNTER.fullmatch, names))
    return None


def _is_monotonic(values: Reals) -> bool:
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values)
    return not len(steps) or bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.9)


def runs_like_time(values: Reals) -> bool:
    return _steps_evenly(values) or _rises_steadily(values)


def _steps(values: Reals) -> Reals:
    is_plain = not np.iscomplexobj(values) and np.abs(values).max() < 1e100
    return np.diff(values) if is_plain else np.zeros(0)


def _rises_steadily(values: Reals) -> bool:
    steps = _steps(values)
    return bool(np.count_nonzero(steps > 0) >= max(0.99 * len(steps), 4 * LEAST_STEPS))


def _steps_evenly(values: Reals) -> bool:
    steps = _steps(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if min(rises, falls) > len(steps) / 10 or max(rises, falls) < LEAST_STEPS:
        return False
    is_rounded = np.ptp(offsets_from_line(values)) <= 1.5 * steps.max() < np.ptp(values) / 5
    return bool(is_rounded and not falls) or is_mostly_even(steps, float(np.median(steps)))


def is_mostly_even(steps: Reals, usual: float) -> bool:
    return bool(np.mean(np.abs(steps - usual) < 0.1 * abs(usual)) >= 0.9)


def is_nameless(table: Table, column: Column) -> bool:
    """Whether it has no name of its own, or comes first with the X of an oscilloscope."""
    first = next(c for c in table.columns if c.is_numeric)
    is_of_matrix = sum(other.names == column.names for other in table.columns) > 1
    return is_of_matrix or all(bare(name) in ("", "x" * (column == first)) for name in column.names)


def offsets_from_line(times: Reals) -> Reals:
    """From the best straight line, but for a constant. Their range is how far the times stray."""
    places = np.linspace(-1, 1, len(times))
    offsets = times - times[0]
    places *= (places @ offsets) / (places @ places)
    offsets -= places
    return np.asarray(offsets)
