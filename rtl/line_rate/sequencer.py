"""The counters that walk the table of a solve's phases."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import any_of, index_shape, wire
from .schedule import Phase, Schedule


class Position(data.View):
    """Where a solve stands: its phase (one bit each, none between solves), round and clock."""

    def during(self, *phases: Phase) -> Value:
        return any_of([self.phase[phase] for phase in phases])

    def at(self, clock: int, *phases: Phase) -> Value:
        """That clock of each round."""
        return self.during(*phases) & (self.clock == clock)


class PositionLayout(data.StructLayout):
    def __init__(self, schedule: Schedule) -> None:
        rounds, clocks = (max(column) for column in zip(*schedule.phases.values(), strict=True))
        super().__init__(
            {"phase": len(Phase), "round": index_shape(rounds), "clock": index_shape(clocks)}
        )

    def __call__(self, target: Value) -> Position:
        return Position(self, target)


class Sequencer(wiring.Component):
    """The first phase begins in the clock after `start`."""

    def __init__(self, schedule: Schedule) -> None:
        self._phases = schedule.phases
        super().__init__({"start": In(1), "position": Out(PositionLayout(schedule))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        position, table = self.position, self._phases
        active = Signal(len(table))
        for phase, bit in zip(table, active, strict=True):
            m.d.comb += position.phase[phase].eq(bit)

        def is_last(counter: Value, counts: list[int]) -> Value:
            pairs = zip(active, counts, strict=True)
            return any_of([bit & (counter == Const(n - 1, len(counter))) for bit, n in pairs])

        round_ends = wire(m, is_last(position.clock, [row.clocks for row in table.values()]), "end")
        last_round = wire(
            m, is_last(position.round, [row.rounds for row in table.values()]), "last"
        )
        clock = Signal.like(position.clock)
        rounds = Signal.like(position.round)
        m.d.comb += [position.clock.eq(clock), position.round.eq(rounds)]
        m.d.sync += clock.eq(clock + 1)
        with m.If(self.start | round_ends):
            m.d.sync += [clock.eq(0), rounds.eq(rounds + 1)]
            with m.If(self.start | last_round):
                m.d.sync += [rounds.eq(0), active.eq(Cat(self.start, active))]
        return m
