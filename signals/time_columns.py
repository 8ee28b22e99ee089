"""Finding the columns that hold time or count the rows: by name, by unit, or by their values."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..model import InputError
from .names import bare, size_of, split_unit, unit_of
from .table import Column, Reals, Table

LEAST_STEPS = 8
_PEEKED_ROWS = 256
_PEEKED_COLUMNS = 16
_TIME_WORDS = r"time(s|stamp)?|zeit|temps|tiempo|tempo|tijd|seconds?|x-axis"
_TIME = re.compile(_TIME_WORDS)
_MAY_BE_TIME = re.compile(
    rf"(.*[\W_])?({_TIME_WORDS}|stamp|elapsed|epoch|millis|ts)([\W_].*)?|.*time"
)
_COUNTER = re.compile(r"sample in (buffer|window)|sequence")
_MAY_BE_COUNTER = re.compile(
    r"n|#|no\.?|idx|index|seq|row|tick|"
    r"(sample|record|data[ _]?point)s?([ _]?(no\.?|number|index|#))?"
)


@dataclass(frozen=True)
class Axis:
    """`is_named` if a name or a unit marks the column; otherwise only its first values do."""

    is_named: bool
    is_counter: bool = False


def find_axes(table: Table, limit: int | None) -> dict[Column, Axis]:
    """The best comes first: a time before a counter, and a whole test's time before a step's."""
    if table.has_full_scale:
        return {}
    numeric = [c for c in table.columns if c.is_numeric and not c.is_complex]
    rows = min(limit or _PEEKED_ROWS, _PEEKED_ROWS)

    def peek(column: Column) -> Reals:
        with suppress(InputError):  # If the column is used, reading it will say what is wrong.
            return table.read([column], rows).values[0]
        return np.full(rows, np.nan)

    axes = {}
    for column in numeric:
        is_first = column is numeric[0]
        if hint := _hint(column, is_first):
            axis, is_sure = hint
            if is_sure or _is_monotonic(peek(column)):
                axes[column] = axis
    axes |= {column: Axis(is_named=True) for column in table.columns if column.is_clock}
    if all(axis.is_counter for axis in axes.values()) and table.is_ordered and len(numeric) > 1:
        uses = Counter(column.names for column in numeric)
        for column in numeric[:_PEEKED_COLUMNS]:
            may_be_time = column is numeric[0] or not column.names or uses[column.names] > 1
            if may_be_time and column not in axes and runs_like_time(table, column, peek(column)):
                axes[column] = Axis(is_named=False)

    def rank(column: Column) -> tuple[bool, ...]:
        is_of_step = "step" in " ".join(column.names).lower()
        return axes[column].is_counter, is_of_step, column.is_clock

    return {column: axes[column] for column in sorted(axes, key=rank)}


def _hint(column: Column, is_first: bool) -> tuple[Axis, bool] | None:
    """What the names suggest, and whether that needs no look at the values."""
    unit = unit_of(column)
    is_in_time = size_of(unit, "s") is not None
    if (unit and not is_in_time) or re.search(r"remain|left", " ".join(column.names), re.I):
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


def runs_like_time(table: Table, column: Column, values: Reals) -> bool:
    """Even steps; in a nameless first column, a steady rise is enough."""
    if len(values) <= LEAST_STEPS or np.iscomplexobj(values) or not np.abs(values).max() < 1e100:
        return False
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if min(rises, falls) > len(steps) / 10 or max(rises, falls) < LEAST_STEPS:
        return False
    if is_nameless(table, column) and rises >= max(0.99 * len(steps), 4 * LEAST_STEPS):
        return True
    usual = np.median(steps)
    is_rounded = not falls and distance_from_line(values) <= 1.5 * steps.max() < np.ptp(values) / 5
    return bool(is_rounded or np.mean(np.abs(steps - usual) < 0.1 * abs(usual)) >= 0.9)


def is_nameless(table: Table, column: Column) -> bool:
    """Whether it comes first, where time does, and has no name that says otherwise."""
    first, *others = (c for c in table.columns if c.is_numeric)
    is_of_matrix = any(other.names == column.names for other in others)
    return column == first and (is_of_matrix or all(bare(n) in ("x", "") for n in column.names))


def distance_from_line(times: Reals) -> float:
    """The width of the band, along the best straight line, that holds all the times."""
    places = np.linspace(-1, 1, len(times))
    offsets = times - times[0]
    places *= (places @ offsets) / (places @ places)
    return float(np.ptp(np.subtract(offsets, places, out=offsets)))
