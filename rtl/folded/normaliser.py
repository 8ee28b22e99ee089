"""The folded core's shifter that fits z, τ and γ to multiplier operands."""

from amaranth import Module, Mux, signed
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import bit_length, shift_right, wire
from ..ops.pipeline import register
from ..ports import accumulators, words
from .beats import Beats, Unit
from .passes import Into, Pulse
from .schedule import Schedule


class Normaliser(Unit):
    """`normalised_z` is ready at the operand stage. τ and γ borrow slot 0 and are then held."""

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "z": In(accumulators(config, schedule.slots)),
                "used_bits": In(config.accumulator_format.width - 1),
                "gamma": In(config.gamma_format.width),
                "exponent": In(rules.word(config, "exponent")),
                "normalised_z": Out(words(config, schedule.slots)),
                "normalised_tau": Out(signed(config.width)),
                "normalised_gamma": Out(signed(config.width)),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        at, rule = self._at, rules.Normalisation(self._config)

        gamma_length = register(m, bit_length(m, self.gamma), "gamma_length")
        for_gamma = register(m, rule.shift_for_gamma(gamma_length, self.exponent), "for_gamma")
        for_z = register(m, rule.shift_for_statistics(m, self.used_bits), "for_z")
        # The shift is held, because zᴴm₁ may still be running when the next γ arrives.
        sizing = beats.of(Into.Z, Into.TAU)[at.shift_known - 1]
        shift = register(m, rule.shift(for_z, for_gamma), "shift", rule.shift_shape, sizing)
        gamma_shift = rule.gamma_shift(shift, self.exponent)
        gamma_shift = register(m, gamma_shift, "gamma_shift", rule.gamma_shift_shape)

        is_gamma = beats.of(Pulse.NORMALISE_GAMMA)
        for slot, output in enumerate(self.normalised_z):
            value, amount = self.z[slot], shift
            if slot == 0:
                borrowed = is_gamma[at.normalise]
                value = wire(m, Mux(borrowed, rule.aligned_gamma(self.gamma), value), "value")
                amount = wire(m, Mux(borrowed, gamma_shift, amount), "amount")
            shifted = shift_right(m, value, amount, self._config.width)
            m.d.comb += output.eq(register(m, shifted, "normalised"))

        first = self.normalised_z[0]
        is_tau = beats.of(Pulse.NORMALISE_TAU)
        m.d.comb += [
            self.normalised_tau.eq(register(m, first, "tau", enable=is_tau[at.operand])),
            self.normalised_gamma.eq(register(m, first, "held", enable=is_gamma[at.operand])),
        ]
