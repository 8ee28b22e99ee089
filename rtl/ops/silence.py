"""Counting silent samples, to decide which of them the statistics skip."""

from collections.abc import Sequence

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from .arithmetic import above
from .lfsr import LfsrCounter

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
        # Each flag stays up until a loud sample, so it does not matter where the count goes later.
        run = LfsrCounter(wait or taps - 1, "run")
        with m.If(self.step & ~self.quiet):
            m.d.sync += run.state.eq(0)
        with m.Elif(self.step):
            m.d.sync += run.state.eq(run.following)

        silent = expired = skipped = self.silent | run.first_at(taps - 1)
        if wait is not None:
            expired, skipped = self.expired | run.first_at(wait), self.expired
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
