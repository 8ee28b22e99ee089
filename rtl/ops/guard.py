"""The guard: decides whether total least squares has an answer."""

from collections.abc import Callable

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ...model.formats import GUARD_GAIN
from .arithmetic import above


class Guard(wiring.Component):
    """Counts up on a sample with `trouble` and down on any other; `fallback` follows `update`.

    `keep` is given the module and the count, for a core that has one count for each output.
    """

    def __init__(
        self, config: Config, keep: Callable[[Module, Signal], None] | None = None
    ) -> None:
        self._limit, self._keep = config.guard_limit, keep
        super().__init__({"update": In(1), "trouble": In(1), "silent": In(1), "fallback": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = Signal(range(self._limit + 1))
        change = Mux(self.trouble, GUARD_GAIN, Mux(count.any(), -1, 0))
        is_full = self.trouble & above(count, self._limit - GUARD_GAIN)
        with m.If(self.update & is_full):
            m.d.sync += count.eq(self._limit)
        with m.Elif(self.update):
            m.d.sync += count.eq(count + change)
        with m.If(self.update):
            m.d.sync += self.fallback.eq(self.trouble | above(count, 1) | self.silent)
        if self._keep:
            self._keep(m, count)
        return m
