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

from ...model import Config
from ...model.controls import controls_of
from ..core import DcdRtls
from ..hardware import Hardware
from ..ops.arithmetic import select, wire
from ..ops.numbers import parts_of
from ..ops.pipeline import register
from ..ops.ram import add_ram
from .axi_lite import RegisterFile
from .registers import control_place, register_map


class AxiLiteDcdRtls(wiring.Component):
    """`DcdRtls` with registers in place of its control and weight ports.

    A command closes `samples` and waits until every accepted sample's result has been taken. So
    no sample is lost, no result is withdrawn, and the weights stand still while they are copied.
    The bus never waits for any of this. A line-rate core's snapshot takes one clock, and leaves
    `samples` open.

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
        super().__init__({**streams, "bus": self._registers.signature.members["bus"]})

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
        is_line_rate = self.config.block > 1
        closing = command.reset if is_line_rate else command.as_value().any()
        is_open = wire(m, ~closing, "is_open")
        for control in controls_of(self.config):
            name, field = control_place(control)
            m.d.comb += getattr(core, control.name).eq(getattr(registers, name).value[field])
        m.d.comb += [
            domain.clk.eq(ClockSignal()),
            domain.rst.eq(ResetSignal() | restart),
            core.samples.payload.eq(self.samples.payload),
            core.samples.valid.eq(self.samples.valid & is_open),
            self.samples.ready.eq(core.samples.ready & is_open),
            registers.command.done.reset.eq(restart),
            registers.status.clear.eq(restart),
        ]
        drained = self._count_samples(m, restart)
        m.d.sync += restart.eq(command.reset & drained & ~restart)
        wanted = wire(m, command.snapshot & ~command.reset, "snapshot_wanted")
        if is_line_rate:
            self._copy_at_once(m, wanted, restart)
        else:
            self._copy_from_port(m, wire(m, wanted & drained, "copying"))
        return m

    def _count_samples(self, m: Module, restart: Value) -> Value:
        """Keep the count and the sticky status. Returns whether every result has been taken."""
        samples, results, registers = self._core.samples, self._core.results, self._registers
        taken = wire(m, results.valid & results.ready, "taken")
        # A stalled pipeline may hold twice as many samples as a flowing one.
        most = 2 * -(-self.timing.latency // self.timing.cycles_per_sample) + 3
        in_flight = Signal(range(most + 1))
        count = registers.sample_count.value.as_value()
        m.d.sync += [
            in_flight.eq(in_flight + (samples.valid & samples.ready) - taken),
            count.eq(Mux(restart, 0, count + taken)),
        ]
        m.d.comb += registers.status.set.eq(Mux(taken, results.payload.status.as_value(), 0))
        return wire(m, in_flight == 0, "drained")

    def _copy_from_port(self, m: Module, copying: Value) -> None:
        """Copy one weight a clock. A reset in the middle starts the copy again."""
        core, registers, config = self._core, self._registers, self.config
        read, write = add_ram(m, "snapshot", core.weight_data.shape(), config.taps)
        step = Signal(range(config.taps + 1))
        done = wire(m, copying & (step == config.taps), "copied")
        m.d.sync += step.eq(Mux(copying & ~done, step + 1, 0))
        m.d.comb += [
            core.weight_addr.eq(step),
            write.addr.eq(register(m, core.weight_addr, "copied_tap")),
            write.data.eq(core.weight_data),
            write.en.eq(copying & step.any()),
            read.addr.eq(registers.weight.index[config.parts - 1 :]),
        ]
        part = register(m, registers.weight.index[0], "read_part")
        word = select(part, parts_of(read.data))
        self._present(m, done, registers.sample_count.value, word)

    def _copy_at_once(self, m: Module, copying: Value, restart: Value) -> None:
        """The FIR is ahead of the results, so the snapshot has a count of its own."""
        core, registers = self._core, self._registers
        filtered = Signal.like(registers.snapshot_count.value.as_value(), name="filtered_count")
        m.d.sync += filtered.eq(Mux(restart, 0, filtered + core.filtered))
        parts = [part for weight in core.weights for part in parts_of(weight)]
        copies = [register(m, part, f"snapshot{n}", enable=copying) for n, part in enumerate(parts)]
        word = register(m, select(registers.weight.index, copies), "snapshot_word")
        self._present(m, copying, filtered, word)

    def _present(self, m: Module, done: Value, count: Value, word: Value) -> None:
        """Finish the command, and show `word` as `WEIGHT` while a whole snapshot stands."""
        registers, ever_done = self._registers, Signal()
        with m.If(done):
            m.d.sync += [ever_done.eq(1), registers.snapshot_count.value.eq(count)]
        readable = register(m, ever_done & ~registers.command.value.snapshot, "readable")
        m.d.comb += [
            registers.command.done.snapshot.eq(done),
            registers.weight.value.eq(Mux(readable, word, 0)),
        ]
