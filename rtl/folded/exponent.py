"""The folded core's block exponent of m₂."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import any_of, wire
from ..ports import words
from . import stages
from .beats import Beats, issue_layout
from .schedule import Pass


class BlockExponent(wiring.Component):
    """Sizes m₂ during FIT2, and holds `halve` or `double` until m₂ and r₂ have been rescaled."""

    def __init__(self, config: Config, lanes: int) -> None:
        self._config = config
        super().__init__(
            {
                "issue": In(issue_layout(config, lanes)),
                "hold": In(1),
                "m2": In(words(config, lanes)),
                "exponent": Out(rules.word(config, "exponent"), init=config.initial_exponent),
                "halve": Out(1),
                "double": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beats = Beats(m, self.issue)
        size = Signal(2, reset_less=True)
        in_beat = any_of([rules.m2_size(entry) for entry in self.m2])
        m.d.sync += size.eq(Mux(beats.first[stages.OPERAND], 0, size) | in_beat)

        halve, double = rules.choose_rescaling(self._config, size, self.exponent)
        halve, double = wire(m, halve, "too_large"), wire(m, double, "too_small")
        with m.If(beats.ends(Pass.FIT2, stages.RESCALING_KNOWN - 1) & ~self.hold):
            m.d.sync += [self.halve.eq(halve), self.double.eq(double)]
            m.d.sync += self.exponent.eq(self.exponent + Mux(double, -1, halve))
        with m.If(beats.ends(Pass.RESIDUAL2, stages.RESIDUAL_WRITE - 1)):
            m.d.sync += [self.halve.eq(0), self.double.eq(0)]
        return m
