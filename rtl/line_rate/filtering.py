"""From a sample's regressor to its result: a filter for each output, and the queue."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring

from ..ops.arithmetic import above, any_of, saturate, select
from ..ops.pipeline import Carried, Delayed, register
from ..ports import STATUS_LAYOUT, each_sample
from .beats import Beats
from .fir import Fir
from .queue import Queue
from .schedule import Schedule
from .tap_memories import TapMemories


class Filtering:
    """Drives the core's results and its ports of weights.

    `ys` and `passed`, which holds `last` and `user`, come with the beat. `ready` and `accept` are
    the queue's. The caller gives the filters their weights, and drives `flags`, which each result
    takes in the clock after its estimate.
    """

    def __init__(
        self,
        m: Module,
        schedule: Schedule,
        ports: wiring.Component,
        beats: Beats,
        ys: Sequence[Carried],
        passed: Carried,
    ) -> None:
        self._m, self._at, self._ports, self._beats, self._ys = m, schedule, ports, beats, ys
        config = self._config = schedule.config
        self.flags = Signal(STATUS_LAYOUT, name="flags")
        self.firs = [Fir(schedule.filter_plan) for _ in range(config.outputs)]
        for output, fir in enumerate(self.firs):
            m.submodules[f"fir_{output}" if output else "fir"] = fir
            m.d.comb += fir.valid.eq(beats.valid[schedule.filtering])
        m.submodules.queue = self._queue = Queue(schedule)
        self.ready, self.accept = self._queue.ready, self._queue.accept
        m.d.comb += [
            ports.weights.eq(Cat(fir.weights for fir in self.firs)),
            ports.filtered.eq(beats.valid[schedule.filtered]),
        ]
        self._present_results(passed)

    def take_rows(self, rows: Sequence[Sequence[Value]]) -> None:
        """Filter from registers. Each sample's regressor comes with its y after it."""
        m, address = self._m, self._ports.weight_addr
        m.d.comb += [fir.regressors.eq(Cat(Cat(row[:-1]) for row in rows)) for fir in self.firs]
        weight = select(address, [Value.cast(each) for each in self._ports.weights])
        is_past_the_end = above(address, self._config.weight_count - 1)
        m.d.sync += self._ports.weight_data.eq(Mux(is_past_the_end, 0, weight))

    def take_line(self, entering: Value, word: Value) -> None:
        """Filter from RAMs, which take the newest x and each `word` of the new weights."""
        m, (fir,) = self._m, self.firs
        m.submodules.tap_memories = memories = TapMemories(self._config)
        m.d.comb += [
            memories.valid.eq(self._beats.valid[self._at.entering]),
            memories.entering.eq(entering),
            memories.word.eq(word),
            memories.publish.eq(fir.publish),
            memories.weight_addr.eq(self._ports.weight_addr),
            self._ports.weight_data.eq(memories.weight_data),
            fir.streamed.eq(Cat(memories.weight, memories.tap)),
        ]

    def publish(self, solved: Value, strobes: Value) -> None:
        """Give each filter its part of `solved`, if its bit of `strobes` is set."""
        self._m.d.comb += [
            Cat(fir.solved for fir in self.firs).eq(solved),
            Cat(fir.publish for fir in self.firs).eq(strobes),
        ]

    def estimates(self, sample: int) -> Value:
        """Of all outputs, at the stage `Schedule.estimate`."""
        return Cat(fir.estimates[sample] for fir in self.firs)

    def _present_results(self, passed: Carried) -> None:
        """A result is formed a clock after its estimate."""
        m, at, queue = self._m, self._at, self._queue
        # Only a block's last sample, the last of its beat, has the flags of the new weights.
        older_flags = Delayed(m, self.flags, "older_flags")
        fields = (queue.result.estimate, queue.result.error, queue.result.status)
        results = zip(*(each_sample(at.hardware, field) for field in fields), strict=True)
        for sample, (estimate, error, status) in enumerate(results):
            clipped = self._form_result(sample, Value.cast(estimate), Value.cast(error))
            m.d.comb += status.eq(older_flags[sample < len(self._ys) - 1])
            m.d.comb += status.output_saturated.eq(clipped)
        m.d.comb += [
            passed_fields(at, queue.result).eq(passed[at.estimate + 1]),
            queue.valid.eq(self._beats.valid[at.estimate + 1]),
        ]
        wiring.connect(m, wiring.flipped(self._ports.results), queue.results)

    def _form_result(self, sample: int, estimate: Value, error: Value) -> Value:
        """Returns whether an estimate or an error was clipped."""
        m, width, fitted = self._m, self._config.width, self.estimates(sample)
        y = self._ys[sample][self._at.estimate]
        clipped = [register(m, fir.clipped[sample], "estimate_clipped") for fir in self.firs]
        for start in range(0, len(fitted), width):
            wanted, part = (each[start : start + width].as_signed() for each in (y, fitted))
            kept, overflow = saturate(m, register(m, wanted - part, "difference"), width)
            m.d.comb += error[start : start + width].eq(kept)
            clipped.append(overflow)
        m.d.comb += estimate.eq(register(m, fitted, "estimate"))
        return any_of(clipped)


def passed_fields(schedule: Schedule, beat: Value) -> Value:
    """What passes unchanged from a beat of samples to its results. `last` is the lowest bit."""
    return Cat(beat.last, *([beat.user] if schedule.hardware.user_bits else []))
