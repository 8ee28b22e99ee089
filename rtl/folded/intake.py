"""How samples enter the folded core: each with its controls, and through any basis."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ...model.controls import controls_of
from ..hardware import Hardware
from ..ops.arithmetic import wire
from ..ops.basis import Basis
from ..ops.pipeline import register
from ..ops.silence import is_quiet
from .schedule import folded_timing


def take_samples(
    m: Module, ports: wiring.Component, config: Config, hardware: Hardware, is_open: Value
) -> stream.Interface:
    """The core's samples, with a further field for each control and one for whether x is `quiet`.

    With a basis, x is replaced by its sources. The gate still judges x itself.
    """
    given, x = ports.samples, Value.cast(ports.samples.payload.x)
    parts = [x.word_select(n, config.width).as_signed() for n in range(len(x) // config.width)]
    extras = {control.name: getattr(ports, control.name) for control in controls_of(config)}
    extras["quiet"] = is_quiet(config, parts)
    shapes = {name: value.shape() for name, value in extras.items()}
    layout = data.StructLayout({**given.payload.shape().members, **shapes})
    samples = stream.Signature(layout).create(path=("taken",))
    m.d.comb += [
        samples.payload.eq(Cat(given.payload, *extras.values())),
        samples.valid.eq(given.valid & is_open),
        given.ready.eq(samples.ready & is_open),
    ]
    if not config.has_basis:
        return samples
    clocks, _, _ = folded_timing(config, hardware)
    m.submodules.basis = stage = BasisStage(config, layout, clocks)
    wiring.connect(m, samples, stage.samples)
    return stage.terms


class BasisStage(wiring.Component):
    """Holds one sample for `Basis.latency` clocks, and then offers it with the terms as its x.

    It takes a sample only when the core will be ready for it by then, which is `clocks` after the
    one before. So the ports behave as the core's own do, with a longer latency.
    """

    def __init__(self, config: Config, layout: data.StructLayout, clocks: int) -> None:
        self._basis = Basis(config, clocks)
        self._clocks, self._latency = clocks, Basis.latency(config, clocks)
        with_terms = data.StructLayout({**layout.members, "x": self._basis.terms.shape()})
        super().__init__(
            {
                "samples": In(stream.Signature(layout)),
                "terms": Out(stream.Signature(with_terms)),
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
    """Returns whether it is running, and a strobe `clocks` − 1 clocks after `start`."""
    left = Signal(range(max(clocks, 2)), name=name)
    with m.If(start):
        m.d.sync += left.eq(clocks - 1)
    with m.Elif(left.any()):
        m.d.sync += left.eq(left - 1)
    return left.any(), start if clocks == 1 else left == 1
