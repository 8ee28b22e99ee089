"""The queue of results, which lets the line-rate core's pipeline run without ever stalling."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import above, wire
from ..ops.pipeline import tree_depth
from ..ops.ram import add_ram
from ..ports import result_layout
from .beats import paced
from .schedule import Schedule


class Queue(wiring.Component):
    """`ready` is high only while there is room for one more sample's result.

    After `accept` it also stays low for the rest of the sample's clocks. A `result` that comes with
    `valid` is offered two clocks later.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._clocks = schedule.hardware.clocks_per_sample
        # At the full rate a latency's worth of samples is in flight, and `ready` is a register.
        self._room = -(-(schedule.latency + schedule.is_replay) // self._clocks) + 2
        layout = result_layout(schedule.config, schedule.hardware)
        super().__init__(
            {
                "accept": In(1),
                "ready": Out(1),
                "result": In(layout),
                "valid": In(1),
                "results": Out(stream.Signature(layout)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        results, bits = self.results, tree_depth(self._room)
        in_flight = Signal(range(self._room + 1))
        m.d.sync += in_flight.eq(in_flight + self.accept - (results.valid & results.ready))
        ready = ~above(in_flight + self.accept, self._room - 1)
        m.d.sync += self.ready.eq(ready & paced(m, self.accept, self._clocks))

        # The read port's register holds the result on offer, so the RAM is never quite full.
        read, write = add_ram(m, "waiting", self.result.as_value().shape(), 1 << bits)
        written, taken = Signal(bits, name="written"), Signal(bits, name="taken")
        advances = wire(m, (written != taken) & (~results.valid | results.ready), "advances")
        m.d.sync += [
            written.eq(written + self.valid),
            taken.eq(taken + advances),
            results.valid.eq(advances | (results.valid & ~results.ready)),
        ]
        m.d.comb += [
            write.en.eq(self.valid),
            write.addr.eq(written),
            write.data.eq(self.result),
            read.en.eq(advances),
            read.addr.eq(taken),
            results.payload.eq(read.data),
        ]
        return m
