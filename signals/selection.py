"""Reading the chosen columns of one file, in the order of time."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..model import Config, InputError
from ..model.codes import Numbers
from . import doubts
from .columns import Chooser, Group
from .notes import Notes
from .options import Options
from .table import Cells, Column, Rows, Table
from .time_axis import Clock, TimeAxis, stated_clock
from .time_columns import Axis, find_axes, runs_like_time

_MOST_AXES = 3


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
    sure_axes = {c: axis for c, axis in axes.items() if axis.is_named or not axis.is_doubtful}
    chooser = Chooser(table, counts, sure_axes, config.complex)
    picks = {"x": options.x_column, "y": options.y_column}
    choice = chooser.choose(picks)
    by_role = {role: [c for group in choice.groups[role] for c in group] for role in counts}
    signals = list(dict.fromkeys(column for role in counts for column in by_role[role]))
    doubts.question_parts(chooser, choice, signals, notes)
    doubts.question_names(table, choice, [picks[role] for role in counts], notes)

    spare = {} if options.ignore_time else {c: a for c, a in axes.items() if c not in signals}
    timing = {role: _timing_columns(spare, columns[0]) for role, columns in by_role.items()}
    cells, values = _read(table, signals, {c: axes[c] for r in counts for c in timing[r]}, options)
    notes.add(*cells.notes)
    for role, columns in by_role.items():
        notes.add(f"{role}: {table.path}, {table.describe(columns)}")
    if cells.is_cut_short:
        notes.add(f"Used only the first {options.samples:,} samples of {table.path}.")
    if table.is_text:
        doubts.question_first_row(table, cells.rows, [values[c] for c in signals], notes)
    doubts.question_time(chooser, choice, values, notes)
    if not config.complex and len(counts) == len(choice.by_position) == 2:
        doubts.question_unnamed_pair(table, choice.by_position, values, notes)

    times = {
        column: TimeAxis(table, column, axes[column], stamps, cells.rows)
        for column, stamps in values.items()
        if column not in signals and len(stamps) == len(values[signals[0]])
        if axes[column].is_named or runs_like_time(stamps)
    }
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
        rows, clock = cells.rows[: lengths[0]], stated_clock(table, clocks[time] if time else None)
        each = Selection(role, table, choice.groups[role], own, rows, clock, cells.has_unknowns)
        if len(set(lengths)) > 1:
            raise InputError(f"unequal lengths in {each.origin}: {lengths}")
        each.keep(slice(None, None, -1 if time in backwards else 1))
        selections.append(each)
    return selections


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
    table: Table, signals: list[Column], timing: Mapping[Column, Axis], options: Options
) -> tuple[Cells, dict[Column, Numbers]]:
    """Damage in a column that may not be time stops nothing."""
    columns = [*signals, *timing]
    try:
        cells = table.read(columns, options.samples)
    except InputError:
        sure = {column: axis for column, axis in timing.items() if not axis.is_doubtful}
        if sure == timing:
            raise
        return _read(table, signals, sure, options)
    return cells, dict(zip(columns, cells.values, strict=True))
