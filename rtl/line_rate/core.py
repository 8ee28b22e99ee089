"""The line-rate core's front, which never stalls, and its streams."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.fifo import SyncFIFOBuffered

from ...model import Config
from ...model.controls import controls_of
from ..hardware import Hardware
from ..ops.arithmetic import above, any_of, saturate, select, wire
from ..ops.numbers import parts_of
from ..ops.pipeline import Delayed, register, strobe
from ..ports import STATUS_LAYOUT, circuit_signature, result_layout, sample_layout
from .back import Back
from .fir import Fir
from .schedule import FILTER, INPUT, Schedule
from .statistics import Statistics


class LineRateCore(wiring.Component):
    """A sample is accepted only if the queue of results has room for it, so nothing else waits.

    The back counts clocks and the front counts samples, so gaps only give the back more time.
    """

    def __init__(self, config: Config, hardware: Hardware) -> None:
        self._config, self._schedule = config, Schedule(config, hardware.lanes)
        self._hardware = hardware
        super().__init__(circuit_signature(config, hardware))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, schedule = self._config, self._schedule
        m.submodules.fir = fir = Fir(config)
        m.submodules.statistics = statistics = Statistics(config)
        m.submodules.back = back = Back(schedule)

        accept = wire(m, self.samples.valid & self.samples.ready, "accept")
        valid, hold = strobe(m, accept, "valid"), Delayed(m, self.hold, "hold")
        samples = Delayed(m, self.samples.payload, "sample")

        def sample(stage: int) -> data.View:
            return data.View(sample_layout(config, self._hardware), samples[stage])

        # These are of the stage INPUT. `age` is the samples still to come in the block.
        age, is_last = Signal(range(config.block), init=config.block - 1), Signal()
        with m.If(valid[INPUT]):
            m.d.sync += [age.eq(Mux(is_last, config.block - 1, age - 1)), is_last.eq(age == 1)]
        boundary = strobe(m, wire(m, valid[INPUT] & is_last, "boundary"), "boundary")
        publish = strobe(m, boundary[0] & ~hold[INPUT], "publish")
        capture = strobe(m, valid[INPUT] & ~above(age, config.taps - 1), "capture")
        ages = Delayed(m, age[: len(statistics.age)], "age")

        estimated = schedule.estimate
        y = sample(estimated).y
        m.d.comb += [
            fir.x.eq(sample(INPUT).x),
            fir.valid.eq(valid[INPUT]),
            fir.solved.eq(back.solved.as_value()),
            fir.publish.eq(publish[FILTER - INPUT]),
            self.weights.eq(fir.weights),
            self.filtered.eq(valid[FILTER]),
            statistics.x.eq(sample(estimated).x),
            # A sample that lies on the present fit leaves the solution where it is.
            statistics.y.eq(Mux(hold[estimated], fir.estimate, y)),
            statistics.valid.eq(valid[estimated]),
            statistics.capture.eq(capture[estimated - INPUT]),
            statistics.age.eq(ages[estimated - INPUT]),
            statistics.read_age.eq(back.read_age),
            back.phi.eq(statistics.phi),
            back.z.eq(statistics.z),
            back.valid.eq(valid[INPUT]),
            back.boundary.eq(boundary[0]),
            back.start.eq(boundary[schedule.captured - INPUT]),
        ]
        for control in controls_of(config):
            port = getattr(self, control.name)
            m.d.comb += getattr(back, control.name).eq(register(m, port, control.name))

        flags = Signal(STATUS_LAYOUT)
        with m.If(publish[estimated - INPUT]):
            m.d.sync += flags.eq(back.flags)
        result = self._form_result(m, fir, y, flags)
        m.d.comb += result.last.eq(sample(estimated + 1).last)
        self._queue_results(m, accept, result, valid[estimated + 1])
        self._read_weights(m)
        return m

    def _form_result(self, m: Module, fir: Fir, y: Value, flags: data.View) -> data.View:
        """The result but for `last`, a clock after the estimate."""
        result = Signal(result_layout(self._config, self._hardware))
        clipped = [register(m, fir.clipped, "estimate_clipped")]
        numbers = map(parts_of, (result.error, y, fir.estimate))
        for error, wanted, estimate in zip(*numbers, strict=True):
            exact = register(m, wanted - estimate, "difference")
            kept, overflow = saturate(m, exact, self._config.width)
            m.d.comb += error.eq(kept)
            clipped.append(overflow)
        m.d.comb += [
            result.estimate.eq(register(m, fir.estimate, "estimate")),
            result.status.eq(flags),
            result.status.output_saturated.eq(any_of(clipped)),
        ]
        return result

    def _queue_results(self, m: Module, accept: Value, result: data.View, valid: Value) -> None:
        # At full rate `latency` samples are in flight, and `ready` comes from a register.
        room = self._schedule.latency + 2
        m.submodules.queue = queue = SyncFIFOBuffered(width=len(result.as_value()), depth=room)
        in_flight = Signal(range(room + 1))
        m.d.sync += [
            in_flight.eq(in_flight + accept - (self.results.valid & self.results.ready)),
            self.samples.ready.eq(~above(in_flight + accept, room - 1)),
        ]
        m.d.comb += [
            queue.w_data.eq(result),
            queue.w_en.eq(valid),
            self.results.valid.eq(queue.r_rdy),
            self.results.payload.eq(queue.r_data),
            queue.r_en.eq(self.results.ready),
        ]

    def _read_weights(self, m: Module) -> None:
        weight = select(self.weight_addr, [Value.cast(each) for each in self.weights])
        is_past_the_end = above(self.weight_addr, self._config.taps - 1)
        m.d.sync += self.weight_data.eq(Mux(is_past_the_end, 0, weight))
