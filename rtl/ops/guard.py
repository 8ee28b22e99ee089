"""The guard: decides whether total least squares has an answer."""

from amaranth import Module, Mux, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ...model.formats import GUARD_GAIN
from .arithmetic import above, is_power_of_two, wire


class Guard(wiring.Component):
    """Counts up on a sample with `trouble` and down on any other; `fallback` follows `update`."""

    def __init__(self, config: Config) -> None:
        self._limit = config.guard_limit
        super().__init__({"update": In(1), "trouble": In(1), "silent": In(1), "fallback": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(range(self._limit + 1))
        change = Mux(self.trouble, GUARD_GAIN, Mux(count.any(), -1, 0))
        moved = wire(m, count + change, "moved", Shape.cast(range(self._limit + GUARD_GAIN + 1)))
        # A limit that is a power of two needs no comparator.
        is_full = moved[(self._limit - 1).bit_length() :].any()
        if not is_power_of_two(self._limit):
            is_full = above(moved, self._limit)
        with m.If(self.update):
            m.d.sync += count.eq(Mux(is_full, self._limit, moved))
            m.d.sync += self.fallback.eq(self.trouble | (count > 1) | self.silent)
        return m
