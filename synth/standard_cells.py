"""Synthesis to the cells of a Liberty library: for the least area, or for a clock."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..model import InputError, ToolError
from ..rtl.export.rams import ram_modules
from .gates import TIDY, TO_GATES
from .liberty import MERGED, Library
from .static_timing import Clock, Timing, analyse
from .words import elaborate
from .workspace import NETLIST, Workspace, template, workspace


class Mapping(NamedTuple):
    """Yosys's commands from words to gates, and the script by which ABC turns those into cells."""

    name: str
    to_gates: str
    script: str


# Booth multipliers with a tree of adders, and Yosys's own Brent-Kung carries.
_TO_FAST_GATES = "booth\nalumacc\ntechmap"
# From the smallest to the fastest. A clock gets the first that is fast enough.
MAPPINGS = (
    Mapping("small", TO_GATES, "area.abc"),
    Mapping("balanced", _TO_FAST_GATES, "balanced.abc"),
    Mapping("fast", _TO_FAST_GATES, "speed.abc"),
)
# ABC times only the logic. The rest of a period is left to the flip-flops and the ports.
_LOGIC_SHARE = 0.75
_TIE_OPTIONS = {"0": "-locell", "1": "-hicell"}
# The type of a cell that `_map` has named after its register.
_FLIP_FLOP = re.compile(r"^  (\w+) \S+_reg +\($", re.MULTILINE)

# ABC buffers the flip-flops' outputs only if it is told of a cell that drives them. And where
# it lacks a kind of cell, it may leave out all the logic, with no error.
_FIND_INVERTER = f"""read_verilog <<end
    module inverter(input a, output y); assign y = ~a; endmodule
    module gate(input a, b, output y); assign y = a ^ b; endmodule
    end
    techmap
    abc -liberty {MERGED} -script +strash;amap
    tee -q -o inverter.json stat -json"""


@dataclass(frozen=True)
class CellArea:
    """Areas are in the library's unit, usually µm², and leave out wiring and the RAMs' words.

    They include a flip-flop for each bit of a RAM's output, which the netlist leaves to the RAM.
    """

    area: float
    flip_flop_area: float
    flip_flops: int
    memory_bits: int
    cells: dict[str, int]


class CellResult(NamedTuple):
    """`mapping` is one of the names in `MAPPINGS`. `timing` needs a clock, and OpenSTA."""

    size: CellArea
    mapping: str
    timing: Timing | None


def map_to_cells(
    verilog: str,
    top: str,
    library: Library,
    *,
    rams: Sequence[dict[str, Any]] = (),
    clock: Clock | None = None,
    keep: Path | None = None,
) -> CellResult:
    """Map for a `clock`, or else for the least area and with no buffers.

    `rams`, as the manifest lists them, stay instances. Any other is built from flip-flops.
    """
    if clock and not library.has_delays:
        raise InputError(f"{library} has no tables of delay, which mapping for a clock needs")
    with workspace(verilog, top, keep) as space, library.lent_to(space):
        inverter = _find_inverter(space, library)
        space.add_templates("ripple_carry.v")
        black_boxes = [ram["module"] for ram in rams]
        elaborate(space, ram_as_registers=True, black_boxes=black_boxes)
        mapping = MAPPINGS[0]
        if clock:
            mapping = _map_for_clock(space, library, clock, inverter)
        else:
            _map(space, library, mapping.to_gates, template(mapping.script))
        # OpenSTA refuses the word, which means nothing where cells are only wired together.
        space.write(NETLIST, space.read(NETLIST).replace(" signed ", " "))
        space.write("rams.v", ram_modules(rams))
        size = _measure(space, library, rams)
        timing = analyse(space, library.files, clock, rams) if clock else None
        return CellResult(size, mapping.name, timing)


def _find_inverter(space: Workspace, library: Library) -> str:
    """This also shows, before the long steps, whether the library has the cells for a mapping."""
    remedy = "Give each of the library's files with --liberty, and check any --dont-use"
    if not library.has_flip_flop:
        raise InputError(f"{library} has no flip-flop that may be used. {remedy}")
    needs = f"cannot map to {library}: ABC needs an inverter, a buffer and gates. {remedy}"
    try:
        space.yosys("inverter", _FIND_INVERTER)
    except ToolError as error:
        raise InputError(f"{needs} ({error})") from error
    modules = space.read_json("inverter.json")["modules"]
    cells = {name.lstrip("\\"): [*own["num_cells_by_type"]] for name, own in modules.items()}
    if not all(cells.values()):
        raise InputError(needs)
    return str(cells["inverter"][0])


def _map_for_clock(space: Workspace, library: Library, clock: Clock, inverter: str) -> Mapping:
    space.write("driver.constr", f"set_driving_cell {inverter}\n")
    allowed_ps = _LOGIC_SHARE * 1e6 / clock.mhz
    for mapping in MAPPINGS:
        script = template(mapping.script) + template("buffers.abc")
        _map(space, library, mapping.to_gates, script, "-constr driver.constr")
        # ABC adds a line for each run: a name, the inputs, outputs, cells, area and delay.
        if int(space.read("stats.txt").splitlines()[-1].split()[5]) <= allowed_ps:
            break
    return mapping


def _map(
    space: Workspace, library: Library, to_gates: str, abc_script: str, abc_options: str = ""
) -> None:
    ties = " ".join(
        f"{_TIE_OPTIONS[level]} {cell} {pin}" for level, (cell, pin) in library.ties.items()
    )
    space.write("cells.abc", abc_script)
    space.yosys(
        "cells",
        f"""read_json words.json
        {to_gates}
        {TIDY}
        tee -q -o gates.json stat -json
        splitnets
        rename -wire -suffix _reg t:$_DFF_P_
        dfflibmap -liberty {MERGED}
        abc -liberty {MERGED} {abc_options} -script cells.abc
        setundef -zero
        opt_clean -purge
        hilomap {ties}
        tee -q -o cells.json stat -json -liberty {MERGED}
        write_verilog -noattr -simple-lhs {NETLIST}""",
    )


def _measure(space: Workspace, library: Library, rams: Sequence[dict[str, Any]]) -> CellArea:
    gates, mapped = _statistics(space, "gates.json"), _statistics(space, "cells.json")
    cells = Counter(mapped["num_cells_by_type"])
    for ram in rams:
        del cells[ram["module"]]
    for name in cells:
        if name.startswith("$"):
            raise ToolError(f"synthesis left a {name} cell unmapped: {library} has none for it")
    if not mapped.get("area"):
        raise InputError(f"{library} gives its cells no area")
    flip_flops = sum(n for name, n in gates["num_cells_by_type"].items() if "DFF" in name)
    flip_flop_area = mapped.get("sequential_area", 0)
    outputs = sum(ram["width"] * len(ram["instances"]) for ram in rams)
    output_area = outputs * flip_flop_area / max(flip_flops, 1)
    for flip_flop in _FLIP_FLOP.findall(space.read(NETLIST))[:1]:
        cells[flip_flop] += outputs
    return CellArea(
        area=mapped["area"] + output_area,
        flip_flop_area=flip_flop_area + output_area,
        flip_flops=flip_flops + outputs,
        memory_bits=sum(ram["depth"] * ram["width"] * len(ram["instances"]) for ram in rams),
        cells=dict(cells),
    )


def _statistics(space: Workspace, name: str) -> dict[str, Any]:
    (module,) = space.read_json(name)["modules"].values()
    return dict(module)
