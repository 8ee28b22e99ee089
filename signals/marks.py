"""Marks beside y's samples: `learn` where y is known, and `last` where a packet ends."""

from pathlib import Path

import numpy as np

from ..model import Config, InputError
from .columns import picked
from .formats import open_table
from .names import bare
from .notes import Notes
from .options import Options
from .table import Column, Flags, Table

# A filter of packets takes columns of these names unasked.
_USUAL_NAMES = {"learn": ("learn",), "last": ("last", "tlast")}


class Marks:
    """Those that go with y's `table`. `columns` are its own that hold them, and so no signal."""

    def __init__(self, table: Table, options: Options, config: Config, notes: Notes) -> None:
        self.table, self.options, self.config, self.notes = table, options, config, notes
        found = {
            name: self._find(name, getattr(options, f"{name}_column")) for name in _USUAL_NAMES
        }
        self.places = {name: place for name, place in found.items() if place}
        self.columns = [column for own, column in self.places.values() if own is table]

    def read(self, count: int) -> dict[str, Flags]:
        """By name, a flag for each of y's `count` rows."""
        marks = {}
        for name, (table, column) in self.places.items():
            cells, where = table.read([column], self.options.samples), table.where([column])
            if len(values := cells.values[column]) != count:
                raise InputError(f"{where} has {len(values):,} marks, and y has {count:,} rows")
            for odd in np.flatnonzero((values != 0) & (values != 1))[:1]:
                where = table.where([column], cells.rows[odd])
                raise InputError(f"{where}: a mark of {name} is 0 or 1, not {values[odd]:g}")
            self.notes.add(f"{name}: {where}")
            marks[name] = values == 1
        return marks

    def _find(self, name: str, pick: str | None) -> tuple[Table, Column] | None:
        table, flag = self.table, f"--{name}-column"
        if pick is None:
            usual = (c for c in table.columns if {*map(bare, c.names)} & {*_USUAL_NAMES[name]})
            return next(((table, column) for column in usual if self.config.packets), None)
        try:
            columns = picked(table, flag, pick, {})
        except InputError:
            if Path(pick) not in self.options.input_files:
                raise
            alone = Options((Path(pick),), radix="decimal")
            table = open_table(0, alone, self.config, self.notes)
            columns = [column for column in table.columns if column.is_numeric]
        if len(columns) != 1:
            raise InputError(f"{flag} {pick}: give one column of marks, not {table.where(columns)}")
        return table, columns[0]
