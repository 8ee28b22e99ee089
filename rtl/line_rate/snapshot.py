"""The snapshot: a block's statistics, sized by one shift and streamed to the solver."""

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.formats import LOADING_ROOM, SNAPSHOT_FORMAT
from ..ops import rules
from ..ops.arithmetic import (
    above,
    any_of,
    bit_length,
    index_shape,
    magnitude_bits,
    select,
    wire,
)
from ..ops.pipeline import Delayed, register, select_next, strobe
from .records import request_layout, statistic_layout
from .schedule import SNAPSHOT_SHIFT, Schedule
from .sequencer import PositionLayout
from .walk import Walk

ENTRY = signed(SNAPSHOT_FORMAT.width)
LOADING = unsigned(SNAPSHOT_FORMAT.fraction_bits)
# An entry's `valid`, `row` and `column` come this many clocks before its `value`.
ENTRY_LEAD = 2


def entry_layout(schedule: Schedule) -> data.StructLayout:
    """One entry of the solver's matrix, on its way to be stored."""
    row, column = index_shape(schedule.rows), index_shape(schedule.columns)
    value = data.ArrayLayout(ENTRY, schedule.config.parts)
    return data.StructLayout({"valid": 1, "row": row, "column": column, "value": value})


def _shifts(schedule: Schedule) -> int:
    return max(schedule.config.accumulator_format.width - ENTRY.width + 2, 1)


def shift_shape(schedule: Schedule) -> Shape:
    return index_shape(_shifts(schedule))


class Snapshot(wiring.Component):
    """Reads `Statistics` in each turn. `shift`, `loading` and `silent` hold until the next.

    Attributes:
        sized: the first clock of the new `shift`.
        loading: what a loaded diagonal gains.
        weight_index, weight: the column after z, `recall_clocks` apart. It is not shifted.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                "begins": In(1),
                "position": In(PositionLayout(schedule)),
                "request": Out(request_layout(schedule)),
                "statistic": In(statistic_layout(schedule)),
                "weight_index": Out(index_shape(schedule.size)),
                "weight": In(signed(config.width)),
                "shift": Out(shift_shape(schedule)),
                "sized": Out(1),
                "loading": Out(LOADING),
                "silent": Out(1),
                "entry": Out(entry_layout(schedule)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, config = self._schedule, self._schedule.config
        read = schedule.entry_known + SNAPSHOT_SHIFT - ENTRY_LEAD
        m.submodules.walk = walk = Walk(schedule)
        row, column = Delayed(m, walk.row, "row"), Delayed(m, walk.column, "column")
        m.d.comb += [
            walk.begins.eq(self.begins),
            self.request.row.eq(walk.row),
            self.request.column.eq(walk.column),
            self.request.part.eq(walk.part),
            self.request.output.eq(self.position.output),
            self.entry.valid.eq(strobe(m, walk.copying & walk.is_whole, "copying")[read]),
            self.entry.row.eq(row[read]),
            self.entry.column.eq(column[read]),
        ]
        coming = self._size(m, strobe(m, walk.sizing, "sizing"))

        part, is_tap = Delayed(m, walk.part, "part"), ~above(row[read], config.taps - 1)
        on_diagonal = (row[read] == column[read]) & is_tap & ~part[read]
        values = [self._scale(m, self.statistic[0], coming, on_diagonal)]
        values += [self._scale(m, each, coming, Const(0)) for each in self.statistic[1:]]
        is_weight: Value = Const(0)
        if schedule.has_weights_column:
            asked = read + 1 - schedule.recall_clocks
            index = Cat(part[asked][: config.complex], row[asked])
            m.d.comb += self.weight_index.eq(Mux(above(index, schedule.size - 1), 0, index))
            is_unknown = config.systems == 2 and config.start_weights is None
            is_known = register(m, is_tap & ~(self.position.is_cold & is_unknown), "is_known")
            is_weight = register(m, above(column[read], config.taps), "is_weight")
            values[-1] = Mux(is_weight, Mux(is_known, self.weight, 0), values[-1])
        last = register(m, values[-1], "entry", ENTRY)
        m.d.comb += self.entry.value[-1].eq(last)
        if config.complex:
            # Where I and Q take a clock each, I has just passed through Q's register.
            i = Mux(is_weight, last, values[0]) if values[1:] else last
            m.d.comb += self.entry.value[0].eq(register(m, i, "entry_i", ENTRY))
        return m

    def _scale(self, m: Module, statistic: Value, coming: Value, on_diagonal: Value) -> Value:
        """The entry, two clocks later: shifted by fours, and then by the rest."""
        spare, shifts = int(self._schedule.is_loaded), range(_shifts(self._schedule))
        value = statistic.shift_left(spare)
        for index, amounts, bits in ((coming[2:], shifts[::4], 3), (self.shift[:2], shifts[:4], 0)):
            chosen = select_next(m, index, [value.shift_right(each) for each in amounts])
            value = register(m, chosen, "shifted", signed(ENTRY.width + spare + bits))
        if not spare:
            # The solver needs a positive diagonal.
            return value | register(m, on_diagonal, "diagonal")
        gain = register(m, Mux(on_diagonal, self.loading, 0), "gain")
        return (value + Cat(1, gain)).shift_right(1)

    def _size(self, m: Module, sizing: Delayed) -> Value:
        """The least shift that fits Φ's diagonal, z and τ, and so all of Φ, a clock early."""
        schedule, config, read = self._schedule, self._schedule.config, self._schedule.entry_known
        first = register(m, sizing[read - 1] & ~sizing[read], "first")
        used = Signal(config.accumulator_format.width - 1, reset_less=True)
        with m.If(sizing[read]):
            bits = any_of([magnitude_bits(part) for part in self.statistic])
            m.d.sync += used.eq(Mux(first, 0, used) | bits)
        with m.If(first):
            m.d.sync += self.silent.eq(rules.is_silent(config, self.statistic[0]))
        # Rounding can put an entry of Φ up to 2·2^P LSBs above the diagonal.
        bound = register(m, used + ((2 << config.forget_shift) + config.loading_code), "bound")
        if schedule.is_loaded:
            bound = register(m, bound + bound[LOADING_ROOM:], "roomy", bound.shape())
            # A shift that leaves δ too large for an entry is never chosen.
            shifts = range(_shifts(schedule))
            gains = [(config.loading_code >> shift) + config.least_loading for shift in shifts]
            gains = [Const(gain % (1 << LOADING.width), LOADING) for gain in gains]
            m.d.comb += self.loading.eq(select(self.shift, gains))
        excess = wire(m, Cat(bound[SNAPSHOT_FORMAT.fraction_bits :], Const(0, 1)), "excess")
        known, coming = read + schedule.scale_clocks, bit_length(m, excess)
        m.d.comb += [
            self.shift.eq(register(m, coming, "needed")),
            self.sized.eq(sizing[known] & ~sizing[known - 1]),
        ]
        return wire(m, coming, "coming", self.shift.shape())
