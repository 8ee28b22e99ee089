"""Reading the chosen columns of one file, in the order of time, and doubting the choice."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..model import Config, InputError
from ..model.codes import Numbers
from .columns import Choice, Chooser, Group, needs_complex
from .notes import Notes
from .options import Options
from .table import Column, Rows, Table
from .time_axis import Clock, TimeAxis, stated_clock
from .time_columns import Axis, find_axes, runs_like_time

_MOST_AXES = 3
_PEEKED_SAMPLES = 4096


@dataclass
class Selection:
    """The columns of x or of y, as the file has them."""

    role: str
    table: Table
    groups: list[Group]
    values: dict[Column, Numbers]
    rows: Rows
    clock: Clock | None
    has_unknowns: bool

    @property
    def origin(self) -> str:
        return f"{self.table.path}, {self.table.describe(list(self.values))}"

    def keep(self, span: slice) -> None:
        self.values = {column: values[span] for column, values in self.values.items()}
        self.rows = self.rows[span]


def select(
    table: Table, counts: dict[str, int], options: Options, config: Config, notes: Notes
) -> list[Selection]:
    """`counts` holds the signals that each role takes from this file."""
    axes = find_axes(table, options.samples)
    chooser = Chooser(table, counts, axes, config.complex)
    choice = chooser.choose({"x": options.x_column, "y": options.y_column})
    by_role = {role: [c for group in choice.groups[role] for c in group] for role in counts}
    signals = list(dict.fromkeys(column for role in counts for column in by_role[role]))
    if not config.complex:
        _check_real(chooser, choice, signals, notes)

    timing = [] if options.ignore_time else _timing_columns(axes, signals)
    cells = table.read(signals + timing, options.samples)
    values = dict(zip(signals + timing, cells.values, strict=True))
    notes.add(*cells.notes)
    for role, columns in by_role.items():
        notes.add(f"{role}: {table.path}, {table.describe(columns)}")
    if cells.is_cut_short:
        notes.add(f"Used only the first {options.samples:,} samples of {table.path}.")
    _check_not_time(chooser, choice, values, notes)
    if not config.complex and len(counts) == len(choice.by_position) == 2:
        _question_unnamed_pair(table, choice.by_position, values, notes)

    times = [
        TimeAxis(table, column, axes[column], values[column], cells.rows)
        for column in timing
        if len(values[column]) == len(values[signals[0]])
        if axes[column].is_named or runs_like_time(table, column, values[column])
    ]
    clocks = [axis.check(notes) for axis in times]
    clock = stated_clock(table, next(filter(None, clocks), None))
    is_backwards = next((a.is_backwards for a, c in zip(times, clocks, strict=True) if c), False)
    if is_backwards:
        notes.add(f"{times[0].origin} runs backwards: reversed the order of the rows.")

    selections = []
    for role, columns in by_role.items():
        own = {column: values[column] for column in columns}
        lengths = [len(column) for column in own.values()]
        rows = cells.rows[: lengths[0]]
        each = Selection(role, table, choice.groups[role], own, rows, clock, cells.has_unknowns)
        if len(set(lengths)) > 1:
            raise InputError(f"unequal lengths in {each.origin}: {lengths}")
        each.keep(slice(None, None, -1 if is_backwards else 1))
        selections.append(each)
    return selections


def _timing_columns(axes: Mapping[Column, Axis], signals: list[Column]) -> list[Column]:
    """The best time, and the counters."""
    spare = [column for column in axes if column not in signals]
    return [c for c in spare if c is spare[0] or axes[c].is_counter][:_MOST_AXES]


def _check_real(chooser: Chooser, choice: Choice, signals: list[Column], notes: Notes) -> None:
    table = chooser.table
    if complex_columns := [column for column in signals if column.is_complex]:
        raise InputError(needs_complex(table, complex_columns[:1]))
    for _, i, q in chooser.pairs:
        if i in choice.by_position or q in choice.by_position:
            raise InputError(needs_complex(table, [i, q]))
        if i in signals or q in signals:
            notes.warn(
                "complex",
                f"{table.path}, {table.describe([i, q])} look like I and Q of one signal, and were "
                "not read as such. For a complex filter, add --complex.",
            )


def _question_unnamed_pair(
    table: Table, pair: list[Column], values: Mapping[Column, Numbers], notes: Notes
) -> None:
    """I and Q have the same power, and nothing in common at the same instant."""
    a, b = (values[column][:_PEEKED_SAMPLES] for column in pair)
    if len(a) != len(b) or len(a) < 100 or not np.abs([a, b]).max() < 1e100:
        return
    (power_a, shared), (_, power_b) = np.cov(a, b)
    if max(abs(power_a - power_b), 2 * abs(shared)) < 0.2 * (power_a + power_b):
        notes.add(
            f"{table.path}: took {table.describe(pair)} as x and y. If they are I and Q of one "
            "signal, add --complex and the other signal's file."
        )


def _check_not_time(
    chooser: Chooser, choice: Choice, values: Mapping[Column, Numbers], notes: Notes
) -> None:
    table, axes = chooser.table, chooser.axes
    for role, groups in choice.groups.items():
        for column in (column for group in groups for column in group):
            is_named = column in axes and axes[column].is_named
            # Among the columns of vector input, a ramp is a trend or a charge.
            may_be_time = not table.has_full_scale and (len(groups) == 1 or column in axes)
            if not is_named and not (
                may_be_time
                and runs_like_time(table, column, values[column][:_PEEKED_SAMPLES])
                and runs_like_time(table, column, values[column])
            ):
                continue
            if column in choice.by_position and column in axes:
                raise InputError(chooser.undecided(list(choice.groups)))
            notes.warn(
                "time",
                f"{table.path}, {table.describe([column])} {'is' if is_named else 'runs like'} "
                f"time or a count of the rows, and was taken as {role}. The numbers of -x and -y "
                "count every column, from 1.",
            )
    # A column that was passed over for its first values must be time to its end.
    taken = {column for groups in choice.groups.values() for group in groups for column in group}
    passed_over = [c for c in values if c not in taken and not axes[c].is_named]
    if choice.by_position and not all(runs_like_time(table, c, values[c]) for c in passed_over):
        raise InputError(chooser.undecided(list(choice.groups)))
