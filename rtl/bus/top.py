"""The top module of the generated Verilog: the core behind flat AXI4-Stream ports."""

from amaranth import Cat, Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config, Status
from ..core import DcdRtls
from ..hardware import Hardware
from ..ops.arithmetic import wire
from ..ports import core_signature
from .axi_lite import AXI_LITE
from .axi_lite_core import AxiLiteDcdRtls
from .packing import padded_width, result_fields, sample_fields

CONTROL_PORTS = ("gamma", "hold", "least_squares")
_PLAIN_PORTS = ("weight_addr", "weight_data", *CONTROL_PORTS)


def top_signature(config: Config, hardware: Hardware) -> wiring.Signature:
    """The top module's ports, but for `clk` and `rst`, which come from the `sync` domain."""
    field = padded_width(config)
    if hardware.bus == "axi-lite":
        side = {f"s_axil_{name}": member for name, member in AXI_LITE.members.items()}
    else:
        members = core_signature(config).members
        side = {name: members[name] for name in _PLAIN_PORTS}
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
            side = {f"s_axil_{name}": getattr(core.bus, name) for name in AXI_LITE.members}
        else:
            m.submodules.core = core = DcdRtls(config, self._hardware)
            side = {name: getattr(core, name) for name in _PLAIN_PORTS}
        for name, inner in side.items():
            port = getattr(self, name)
            is_input = self.signature.members[name].flow == In
            m.d.comb += inner.eq(port) if is_input else port.eq(inner)

        sample, result = core.samples.payload, core.results.payload
        fields = [self.s_axis_tdata[lsb : lsb + width] for _, lsb, width in sample_fields(config)]
        padded = [
            wire(m, result[field.name], field.name, signed(padded_width(config)))
            for field in result_fields(config)
        ]
        m.d.comb += [
            sample.x.eq(Cat(fields[:-1])),
            sample.y.eq(fields[-1]),
            sample.last.eq(self.s_axis_tlast),
            core.samples.valid.eq(self.s_axis_tvalid),
            self.s_axis_tready.eq(core.samples.ready),
            self.m_axis_tdata.eq(Cat(padded)),
            self.m_axis_tuser.eq(result.status),
            self.m_axis_tlast.eq(result.last),
            self.m_axis_tvalid.eq(core.results.valid),
            core.results.ready.eq(self.m_axis_tready),
        ]
        return m
