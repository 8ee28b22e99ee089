"""Packets at line rate: each block waits in a RAM for the weights of its own solve."""

from dataclasses import replace

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import above, wire
from ..ops.pipeline import register, strobe
from ..ops.ram import add_ram
from .beats import Beats, paced
from .delay_lines import rows_of
from .filtering import Filtering
from .intake import Intake
from .learning import Learning
from .schedule import Schedule


def filter_after_the_solve(
    m: Module, at: Schedule, ports: wiring.Component, intake: Intake
) -> None:
    """What leaves the RAM is a second stream of samples, with stages of its own."""
    settings = Cat(ports.gamma, ports.least_squares)
    m.submodules.admission = admission = Admission(at, settings.shape())
    stored = [intake.sources[0], intake.y[0][at.entering], intake.passed[at.entering]]
    m.submodules.replay = replay = Replay(at, Cat(stored).shape())

    again = replace(at, is_replay=True)
    beats = Beats(m, strobe(m, replay.reads, "read")[1], at.hardware.clocks_per_sample, "again")
    fields = [Signal(len(field), name="replayed") for field in stored]
    sources, y, passed = (beats.carry(field, "replayed") for field in fields)
    filtering = Filtering(m, again, ports, beats, [y], passed)
    learning = Learning(m, at, ports, intake, filtering)

    rows, solver = learning.rows, learning.solver
    launches = strobe(m, admission.launches, "launches")
    m.d.comb += [
        admission.accept.eq(intake.beats.valid[0]),
        admission.last.eq(ports.samples.payload.last),
        admission.teaches.eq(~ports.hold & (ports.learn if at.config.bursts else 1)),
        admission.settings.eq(settings),
        admission.replayed.eq(replay.reads),
        admission.released.eq(replay.releases),
        ports.samples.ready.eq(admission.ready),
        Cat(solver.gamma, solver.least_squares).eq(admission.launched),
        rows.closes.eq(launches[at.entering - 1]),
        replay.store.eq(intake.beats.valid[at.entering]),
        replay.sample.eq(Cat(stored)),
        replay.passes.eq(strobe(m, admission.passes, "passes")[at.entering - 1]),
        replay.launches.eq(launches[at.entering - 1]),
        replay.settled.eq(solver.done | (launches[at.counted - 1] & ~rows.solve)),
        replay.is_solved.eq(solver.done),
        replay.ready.eq(filtering.ready),
        filtering.accept.eq(replay.reads),
        Cat(fields).eq(replay.replayed),
        ports.published.eq(replay.publishes),
    ]

    valid, first = beats.valid[again.entering], Signal(name="replays_first", init=1)
    last = passed[again.entering][0]
    with m.If(valid):
        m.d.sync += first.eq(last)
    filtering.take_rows(rows_of(m, at.config, [sources[1]], [y[1]], valid, first))

    # A packet has no weights until its first solve.
    changes = strobe(m, replay.publishes | (valid & first), "changes")
    solved = Mux(replay.publishes, solver.solved.as_value(), 0)
    filtering.publish(solved, changes[0].replicate(at.config.outputs))
    flags = register(m, solver.flags, "solved_flags", enable=replay.publishes)
    stage = again.estimate - again.entering
    is_due, is_solved = changes[stage], strobe(m, replay.publishes, "is_solved")[stage]
    with m.If(is_due):
        m.d.sync += filtering.flags.eq(Mux(is_solved, flags, 0))


