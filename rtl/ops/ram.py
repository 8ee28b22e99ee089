"""The one kind of RAM that the cores use."""

from typing import Any

from amaranth import Module, Shape, Value
from amaranth.lib.memory import Memory


class Ram(Memory):
    """A memory that the export writes as a module of its own, for a user to replace by a macro."""

    def __init__(self, name: str, shape: Shape, depth: int) -> None:
        super().__init__(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1})
        self.name = name


def add_ram(m: Module, name: str, shape: Shape, depth: int) -> tuple[Any, Any]:
    """A RAM with a clocked read port and a write port. Returns the two ports.

    The datasheet promises three things of the caller. It never uses a word that is read in the
    clock that writes it, nor one that it has not written, and it writes no address past `depth`.
    `no_rw_check` tells Yosys the first, which saves the bypass logic that some block RAMs need.
    """
    m.submodules[name] = ram = Ram(name, shape, max(depth, 2))
    read = ram.read_port()
    write = ram.write_port()
    for side, port in (("read", read), ("write", write)):
        port.addr.name, port.en.name = f"{name}_{side}_address", f"{name}_{side}_enable"
        Value.cast(port.data).name = f"{name}_{side}_data"
    return read, write
