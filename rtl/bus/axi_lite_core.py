"""The core behind AXI4-Lite registers: controls, status, soft reset and the weight snapshot."""

from amaranth import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Module,
    Mux,
    ResetSignal,
    Signal,
    Value,
)
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ...model import Config
from ..core import DcdRtls
from ..hardware import Hardware
from ..ops.arithmetic import wire
from ..ops.pipeline import add_ram, register
from .axi_lite import AXI_LITE, RegisterFile
from .registers import register_map


class AxiLiteDcdRtls(wiring.Component):
    """`DcdRtls` with registers in place of its control and weight ports.

    A command closes `samples` and waits until every accepted sample's result has been taken. So
    no sample is lost, no result is withdrawn, and the weights stand still while they are copied.
    The bus never waits for any of this.

    Attributes:
        samples, results: as in `DcdRtls`.
        bus: the AXI4-Lite signals, `awaddr` to `rready`.
    """

    def __init__(self, config: Config, hardware: Hardware | None = None) -> None:
        self.config = config
        self._core = DcdRtls(config, hardware)
        self._registers = RegisterFile(register_map(config))
        self.timing = self._core.timing
        streams = {name: self._core.signature.members[name] for name in ("samples", "results")}
        super().__init__({**streams, "bus": Out(AXI_LITE)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core, registers = self._core, self._registers
        restart = Signal()
        m.domains.filter = domain = ClockDomain(local=True)
        m.submodules.core = DomainRenamer("filter")(core)
        m.submodules.registers = registers
        wiring.connect(m, wiring.flipped(self.bus), registers.bus)
        wiring.connect(m, wiring.flipped(self.results), core.results)

        command = registers.command.value
        is_open = wire(m, ~command.as_value().any(), "is_open")
        m.d.comb += [
            domain.clk.eq(ClockSignal()),
            domain.rst.eq(ResetSignal() | restart),
            core.samples.payload.eq(self.samples.payload),
            core.samples.valid.eq(self.samples.valid & is_open),
            self.samples.ready.eq(core.samples.ready & is_open),
            core.gamma.eq(registers.gamma.value),
            core.hold.eq(registers.control.value.hold),
            core.least_squares.eq(registers.control.value.least_squares),
            registers.command.done.reset.eq(restart),
            registers.status.clear.eq(restart),
        ]
        drained = self._count_samples(m, restart)
        m.d.sync += restart.eq(command.reset & drained & ~restart)
        self._take_snapshot(m, wire(m, command.snapshot & ~command.reset & drained, "copying"))
        return m

    def _count_samples(self, m: Module, restart: Value) -> Value:
        """Keep the count and the sticky status. Returns whether every result has been taken."""
        samples, results, registers = self._core.samples, self._core.results, self._registers
        taken = wire(m, results.valid & results.ready, "taken")
        most = -(-self.timing.latency // self.timing.cycles_per_sample) + 1
        in_flight = Signal(range(most + 1))
        count = registers.sample_count.value.as_value()
        m.d.sync += [
            in_flight.eq(in_flight + (samples.valid & samples.ready) - taken),
            count.eq(Mux(restart, 0, count + taken)),
        ]
        m.d.comb += registers.status.set.eq(Mux(taken, results.payload.status.as_value(), 0))
        return wire(m, in_flight == 0, "drained")

    def _take_snapshot(self, m: Module, copying: Value) -> None:
        """Copy one weight a clock. A reset in the middle starts the copy again."""
        core, registers, taps = self._core, self._registers, self.config.taps
        read, write = add_ram(m, "snapshot", core.weight_data.shape(), taps)
        step = Signal(range(taps + 1))
        done = wire(m, copying & (step == taps), "copied")
        ever_done = Signal()
        m.d.sync += step.eq(Mux(copying & ~done, step + 1, 0))
        with m.If(done):
            m.d.sync += [
                ever_done.eq(1),
                registers.snapshot_count.value.eq(registers.sample_count.value),
            ]
        readable = register(m, ever_done & ~registers.command.value.snapshot, "readable")
        m.d.comb += [
            core.weight_addr.eq(step),
            write.addr.eq(register(m, core.weight_addr, "copied_tap")),
            write.data.eq(core.weight_data),
            write.en.eq(copying & step.any()),
            registers.command.done.snapshot.eq(done),
            read.addr.eq(registers.weight.index),
            registers.weight.value.eq(Mux(readable, read.data, 0)),
        ]
