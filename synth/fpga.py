"""Synthesis for an FPGA family, and place and route where nextpnr knows the family."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ..model import InputError, ToolError
from .families import FAMILIES, PLACERS, TIME_LIMIT, Family
from .placement import Placement, pack, place
from .tools import find_tool
from .workspace import DESIGN, NETLIST, workspace


@dataclass(frozen=True)
class FpgaResult:
    """The design's own resources, as Yosys mapped them. `placement` is None if not placed.

    `logic_cells` is nextpnr's count, for a family that has them.
    """

    logic_luts: int
    carry_luts: int
    ram_luts: int
    flip_flops: int
    dsps: int
    block_rams: int
    cells: dict[str, int]
    logic_cells: int | None
    placement: Placement | None

    @property
    def luts(self) -> int:
        return self.logic_luts + self.carry_luts + self.ram_luts


def map_to_fpga(
    verilog: str,
    top: str,
    target: str,
    *,
    device: str | None = None,
    seeds: int = 1,
    placer: str | None = None,
    time_limit: float = TIME_LIMIT,
    keep: Path | None = None,
    reuse: bool = False,
    progress: Callable[[str], None] = lambda message: None,
) -> FpgaResult:
    """Map to "ecp5", "ice40" or "xilinx". The first two are placed once for each of `seeds`."""
    if target not in FAMILIES:
        raise InputError(f"target must be one of {', '.join(FAMILIES)}, not {target!r}")
    family = FAMILIES[target]
    if device is not None and device not in family.devices:
        choices = ", ".join(family.devices) or "none, as it is not placed"
        raise InputError(f"device {device!r} is unknown; the devices of {target}: {choices}")
    if not time_limit > 0:
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    if placer not in (None, *PLACERS):
        raise InputError(f"placer must be one of {', '.join(PLACERS)}, not {placer!r}")
    device = device or next(iter(family.devices), "")
    nextpnr = None
    if seeds and device:
        nextpnr = find_tool(f"nextpnr-{target}")
    elif family.logic_cell:
        # Counting without placing needs no extra, so then the logic cells may stay unknown.
        with suppress(ToolError):
            nextpnr = find_tool(f"nextpnr-{target}")

    with workspace(verilog, top, keep, reuse) as space:
        script = [f"read_verilog {DESIGN}", f"{family.script} -top {top}"]
        script += ["delete t:$scopeinfo", "write_json netlist.json"]
        script += [f"write_verilog -noattr {NETLIST}"] if keep or reuse else []
        space.yosys(target, "\n".join(script))
        design = space.read_json("netlist.json")
        cells = list(design["modules"][top]["cells"].values())
        by_type = dict(sorted(Counter(cell["type"] for cell in cells).items()))
        used = _resources(family, by_type)
        used["carry_luts"] -= _carries_beside_a_lut(cells)
        logic_cells = placement = None
        if nextpnr and family.logic_cell:
            packed = pack(space, "netlist.json", nextpnr, family, device)
            logic_cells = packed[family.logic_cell]["used"]
        if nextpnr and seeds:
            progress(f"Placing and routing on {target} {device} with {nextpnr}")
            placer = placer or family.default_placer(used["dsps"], used["block_rams"], device)
            placement = place(space, design, nextpnr, family, device, placer, seeds, time_limit)
    return FpgaResult(**used, cells=by_type, logic_cells=logic_cells, placement=placement)


def count_hard_blocks(verilog: str, top: str, target: str, reuse: bool = False) -> dict[str, int]:
    """The "dsps" and "block_rams", which are settled long before the logic is mapped."""
    family = FAMILIES[target]
    with workspace(verilog, top, reuse=reuse) as space:
        script = [f"read_verilog {DESIGN}", f"{family.script} -top {top} -run :map_ffram"]
        space.yosys(target, "\n".join([*script, "tee -q -o cells.json stat -json"]))
        cells = space.read_json("cells.json")["modules"][f"\\{top}"]["num_cells_by_type"]
    used = _resources(family, {name: n for name, n in cells.items() if not name.startswith("$")})
    return {name: used[name] for name in ("dsps", "block_rams")}


def _resources(family: Family, cells: dict[str, int]) -> dict[str, int]:
    names = ("logic_luts", "carry_luts", "ram_luts", "flip_flops", "dsps", "block_rams")
    used = dict.fromkeys(names, 0)
    for name, count in cells.items():
        uses = [use for pattern, use in family.cells.items() if fnmatchcase(name, pattern)]
        if not uses:
            raise ToolError(f"synthesis left a {name} cell unmapped, so the count would be short")
        if uses[0]:
            resource, each = uses[0]
            used[resource] += each * count
    return used


def _carries_beside_a_lut(cells: list[dict[str, Any]]) -> int:
    """An iCE40 carry shares a logic cell with a LUT that has the same two inputs."""

    def inputs(kind: str, *ports: str) -> Counter[tuple[Any, ...]]:
        chosen = (cell["connections"] for cell in cells if cell["type"] == kind)
        return Counter(tuple(wires[port][0] for port in ports) for wires in chosen)

    return (inputs("SB_CARRY", "I0", "I1") & inputs("SB_LUT4", "I1", "I2")).total()
