"""Place and route with nextpnr, in a harness that needs two pins."""

import json
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from statistics import median
from subprocess import TimeoutExpired
from typing import Any

from ..common.tools import Tool
from ..model import ToolError
from .families import Family, Register
from .words import unused_bits
from .workspace import Workspace

_UTILISATION = re.compile(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", re.MULTILINE)
# The static placer goes on until under 15% of the block RAMs overlap. It pulls those of one large
# memory into each other, and with this many it may never get there.
_PINNED_FROM_BLOCK_RAMS = 16

Utilisation = dict[str, dict[str, int]]


class FitError(ToolError):
    """The design needs more of some resource than the device has."""


class TimeLimitError(ToolError):
    """Place and route was stopped before it finished."""


@dataclass(frozen=True)
class Placement:
    """`utilisation` is nextpnr's count after packing, harness included: `used` and `available`."""

    device: str
    tool: str
    placer: str
    fmax_mhz_by_seed: list[float]
    utilisation: Utilisation

    @property
    def fmax_mhz(self) -> float:
        return median(self.fmax_mhz_by_seed)


def place(
    space: Workspace,
    design: dict[str, Any],
    nextpnr: Tool,
    family: Family,
    device: str,
    placer: str,
    seeds: int,
    time_limit: float,
) -> Placement:
    """Place `design`, a netlist in Yosys's JSON, with the seeds 1 to `seeds`."""
    assert family.register
    _add_harness(design["modules"][space.top], family.register)
    if placer == "static":
        _pin_block_rams(design["modules"][space.top], family, device)
    space.write("harness.json", json.dumps(design))

    def run(seed: int) -> Any:
        log, report = f"nextpnr-{seed}.log", f"nextpnr-{seed}.json"
        options = [*family.devices[device], "--json", "harness.json", "--top", space.top]
        options += ["--placer", placer, "--seed", str(seed), "--timing-allow-fail"]
        options += ["--quiet", "--log", log, "--report", report]
        try:
            space.run(nextpnr, options, ["harness.json"], [log, report], time_limit)
        except TimeoutExpired:
            raise TimeLimitError(
                f"place and route on the {device} did not finish within {time_limit:g} s; try a "
                f"longer --time-limit, another --placer, {_remedies(family, device)}"
            ) from None
        except ToolError:
            if (space.folder / log).exists():
                _check_fit(space.read(log), family, device)
            raise
        return space.read_json(report)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        reports = list(pool.map(run, range(1, seeds + 1)))
    if not all(report["fmax"] for report in reports):
        raise ToolError(f"{nextpnr.name} found no clocked path to time")
    fmax = [min(clock["achieved"] for clock in report["fmax"].values()) for report in reports]
    used = {name: use for name, use in reports[0]["utilization"].items() if use["used"]}
    return Placement(device, str(nextpnr), placer, [round(mhz, 2) for mhz in fmax], used)


def pack(space: Workspace, netlist: str, nextpnr: Tool, family: Family, device: str) -> Utilisation:
    """What a netlist takes of the device, with no harness and without placing it."""
    options = [*family.devices[device], "--json", netlist, "--top", space.top]
    options += ["--pack-only", "--quiet", "--log", "pack.log"]
    space.run(nextpnr, options, [netlist], ["pack.log"])
    return _utilisation(space.read("pack.log"))


def _add_harness(module: dict[str, Any], register: Register) -> None:
    """Put a flip-flop on every port bit, so that paths through the ports are timed too.

    A small package has fewer pins than the core has ports. One pin feeds all of the inputs'
    flip-flops, and the outputs' lead nowhere; nextpnr neither merges nor removes them.
    """
    new_bits = unused_bits(module)
    pin, clock = next(new_bits), module["ports"].pop("clk")
    for name, port in module["ports"].items():
        for index, bit in enumerate(port["bits"]):
            if isinstance(bit, int):
                data, stored = (pin, bit) if port["direction"] == "input" else (bit, next(new_bits))
                wires = {register.clock: clock["bits"], register.data: [data], "Q": [stored]}
                module["cells"][f"harness.{name}[{index}]"] = {
                    "type": register.type,
                    "parameters": register.parameters,
                    "port_directions": dict.fromkeys(wires, "input") | {"Q": "output"},
                    "connections": wires,
                }
    module["ports"] = {"clk": clock, "harness_pin": {"direction": "input", "bits": [pin]}}


def _pin_block_rams(module: dict[str, Any], family: Family, device: str) -> None:
    """Put many block RAMs side by side in the middle of the part, each memory's together."""
    cells, sites = module["cells"], family.block_ram_rows.get(device, [])
    rams = [name for name in cells if family.cells.get(cells[name]["type"]) == ("block_rams", 1)]
    if len(rams) >= _PINNED_FROM_BLOCK_RAMS:
        middle = sites[max(len(sites) - len(rams), 0) // 2 :]
        for name, site in zip(sorted(rams), middle, strict=False):
            cells[name].setdefault("attributes", {})["BEL"] = site


def _utilisation(log: str) -> Utilisation:
    return {
        name: {"used": int(used), "available": int(available)}
        for name, used, available in _UTILISATION.findall(log)
    }


def _check_fit(log: str, family: Family, device: str) -> None:
    short = [
        f"{use['used']:,} {name} of {use['available']:,}"
        for name, use in _utilisation(log).items()
        if use["used"] > use["available"]
    ]
    if short:
        raise FitError(
            f"the core does not fit the {device}: it needs {' and '.join(short)}; "
            f"try {_remedies(family, device)}"
        )


def _remedies(family: Family, device: str) -> str:
    names = list(family.devices)
    larger = [f"--device {name}" for name in names[names.index(device) + 1 :]]
    return ", ".join([*larger, "a smaller core", "or --seeds 0 to count without placing"])
