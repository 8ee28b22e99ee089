"""The one kind of RAM that the cores use."""

from typing import Any

from amaranth import Module, Shape
from amaranth.lib.memory import Memory


def add_ram(m: Module, name: str, shape: Shape, depth: int) -> tuple[Any, Any]:
    """A RAM with a clocked read port and a write port. Returns the two ports.

    The schedule never uses a word read in the clock that writes it. `no_rw_check` tells Yosys
    so, which saves the bypass logic that some block RAMs would need.
    """
    memory = Memory(shape=shape, depth=max(depth, 2), init=[], attrs={"no_rw_check": 1})
    m.submodules[name] = memory
    return memory.read_port(), memory.write_port()
