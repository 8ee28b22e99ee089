"""A LiteX SoC with a VexRiscv CPU and a generated core. `Filter` is the part to copy."""

from litex.build.generic_platform import GenericPlatform, Pins, Subsignal
from litex.gen import LiteXModule
from litex.soc.integration.soc import SoCRegion
from litex.soc.integration.soc_core import SoCCore
from litex.soc.interconnect import axi, stream
from litex.soc.interconnect.csr import CSRStorage
from litex.soc.interconnect.csr_eventmanager import EventManager, EventSourceLevel
from migen import ClockDomain, ClockSignal, Constant, If, Instance, Memory, ResetSignal, Signal

_UART_PINS = {f"{side}_{pin}": 1 for side in ("source", "sink") for pin in ("valid", "ready")}
_UART_PINS |= {"source_data": 8, "sink_data": 8}


class Filter(LiteXModule):
    """A core made with `--bus axi-lite --monitor`, wired up from its manifest."""

    def __init__(self, manifest):
        ports = {port["name"]: port for port in manifest["ports"]}
        self.sink = stream.Endpoint([("data", ports["s_axis_tdata"]["width"])])
        self.source = stream.Endpoint([("data", ports["m_axis_tdata"]["width"])])
        self.bus = axi.AXILiteInterface()
        self.window = 1 << ports["s_axil_awaddr"]["width"]
        self.ev = EventManager()
        self.ev.monitor = EventSourceLevel()
        self.ev.finalize()

        nets = {"clk": ClockSignal(), "rst": ResetSignal(), "irq": self.ev.monitor.trigger}
        for prefix, endpoint in (("s_axis_t", self.sink), ("m_axis_t", self.source)):
            nets |= {prefix + n: getattr(endpoint, n) for n in ("data", "valid", "ready", "last")}
        for channel in ("aw", "w", "b", "ar", "r"):
            endpoint = getattr(self.bus, channel)
            for name in ("valid", "ready", *(field for field, *_ in endpoint.payload.layout)):
                nets[f"s_axil_{channel}{name}"] = getattr(endpoint, name)

        links = {}
        for name, port in ports.items():
            if port["direction"] == "output":
                links[f"o_{name}"] = nets.get(name, Signal(port["width"], name=name))
            elif name in nets:
                links[f"i_{name}"] = nets[name][: port["width"]]
            else:
                links[f"i_{name}"] = Constant(port.get("default", 0), port["width"])
        self.specials += Instance(manifest["name"], **links)


class Converter(LiteXModule):
    """Stands for an ADC, which cannot wait: it shows each word for one clock of every `period`."""

    autocsr_exclude = frozenset({"recording"})

    def __init__(self, words, width, period):
        self.source = stream.Endpoint([("data", width)])
        self.stop = CSRStorage(32, description="Play the recording up to this sample.")

        self.specials.recording = Memory(width, len(words), init=words)
        self.specials.port = self.recording.get_port()
        played, phase = Signal(max=len(words) + 1), Signal(max=period)
        self.comb += [
            self.port.adr.eq(played),
            self.source.data.eq(self.port.dat_r),
            self.source.valid.eq((phase == 0) & (played < self.stop.storage)),
        ]
        self.sync += [
            If(phase == period - 1, phase.eq(0)).Else(phase.eq(phase + 1)),
            If(self.source.valid, played.eq(played + 1)),
        ]


class EchoSoc(SoCCore):
    def __init__(self, manifest, words, period):
        uart = [Subsignal(name, Pins(width)) for name, width in _UART_PINS.items()]
        pins = [("clk", 0, Pins(1)), ("rst", 0, Pins(1)), ("serial", 0, *uart)]
        platform = GenericPlatform("simulation", pins, name="soc")
        self.cd_sys = ClockDomain()
        self.comb += self.cd_sys.clk.eq(platform.request("clk"))
        self.comb += self.cd_sys.rst.eq(platform.request("rst"))
        super().__init__(
            platform,
            clk_freq=50e6,
            cpu_variant="lite",
            integrated_rom_size=0x2000,
            integrated_sram_size=0x400,
            uart_name="sim",
            with_timer=False,
        )

        self.echo = Filter(manifest)
        region = SoCRegion(origin=0x8000_0000, size=self.echo.window, cached=False)
        self.bus.add_slave("echo_registers", self.echo.bus, region)
        self.irq.add("echo")
        self.converter = Converter(words, len(self.echo.sink.data), period)
        self.comb += self.converter.source.connect(self.echo.sink)
        self.comb += self.echo.source.ready.eq(1)
