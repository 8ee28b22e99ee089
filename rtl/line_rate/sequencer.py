"""The counters that walk the table of a solve's phases, once for each turn."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import any_of, index_shape, wire
from ..ops.pipeline import after, strobe
from .schedule import Phase, Schedule


class Position(data.View):
    """Where a solve stands: its phase (one bit each, none between solves), round and clock.

    Attributes:
        output: whose turn it is.
        opens, is_final: this is the first clock of that output's turns; this is its last turn.
        is_cold: the output has no solution yet, since a reset or since its packet began.
    """

    def during(self, *phases: Phase) -> Value:
        return any_of([self.phase[phase] for phase in phases])

    def at(self, clock: int, *phases: Phase) -> Value:
        """That clock of each round."""
        return self.during(*phases) & (self.clock == clock)

    def place_of(self, index: Value) -> Value:
        """The address of this output's entry in a RAM of `PositionLayout.places` words."""
        return Cat(index[: self.shape().index_bits], self.output)

    def keep(self, m: Module, *states: Value) -> None:
        """Give each output, and each packet, its own value of these registers, from 0.

        The other outputs' values wait in a ring. Call this after all else that drives them.
        """
        layout, state = self.shape(), Cat(states)
        if not layout.is_shared:
            return
        ring = [state]
        ring += [Signal(len(state), name="waiting", reset_less=True) for _ in range(layout.others)]
        moved = [*ring[1:], state]
        moved[0] = Mux(self.is_cold, 0, moved[0])
        with m.If(self.opens):
            m.d.sync += [place.eq(new) for place, new in zip(ring, moved, strict=True)]


class PositionLayout(data.StructLayout):
    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        self.others = config.outputs - 1
        self.is_shared = config.outputs > 1 or config.replays_blocks
        self.index_bits = index_shape(schedule.size).width
        self.places = (self.others << self.index_bits) + schedule.size
        rounds, clocks = (max(column) for column in zip(*schedule.phases.values(), strict=True))
        counts = {"round": rounds, "clock": clocks, "output": config.outputs}
        super().__init__(
            {
                "phase": len(Phase),
                **{name: index_shape(count) for name, count in counts.items()},
                **dict.fromkeys(("opens", "is_final", "is_cold"), 1),
            }
        )

    def __call__(self, target: Value) -> Position:
        return Position(self, target)


class Sequencer(wiring.Component):
    """Begins `Schedule.drain` clocks after `start`. A `fresh` solve forgets all earlier ones.

    Attributes:
        begins, ends: the clock before a turn's first, and its last clock.
        done: the clock after the last turn.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "start": In(1),
                "fresh": In(1),
                "position": Out(PositionLayout(schedule)),
                "begins": Out(1),
                "ends": Out(1),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._count_turns(m)
        position, table = self.position, self._schedule.phases
        active = Signal(len(table))
        for phase, bit in zip(table, active, strict=True):
            m.d.comb += position.phase[phase].eq(bit)

        rounds, clocks = zip(*table.values(), strict=True)
        clock, round_ends = Signal.like(position.clock, name="clock"), Signal(name="round_ends")
        count, is_last = Signal.like(position.round, name="round"), Signal(name="is_last_round")
        following = wire(m, Cat(self.begins, active), "following", active.shape())

        def is_next_last(counter: Value, counts: tuple[int, ...]) -> Value:
            pairs = zip(active, counts, strict=True)
            return any_of([bit & (n > 1) & (counter == max(n - 2, 0)) for bit, n in pairs])

        def has_one(phase: Value, counts: tuple[int, ...]) -> Value:
            return any_of([bit & (n == 1) for bit, n in zip(phase, counts, strict=True)])

        # Both flags are decided a step ahead, which keeps the comparisons out of the enables.
        m.d.comb += [position.clock.eq(clock), position.round.eq(count)]
        m.d.sync += [clock.eq(clock + 1), round_ends.eq(is_next_last(clock, clocks))]
        with m.If(self.begins | round_ends):
            m.d.sync += [clock.eq(0), round_ends.eq(has_one(active, clocks))]
            m.d.sync += [count.eq(count + 1), is_last.eq(is_next_last(count, rounds))]
            with m.If(self.begins | is_last):
                m.d.sync += [active.eq(following), round_ends.eq(has_one(following, clocks))]
                m.d.sync += [count.eq(0), is_last.eq(has_one(following, rounds))]
        return m

    def _count_turns(self, m: Module) -> None:
        schedule, position = self._schedule, self.position

        def count(name: str, turns: int, step: Value) -> tuple[Value, Value]:
            """Returns a counter, and whether it is at its end."""
            if turns == 1:
                return Const(0), Const(1)
            counter = Signal(range(turns), name=name)
            with m.If(step):
                m.d.sync += counter.eq(Mux(counter == turns - 1, 0, counter + 1))
            return counter, counter == turns - 1

        repeat, is_final = count("repeat", schedule.config.solve_rounds, self.ends)
        output, is_last = count("output", schedule.config.outputs, self.ends & is_final)
        is_over = wire(m, self.ends & is_final & is_last, "is_over")
        has_solved = Signal()
        m.d.sync += has_solved.eq(is_over | (has_solved & ~(self.start & self.fresh)))
        drained = after(m, self.start, schedule.drain, "drained")
        m.d.comb += [
            self.begins.eq(drained | (self.ends & ~is_over)),
            self.ends.eq(strobe(m, position.at(schedule.word_known - 2, Phase.FLUSH), "ending")[1]),
            self.done.eq(strobe(m, is_over, "over")[1]),
            position.output.eq(output),
            position.opens.eq(strobe(m, self.begins, "begun")[1] & (repeat == 0)),
            position.is_final.eq(is_final),
            position.is_cold.eq(~has_solved & (repeat == 0)),
        ]
