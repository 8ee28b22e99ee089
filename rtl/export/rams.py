"""A core's RAMs as modules of their own: one module for each depth and width."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from amaranth import Module, Shape
from amaranth.hdl import Fragment
from amaranth.lib.memory import Memory

from ...common.render import render
from ...model import Config
from ..bus.top import Top
from ..hardware import Hardware
from ..ops.ram import Ram

_TEMPLATE = Path(__file__).parent / "templates" / "ram.v.j2"

_MODULE = re.compile(r"^module .*?^end\n", re.MULTILINE | re.DOTALL)
_DECLARATION = re.compile(r"  attribute \\no_rw_check 1\n  memory width (\d+) size (\d+) \\(\S+)\n")
_PORT_CELL = re.compile(
    r'^  cell \$mem(wr|rd)_v2 \S+\n    parameter \\MEMID "\\\\(\S+)"\n(.*?)^  end\n',
    re.MULTILINE | re.DOTALL,
)
_CONNECTION = re.compile(r"^    connect \\(\w+) (.*)$", re.MULTILINE)


class RamSize(NamedTuple):
    depth: int
    width: int

    def describe(self, top: str) -> dict[str, Any]:
        """The module's entry in the manifest, but for its instances."""
        module = f"{top}__ram_{self.depth}x{self.width}"
        address = (self.depth - 1).bit_length()
        inputs = {"clk": 1, "write_enable": 1, "write_address": address, "write_data": self.width}
        inputs |= {"read_enable": 1, "read_address": address}
        ports = [{"name": name, "direction": "input", "width": n} for name, n in inputs.items()]
        return {
            "module": module,
            **self._asdict(),
            "ports": [*ports, {"name": "read_data", "direction": "output", "width": self.width}],
            "read_latency": 1,
            "read_during_write": "unused",
            "define": f"{module}_EXTERNAL",
        }


def list_rams(config: Config, hardware: Hardware) -> list[dict[str, Any]]:
    """The manifest's `rams`."""
    return [
        size.describe(hardware.name) | {"instances": sorted(names)}
        for size, names in sorted(_instances(config, hardware).items())
    ]


def with_ram_instances(design: str, top: str) -> tuple[str, str]:
    """The RTLIL `design` with an instance in each RAM's place, and their modules as Verilog.

    Amaranth would not do for these modules: it drops a port that is constant or shares a net.
    """
    used: set[RamSize] = set()
    design = _MODULE.sub(lambda module: _replace_rams(module[0], top, used), design)
    return design, ram_modules([size.describe(top) for size in sorted(used)])


def ram_modules(rams: Sequence[dict[str, Any]]) -> str:
    """The Verilog of the modules that the manifest's `rams` describe."""
    return render(_TEMPLATE, rams=rams)


def _replace_rams(module: str, top: str, used: set[RamSize]) -> str:
    sizes = {
        name: RamSize(int(depth), int(width)) for width, depth, name in _DECLARATION.findall(module)
    }
    used.update(sizes.values())
    writes = {name: body for side, name, body in _PORT_CELL.findall(module) if side == "wr"}

    def instance(cell: re.Match[str]) -> str:
        side, name, body = cell.groups()
        if name not in sizes:
            return cell[0]
        if side == "wr":
            return ""
        write, read = dict(_CONNECTION.findall(writes[name])), dict(_CONNECTION.findall(body))
        links = {"clk": write["CLK"]}
        # Every bit of a word has an enable of its own, and all are alike.
        write["EN"] += " [0]"
        for prefix, port in (("write", write), ("read", read)):
            links[f"{prefix}_enable"] = port["EN"]
            links[f"{prefix}_address"], links[f"{prefix}_data"] = port["ADDR"], port["DATA"]
        return (
            f"  cell \\{sizes[name].describe(top)['module']} \\{_instance_name(name)}\n"
            + "".join(f"    connect \\{port} {wires}\n" for port, wires in links.items())
            + "  end\n"
        )

    return _PORT_CELL.sub(instance, _DECLARATION.sub("", module))


def _instance_name(name: str) -> str:
    """Amaranth numbers a memory that has a signal's name. The suffix keeps the two apart."""
    return f"{name.partition('$')[0]}_ram"


class _RamFinder:
    """A platform, which Amaranth asks for each memory while it elaborates a design."""

    def __init__(self) -> None:
        self.instances: dict[RamSize, list[str]] = {}

    def get_memory(self, memory: Memory) -> Module:
        if isinstance(memory, Ram):
            size = RamSize(memory.depth, Shape.cast(memory.shape).width)
            self.instances.setdefault(size, []).append(_instance_name(memory.name))
        return Module()


@lru_cache
def _instances(config: Config, hardware: Hardware) -> dict[RamSize, list[str]]:
    finder = _RamFinder()
    Fragment.get(Top(config, hardware), finder)
    return finder.instances
