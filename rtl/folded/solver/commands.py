"""What the solver is told to do, and how its pipeline stages see that."""

from amaranth import Const, Module, Value
from amaranth.lib import data

from ....model import Config
from ...ops.arithmetic import index_shape, select
from ...ops.pipeline import Delayed, strobe


def command_layout(config: Config, lanes: int) -> data.StructLayout:
    """One beat of a pass over a residual: `system` is 0 for r₁ and 1 for r₂. Beats count down.

    `load` forgets the residual and adds the increments. `column` subtracts the latest step times
    its column of Φ. With `search`, the pass also finds a pivot, and a step follows by itself.
    """
    flags = dict.fromkeys(("load", "column", "search", "system", "first", "last"), 1)
    return data.StructLayout(flags | {"beat": index_shape(config.taps // lanes)})


class Commands:
    """`commands.load[n]` is the `load` of the command that was given n clocks ago, and so on."""

    def __init__(self, m: Module, command: data.View, updates: data.View) -> None:
        self._updates = list(updates)
        self.load = strobe(m, command.load, "load")
        self.column = strobe(m, command.column, "column")
        self.active = strobe(m, command.load | command.column, "active")
        self.search = strobe(m, command.search, "search")
        self.system = Delayed(m, command.system if self._updates[1:] else Const(0), "system")
        self.first = Delayed(m, command.first, "first")
        self.last = Delayed(m, command.last, "last")
        self.beat = Delayed(m, command.beat, "beat")

    def latest(self, stage: int, field: str) -> Value:
        """A field of the latest update of the system that a stage is working on."""
        return select(self.system[stage], [Value.cast(update[field]) for update in self._updates])
