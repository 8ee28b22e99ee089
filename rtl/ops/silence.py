"""Counting silent samples, to decide which of them the statistics skip."""

from collections.abc import Sequence

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from .arithmetic import above


def is_quiet(config: Config, parts: Sequence[Value]) -> Value:
    """Whether no part of x is above the gate."""
    gate = config.gate_code
    if gate == 0:
        return ~Cat(parts).any()
    return ~Cat(above(part, gate) | ~above(part, -gate - 1) for part in parts).any()


class Silence(wiring.Component):
    """`quiet` comes with `step`, once a sample. From the next clock the outputs describe it.

    Attributes:
        silent: all of the delay line is quiet.
        expired: the wait is over. τ, or η's sum, takes the value that it had faded to.
        skipped: the statistics leave the sample out.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        waits_for_signal = config.silence_wait is None or config.start_weights is not None
        flags = {name: Out(1, init=waits_for_signal) for name in ("silent", "expired", "skipped")}
        super().__init__({"step": In(1), "quiet": In(1), **flags})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        wait, taps = self._config.silence_wait, self._config.line_taps
        # The count may wrap, since each flag stays up until a loud sample.
        run = Signal(range((wait or taps - 1) + 1))
        with m.If(self.step & ~self.quiet):
            m.d.sync += [run.eq(0), self.silent.eq(0)]
        with m.Elif(self.step):
            m.d.sync += [run.eq(run + 1), self.silent.eq(self.silent | (run == taps - 1))]
        if wait is None:
            m.d.comb += [self.expired.eq(self.silent), self.skipped.eq(self.silent)]
            return m
        with m.If(self.step):
            m.d.sync += self.expired.eq(self.quiet & (self.expired | run[-1]))
            m.d.sync += self.skipped.eq(self.quiet & self.expired)
        return m
