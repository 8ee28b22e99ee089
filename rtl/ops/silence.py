"""Counting silent samples, to decide which of them the statistics skip."""

from collections.abc import Sequence

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from .arithmetic import above, index_shape

_FLAGS = ("silent", "expired", "skipped")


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
        next_silent, next_expired, next_skipped: the same, already in the clock of `step`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        waits_for_signal = config.silence_wait is None or config.start_weights is not None
        flags = {name: Out(1, init=waits_for_signal) for name in _FLAGS}
        flags |= {f"next_{name}": Out(1) for name in _FLAGS}
        super().__init__({"step": In(1), "quiet": In(1), **flags})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        wait, taps = self._config.silence_wait, self._config.line_taps
        # The count may wrap, since each flag stays up until a loud sample. For the same reason,
        # it is enough to see the first count that has all of a number's set bits.
        run = Signal(index_shape((wait or taps - 1) + 1))

        def reached(count: int) -> Value:
            return Cat(bit for index, bit in enumerate(run) if count >> index & 1).all()

        with m.If(self.step & ~self.quiet):
            m.d.sync += run.eq(0)
        with m.Elif(self.step):
            m.d.sync += run.eq(run + 1)

        silent = expired = skipped = self.silent | (reached(taps - 1) if taps > 1 else 1)
        if wait is not None:
            expired, skipped = self.expired | reached(wait), self.expired
        for flag, early, value in (
            (self.silent, self.next_silent, silent),
            (self.expired, self.next_expired, expired),
            (self.skipped, self.next_skipped, skipped),
        ):
            m.d.comb += early.eq(self.quiet & value)
            with m.If(self.step & ~self.quiet):
                m.d.sync += flag.eq(0)
            with m.Elif(self.step):
                m.d.sync += flag.eq(value)
        return m
