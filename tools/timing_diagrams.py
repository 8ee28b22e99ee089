"""Draws the manual's timing diagrams from simulations of the cores.

    python tools/timing_diagrams.py

Each figure holds its own WaveDrom source, and a test compares that with a fresh simulation.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from amaranth import ClockDomain, Module
from amaranth.sim import Simulator, SimulatorContext

from dcd_rtls.model import Config
from dcd_rtls.rtl import DcdRtls, Hardware
from dcd_rtls.rtl.bus.top import Top

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
SMALL = Config(taps=3, width=8, forget_shift=4)
LINE_RATE = Config(taps=1, width=12, forget_shift=4, updates=8, algorithm="rls")
SAMPLES = ("s_axis_tvalid", "s_axis_tready", "s_axis_tdata")
RESULTS = ("m_axis_tvalid", "m_axis_tready", "m_axis_tdata")

# One clock of a diagram: a level or a label for each row, or None where the value does not matter.
Column = dict[str, int | str | None]
Diagram = dict[str, Any]


def simulate(design: Any, bench: Callable[[SimulatorContext, ClockDomain], Any]) -> None:
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.design = design

    async def run(sim: SimulatorContext) -> None:
        await bench(sim, domain)

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(run)
    simulator.run()


class Probe:
    """Drives a top module's ports clock by clock, and records them."""

    def __init__(self, sim: SimulatorContext, domain: ClockDomain, top: Top) -> None:
        self.columns: list[Column] = []
        self._sim = sim
        self._ports = {name: getattr(top, name) for name in top.signature.members}
        self._ports["rst"] = domain.rst
        self._counts = {"s": 0, "m": 0}
        self._is_reading = False

    async def clock(self, clocks: int = 1, **inputs: int) -> None:
        """Inputs keep their values until they are given again."""
        for name, value in inputs.items():
            self._sim.set(self._ports[name], value)
        for _ in range(clocks):
            self.columns.append(self._column(is_reading="weight_addr" in inputs))
            await self._sim.tick()

    async def until(self, port: str, level: int = 1) -> None:
        while self._sim.get(self._ports[port]) != level:
            await self.clock()

    def start_drawing(self) -> None:
        self.columns.clear()

    def _column(self, *, is_reading: bool) -> Column:
        now: Column = {name: self._sim.get(port) for name, port in self._ports.items()}
        for side, letter in (("s", "s"), ("m", "r")):
            valid, ready = now[f"{side}_axis_tvalid"], now[f"{side}_axis_tready"]
            now[f"{side}_axis_tdata"] = f"{letter}{self._counts[side]}" if valid else None
            self._counts[side] += bool(valid and ready)
        shown = {"weight_addr": is_reading, "weight_data": self._is_reading}
        shown |= dict.fromkeys(("load_addr", "load_data"), bool(now.get("load_write")))
        self._is_reading = is_reading
        return now | {name: str(now[name]) if show else None for name, show in shown.items()}


def of_ports(config: Config, hardware: Hardware, *rows: str) -> Callable[..., Any]:
    """Makes a diagram of these ports from a script, which starts with an idle core."""

    def decorate(script: Callable[[Probe], Any]) -> Callable[[], Diagram]:
        def draw() -> Diagram:
            top, columns = Top(config, hardware), []

            async def bench(sim: SimulatorContext, domain: ClockDomain) -> None:
                probe = Probe(sim, domain, top)
                await probe.clock(m_axis_tready=1)
                await probe.until("s_axis_tready")
                probe.start_drawing()
                await probe.clock()
                await script(probe)
                columns.extend(probe.columns)

            simulate(top, bench)
            return diagram(columns, "clk", rows)

        return draw

    return decorate


def diagram(columns: list[Column], clock: str, rows: tuple[str, ...]) -> Diagram:
    """WaveDrom's source. A long stretch with no change is cut short, with a break in it."""
    drawn: list[tuple[Any, ...] | None] = []
    for levels, run in groupby(tuple(column[row] for row in rows) for column in columns):
        length = len(list(run))
        drawn += [levels] * length if length <= 4 else [levels, levels, None, levels]
    signals = [{"name": clock, "wave": "p" + "".join(".|"[not each] for each in drawn[1:])}]
    for n, row in enumerate(rows):
        signals.append({"name": row, **_wave([each and each[n : n + 1] for each in drawn])})
    return {"signal": signals}


def _wave(cells: list[Any]) -> dict[str, Any]:
    wave, labels = "", []
    before: tuple[Any, ...] = ()
    for cell in cells:
        if cell is None or cell == before:
            # A break would run through a label.
            wave += "|" if cell is None and not isinstance(before[0], str) else "."
            continue
        (value,) = before = cell
        wave += "=" if isinstance(value, str) else "x" if value is None else str(value)
        labels += [value] * isinstance(value, str)
    return {"wave": wave, "data": labels}


