"""The folded core's block exponent of m₂."""

from amaranth import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import any_of, wire
from ..ports import words
from .beats import Beats, Unit
from .jobs import Into, Pass
from .schedule import Schedule


class BlockExponent(Unit):
    """Sizes m₂ during FIT2, and holds `halve` or `double` until m₂ and r₂ have been rescaled."""

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "hold": In(1),
                "m2": In(words(config, schedule.slots)),
                "exponent": Out(rules.word(config, "exponent"), init=config.initial_exponent),
                "halve": Out(1),
                "double": Out(1),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        at = self._at
        size = Signal(2, reset_less=True)
        in_beat = any_of([rules.m2_size(entry) for entry in self.m2])
        m.d.sync += size.eq(Mux(beats.first[at.operand], 0, size) | in_beat)

        halve, double = rules.choose_rescaling(self._config, size, self.exponent)
        halve, double = wire(m, halve, "too_large"), wire(m, double, "too_small")
        with m.If(beats.ends(Pass.FIT2, at.rescaling_known - 1) & ~self.hold):
            m.d.sync += [self.halve.eq(halve), self.double.eq(double)]
            m.d.sync += self.exponent.eq(self.exponent + Mux(double, -1, halve))
        with m.If(beats.ends(Into.R2, at.product)):
            m.d.sync += [self.halve.eq(0), self.double.eq(0)]
