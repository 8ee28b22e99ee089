"""The folded core's correction for a known input noise: c = η, at m₂'s scale."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import above, bit_length, floor_scale, shift_right, wire
from ..ops.pipeline import register
from .beats import Beats, Unit
from .jobs import Pulse
from .schedule import Schedule


class KnownNoise(Unit):
    """Lets η fill as Φ does. `input_noise` is the current sample's, or 0 if that is held."""

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "input_noise": In(rules.word(config, "input_noise")),
                "silent": In(1),
                "expired": In(1),
                "exponent": In(rules.word(config, "exponent")),
                "correction": Out(signed(config.width)),
                "saturated": Out(1),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        config, bits = self._config, self._config.width - 1
        noise = self._fill(m, beats)[config.forget_shift :]

        # c is the noise times 2^(s + scale). Starting from the value for the largest s, one shifter
        # to the right serves every s: the amount is s with its bits inverted.
        scale = config.share_exponent + config.width - 2 - len(noise) - config.complex
        largest = floor_scale(Cat(noise, 0).as_signed(), scale + (1 << len(self.exponent)) - 1)
        scaled = register(m, shift_right(m, largest, ~self.exponent, bits), "scaled", bits)
        length = register(m, bit_length(m, noise), "length")
        clipped = register(m, length.any() & above(length + self.exponent, bits - scale), "clipped")
        with m.If(beats.of(Pulse.SCALE_NOISE)[0]):
            m.d.sync += self.correction.eq(Mux(clipped, (1 << bits) - 1, scaled))
            m.d.sync += self.saturated.eq(clipped)

    def _fill(self, m: Module, beats: Beats) -> Value:
        """Returns η's sum.

        Where the sum has a faded copy, the two share the adder by changing places: each step moves
        `filled` to `source`, and the old `source` through the adder to `filled`. Outside silence
        there is no copy to keep, so `source` simply follows `filled`.
        """
        config, shape = self._config, rules.word(self._config, "filled_noise")
        filled = source = Signal(shape, name="filled")
        given, step = self.input_noise, beats.of(Pulse.FILL_NOISE)[0]
        if config.restores_noise:
            source, fade = Signal(shape, name="source", reset_less=True), beats.of(Pulse.FADE_NOISE)
            given = Mux(fade[0], 0, given)
            # When the wait expires the second step is left out, so the copy becomes the sum.
            step = wire(m, (fade[1] & self.silent) | (step & ~self.expired), "step")
            with m.If(step | ~self.silent):
                m.d.sync += source.eq(filled)
        change = register(m, given - source[config.forget_shift :], "change")
        with m.If(step):
            m.d.sync += filled.eq(source + change)
        return filled
