"""From the port to the delay lines."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring

from ..ops.arithmetic import wire
from ..ops.basis import Basis
from ..ports import each_sample
from .beats import Beats
from .delay_lines import rows_of
from .filtering import passed_fields
from .schedule import Schedule


class Intake:
    """The accepted samples. `x`, `y`, `sources` and `rows` have an entry for each of a beat's.

    Attributes:
        x, y, hold, passed, first: these give their value at any stage. `first` starts a packet.
        sources: what the delay lines of x take, at the stage `entering`.
        rows: the regressor and then y, at the stage `filtering`; none if the line is in RAM.
    """

    def __init__(self, m: Module, at: Schedule, ports: wiring.Component) -> None:
        self._m, self._at = m, at
        config, hardware, samples = at.config, at.hardware, ports.samples
        accept = wire(m, samples.valid & samples.ready, "accept")
        self.beats = beats = Beats(m, accept, hardware.clocks_per_sample)
        self.x = [beats.carry(x, "x") for x in each_sample(hardware, samples.payload.x)]
        self.y = [beats.carry(y, "y") for y in each_sample(hardware, samples.payload.y)]
        self.hold = beats.carry(ports.hold, "hold")
        self.passed = beats.carry(passed_fields(at, samples.payload), "passed")
        starts_packet = Signal(name="starts_packet", init=config.packets)
        if config.packets:
            with m.If(accept):
                m.d.sync += starts_packet.eq(samples.payload.last)
        self.first = beats.carry(starts_packet, "first")

        self.sources = self._terms() if config.has_basis else [x[1] for x in self.x]
        self.rows: list[list[Value]] = []
        if not at.filter_plan.streams:
            first = self.first[at.entering] if config.packets else None
            ys = [y[at.entering] for y in self.y]
            self.rows = rows_of(m, config, self.sources, ys, beats.valid[at.entering], first)

    def _terms(self) -> list[Value]:
        m, config, clocks = self._m, self._at.config, self._at.hardware.clocks_per_sample
        beat = len(self.x)
        bases = [Basis(config, clocks, sample if beat > 1 else None) for sample in range(beat)]
        for sample, basis in enumerate(bases):
            m.submodules[f"basis_{sample}"] = basis
            m.d.comb += [basis.x.eq(self.x[sample][1]), basis.valid.eq(self.beats.valid[1])]
            if config.packets:
                m.d.comb += basis.first.eq(self.first[1])
            if basis.is_chained:
                m.d.comb += basis.previous.eq(bases[sample - 1].envelopes)
        return [Cat(basis.terms) for basis in bases]
