"""The line-rate core's solver: r = b − Φm afresh, then N DCD updates, on each system."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import index_shape, overflows, select, wire
from ..ops.pipeline import Delayed, register, select_next, strobe
from ..ops.pivot import PivotSearch, forced_layout, next_forced
from ..ops.ram import add_ram
from ..ports import preset_layout, words
from .residuals import Residuals, column_shape, residual_shape
from .schedule import INDEX, MOVED, RESIDUAL, SOLUTION, Phase, Schedule
from .sequencer import PositionLayout
from .snapshot import ENTRY, LOADING, entry_layout, shift_shape
from .step import Step

_TARGETS = (Phase.ANCHOR, Phase.TARGETS)
_UPDATES = (Phase.UPDATES, Phase.LAST_UPDATE)
_PASSES = (Phase.PRODUCTS, *_TARGETS, *_UPDATES)


class Solver(wiring.Component):
    """Each round from PRODUCTS to LAST_UPDATE makes one pass for each system.

    Attributes:
        preset: start weights, from which m₁ starts. Otherwise the solutions start from 0.
        shift, loading: the snapshot's.
        exponent, halve, double: m₂'s block exponent, and what PRODUCTS does to m₂.
        solutions: in WEIGHTS and PUBLISH, the round's entries at the stage SOLUTION.
        last_row: the residual of the row of z, when `last_row_of` has its system's bit set.
        refused: pulses when a step would have overflowed.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        super().__init__(
            {
                "position": In(PositionLayout(schedule)),
                "entry": In(entry_layout(schedule)),
                "shift": In(shift_shape(schedule)),
                "loading": In(LOADING),
                "preset": In(preset_layout(config)),
                "exponent": In(index_shape(config.exponent_limit + 1)),
                "halve": In(1),
                "double": In(1),
                "solutions": Out(words(config, config.systems)),
                "last_row": Out(residual_shape(config)),
                "last_row_of": Out(2),
                "refused": Out(1),
            }
        )
        self._residuals = Residuals(schedule)
        self._search = PivotSearch(
            schedule.size, residual_shape(config).width, schedule.lanes, config.parts, hurries=True
        )
        self._step = Step(schedule, self._search.best.shape())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.residuals = residuals = self._residuals
        m.submodules.search = self._search
        m.submodules.step = self._step
        schedule, position = self._schedule, self.position

        first = position.at(0, *_PASSES)
        second = position.at(schedule.beats, *_PASSES) if schedule.config.systems == 2 else Const(0)
        start = strobe(m, wire(m, first | second, "start"), "start")
        # The search wants the highest entries first. The row of z, which it skips, comes last.
        searched = schedule.size // schedule.lanes
        has_z_row = schedule.has_z_row
        ending = wire(m, residuals.valid & (residuals.beat == has_z_row * searched), "ending")
        following = Mux(has_z_row & (residuals.beat == 0), searched, residuals.beat - 1)
        with m.If(start[0]):
            m.d.sync += [residuals.valid.eq(1), residuals.system.eq(second)]
            m.d.sync += residuals.beat.eq(searched - 1)
        with m.Elif(ending):
            m.d.sync += residuals.valid.eq(0)
        with m.Elif(residuals.valid):
            m.d.sync += residuals.beat.eq(following)
        system = Delayed(m, residuals.system, "system")

        parts, is_weights = schedule.config.parts, second | position.during(Phase.ANCHOR)
        target = Mux(is_weights, schedule.size + parts, schedule.size)
        column = Mux(
            position.during(*_UPDATES),
            self._find_pivot(m, start),
            Mux(position.during(*_TARGETS), target, position.round),
        )
        column = wire(m, column, "column", column_shape(schedule))
        m.d.sync += residuals.fresh.eq(position.during(Phase.PRODUCTS) & (position.round == 0))
        m.d.comb += [
            residuals.start.eq(start[0]),
            residuals.column.eq(column),
            residuals.entry.eq(self.entry),
            # An entry is inverted before it is rounded, which negates it if there is any shift.
            residuals.negates.eq(register(m, self.shift.any(), "is_rounded")),
            self._step.entry.eq(self.entry),
        ]

        index = Delayed(m, register(m, column, "index", index_shape(schedule.size)), "index")
        updating = self._move_solution(m, start, system, index)
        self._force_pivots(m, updating, system)
        if has_z_row:
            of = Cat(~system[RESIDUAL - INDEX], system[RESIDUAL - INDEX])
            ended = strobe(m, ending, "ending")[RESIDUAL - INDEX]
            m.d.comb += self.last_row.eq(residuals.residuals[0])
            m.d.comb += self.last_row_of.eq(Mux(ended, of, 0))
        return m

    def _find_pivot(self, m: Module, start: Delayed) -> Value:
        """The column for the same system's next pass, from as early as that can start."""
        schedule, search, residuals = self._schedule, self._search, self._residuals
        beat = Delayed(m, residuals.beat, "beat")
        last = residuals.valid & (beat[0] == 0)
        take = strobe(m, last, "last")[schedule.pivot_known - schedule.size // schedule.lanes]
        m.d.comb += [
            search.residuals.eq(residuals.residuals),
            search.beat.eq(beat[RESIDUAL - INDEX]),
            search.first.eq(start[RESIDUAL]),
            self._step.pivot.eq(search.best),
            self._step.take.eq(take),
        ]
        pivot = register(m, search.best.tap, "pivot", enable=take)
        if schedule.step_known == SOLUTION:
            return Mux(take, search.best.tap, pivot)
        return Delayed(m, pivot, "pivot")[schedule.step_known - SOLUTION - 1]

    def _move_solution(self, m: Module, start: Delayed, system: Delayed, column: Delayed) -> Value:
        """Read the column's entry of m, write its new value, and choose the pass's factor.

        Returns the strobe of an update, at the stage MOVED.
        """
        config, step, position = self._schedule.config, self._step, self.position
        products = strobe(m, position.during(Phase.PRODUCTS), "products")
        targets = strobe(m, position.during(*_TARGETS), "targets")
        updates = strobe(m, position.during(*_UPDATES), "updates")
        is_m2 = system[SOLUTION - INDEX - 1]
        present = self.solutions[0]
        if config.systems == 2:
            m2, rescales = self.solutions[1], is_m2 & products[SOLUTION - 1]
            choice = Mux(rescales & (self.halve | self.double), Cat(self.double, 1), is_m2)
            present = select_next(m, choice, [present, m2, m2.shift_right(1), m2.shift_left(1)])
        has_preset = config.start_weights is not None
        is_unknown = products[SOLUTION - 1] & position.is_cold & ~(~is_m2 & has_preset)
        m.d.comb += step.wanted.eq(updates[SOLUTION - 1])
        moved = Mux(register(m, is_unknown, "is_unknown"), 0, present + step.change)
        moved = register(m, moved, "moved", signed(config.width + 1))

        updating = wire(m, start[MOVED] & updates[MOVED], "updating")
        stepping = updating & ~register(m, step.stop, "stop")
        overflow = wire(m, overflows(moved, config.width), "overflow")
        steps = wire(m, stepping & ~overflow, "steps")
        m.d.comb += self.refused.eq(stepping & overflow)
        for index, solution in enumerate(self.solutions):
            read, write = add_ram(m, f"m{index + 1}", signed(config.width), position.shape().places)
            writes = steps | (start[MOVED] & products[MOVED])
            m.d.comb += [
                read.addr.eq(position.place_of(column[0])),
                solution.eq(read.data),
                write.en.eq(writes & (system[MOVED - INDEX] == index)),
                write.addr.eq(position.place_of(column[MOVED - INDEX])),
                write.data.eq(moved),
            ]
            if has_preset and index == 0:
                with m.If(self.preset.valid):
                    m.d.comb += [write.en.eq(1), write.addr.eq(self.preset.index)]
                    m.d.comb += write.data.eq(self.preset.value)

        shape = self._residuals.factor.shape()
        fixed = Mux(targets[SOLUTION], self._scale(m, system[SOLUTION - INDEX]), step.change)
        fixed = register(m, fixed, "fixed", shape)
        factor = Mux(products[MOVED], moved[:-1].as_signed(), Mux(steps | targets[MOVED], fixed, 0))
        m.d.comb += self._residuals.factor.eq(register(m, factor, "factor", shape, start[MOVED]))
        return updating

    def _scale(self, m: Module, is_m2: Value) -> Value:
        """The factor of z, of w or of the anchor, at the stage SOLUTION.

        Subtracting minus a power of two times z or w adds it, at the residual's scale.
        """
        schedule, shape = self._schedule, self._residuals.factor.shape()
        for_z = Const(-1 << schedule.config.weight_format.fraction_bits, shape)
        if schedule.has_anchor:
            anchoring = strobe(m, self.position.during(Phase.ANCHOR), "anchoring")[SOLUTION]
            return Mux(anchoring, register(m, -self.loading, "pull"), for_z)
        return Mux(is_m2, Const(-1 << (ENTRY.width - 2), shape) >> self.exponent, for_z)

    def _force_pivots(self, m: Module, updating: Value, system: Delayed) -> None:
        size, states = self._schedule.size, []
        for index in range(self._schedule.config.systems):
            forced = Signal(forced_layout(size), name=f"forced{index + 1}")
            following = next_forced(m, size, forced, Const(1), self.refused)
            with m.If(updating & (system[MOVED - INDEX] == index)):
                m.d.sync += forced.eq(following)
            states.append(forced.as_value())
        self.position.keep(m, *states)
        m.d.sync += self._search.forced.eq(select(system[RESIDUAL - INDEX - 1], states))
