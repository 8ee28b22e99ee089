"""The stage ahead of a folded core that has a basis: it turns x into the terms of x."""

from amaranth import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import wire
from ..ops.basis import Basis
from ..ops.pipeline import register


def with_x(layout: data.StructLayout, x: data.Layout) -> data.StructLayout:
    return data.StructLayout({**layout.members, "x": x})


class BasisStage(wiring.Component):
    """Holds one sample for `Basis.latency` clocks, and then offers it with the terms as its x.

    It takes a sample only when the core will be ready for it by then, which is `clocks` after the
    one before. So the ports behave as the core's own do, with a longer latency.
    """

    def __init__(self, config: Config, layout: data.StructLayout, clocks: int) -> None:
        self._basis = Basis(config, clocks)
        self._clocks, self._latency = clocks, Basis.latency(config, clocks)
        super().__init__(
            {
                "samples": In(stream.Signature(layout)),
                "terms": Out(stream.Signature(with_x(layout, self._basis.terms.shape()))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.basis = basis = self._basis
        samples, terms = self.samples, self.terms
        accept = wire(m, samples.valid & samples.ready, "accept")
        m.d.comb += [basis.valid.eq(accept), basis.x.eq(samples.payload.x)]
        for name in samples.payload.shape().members:
            kept = Value.cast(basis.terms)
            if name != "x":
                kept = register(m, samples.payload[name], f"kept_{name}", enable=accept)
            m.d.comb += terms.payload[name].eq(kept)

        computing, computed = _timer(m, accept, self._latency, "computing")
        handed_on = wire(m, terms.valid & terms.ready, "handed_on")
        _, rested = _timer(m, handed_on, self._clocks - self._latency, "resting")
        is_open = Signal()
        m.d.sync += terms.valid.eq(computed | (terms.valid & ~terms.ready))
        m.d.sync += is_open.eq(rested | (is_open & ~accept))
        # After reset nothing has been handed on, and the core's own `ready` opens the stage.
        m.d.comb += samples.ready.eq(is_open | (terms.ready & ~computing & ~terms.valid))
        return m


def _timer(m: Module, start: Value, clocks: int, name: str) -> tuple[Value, Value]:
    """Whether it is running, and a strobe that sets a register for `clocks` after `start`."""
    left = Signal(range(max(clocks, 2)), name=name)
    with m.If(start):
        m.d.sync += left.eq(clocks - 1)
    with m.Elif(left.any()):
        m.d.sync += left.eq(left - 1)
    return left.any(), start if clocks == 1 else left == 1
