"""The snapshot: a block's statistics, sized by one shift and streamed to the solver."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.formats import SNAPSHOT_FORMAT
from ..ops import rules
from ..ops.arithmetic import (
    above,
    any_of,
    bit_length,
    exceeds,
    index_shape,
    invert_if,
    magnitude_bits,
    shift_right,
    wire,
)
from ..ops.pipeline import Delayed, register, strobe
from ..ports import accumulators
from .schedule import JOINED, SNAPSHOT_ADDRESS, SNAPSHOT_SHIFT, Phase, Schedule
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

    The column of w passes through unshifted: `w` must come two clocks after `w_index`.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                "position": In(PositionLayout(schedule)),
                "read_age": Out(index_shape(config.taps)),
                "phi": In(accumulators(config, schedule.size)),
                "z": In(accumulators(config, schedule.rows)),
                "w_index": Out(index_shape(schedule.size)),
                "w": In(signed(config.width)),
                "w_is_known": In(1),
                "shift": Out(shift_shape(schedule)),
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

        unshifted = self._read(m, row[1], column[1])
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
            m.d.comb += self.w_index.eq(Mux(above(row[read - 1], size - 1), 0, row[read - 1]))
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

    def _read(self, m: Module, row: Value, column: Value) -> Value:
        """The statistic behind an entry. The last row and the column after Φ both hold z."""
        size, q_bits = self._schedule.size, int(self._schedule.config.complex)
        upper = wire(m, exceeds(column, row), "upper")
        low = wire(m, Mux(upper, row, column), "low")
        high = wire(m, Mux(upper, column, row), "high")
        lag = Cat((row ^ column)[:q_bits], (high >> q_bits) - (low >> q_bits))
        sources = [*self.phi, *self.z]
        place = Mux(above(high, size - 1), low + size, lag)
        source = wire(m, place, "source", index_shape(len(sources)))
        m.d.comb += self.read_age.eq(register(m, low >> q_bits, "age", self.read_age.shape()))
        return _select_in_stages(m, Delayed(m, source, "source")[SNAPSHOT_ADDRESS - 1], sources)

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


def _select_in_stages(m: Module, index: Value, values: Sequence[Value]) -> Value:
    """`values[index]` from the next clock. It takes a clock more, and one for each level of ORs.

    Clearing the others' registers costs an FPGA nothing, and an OR takes half a multiplexer's LUTs.
    """
    values = [
        register(m, Mux(register(m, index != place, "unwanted"), 0, value), "gated", value.shape())
        for place, value in enumerate(values)
    ]
    while len(values) > 1:
        groups = [values[start : start + JOINED] for start in range(0, len(values), JOINED)]
        values = [register(m, any_of(members), "selected") for members in groups]
    return values[0]
