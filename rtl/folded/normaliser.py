"""The folded core's shifter that fits z, τ and γ to multiplier operands."""

from amaranth import Cat, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import shift_right, wire
from ..ops.pipeline import register
from ..ports import accumulators, words
from .beats import Beats, Unit
from .jobs import Into, Pulse
from .schedule import Schedule


class Normaliser(Unit):
    """`normalised_z` is ready at the operand stage. τ and γ borrow slot 0 and are then held.

    `gamma` comes with `accept`. Slot 0 of `z` must be 0 while γ is shifted.
    """

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "z": In(accumulators(config, schedule.slots)),
                "used_bits": In(config.accumulator_format.width - 1),
                "accept": In(1),
                "gamma": In(config.gamma_format.width),
                "exponent": In(rules.word(config, "exponent")),
                "normalised_z": Out(words(config, schedule.slots)),
                "normalised_tau": Out(signed(config.width)),
                "normalised_gamma": Out(signed(config.width)),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        at, width, rule = self._at, self._config.width, rules.Normalisation(self._config)

        leading, length = self._size_gamma(m, rule.gamma_offset)
        for_gamma = register(m, length - self.exponent, "for_gamma")
        for_z = register(m, rule.shift_for_statistics(m, self.used_bits), "for_z")
        spare = wire(m, for_z - for_gamma, "spare")
        # The shift is held, because zᴴm₁ may still be running when the next γ arrives.
        sizing = beats.of(Into.Z, Into.TAU)[at.shift_known - 1]
        shift = register(m, Mux(spare[-1], for_gamma, for_z), "shift", rule.shift_shape, sizing)
        gamma_shift = register(m, Mux(spare[-1], 0, spare[:-1]), "gamma_shift")

        # γ is already shifted up to its leading bits, so it needs only the shifter's last, short
        # stages, and joins slot 0 there. A longer shift would leave none of its bits.
        short = (width - 2).bit_length()
        is_gamma = beats.of(Pulse.NORMALISE_GAMMA)
        survives = is_gamma[at.normalise - 1] & ~gamma_shift[short:].any()
        gamma = register(m, Mux(survives, leading, 0), "leading_gamma")
        for slot, output in enumerate(self.normalised_z):
            z, amount = self.z[slot], shift[:short]
            value = shift_right(m, z, shift[short:], width + (1 << short) - 1, 1 << short)
            if slot == 0:
                value = wire(m, value | gamma, "value")
                amount = wire(m, Mux(is_gamma[at.normalise], gamma_shift[:short], amount), "amount")
            # What is shifted fits, so the sign needs no shifting.
            shifted = shift_right(m, value, amount, width - 1)
            shifted = wire(m, shifted, "low_bits", unsigned(width - 1))
            m.d.comb += output.eq(register(m, Cat(shifted, z[-1]), "normalised"))

        first = self.normalised_z[0]
        is_tau = beats.of(Pulse.NORMALISE_TAU)
        m.d.comb += [
            self.normalised_tau.eq(register(m, first, "tau", enable=is_tau[at.operand])),
            self.normalised_gamma.eq(register(m, first, "held", enable=is_gamma[at.operand])),
        ]

    def _size_gamma(self, m: Module, offset: int) -> tuple[Value, Value]:
        """γ's leading bits and its bit length plus `offset`, found by shifting it a bit a clock."""
        gamma = Signal(len(self.gamma), name="current_gamma", reset_less=True)
        length = Signal(range(offset, offset + len(gamma) + 1), reset_less=True)
        with m.If(self.accept):
            m.d.sync += [gamma.eq(self.gamma), length.eq(offset + len(gamma))]
        with m.Elif(~gamma[-1] & (length != offset)):
            m.d.sync += [gamma.eq(gamma.shift_left(1)), length.eq(length - 1)]
        return gamma[1 - self._config.width :], length
