"""The snapshot: a block's statistics, sized by one shift and streamed to the solver."""

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.formats import SNAPSHOT_FORMAT
from ..ops import rules
from ..ops.arithmetic import (
    above,
    bit_length,
    exceeds,
    index_shape,
    invert_if,
    magnitude_bits,
    shift_right,
    wire,
)
from ..ops.pipeline import Delayed, register, strobe
from ..ports import accumulator
from .schedule import SCALE_CLOCKS, SNAPSHOT_SHIFT, Phase, Schedule
from .sequencer import PositionLayout

ENTRY = signed(SNAPSHOT_FORMAT.width)


def entry_layout(schedule: Schedule) -> data.StructLayout:
    """One entry of the solver's matrix, on its way to be stored."""
    row, column = index_shape(schedule.rows), index_shape(schedule.columns)
    return data.StructLayout({"valid": 1, "row": row, "column": column, "value": ENTRY})


def shift_shape(schedule: Schedule) -> Shape:
    return index_shape(max(schedule.config.accumulator_format.width - ENTRY.width + 2, 1))


class Snapshot(wiring.Component):
    """Reads `Statistics` in the phases SIZE and COPY. `shift` and `silent` hold until the next.

    `statistic` answers `row` and `column`, and `w` answers `w_index` after `recall_clocks`. The
    column of w passes through unshifted.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                "position": In(PositionLayout(schedule)),
                "row": Out(index_shape(schedule.rows)),
                "column": Out(index_shape(schedule.columns)),
                "statistic": In(accumulator(config)),
                "w_index": Out(index_shape(schedule.size)),
                "w": In(signed(config.width)),
                "w_is_known": In(1),
                "shift": Out(shift_shape(schedule)),
                "sized": Out(1),
                "silent": Out(1),
                "entry": Out(entry_layout(schedule)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, position = self._schedule, self.position
        size, read = schedule.size, schedule.snapshot_read
        row = Delayed(m, wire(m, position.clock, "row", self.entry.row.shape()), "row")
        sized_column = Mux(position.round[0], size, row[0])
        chosen = Mux(position.during(Phase.SIZE), sized_column, position.round)
        column = Delayed(m, wire(m, chosen, "column", self.entry.column.shape()), "column")

        m.d.comb += [self.row.eq(row[1]), self.column.eq(column[1])]
        unshifted = self.statistic
        self._size(m, unshifted)
        shifted = register(m, shift_right(m, unshifted, self.shift, ENTRY.width), "shifted", ENTRY)

        # The flags are decided a clock before `shifted` is there.
        i, j = row[read], column[read]
        value = wire(m, shifted | register(m, (i == j) & (j != size), "diagonal"), "value", ENTRY)
        if schedule.config.complex:
            # A complex entry I + jQ becomes the real block [I −Q; Q I]; above the diagonal, −Q.
            is_q = (i[0] ^ j[0]) & ~above(i, size - 1) & ~above(j, size - 1)
            negate = is_q & (exceeds(j >> 1, i >> 1) ^ j[0])
            value = invert_if(value, register(m, negate, "negate"))
        if schedule.config.systems == 2:
            wanted = row[read + 1 - schedule.recall_clocks]
            m.d.comb += self.w_index.eq(Mux(above(wanted, size - 1), 0, wanted))
            has_w = register(m, self.w_is_known & ~above(i, size - 1), "has_w")
            value = Mux(register(m, j == size + 1, "is_w"), Mux(has_w, self.w, 0), value)
        stored = read + SNAPSHOT_SHIFT
        m.d.comb += [
            self.entry.valid.eq(strobe(m, position.during(Phase.COPY), "copying")[stored]),
            self.entry.row.eq(row[stored]),
            self.entry.column.eq(column[stored]),
            self.entry.value.eq(register(m, value, "entry", ENTRY)),
        ]
        return m

    def _size(self, m: Module, entry: Value) -> None:
        """Find the least shift that fits Φ's diagonal, z and τ, and so all of Φ."""
        config, read = self._schedule.config, self._schedule.snapshot_read
        sizing = strobe(m, self.position.during(Phase.SIZE), "sizing")
        first = register(m, sizing[read - 1] & ~sizing[read], "first")
        used = Signal(len(entry) - 1, reset_less=True)
        with m.If(sizing[read]):
            m.d.sync += used.eq(Mux(first, 0, used) | magnitude_bits(entry))
        with m.If(first):
            m.d.sync += self.silent.eq(rules.is_silent(config, entry))
        # Rounding can put an entry of Φ up to 2·2^P LSBs above the diagonal.
        bound = register(m, used + (2 << config.forget_shift), "bound")
        excess = Cat(bound[SNAPSHOT_FORMAT.fraction_bits :], Const(0, 1))
        m.d.comb += self.shift.eq(register(m, bit_length(m, excess), "needed"))
        is_last = sizing[read + SCALE_CLOCKS] & ~sizing[read + SCALE_CLOCKS - 1]
        m.d.comb += self.sized.eq(is_last)
