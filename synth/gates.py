"""Synthesis to simple gates, counted by the unit-gate model."""

import json
from collections import Counter
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ..model import ToolError
from .words import Operator, elaborate, memory_bits, operators
from .workspace import NETLIST, Workspace, template, workspace

# An inverter is free, so a gate with an inverted input or output costs the same as one without.
UNIT_GATES = {
    **dict.fromkeys(("ZERO", "ONE", "BUF", "NOT"), 0),
    **dict.fromkeys(("AND", "OR", "NAND", "NOR", "ANDNOT", "ORNOT"), 1),
    **dict.fromkeys(("XOR", "XNOR"), 2),
    **dict.fromkeys(("MUX", "NMUX"), 3),
}
FLIP_FLOP = "$_DFF_P_"
RAM = "$mem_v2"

# Words to gates, with the smallest multiplier and adder. `-lowpower` takes only signed operands.
TO_GATES = """booth -lowpower r:A_SIGNED=1
    booth
    alumacc
    techmap -map +/techmap.v -map ripple_carry.v"""
TIDY = """opt_expr -mux_undef -undriven
    opt_merge
    opt_dff -nodffe -nosdff
    opt_clean -purge"""


@dataclass(frozen=True)
class GateCount:
    """`parts` has the logic gates of each (block, kind), and every logic gate is in one part."""

    parts: dict[tuple[str, str], int]
    flip_flops: int
    memory_bits: int
    operators: list[Operator]

    @property
    def logic_gates(self) -> int:
        return sum(self.parts.values())

    @property
    def blocks(self) -> dict[str, int]:
        """Logic gates by block, the largest first."""
        totals: Counter[str] = Counter()
        for (block, _), gates in self.parts.items():
            totals[block] += gates
        return dict(totals.most_common())

    def of_kind(self, kind: str) -> int:
        return sum(gates for part, gates in self.parts.items() if part[1] == kind)


def count_gates(
    verilog: str,
    top: str,
    *,
    width: int = 16,
    ram_as_registers: bool = False,
    keep: Path | None = None,
    reuse: bool = False,
) -> GateCount:
    """Synthesize any single-clock Verilog. Words much narrower than `width` count as control.

    Constants and duplicates are removed across the whole design. ABC then minimises each part
    alone, which costs a few percent and keeps every gate's origin known.
    """
    with workspace(verilog, top, keep, reuse) as space:
        design = elaborate(space, ram_as_registers)
        module = design["modules"][top]
        found = list(operators(module, width))
        names = {(item.block, item.kind): f"{item.block}.{item.kind}" for item in found}
        for item in found:
            module["cells"][item.name]["attributes"]["submod"] = names[item.block, item.kind]
        space.write("words.json", json.dumps(design))
        cells = _map_parts(space, list(names.values()), keep is not None)

    outside = cells.pop(top)
    parts = {part: _weigh(cells.pop(f"{top}_{name}", {})) for part, name in names.items()}
    for name in names.values():
        outside.pop(f"{top}_{name}", None)
    flip_flops = outside.pop(FLIP_FLOP, 0)
    outside.pop(RAM, None)
    if loose := _weigh(outside):
        parts["top", "control"] = parts.get(("top", "control"), 0) + loose
    return GateCount(parts, flip_flops, memory_bits(module), found)


@cache
def operator_gates() -> dict[str, int]:
    """This flow's signed 16-bit "adder" and "multiplier"."""
    return count_gates(template("operators.v"), "operators").blocks


def _map_parts(space: Workspace, parts: list[str], netlist: bool) -> dict[str, dict[str, int]]:
    """Each module's cells by type. A part is a module of its own."""
    space.add_templates("ripple_carry.v", "unit_gates.genlib", "area.abc")
    label_gates = [f'setattr -set submod "{part}" {space.top}_{part}/t:*' for part in parts]
    script = [
        # JSON loses Yosys's counter for new names, which could then repeat one from the file.
        "read_rtlil <<end\nautoidx 100000000\nend",
        "read_json words.json",
        "submod",
        TO_GATES,
        *label_gates,
        "flatten -noscopeinfo",
        TIDY,
        # A word driven from two parts would become an inout port, and ABC would drop its gates.
        "splitnets",
        "submod",
        "abc -genlib unit_gates.genlib -script area.abc",
        "tee -q -o cells.json stat -json",
    ]
    if netlist:
        # ABC's gates are named after the library's, so the netlist has to define them.
        space.add_templates("unit_gates.v")
        script += ["techmap -map unit_gates.v", "flatten -noscopeinfo", "opt_clean -purge"]
        # Minimised gates can pass an X on through a reset, so a simulator needs a defined start.
        script += ["setundef -zero -params", "zinit -all", f"write_verilog -noattr {NETLIST}"]
    space.yosys("gates", "\n".join(script))
    modules: dict[str, Any] = space.read_json("cells.json")["modules"]
    return {name.lstrip("\\"): module["num_cells_by_type"] for name, module in modules.items()}


def _weigh(cells: dict[str, int]) -> int:
    for name in cells:
        if name.strip("$_") not in UNIT_GATES:
            raise ToolError(f"synthesis left a {name} cell unmapped, so the count would be short")
    return sum(UNIT_GATES[name.strip("$_")] * count for name, count in cells.items())
