"""Reading the chosen columns of one file, in the order of time."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

from ..model import Config, InputError
from ..model.codes import Numbers
from . import doubts
from .columns import Chooser, Group, picked
from .notes import Notes
from .options import Options
from .table import Cells, Clock, Column, Rows, Table
from .time_axis import TimeAxis, best_clock
from .time_columns import Axis, find_axes, runs_like_time

_MOST_AXES = 3
_TIME = Axis(is_named=True)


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
    is_misnamed: bool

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
    axes, timed = _axes(table, options)
    sure_axes = {c: axis for c, axis in axes.items() if axis.is_named or not axis.is_doubtful}
    chooser = Chooser(table, counts, sure_axes, config.complex)
    picks = {"x": options.x_column, "y": options.y_column}
    choice = chooser.choose(picks)
    by_role = {role: [c for group in choice.groups[role] for c in group] for role in counts}
    signals = list(dict.fromkeys(column for role in counts for column in by_role[role]))
    if not config.complex:
        doubts.question_parts(chooser, choice, signals, notes)
    doubts.question_names(table, choice, [picks[role] for role in counts], notes)

    spare = {c: axes[c] for c in timed if c not in signals and not options.ignore_time}
    cells, values, timing, times = _read(table, by_role, spare, options.samples)
    notes.add(*cells.notes)
    for role, columns in by_role.items():
        notes.add(f"{role}: {table.path}, {table.describe(columns)}")
    if cells.is_cut_short:
        notes.add(f"Used only the first {options.samples:,} samples of {table.path}.")
    if table.is_text and options.header_row is None:
        doubts.question_first_row(table, cells.rows, [values[c] for c in signals], notes)
    if cells.open_end:
        doubts.question_last_row(table, cells, notes)
    if options.time_column is None:
        doubts.question_time(chooser, choice, values, notes)
    for pair in (group for role in counts for group in choice.groups[role] if len(group) == 2):
        doubts.question_pair(chooser, pair, values, options.polar, notes)
    if not config.complex and len(counts) == len(choice.by_position) == 2:
        doubts.question_unnamed_pair(table, choice.by_position, values, notes)

    # Rows stand alone if each holds y and the input of every tap.
    spans_rows = len(counts) == 1 or config.inputs < config.taps
    clocks = {c: axis.check(notes, needs_even_steps=spans_rows) for c, axis in times.items()}
    best = {role: next((c for c in timing[role] if clocks.get(c)), None) for role in counts}
    backwards = [c for c in times if c in best.values() and times[c].is_backwards]
    notes.add(*(f"{times[c].origin} runs backwards: reversed the rows' order." for c in backwards))

    selections = []
    for role, columns in by_role.items():
        own, time = {column: values[column] for column in columns}, best[role]
        lengths = [len(column) for column in own.values()]
        stated, *others = {table.clocks[column.number - 1] for column in columns}
        if any(not c or not stated or replace(c, origin=stated.origin) != stated for c in others):
            raise InputError(f"{table.path}, {table.describe(columns)} differ in rate or start")
        rows, clock = cells.rows[: lengths[0]], best_clock(stated, clocks[time] if time else None)
        flags = cells.has_unknowns, choice.is_misnamed
        each = Selection(role, table, choice.groups[role], own, rows, clock, *flags)
        if len(set(lengths)) > 1:
            raise InputError(f"unequal lengths in {each.origin}: {lengths}")
        each.keep(slice(None, None, -1 if time in backwards else 1))
        selections.append(each)
    return selections


def _axes(table: Table, options: Options) -> tuple[dict[Column, Axis], list[Column]]:
    """The columns that are no signals but time or counts, and those of them to go by."""
    pick = options.time_column
    if pick == "none" or table.has_full_scale or (pick and len(table.columns) == 1):
        return {}, []
    axes = find_axes(table, options.samples)
    if pick is None:
        return axes, list(axes)
    given = picked(table, "--time-column", pick, {})
    if any(column.is_complex for column in given):
        raise InputError(f"--time-column {pick}: {table.path} holds complex numbers there")
    named = {column: axis for column, axis in axes.items() if axis.is_named}
    return named | {c: Axis(True, c in named and named[c].is_counter) for c in given}, given


def _timing_columns(axes: Mapping[Column, Axis], signal: Column) -> list[Column]:
    """The best time, and what may count the rows. Where channels have a time each, it is left."""
    if not axes:
        return []
    best = next(iter(axes))
    alike = [c for c in axes if (c.names, axes[c]) == (best.names, axes[best])]
    own = next((c for c in reversed(alike) if c.number < signal.number), best)
    others = [c for c in axes if c is not own and (axes[c].is_counter or axes[c].is_doubtful)]
    return [own, *others][:_MOST_AXES]


def _read(
    table: Table, by_role: dict[str, list[Column]], axes: dict[Column, Axis], limit: int | None
) -> tuple[Cells, dict[Column, Numbers], dict[str, list[Column]], dict[Column, TimeAxis]]:
    """The cells, each column's values, each role's timing columns, and those that run like time."""
    timing = {role: _timing_columns(axes, columns[0]) for role, columns in by_role.items()}
    columns = list(dict.fromkeys(chain(*by_role.values(), *timing.values())))
    try:
        cells = table.read(columns, limit)
    except InputError:
        # Damage in a column that may not be time stops nothing.
        if not any(axes[column].is_doubtful for column in columns if column in axes):
            raise
        return _read(table, by_role, {c: a for c, a in axes.items() if not a.is_doubtful}, limit)
    values = dict(zip(columns, cells.values, strict=True))
    times = {
        column: TimeAxis(table, column, axes[column], stamps, cells.rows)
        for column, stamps in values.items()
        if column in axes and len(stamps) == len(cells.values[0])
        if axes[column].is_named or runs_like_time(stamps)
    }
    # A cycler's time may start again at each step, beside one that runs on.
    best = next(iter(axes), None)
    for other in axes if best in times and times[best].turns_back else ():
        with suppress(InputError):
            if other not in times and axes[other] == _TIME:
                stamps = table.read([other], limit).values[0]
                if TimeAxis(table, other, _TIME, stamps, cells.rows).runs_on:
                    return _read(table, by_role, {other: _TIME} | axes, limit)
    return cells, values, timing, times