@of_ports(replace(SMALL, taps=1), Hardware(arch="direct"), *SAMPLES, *RESULTS)
async def handshake(probe: Probe) -> None:
    await probe.clock(2, s_axis_tvalid=1)
    await probe.clock(2, s_axis_tvalid=0)
    await probe.clock(s_axis_tvalid=1)
    await probe.clock(2, m_axis_tready=0)
    await probe.clock(2, m_axis_tready=1)
    await probe.clock(2, s_axis_tvalid=0)


_THREE_CLOCKS = Hardware(clocks_per_sample=3)


@of_ports(replace(LINE_RATE, block=_THREE_CLOCKS.least_block(LINE_RATE)), _THREE_CLOCKS, *SAMPLES)
async def strobes(probe: Probe) -> None:
    for period in (3, 3, 5, 4, 3):
        await probe.clock(s_axis_tvalid=1)
        await probe.clock(period - 1, s_axis_tvalid=0)


@of_ports(SMALL, Hardware(), "rst", "s_axis_tvalid", "s_axis_tready", "m_axis_tvalid")
async def reset(probe: Probe) -> None:
    await probe.clock(s_axis_tvalid=1)
    await probe.clock(2, s_axis_tvalid=0)
    await probe.clock(rst=1)
    await probe.clock(rst=0)
    await probe.until("s_axis_tready")
    await probe.clock(2)


_LOADABLE = replace(SMALL, start_weights=(1.0, 0.5, 0.25))
_READING = ("weight_addr", "weight_data")
_LOADING = ("load_write", "load_addr", "load_data", "load", "loading")


@of_ports(_LOADABLE, Hardware(), "s_axis_tvalid", "m_axis_tvalid", "m_axis_tready", *_READING)
async def reading(probe: Probe) -> None:
    await probe.clock(s_axis_tvalid=1)
    await probe.clock(s_axis_tvalid=0)
    await probe.until("m_axis_tvalid")
    await probe.clock()
    for tap in range(4):
        await probe.clock(weight_addr=tap)
    await probe.clock(2)


@of_ports(_LOADABLE, Hardware(), *_LOADING, *SAMPLES[:2], "m_axis_tvalid", *_READING)
async def loading(probe: Probe) -> None:
    for tap, code in enumerate((10, 20, 30)):
        await probe.clock(load_write=1, load_addr=tap, load_data=code)
    await probe.clock(load_write=0, load=1, s_axis_tvalid=1)
    await probe.clock(load=0, s_axis_tvalid=0)
    await probe.until("loading", 0)
    for tap in range(3):
        await probe.clock(weight_addr=tap)
    await probe.clock(2)


def blocks() -> Diagram:
    """One tap follows a gain that is new in each block. A column is a sample, not a clock."""
    config = replace(LINE_RATE, block=256)
    core = DcdRtls(config)
    columns: list[Column] = []
    gains = (0.2, 0.4, 0.6, 0.8, 1.0)

    def signals() -> Iterator[tuple[int, int]]:
        for gain in gains:
            for n in range(config.block):
                x = 500 if n % 3 else -500
                yield x, round(gain * x)

    async def bench(sim: SimulatorContext, domain: ClockDomain) -> None:
        offers = signals()
        sim.set(core.results.ready, 1)
        while len(columns) < len(gains) * config.block:
            offer = next(offers, None) if sim.get(core.samples.ready) else None
            sim.set(core.samples.valid, offer is not None)
            if offer:
                sim.set(core.samples.payload, {"x": offer[0], "y": offer[1]})
            if sim.get(core.filtered):
                block = len(columns) // config.block
                weight = sim.get(core.weights[0]) * config.weight_format.lsb
                labels = (f"block {block}", f"{gains[block]:.1f}", f"{weight:.1f}")
                columns.append(dict(zip(rows, labels, strict=True)))
            await sim.tick()

    rows = ("", "y / x", "weight in use")
    simulate(core, bench)
    return diagram(columns, "samples", rows)


DIAGRAMS: dict[str, Callable[[], Diagram]] = {
    "handshake": handshake,
    "strobes": strobes,
    "reset": reset,
    "reading": reading,
    "loading": loading,
    "blocks": blocks,
}


def source_of(name: str) -> Diagram:
    """The source that a figure was drawn from."""
    source: Diagram = json.loads(ElementTree.parse(FIGURES / f"{name}.svg").findtext("{*}desc", ""))
    return source


def main() -> None:
    import wavedrom

    for name, draw in DIAGRAMS.items():
        source = json.dumps(draw())
        figure = wavedrom.render(source)
        figure.set_desc(desc=source)
        # A dark page would otherwise hide the black lines.
        figure["style"] = "background: white"
        figure.saveas(FIGURES / f"{name}.svg")


if __name__ == "__main__":
    main()
