"""The design as word-level cells, each sorted into the block it is in and the job it does."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .workspace import DESIGN, Workspace

# Enables and resets stay multiplexers, so that they count as logic.
OPTIMISE = "opt -nodffe -nosdff"

_ADDERS = {"$add", "$sub", "$neg", "$lt", "$le", "$gt", "$ge"}
_SHIFTERS = {"$shl", "$shr", "$sshl", "$sshr", "$shift", "$shiftx"}
_MULTIPLEXERS = {"$mux", "$pmux", "$bmux", "$and", "$or"}
# Modules that only hold other blocks.
_WRAPPERS = {"core", "folded", "direct", "line_rate"}
# Counters, addresses and exponents are control, even where they are as wide as a short sample.
_DATAPATH_BITS = 12

Bit = int | str


@dataclass(frozen=True)
class Operator:
    """A word-level cell. `bits` is its widest operand, or a multiplexer's width."""

    name: str
    type: str
    block: str
    kind: str
    bits: int


def elaborate(
    space: Workspace, ram_as_registers: bool = False, black_boxes: Sequence[str] = ()
) -> dict[str, Any]:
    """The flattened design as Yosys's JSON, with no initial values, as in an ASIC.

    A RAM's read register stays outside the RAM. The modules in `black_boxes` stay instances.
    """
    hide = f"blackbox {' '.join(black_boxes)}" if black_boxes else ""
    space.yosys(
        "elaborate",
        f"""read_verilog {DESIGN}
        {hide}
        hierarchy -check -top {space.top}
        proc -norom
        setattr -unset init
        flatten -noscopeinfo
        {OPTIMISE}
        wreduce
        peepopt
        memory_collect
        memory_map {"" if ram_as_registers else "-rom-only"}
        {OPTIMISE}
        wreduce
        opt_clean -purge
        write_json words.json""",
    )
    design: dict[str, Any] = space.read_json("words.json")
    return design


def operators(module: dict[str, Any], width: int) -> Iterator[Operator]:
    """Every cell of a module but its flip-flops and RAMs. `width` is a sample's."""
    storage = _storage_multiplexers(module)
    for name, cell in module["cells"].items():
        if cell["type"] in ("$dff", "$mem_v2"):
            continue
        ports = cell["connections"]
        bits = max(len(ports.get(port, ())) for port in "AB")
        block = _block(name)
        if name in storage:
            kind = "storage"
        elif block.rpartition(".")[2] == "divider":
            kind = "divider"
        else:
            kind = _kind(cell, bits >= min(width, _DATAPATH_BITS))
        yield Operator(name, cell["type"], block, kind, bits)


def memory_bits(module: dict[str, Any]) -> int:
    rams = [cell["parameters"] for cell in module["cells"].values() if cell["type"] == "$mem_v2"]
    return sum(int(ram["SIZE"], 2) * int(ram["WIDTH"], 2) for ram in rams)


def unused_bits(module: dict[str, Any]) -> Iterator[int]:
    """Numbers for new nets in a module of Yosys's JSON."""
    bits = (bit for net in module["netnames"].values() for bit in net["bits"])
    return itertools.count(1 + max(bit for bit in bits if isinstance(bit, int)))


def _block(cell_name: str) -> str:
    """The submodule's path. One that shares its name with a port of its parent has a suffix.

    A RAM's module counts with the block that holds it.
    """
    path = re.findall(r"(?:^|\\|\.)([A-Za-z_]\w*)(?=\.)", cell_name.rpartition(".$")[0] + ".")
    names = [name.removesuffix("_block") for name in path if not name.endswith("_ram")]
    return ".".join(name for name in names if name not in _WRAPPERS) or "top"


def _kind(cell: dict[str, Any], is_wide: bool) -> str:
    kind, ports = cell["type"], cell["connections"]
    if kind == "$mul":
        return "multipliers"
    if not is_wide:
        return "control"
    if kind in _ADDERS:
        return "adders"
    if kind in _SHIFTERS or (kind == "$mux" and _is_shifted_copy(ports["A"], ports["B"])):
        return "shifters"
    return "multiplexers" if kind in _MULTIPLEXERS else "control"


def _is_shifted_copy(left: list[Bit], right: list[Bit]) -> bool:
    """Whether two words share at least two bits, at the same distance from each other."""
    places = {bit: place for place, bit in reversed(list(enumerate(left))) if isinstance(bit, int)}
    distances = Counter(places[bit] - place for place, bit in enumerate(right) if bit in places)
    return any(distance and count > 1 for distance, count in distances.items())


def _storage_multiplexers(module: dict[str, Any]) -> set[str]:
    """The multiplexers that reset a register, or feed it its own value."""
    cells = module["cells"]
    reset = module["ports"].get("rst", {}).get("bits")
    drivers = {
        bit: (name, place)
        for name, cell in cells.items()
        if cell["type"] == "$mux"
        for place, bit in enumerate(cell["connections"]["Y"])
    }
    found = set()
    for register in (cell["connections"] for cell in cells.values() if cell["type"] == "$dff"):
        for bit, stored in zip(register["D"], register["Q"], strict=True):
            while bit in drivers:
                name, place = drivers[bit]
                ports = cells[name]["connections"]
                bit, other = ports["A"][place], ports["B"][place]
                if ports["S"] != reset and stored not in (bit, other):
                    break
                found.add(name)
    return found