class Admission(wiring.Component):
    """Ends blocks, and closes the input while an ended block waits for the solver.

    A block of which no sample `teaches` needs no solve, and so never waits.

    Attributes:
        accept, last, teaches, settings: these describe a sample at stage 0.
        passes: a clock later, a block has ended that needs no solve.
        launches: that clock or later, one has the solver. Its last sample's settings then stay in
            `launched`, and no sample comes before this strobe.
        replayed: a sample has left the RAM.
        released: the solver's result has been taken.
    """

    def __init__(self, schedule: Schedule, settings: Shape) -> None:
        self._schedule = schedule
        super().__init__(
            {
                **{name: In(1) for name in ("accept", "last", "teaches", "replayed", "released")},
                "settings": In(settings),
                "launched": Out(settings),
                **{name: Out(1) for name in ("ready", "passes", "launches")},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, block = self._schedule, self._schedule.config.block
        to_come = Signal(range(block), init=block - 1)
        is_full, was_taught = Signal(name="is_full"), Signal(name="was_taught")
        ends = wire(m, self.last | is_full, "ends")
        is_taught = wire(m, self.teaches | was_taught, "is_taught")
        with m.If(self.accept):
            m.d.sync += [
                to_come.eq(Mux(ends, block - 1, to_come - 1)),
                is_full.eq(~ends & (to_come == 1)),
                was_taught.eq(is_taught & ~ends),
            ]

        asks = wire(m, self.accept & ends & is_taught, "asks")
        waits, is_busy = Signal(name="waits"), Signal(name="is_busy")
        stored = Signal(range(schedule.replay_depth))
        has_room = ~above(stored + self.accept, schedule.replay_depth - 2)
        is_open = ~(asks & (is_busy | waits)) & ~(waits & is_busy)
        is_due = paced(m, self.accept, schedule.hardware.clocks_per_sample)
        m.d.sync += [
            self.passes.eq(self.accept & ends & ~is_taught),
            waits.eq(asks | (waits & is_busy)),
            is_busy.eq(self.launches | (is_busy & ~self.released)),
            stored.eq(stored + self.accept - self.replayed),
            self.ready.eq(has_room & is_open & is_due),
        ]
        waiting = register(m, self.settings, "waiting_settings", enable=self.accept)
        m.d.comb += [
            self.launches.eq(waits & ~is_busy),
            self.launched.eq(register(m, waiting, "settings", enable=self.launches)),
        ]
        return m


class Replay(wiring.Component):
    """Stores samples, and gives them again once their block's weights are known.

    Attributes:
        store, sample, passes, launches: of the stage `Schedule.entering`.
        settled, is_solved: the launched block's solve is over, or turned out to have no rows.
        ready: the filter can take a sample in the next clock, if none is being read in this.
        reads: a sample is being read. `replayed` has it in the next clock.
        releases, publishes: two clocks after `reads`, it is the first of a launched block, and of
            one that was solved.
    """

    def __init__(self, schedule: Schedule, sample: Shape) -> None:
        self._depth = schedule.replay_depth
        inputs = ("store", "passes", "launches", "settled", "is_solved", "ready")
        super().__init__(
            {
                **{name: In(1) for name in inputs},
                "sample": In(sample),
                "replayed": Out(sample),
                **{name: Out(1) for name in ("reads", "releases", "publishes")},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # In the ring's order: the next to read, the first without weights, the first of the block
        # that is being gathered, and the next to write.
        oldest, limit, ended, free = (
            Signal(range(self._depth), name=name) for name in ("oldest", "limit", "ended", "free")
        )
        after_store = wire(m, Mux(self.store, self._next(free), free), "after_store")
        m.d.sync += free.eq(after_store)
        with m.If(self.passes | self.launches):
            m.d.sync += ended.eq(after_store)

        is_awaited, is_settled = Signal(name="is_awaited"), Signal(name="is_settled")
        at_limit = wire(m, oldest == limit, "at_limit")
        m.d.comb += self.reads.eq(self.ready & (~at_limit | is_settled))
        opens = wire(m, self.ready & at_limit & is_settled, "opens")
        m.d.sync += [
            is_awaited.eq(self.launches | (is_awaited & ~opens)),
            is_settled.eq(self.settled | (is_settled & ~opens)),
        ]
        with m.If(~is_awaited | opens):
            m.d.sync += limit.eq(ended)
        with m.If(self.reads):
            m.d.sync += oldest.eq(self._next(oldest))

        read, write = add_ram(m, "samples", self.sample.shape(), self._depth)
        is_solved = register(m, self.is_solved, "is_solved", enable=self.settled)
        m.d.comb += [
            write.en.eq(self.store),
            write.addr.eq(free),
            write.data.eq(self.sample),
            read.addr.eq(oldest),
            self.replayed.eq(read.data),
            self.releases.eq(strobe(m, opens, "opened")[2]),
            self.publishes.eq(self.releases & is_solved),
        ]
        return m

    def _next(self, place: Value) -> Value:
        return Mux(place == self._depth - 1, 0, place + 1)[: len(place)]
