"""Which samples are rows of the statistics, and which blocks are solved."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import above, index_shape, select, wire
from ..ops.pipeline import register, strobe
from ..ops.silence import Silence
from .delay_lines import windows
from .schedule import Schedule


class Rows(wiring.Component):
    """Counts blocks and strides. The inputs are of the stage `Schedule.entering`.

    Attributes:
        quiet: for each sample of the beat, whether x is at or below the gate.
        unusable: y must teach nothing, and nor must a regressor that holds it.
        first, closes: with packets, the sample starts one; and a block ends that may have rows,
            with its last sample or after it.
        boundary: with the inputs, whether a block ends.
        take, lane: a clock later, whether the stride meets this beat, and at which sample.
        counts: two clocks later, as are the rest: the statistics gain that sample.
        pads: it counts only because it is among a solved block's last L. It is then as if held.
        capture, age: Φ's first column is to be recorded, this many samples before the block's end.
        silent, expired: as `Silence` has them.
        solve: the block ends, and has a new row. Where Φ shifts, one among its last L − 1 samples
            waits for the next block.
        first_row, fresh: with `counts` and with `solve`, it is its packet's first.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._config, self._beat = schedule.config, schedule.hardware.samples_per_clock
        flags = ("boundary", "take", "counts", "pads", "capture", "silent", "expired", "solve")
        super().__init__(
            {
                **{name: In(1) for name in ("valid", "unusable", "first", "closes")},
                "quiet": In(self._beat),
                "lane": Out(index_shape(self._beat)),
                "age": Out(index_shape(self._config.taps)),
                **{name: Out(1) for name in (*flags, "first_row", "fresh")},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, beats = self._config, self._config.block // self._beat
        to_come = Signal(range(beats), init=beats - 1)
        is_last = Signal()
        with m.If(self.valid):
            m.d.sync += [to_come.eq(Mux(is_last, beats - 1, to_come - 1)), is_last.eq(to_come == 1)]
        m.d.comb += self.boundary.eq(self.closes if config.packets else self.valid & is_last)
        self._count_stride(m)

        has_news, ends = Signal(name="has_news"), strobe(m, self.boundary, "boundary")[1]
        skipped = self._shifted_silence(m) if config.shifts_phi else self._skipped(m)
        counts = is_news = wire(m, self.take & ~skipped, "is_wanted")
        if config.shifts_phi:
            # A shifted Φ is read from its first column over a block's last L samples, so a block
            # that is to be solved may skip none of those.
            in_tail = register(m, ~above(to_come, config.taps - 1), "in_tail")
            age = register(m, to_come[: len(self.age)], "tail_age")
            is_news &= ~in_tail | (age == config.taps - 1)
            pads = wire(m, self.take & skipped & in_tail & has_news, "padding")
            counts |= pads
            m.d.sync += [self.pads.eq(pads), self.capture.eq(self.take & in_tail), self.age.eq(age)]
        m.d.sync += [
            self.counts.eq(counts),
            has_news.eq((has_news | is_news) & ~ends),
            self.solve.eq((has_news | is_news) & ends),
        ]
        if config.packets:
            self._mark_firsts(m, counts, ends)
        return m

    def _mark_firsts(self, m: Module, counts: Value, ends: Value) -> None:
        had_no_row, had_first_row = Signal(name="had_no_row"), Signal(name="had_first_row")
        has_no_row = had_no_row | strobe(m, self.valid & self.first, "starts")[1]
        has_first_row = had_first_row | (has_no_row & counts)
        m.d.sync += [
            had_no_row.eq(has_no_row & ~counts),
            had_first_row.eq(has_first_row & ~ends),
            self.first_row.eq(has_no_row & counts),
            self.fresh.eq(has_first_row & ends),
        ]

    def _count_stride(self, m: Module) -> None:
        stride, beat = self._config.stride, self._beat
        if stride == beat:
            m.d.sync += self.take.eq(self.valid)
            m.d.comb += self.lane.eq(beat - 1)
            return
        counter = Signal(range(stride), name="before_row", init=stride - 1)
        before_row = Mux(self.first, stride - 1, counter) if self._config.packets else counter
        has_row = wire(m, ~above(before_row, beat - 1), "has_row")
        with m.If(self.valid):
            m.d.sync += counter.eq(before_row + Mux(has_row, stride - beat, -beat))
        m.d.sync += self.take.eq(self.valid & has_row)
        if beat > 1:
            m.d.sync += self.lane.eq(before_row)

    def _shifted_silence(self, m: Module) -> Value:
        m.submodules.silence = silence = Silence(self._config)
        m.d.comb += [silence.step.eq(self.valid), silence.quiet.eq(self.quiet)]
        m.d.sync += [self.silent.eq(silence.silent), self.expired.eq(silence.expired)]
        return silence.skipped

    def _skipped(self, m: Module) -> Value:
        """Flags travel beside the delay lines, so that each sample of a beat has its own answer."""
        config = self._config

        def flags(name: str, entering: Value, length: int, init: int) -> list[list[Value]]:
            first = self.first if config.packets else None
            return windows(m, name, list(entering), length, self.valid, init, first)

        quiet = flags("quiet", self.quiet, config.line_taps, 1)
        unusable = flags("unusable", self.unusable.replicate(self._beat), config.feedback + 1, 0)
        unfilled = flags("unfilled", Const(0, self._beat), config.filling_samples + 1, 1)
        reasons = zip(quiet, unusable, unfilled, strict=True)
        return select(self.lane, [Cat(x).all() | Cat(y).any() | old[-1] for x, y, old in reasons])
