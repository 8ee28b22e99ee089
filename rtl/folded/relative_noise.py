"""The folded core's unequal noise: each tap's relative noise, and w weighed by it."""

from amaranth import Const, Module, signed
from amaranth.lib.wiring import In, Out

from ..ops import rules
from ..ops.arithmetic import index_shape, round_shift, select
from ..ops.pipeline import register
from ..ops.ram import add_ram
from ..ports import products, words
from .beats import Beats, Unit
from .jobs import Into
from .schedule import Schedule


class RelativeNoise(Unit):
    """`noise` is ready at the operand stage. `weighed` follows `read_beat` by one clock.

    The weighed w is written in each frame before it is read, so reset need not clear it.
    """

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        super().__init__(
            schedule,
            {
                "noise": Out(words(config, schedule.slots)),
                "products": In(products(config, schedule.slots)),
                "read_beat": In(index_shape(schedule.beats)),
                "weighed": Out(words(config, schedule.slots)),
            },
        )

    def _build(self, m: Module, beats: Beats) -> None:
        config, at, word = self._config, self._at, signed(self._config.width)
        assert config.share_codes
        for lane in range(self._lanes):
            codes = [Const(code, word) for code in config.share_codes[lane :: self._lanes]]
            noise = register(m, select(beats.beat[at.read], codes), "relative_noise")
            m.d.comb += self.noise[lane * config.parts].eq(noise)
        for slot, product in enumerate(self.products):
            rounded = round_shift(product, rules.fraction_bits(config, "share"))
            read, write = add_ram(m, f"weighed{slot}", word, self._schedule.beats)
            m.d.comb += [
                write.addr.eq(beats.beat[at.weighed_write]),
                write.data.eq(register(m, rounded, "rounded", word)),
                write.en.eq(beats.of(Into.WEIGHED_W)[at.weighed_write]),
                read.addr.eq(self.read_beat),
                self.weighed[slot].eq(read.data),
            ]
