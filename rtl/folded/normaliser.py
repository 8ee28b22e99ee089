"""The folded core's shifter that fits z, τ and γ to multiplier operands."""

from amaranth import Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import bit_length, shift_right, wire
from ..ops.pipeline import register
from ..ports import accumulators, words
from . import stages
from .beats import Beats, issue_layout
from .schedule import Pass, Pulse


class Normaliser(wiring.Component):
    """`normalised_z` is ready at the operand stage. τ and γ borrow lane 0 and are then held."""

    def __init__(self, config: Config, lanes: int) -> None:
        self._config = config
        super().__init__(
            {
                "issue": In(issue_layout(config, lanes)),
                "z": In(accumulators(config, lanes)),
                "used_bits": In(config.accumulator_format.width - 1),
                "gamma": In(config.gamma_format.width),
                "exponent": In(rules.word(config, "exponent")),
                "normalised_z": Out(words(config, lanes)),
                "normalised_tau": Out(signed(config.width)),
                "normalised_gamma": Out(signed(config.width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beats = Beats(m, self.issue)
        rule = rules.Normalisation(self._config)

        gamma_length = register(m, bit_length(m, self.gamma), "gamma_length")
        for_gamma = register(m, rule.shift_for_gamma(gamma_length, self.exponent), "for_gamma")
        for_z = register(m, rule.shift_for_statistics(m, self.used_bits), "for_z")
        # The shift is held, because zᵀm₁ may still be running when the next γ arrives.
        sizing = beats.of(Pass.Z, Pass.TAU)[stages.SHIFT_KNOWN - 1]
        shift = register(m, rule.shift(for_z, for_gamma), "shift", rule.shift_shape, sizing)
        gamma_shift = rule.gamma_shift(shift, self.exponent)
        gamma_shift = register(m, gamma_shift, "gamma_shift", rule.gamma_shift_shape)

        is_gamma = beats.of(Pulse.NORMALISE_GAMMA)
        for lane, output in enumerate(self.normalised_z):
            value, amount = self.z[lane], shift
            if lane == 0:
                borrowed = is_gamma[stages.NORMALISE]
                value = wire(m, Mux(borrowed, rule.aligned_gamma(self.gamma), value), "value")
                amount = wire(m, Mux(borrowed, gamma_shift, amount), "amount")
            shifted = shift_right(m, value, amount, self._config.width)
            m.d.comb += output.eq(register(m, shifted, "normalised"))

        lane0 = self.normalised_z[0]
        is_tau = beats.of(Pulse.NORMALISE_TAU)
        m.d.comb += [
            self.normalised_tau.eq(register(m, lane0, "tau", enable=is_tau[stages.OPERAND])),
            self.normalised_gamma.eq(register(m, lane0, "held", enable=is_gamma[stages.OPERAND])),
        ]
        return m
