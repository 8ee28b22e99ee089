"""The top module of the generated Verilog: the core behind flat AXI4-Stream ports."""

from collections.abc import Sequence

from amaranth import Cat, Module, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ...model.controls import controls_of
from ..core import DcdRtls
from ..hardware import Hardware
from ..ops.arithmetic import Item, wire
from ..ops.numbers import numbers_in, parts_of
from ..ports import core_signature, each_sample, load_members
from .axi_lite import bus_signature
from .axi_lite_core import AxiLiteDcdRtls, pins_beside_registers
from .packing import (
    STATUS_BITS,
    Field,
    padded_width,
    port_fields,
    weight_fields,
    weight_part_width,
)
from .registers import register_map


def control_pins(config: Config, hardware: Hardware) -> list[str]:
    """The controls that are ports. The others are only registers."""
    if hardware.bus == "axi-lite":
        return pins_beside_registers(config, hardware)
    return [control.name for control in controls_of(config)]


def input_defaults(config: Config, hardware: Hardware) -> dict[str, int]:
    """For each input that a user may tie off, the value with which the core just runs."""
    defaults = {control.name: control.default for control in controls_of(config)}
    defaults |= dict.fromkeys((*load_members(config), "s_axis_tuser"), 0)
    ports = top_signature(config, hardware).members
    return {
        name: value for name, value in defaults.items() if name in ports and ports[name].flow == In
    }


def top_signature(config: Config, hardware: Hardware) -> wiring.Signature:
    """The top module's ports, but for `clk` and `rst`, which come from the `sync` domain."""
    step, fields = padded_width(config), port_fields(config, hardware)
    streams = {
        "s_axis_tdata": In(step * len(fields["s_axis_tdata"])),
        "s_axis_tvalid": In(1),
        "s_axis_tready": Out(1),
        "s_axis_tlast": In(1),
        **({"s_axis_tuser": In(hardware.user_bits)} if hardware.user_bits else {}),
        "m_axis_tdata": Out(step * len(fields["m_axis_tdata"])),
        "m_axis_tvalid": Out(1),
        "m_axis_tready": In(1),
        "m_axis_tlast": Out(1),
        "m_axis_tuser": Out(hardware.samples_per_clock * STATUS_BITS + hardware.user_bits),
    }
    core = core_signature(config, hardware).members
    pins = {name: core[name] for name in control_pins(config, hardware)}
    if hardware.bus == "axi-lite":
        bus = bus_signature(register_map(config, hardware)).members
        pins |= {"irq": Out(1)} if hardware.monitor else {}
        return wiring.Signature(streams | pins | {f"s_axil_{name}": bus[name] for name in bus})

    side = {name: core[name] for name in ("weight_addr", "weight_data")}
    side |= pins | load_members(config)
    for name in side.keys() & fields.keys():
        side[name] = side[name].flow(config.parts * weight_part_width(config))
    return wiring.Signature(streams | side)


class Top(wiring.Component):
    def __init__(self, config: Config, hardware: Hardware) -> None:
        self._config, self._hardware = config, hardware
        super().__init__(top_signature(config, hardware))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, hardware = self._config, self._hardware
        core: wiring.Component
        if hardware.bus == "axi-lite":
            m.submodules.axi_lite = core = AxiLiteDcdRtls(config, hardware)
            for name, member in core.bus.signature.members.items():
                inner, port = getattr(core.bus, name), getattr(self, f"s_axil_{name}")
                m.d.comb += inner.eq(port) if member.flow == In else port.eq(inner)
            if hardware.monitor:
                m.d.comb += self.irq.eq(core.irq)
        else:
            m.submodules.core = core = DcdRtls(config, hardware)
            self._connect_weights(m, core)
        for name in control_pins(config, hardware):
            m.d.comb += getattr(core, name).eq(getattr(self, name))
        self._connect_streams(m, core)
        return m

    def _connect_weights(self, m: Module, core: DcdRtls) -> None:
        config, fields = self._config, weight_fields(self._config)
        weight = _padded(m, parts_of(core.weight_data), fields, weight_part_width(config))
        m.d.comb += [core.weight_addr.eq(self.weight_addr), self.weight_data.eq(weight)]
        if config.start_weights is not None:
            m.d.comb += [
                core.load_addr.eq(self.load_addr),
                core.load_data.eq(_unpadded(self.load_data, fields)),
                core.load_write.eq(self.load_write),
                core.load.eq(self.load),
                self.loading.eq(core.loading),
            ]

    def _connect_streams(self, m: Module, core: wiring.Component) -> None:
        hardware, fields = self._hardware, port_fields(self._config, self._hardware)
        sample, result = core.samples.payload, core.results.payload
        inputs = Cat(_in_turn(each_sample(hardware, sample.x), each_sample(hardware, sample.y)))
        numbers = _in_turn(
            *(numbers_in(self._config, field) for field in (result.estimate, result.error))
        )
        outputs = [part for number in numbers for part in number]
        step = padded_width(self._config)
        m.d.comb += [
            inputs.eq(_unpadded(self.s_axis_tdata, fields["s_axis_tdata"])),
            sample.last.eq(self.s_axis_tlast),
            core.samples.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.samples.ready),
            self.m_axis_tdata.eq(_padded(m, outputs, fields["m_axis_tdata"], step)),
            self.m_axis_tuser.eq(Cat(result.status, result.user if hardware.user_bits else [])),
            self.m_axis_tlast.eq(result.last),
            self.m_axis_tvalid.eq(core.results.valid),
            core.results.ready.eq(self.m_axis_tready),
        ]
        if hardware.user_bits:
            m.d.comb += sample.user.eq(self.s_axis_tuser)


def _in_turn(first: Sequence[Item], second: Sequence[Item]) -> list[Item]:
    return [item for pair in zip(first, second, strict=True) for item in pair]


def _unpadded(port: Value, fields: Sequence[Field]) -> Value:
    return Cat(port[lsb : lsb + width] for _, lsb, width in fields)


def _padded(m: Module, parts: Sequence[Value], fields: Sequence[Field], width: int) -> Value:
    pairs = zip(parts, fields, strict=True)
    return Cat(wire(m, part, field.name, signed(width)) for part, field in pairs)
