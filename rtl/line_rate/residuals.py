"""The solver's residuals, and its one operation: r ← r − factor · column."""

from amaranth import Const, Module, Mux, Shape, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import index_shape, wire
from ..ops.pipeline import Delayed, register, strobe
from ..ops.ram import add_ram
from .matrix import Matrix
from .schedule import INDEX, OPERANDS, RESIDUAL, Schedule
from .snapshot import ENTRY, entry_layout

# Up to this many residuals of a lane stay in LUT RAM.
_SHALLOW = 32


def residual_shape(config: Config) -> Shape:
    return signed(max(rules.word(config, name).width for name in ("r1", "r2")[: config.systems]))


def factor_shape(schedule: Schedule) -> Shape:
    """Holds an entry of a solution, minus the powers of two that scale z and w, and −δ."""
    config, scales = schedule.config, ENTRY.width - 1 + schedule.has_anchor
    return signed(max(config.width, config.weight_format.fraction_bits + 1, scales))


def column_shape(schedule: Schedule) -> Shape:
    """The real columns. Those of z and w are even ones of a complex matrix."""
    return index_shape(schedule.columns * schedule.config.parts)


class Residuals(wiring.Component):
    """A pass takes `lanes` rows a clock. A step of the solver is a power of two, which the
    multiplier that formed Φm applies as well as a shifter would, and at no more area.

    Attributes:
        negates, start, column: as `Matrix.read` takes them.
        valid, system, beat, fresh: the pass, at the stage INDEX. A `fresh` r starts at 0.
        factor: at the stage OPERANDS.
        residuals: the new values, at the stage RESIDUAL.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                "entry": In(entry_layout(schedule)),
                "negates": In(1),
                "start": In(1),
                "column": In(column_shape(schedule)),
                "valid": In(1),
                "system": In(1),
                "beat": In(index_shape(schedule.beats)),
                "fresh": In(1),
                "factor": In(factor_shape(schedule)),
                "residuals": Out(data.ArrayLayout(residual_shape(config), schedule.lanes)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, beats = self._schedule, self._schedule.beats
        stored_beats = schedule.size // schedule.lanes
        matrix = Matrix(m, schedule, self.entry)
        operands = matrix.read(self.start, self.column, self.beat, self.negates)

        # The row of z has a beat of its own. Kept out of the RAMs, it leaves their depth round.
        is_z = self.beat == stored_beats if beats > stored_beats else Const(0)
        places = schedule.config.systems * stored_beats
        place = wire(m, Mux(self.system, stored_beats, 0) + self.beat, "place", index_shape(places))
        places_at = Delayed(m, place, "place")
        writing = strobe(m, self.valid & ~is_z, "valid")[RESIDUAL - INDEX]
        # A block RAM's output is slow. A pass that long has the time to read it a clock early.
        early = int(places > _SHALLOW)
        from_ram = Delayed(m, ~self.fresh & ~is_z, "from_ram")[RESIDUAL - 1 - INDEX - early]
        for lane, (residual, operand) in enumerate(zip(self.residuals, operands, strict=True)):
            product = register(m, operand * self.factor, "product")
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
