"""The core behind AXI4-Lite registers: controls, status, commands, and the weights in and out."""

from amaranth import (
    Cat,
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
from ...model.controls import controls_of
from ..core import DcdRtls, all_results_taken
from ..hardware import Hardware
from ..ops.arithmetic import above, any_of, select, wire
from ..ops.numbers import numbers_in, parts_of
from ..ops.pipeline import register
from ..ops.ram import add_ram
from ..ports import each_sample
from .axi_lite import RegisterFile
from .monitor import add_monitor
from .registers import control_place, register_map


def pins_beside_registers(config: Config, hardware: Hardware) -> list[str]:
    """The controls that may change from sample to sample, and so are ports on any bus."""
    with_monitor = ["hold"] * hardware.monitor
    return [each.name for each in controls_of(config) if each.is_pin or each.name in with_monitor]


class AxiLiteDcdRtls(wiring.Component):
    """`DcdRtls` with registers in place of its control and weight ports.

    A command closes `samples` and waits until every accepted sample's result has been taken. So
    no result is withdrawn, and the weights stand still while they are copied. The bus never waits
    for any of this. A line-rate core's snapshot takes one clock, and leaves `samples` open.

    Attributes:
        samples, results, and learn and decide if it has them: as in `DcdRtls`.
        hold, irq: with `monitor`. The filter is held while this pin or the register's bit is high.
        bus: the AXI4-Lite signals, `awaddr` to `rready`.
    """

    def __init__(self, config: Config, hardware: Hardware | None = None) -> None:
        self.config = config
        self._hardware = hardware = hardware or Hardware()
        self._core = DcdRtls(config, hardware)
        self._registers = RegisterFile(register_map(config, hardware))
        self.timing = self._core.timing
        pins = pins_beside_registers(config, hardware)
        members = self._core.signature.members
        kept = {name: members[name] for name in ("samples", "results", *pins)}
        kept |= {"irq": Out(1)} if hardware.monitor else {}
        super().__init__({**kept, "bus": self._registers.signature.members["bus"]})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core, registers = self._core, self._registers
        restart = Signal()
        m.domains.filter = domain = ClockDomain(local=True)
        m.submodules.core = DomainRenamer("filter")(core)
        m.submodules.registers = registers
        wiring.connect(m, wiring.flipped(self.bus), registers.bus)
        wiring.connect(m, wiring.flipped(self.results), core.results)
        self._connect_controls(m)

        command = registers.command.value
        if self.config.replays_blocks:
            drained = _ended_blocks_taken(m, core, restart)
        else:
            drained = all_results_taken(m, core)
        m.d.sync += restart.eq(command.reset & drained & ~restart)
        pending, afresh, unsettled = command.reset, restart, command.reset
        if self.config.start_weights is not None:
            self._stage_weights(m)
            load = self._load(m, drained)
            pending, afresh = pending | command.load, wire(m, restart | load, "afresh")
            unsettled = pending | core.loading
        wanted = wire(m, command.snapshot & ~unsettled, "snapshot_wanted")
        if self.config.core.solves_in_blocks:
            self._copy_at_once(m, wanted, afresh)
        else:
            pending |= self._pause_for_snapshot(m, drained & ~unsettled)
            self._copy_from_port(m, wire(m, wanted & drained, "copying"))

        is_open = wire(m, ~pending, "is_open")
        m.d.comb += [
            domain.clk.eq(ClockSignal()),
            domain.rst.eq(ResetSignal() | restart),
            core.samples.payload.eq(self.samples.payload),
            core.samples.valid.eq(self.samples.valid & is_open),
            self.samples.ready.eq(core.samples.ready & is_open),
            registers.command.done.reset.eq(restart),
        ]
        self._count_results(m, afresh)
        if self._hardware.monitor:
            m.d.comb += self.irq.eq(add_monitor(m, self.samples, core, registers, afresh))
        return m

    def _connect_controls(self, m: Module) -> None:
        pins = pins_beside_registers(self.config, self._hardware)
        for control in controls_of(self.config):
            values = [getattr(self, control.name)] if control.name in pins else []
            if not control.is_pin:
                name, field = control_place(control)
                values.append(getattr(self._registers, name).value[field])
            m.d.comb += getattr(self._core, control.name).eq(any_of(values))

    def _count_results(self, m: Module, afresh: Value) -> None:
        """Keep the count and the sticky status."""
        results, registers = self._core.results, self._registers
        taken = wire(m, results.valid & results.ready, "taken")
        self._count(m, registers.sample_count.value.as_value(), taken, afresh)
        flags = any_of([*map(Value.cast, each_sample(self._hardware, results.payload.status))])
        m.d.comb += [
            registers.status.set.eq(Mux(taken, flags, 0)),
            registers.status.clear.eq(afresh),
        ]

    def _count(self, m: Module, count: Value, beat: Value, afresh: Value) -> None:
        beats = count[(self._hardware.samples_per_clock - 1).bit_length() :]
        m.d.sync += beats.eq(Mux(afresh, 0, beats + beat))

    def _stage_weights(self, m: Module) -> None:
        """Pass LOAD_DATA on to the core. A complex weight's I waits here for its Q."""
        config, core = self.config, self._core
        address, word = self._registers.load_addr, self._registers.load_data
        index = Signal.like(address.value.as_value(), name="load_index")
        with m.If(address.written):
            m.d.sync += index.eq(address.value)
        with m.Elif(word.written):
            m.d.sync += index.eq(index + 1)
        parts, is_whole = [word.value.as_value()[: config.width]], word.written
        if config.complex:
            in_phase = Signal(config.width)
            with m.If(word.written & ~index[0]):
                m.d.sync += in_phase.eq(parts[0])
            parts, is_whole = [in_phase, *parts], word.written & index[0]
        command = self._registers.command.value
        is_busy = command.reset | command.load | core.loading
        m.d.comb += [
            word.refused.eq(is_busy | above(index, config.taps * config.parts - 1)),
            core.load_addr.eq(index[config.parts - 1 :]),
            core.load_data.eq(Cat(parts)),
            core.load_write.eq(is_whole),
        ]

    def _load(self, m: Module, drained: Value) -> Value:
        """Carry out the LOAD command, after any RESET. Returns the strobe that starts it."""
        core, command = self._core, self._registers.command
        is_free = drained & ~core.loading & ~command.value.reset
        load = Signal()
        m.d.sync += load.eq(command.value.load & is_free & ~load)
        m.d.comb += [
            core.load.eq(load),
            command.done.load.eq(load),
            command.busy.load.eq(core.loading),
        ]
        return load

    def _pause_for_snapshot(self, m: Module, is_idle: Value) -> Value:
        """An idle core stays open as it copies, and gives way to one sample.

        So a pause always begins with a sample, when a converter's next strobe is furthest away.
        """
        command, was_busy = self._registers.command, Signal(name="was_busy")
        pause = wire(m, command.value.snapshot & (was_busy | ~is_idle), "snapshot_pause")
        m.d.sync += was_busy.eq(pause & ~command.done.snapshot)
        return pause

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

    def _copy_at_once(self, m: Module, copying: Value, afresh: Value) -> None:
        """The FIR is ahead of the results, so the snapshot has a count of its own."""
        core, registers = self._core, self._registers
        filtered = Signal.like(registers.snapshot_count.value.as_value(), name="filtered_count")
        self._count(m, filtered, core.filtered, afresh)
        parts = [part for weight in numbers_in(self.config, core.weights) for part in weight]
        copies = [register(m, part, f"snapshot{n}", enable=copying) for n, part in enumerate(parts)]
        word = register(m, select(registers.weight.index, copies), "snapshot_word")
        self._present(m, copying, filtered, word)

    def _present(self, m: Module, done: Value, count: Value, word: Value) -> None:
        """Finish the command, and show `word` as `WEIGHT` while a whole snapshot stands."""
        registers, ever_done = self._registers, Signal(name="ever_done")
        with m.If(done):
            m.d.sync += [ever_done.eq(1), registers.snapshot_count.value.eq(count)]
        readable = register(m, ever_done & ~registers.command.value.snapshot, "readable")
        m.d.comb += [
            registers.command.done.snapshot.eq(done),
            registers.weight.value.eq(Mux(readable, word, 0)),
        ]


def _ended_blocks_taken(m: Module, core: DcdRtls, restart: Value) -> Value:
    """Whether only a block that has not ended is in the core. A reset cannot wait for its end."""
    block, samples, results = core.config.block, core.samples, core.results
    gathered = Signal(range(block))
    owed = Signal(range(4 * (block + core.timing.latency)))
    accepted = wire(m, samples.valid & samples.ready, "accepted")
    ends = wire(m, accepted & (samples.payload.last | (gathered == block - 1)), "ends_block")
    m.d.sync += [
        gathered.eq(Mux(ends | restart, 0, gathered + accepted)),
        owed.eq(owed + Mux(ends, gathered + 1, 0) - (results.valid & results.ready)),
    ]
    return wire(m, owed == 0, "drained")
