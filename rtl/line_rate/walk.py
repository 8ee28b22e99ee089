"""The order in which a snapshot reads the statistics."""

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import above, exceeds, index_shape, wire, wrap
from ..ops.pipeline import strobe
from .schedule import Schedule


class Walk(wiring.Component):
    """From a clock after `begins`, reads the diagonal and z for their size; then copies columns.

    Row i lies in lane i mod lanes. An entry below the diagonal is stored above it in the same
    clock, unless both places lie in one lane. So above the diagonal, a column has only the rows
    of its own lane left to visit. `Schedule.copied` counts these visits.

    Attributes:
        part: I and then Q, where an entry takes two clocks.
        is_whole: this is the entry's last clock.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "begins": In(1),
                "row": Out(index_shape(schedule.rows)),
                "column": Out(index_shape(schedule.columns)),
                **{name: Out(1) for name in ("part", "is_whole", "sizing", "copying")},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, row, column = self._schedule, self.row, self.column
        taps, is_walking = schedule.config.taps, self.sizing | self.copying
        has_parts = schedule.config.complex & (above(column, taps) | (schedule.entry_clocks > 1))
        m.d.sync += self.part.eq(is_walking & has_parts & ~self.part)
        m.d.comb += self.is_whole.eq(self.part | ~has_parts)
        moves = wire(m, is_walking & self.is_whole, "moves")

        # The diagonal leads to the column of z.
        on_diagonal = wire(m, self.sizing & ~above(column, taps - 1), "on_diagonal")
        is_last_row = wire(m, above(row, schedule.rows - 2), "is_last_row")
        column_ends = wire(m, Mux(on_diagonal, above(row, taps - 2), is_last_row), "column_ends")
        is_last_column = Mux(self.sizing, ~on_diagonal, above(column, schedule.columns - 2))
        ends = wire(m, moves & is_last_row & is_last_column, "ends")
        first_row, step = self._skip(m, moves & column_ends)
        with m.If(moves):
            m.d.sync += row.eq(Mux(column_ends, first_row, row + step))
            with m.If(column_ends | on_diagonal):
                m.d.sync += column.eq(Mux(ends, 0, column + 1))

        scaled = strobe(m, ends & self.sizing, "scaled")[schedule.scale_clocks - 1]
        m.d.sync += [
            self.sizing.eq(self.begins | (self.sizing & ~ends)),
            self.copying.eq(scaled | (self.copying & ~ends)),
        ]
        return m

    def _skip(self, m: Module, column_ends: Value) -> tuple[Value, Value]:
        """The next column's first row, and the distance to this column's next row."""
        lanes, rows = self._schedule.lanes, self._schedule.rows
        if lanes == 1:
            return Const(0), Const(1)
        lane = Signal(range(lanes))
        is_next_mirrored = self.copying & ~above(self.column, rows - 2)
        first_row = wire(m, Mux(is_next_mirrored, wrap(m, lane + 1, lanes), 0), "first_row")
        with m.If(column_ends):
            m.d.sync += lane.eq(first_row)
        skips = self.copying & ~above(self.column, rows - 1) & exceeds(self.column, self.row)
        return first_row, Mux(skips, lanes, 1)
