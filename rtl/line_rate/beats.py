"""A stream of beats on its way through the stages that `Schedule` names."""

from amaranth import Module, Signal, Value

from ..ops.pipeline import Carried, strobe


class Beats:
    """`valid[n]` marks a beat n clocks after `accept`. Beats lie at least `clocks` apart."""

    def __init__(self, m: Module, accept: Value, clocks: int, name: str = "valid") -> None:
        self._m, self._clocks = m, clocks
        self.valid = strobe(m, accept, name)

    def carry(self, value: Value, name: str) -> Carried:
        """A value that comes with `accept`, at each later stage."""
        return Carried(self._m, value, name, self.valid, self._clocks)


def paced(m: Module, accept: Value, clocks: int) -> Value | int:
    """Whether the next clock may bring a beat, if beats must lie `clocks` apart."""
    if clocks == 1:
        return 1
    busy = Signal(range(max(clocks - 1, 2)))
    with m.If(accept):
        m.d.sync += busy.eq(clocks - 2)
    with m.Elif(busy.any()):
        m.d.sync += busy.eq(busy - 1)
    return ~accept & ~busy.any()
