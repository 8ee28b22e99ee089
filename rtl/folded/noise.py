"""The folded core's correction for a known input noise: c = η, at m₂'s scale."""

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import above, bit_length, floor_scale, shift_right
from ..ops.pipeline import register
from .beats import Beats, Unit
from .passes import Pulse
from .schedule import Schedule


class KnownNoise(Unit):
    """Lets η fill as Φ does. `input_noise` is the front's, and 0 for one that is held."""

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "input_noise": In(rules.word(config, "input_noise")),
                "exponent": In(rules.word(config, "exponent")),
                "correction": Out(signed(config.width)),
                "saturated": Out(1),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        config, bits = self._config, self._config.width - 1
        filled = Signal(rules.word(config, "filled_noise"))
        noise = filled[config.forget_shift :]
        change = register(m, self.input_noise - noise, "change")
        with m.If(beats.of(Pulse.FILL_NOISE)[0]):
            m.d.sync += filled.eq(filled + change)

        # c is the noise times 2^(s + scale): its largest value, shifted right by the inverse of s.
        scale = config.share_exponent + config.width - 2 - len(noise) - config.complex
        largest = floor_scale(Cat(noise, 0).as_signed(), scale + (1 << len(self.exponent)) - 1)
        scaled = register(m, shift_right(m, largest, ~self.exponent, bits), "scaled", bits)
        length = register(m, bit_length(m, noise), "length")
        clipped = register(m, length.any() & above(length + self.exponent, bits - scale), "clipped")
        with m.If(beats.of(Pulse.SCALE_NOISE)[0]):
            m.d.sync += self.correction.eq(Mux(clipped, (1 << bits) - 1, scaled))
            m.d.sync += self.saturated.eq(clipped)
