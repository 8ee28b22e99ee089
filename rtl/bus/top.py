"""The top module of the generated Verilog: the core behind flat AXI4-Stream ports."""

from collections.abc import Sequence

from amaranth import Cat, Module, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config, Status
from ...model.controls import controls_of
from ..core import DcdRtls
from ..hardware import Hardware
from ..ops.arithmetic import wire
from ..ops.numbers import parts_of
from ..ports import core_signature
from .axi_lite import bus_signature
from .axi_lite_core import AxiLiteDcdRtls
from .packing import (
    Field,
    padded_width,
    result_fields,
    sample_fields,
    weight_fields,
    weight_part_width,
)
from .registers import register_map


def top_signature(config: Config, hardware: Hardware) -> wiring.Signature:
    """The top module's ports, but for `clk` and `rst`, which come from the `sync` domain."""
    field = padded_width(config)
    if hardware.bus == "axi-lite":
        members = bus_signature(register_map(config)).members
        side = {f"s_axil_{name}": member for name, member in members.items()}
    else:
        members = core_signature(config, hardware).members
        names = ["weight_addr", "weight_data", *(control.name for control in controls_of(config))]
        side = {name: members[name] for name in names}
        if config.complex:
            side["weight_data"] = Out(config.parts * weight_part_width(config))
    return wiring.Signature(
        {
            "s_axis_tdata": In(field * len(sample_fields(config))),
            "s_axis_tvalid": In(1),
            "s_axis_tready": Out(1),
            "s_axis_tlast": In(1),
            "m_axis_tdata": Out(field * len(result_fields(config))),
            "m_axis_tvalid": Out(1),
            "m_axis_tready": In(1),
            "m_axis_tlast": Out(1),
            "m_axis_tuser": Out(len(Status)),
        }
        | side
    )


class Top(wiring.Component):
    def __init__(self, config: Config, hardware: Hardware) -> None:
        self._config, self._hardware = config, hardware
        super().__init__(top_signature(config, hardware))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        core: wiring.Component
        if self._hardware.bus == "axi-lite":
            m.submodules.axi_lite = core = AxiLiteDcdRtls(config, self._hardware)
            for name, member in core.bus.signature.members.items():
                inner, port = getattr(core.bus, name), getattr(self, f"s_axil_{name}")
                m.d.comb += inner.eq(port) if member.flow == In else port.eq(inner)
        else:
            m.submodules.core = core = DcdRtls(config, self._hardware)
            for name in ("weight_addr", *(control.name for control in controls_of(config))):
                m.d.comb += getattr(core, name).eq(getattr(self, name))
            weight = parts_of(core.weight_data)
            m.d.comb += self.weight_data.eq(
                _padded(m, weight, weight_fields(config), weight_part_width(config))
            )

        sample, result = core.samples.payload, core.results.payload
        fields = [self.s_axis_tdata[lsb : lsb + width] for _, lsb, width in sample_fields(config)]
        outputs = [*parts_of(result.estimate), *parts_of(result.error)]
        m.d.comb += [
            Cat(sample.x, sample.y).eq(Cat(fields)),
            sample.last.eq(self.s_axis_tlast),
            core.samples.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.samples.ready),
            self.m_axis_tdata.eq(_padded(m, outputs, result_fields(config), padded_width(config))),
            self.m_axis_tuser.eq(result.status),
            self.m_axis_tlast.eq(result.last),
            self.m_axis_tvalid.eq(core.results.valid),
            core.results.ready.eq(self.m_axis_tready),
        ]
        return m


def _padded(m: Module, parts: Sequence[Value], fields: Sequence[Field], width: int) -> Value:
    pairs = zip(parts, fields, strict=True)
    return Cat(wire(m, part, field.name, signed(width)) for part, field in pairs)
