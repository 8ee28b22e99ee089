"""Reading the chosen columns of one file, in the order of time."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from ..model import Config, InputError
from ..model.codes import Codes, Numbers
from .columns import Choice, Roles, picked
from .doubts import Doubts
from .marks import Marks
from .notes import Notes
from .options import Options
from .table import Cells, Clock, Column, Flags, Rows, Table
from .time_axis import TimeAxis
from .time_columns import Axes, Axis, find_axes, runs_like_time

_MOST_AXES = 3
_TIME = Axis(is_named=True)


@dataclass
class Selection:
    """The columns of x or of y, as the file has them. y's may have `marks`."""

    role: str
    choice: Choice
    values: dict[Column, Numbers]
    rows: Rows
    clock: Clock | None
    has_unknowns: bool
    marks: dict[str, Flags] = field(default_factory=dict)

    @property
    def origin(self) -> str:
        return self.choice.table.where(list(self.values))

    def keep(self, span: slice | Codes) -> None:
        self.values = {column: values[span] for column, values in self.values.items()}
        self.marks = {name: flags[span] for name, flags in self.marks.items()}
        self.rows = self.rows[span] if isinstance(span, slice) else np.asarray(self.rows)[span]


def select(
    table: Table, counts: dict[str, int], options: Options, config: Config, notes: Notes
) -> list[Selection]:
    """`counts` holds the signals that each role takes from this file."""
    axes, timed = _axes(table, options)
    marks = Marks(table, options, config, notes) if "y" in counts else None
    choice = Choice(table, counts, axes, options, config.complex, marks.columns if marks else [])
    spare = {c: axes[c] for c in timed if c not in choice.signals and not options.ignore_time}
    cells, timing, times = _read(choice, spare)
    notes.add(*cells.notes, *(f"{role}: {table.where(choice.columns(role))}" for role in counts))
    if cells.is_cut_short:
        notes.add(f"Used only the first {options.samples:,} samples of {table.path}.")
    Doubts(choice, cells, notes).question()

    # Rows stand alone if each holds y and the input of every tap.
    spans_rows = len(counts) == 1 or config.inputs < config.taps or config.delay != 0
    spans_rows |= options.per_symbol > 1
    clocks = {c: axis.check(notes, needs_even_steps=spans_rows) for c, axis in times.items()}
    best = {role: next((c for c in timing[role] if clocks.get(c)), None) for role in counts}
    backwards = [c for c in times if c in best.values() and times[c].is_backwards]
    notes.add(*(f"{times[c].origin} runs backwards: reversed the rows' order." for c in backwards))

    selections = []
    for role, time in best.items():
        own = {column: cells.values[column] for column in choice.columns(role)}
        if len(lengths := {len(column) for column in own.values()}) > 1:
            raise InputError(f"unequal lengths in {table.where([*own])}: {sorted(lengths)}")
        clock = _clock(table, [*own], clocks[time] if time else None)
        each = Selection(role, choice, own, cells.rows[: min(lengths)], clock, cells.has_unknowns)
        each.marks = marks.read(len(each.rows)) if marks and role == "y" else {}
        each.keep(slice(None, None, -1 if time in backwards else 1))
        selections.append(each)
    return selections


def _axes(table: Table, options: Options) -> tuple[Axes, list[Column]]:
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


def _timing_columns(axes: Axes, signal: Column) -> list[Column]:
    """The best time, and what may count the rows. Where channels have a time each, it is left."""
    best = next(iter(axes))
    alike = [c for c in axes if (c.names, axes[c]) == (best.names, axes[best])]
    own = next((c for c in reversed(alike) if c.number < signal.number), best)
    others = [c for c in axes if c is not own and (axes[c].is_counter or axes[c].is_doubtful)]
    return [own, *others][:_MOST_AXES]


def _read(choice: Choice, axes: Axes) -> tuple[Cells, Roles, dict[Column, TimeAxis]]:
    """The cells, each role's timing columns, and those of them that run like time."""
    table, limit = choice.table, choice.options.samples
    timing = {r: _timing_columns(axes, choice.columns(r)[0]) if axes else [] for r in choice.counts}
    timed = list(dict.fromkeys(chain(*timing.values())))
    try:
        cells = table.read([*choice.signals, *timed], limit)
    except InputError:
        # Damage in a column that may not be time stops nothing.
        if not any(axes[column].is_doubtful for column in timed):
            raise
        return _read(choice, {c: axis for c, axis in axes.items() if not axis.is_doubtful})
    times = {
        column: TimeAxis(table, column, axes[column], cells)
        for column in timed
        if len(cells.values[column]) == len(cells.values[choice.signals[0]])
        if axes[column].is_named or runs_like_time(cells.values[column])
    }
    # A cycler's time may start again at each step, beside one that runs on.
    if timed and timed[0] in times and times[timed[0]].turns_back:
        for other in (c for c in axes if c not in timed and axes[c] == _TIME):
            with suppress(InputError):
                if TimeAxis(table, other, _TIME, table.read([other], limit)).runs_on:
                    return _read(choice, {other: _TIME} | axes)
    return cells, timing, times


def _clock(table: Table, columns: list[Column], measured: Clock | None) -> Clock | None:
    """The file's stated rate stands in where its stamps have no unit, or it has no stamps."""
    clocks = [table.clocks[column.number - 1] for column in columns]
    if len({clock and replace(clock, origin="") for clock in clocks}) > 1:
        raise InputError(f"{table.where(columns)} differ in their rate or their start")
    if clocks[0] is None or (measured and measured.seconds):
        return measured
    if measured and measured.kind == "time":
        return replace(measured, seconds=clocks[0].step / measured.step)
    return clocks[0]
