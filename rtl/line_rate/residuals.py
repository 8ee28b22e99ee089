"""The solver's matrix and residuals, and its one operation: r ← r − factor · column."""

from amaranth import Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import index_shape, split, times, wire
from ..ops.pipeline import Delayed, register, strobe
from ..ops.ram import add_ram
from .schedule import INDEX, OPERANDS, RESIDUAL, Schedule
from .snapshot import ENTRY, entry_layout

# Up to this many residuals of a lane stay in LUT RAM.
_SHALLOW = 32


def residual_shape(config: Config) -> Shape:
    return signed(max(rules.word(config, name).width for name in ("r1", "r2")[: config.systems]))


def factor_shape(config: Config) -> Shape:
    """Holds an entry of a solution, and minus the powers of two that scale z and w."""
    return signed(max(config.width, config.weight_format.fraction_bits + 1, ENTRY.width - 1))


class Residuals(wiring.Component):
    """A pass takes `lanes` rows a clock. A step of the solver is a power of two, which the
    multiplier that formed Φm applies as well as a shifter would, and at no more area.

    Attributes:
        valid, system, beat, column, fresh: the pass, at the stage INDEX. A `fresh` r starts at 0.
        factor: at the stage OPERANDS.
        residuals: the new values, at the stage RESIDUAL.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                "entry": In(entry_layout(schedule)),
                "valid": In(1),
                "system": In(1),
                "beat": In(index_shape(schedule.beats)),
                "column": In(index_shape(schedule.columns)),
                "fresh": In(1),
                "factor": In(factor_shape(config)),
                "residuals": Out(data.ArrayLayout(residual_shape(config), schedule.lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, entry, beats = self._schedule, self.entry, self._schedule.beats
        words, stored_beats = schedule.columns * beats, schedule.size // schedule.lanes
        _, entry_lane = split(m, entry.row, schedule.lanes)
        # A column's entries come in order, and so do the columns, so the address only counts up.
        write_address = Signal(index_shape(words), reset_less=True)
        was_valid = register(m, entry.valid, "was_valid")
        m.d.sync += write_address.eq(Mux(was_valid, write_address + (entry_lane == 0), 0))
        written = register(m, entry.value, "written")
        address = register(m, times(self.column, beats) + self.beat, "address", index_shape(words))

        # The row of z has a beat of its own. Kept out of the RAMs, it leaves their depth round.
        is_z = self.beat == stored_beats if beats > stored_beats else Const(0)
        places = schedule.config.systems * stored_beats
        place = wire(m, Mux(self.system, stored_beats, 0) + self.beat, "place", index_shape(places))
        places_at = Delayed(m, place, "place")
        writing = strobe(m, self.valid & ~is_z, "valid")[RESIDUAL - INDEX]
        # A block RAM's output is slow. A pass that long has the time to read it a clock early.
        early = int(places > _SHALLOW)
        from_ram = Delayed(m, ~self.fresh & ~is_z, "from_ram")[RESIDUAL - 1 - INDEX - early]
        for lane, residual in enumerate(self.residuals):
            read, write = add_ram(m, f"matrix_{lane}", ENTRY, words)
            m.d.comb += [
                write.en.eq(register(m, entry.valid & (entry_lane == lane), "storing")),
                write.addr.eq(write_address),
                write.data.eq(written),
                read.addr.eq(address),
            ]
            product = register(m, register(m, read.data, "operand") * self.factor, "product")

            read, write = add_ram(m, f"residuals_{lane}", residual.shape(), places)
            old = Delayed(m, Mux(from_ram, read.data, 0), "old")[early]
            if lane == 0 and beats > stored_beats:
                old |= self._last_row(m, residual, is_z)
            m.d.comb += [
                read.addr.eq(places_at[OPERANDS - INDEX - early]),
                residual.eq(register(m, old - product, "residual", residual.shape())),
                write.en.eq(writing),
                write.addr.eq(places_at[RESIDUAL - INDEX]),
                write.data.eq(residual),
            ]
        return m

    def _last_row(self, m: Module, residual: Value, is_z: Value) -> Value:
        """The two systems' passes alternate, so two registers in a row hold their residuals."""
        writing = strobe(m, self.valid & is_z, "is_z")[RESIDUAL - INDEX]
        other = register(m, residual, "others_last_row", enable=writing)
        own = register(m, other, "own_last_row", enable=writing)
        return Mux(Delayed(m, ~self.fresh & is_z, "from_last")[RESIDUAL - 1 - INDEX], own, 0)
