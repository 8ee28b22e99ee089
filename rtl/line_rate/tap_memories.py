"""A long filter's delay line and weights in RAM, for one multiplier to walk through."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import above, index_shape
from ..ops.pipeline import Delayed, register
from ..ops.ram import add_ram
from .block_solver import word_layout


class TapMemories(wiring.Component):
    """`tap` and `weight` are those of tap i, 3 + i clocks after `valid` brings a sample.

    New weights go to the page that is not in use, and the pages change places at `publish`. What
    has not been written since the reset reads as 0.
    """

    def __init__(self, config: Config) -> None:
        self._config, number = config, config.width * config.parts
        super().__init__(
            {
                "valid": In(1),
                "entering": In(number),
                "word": In(word_layout(config)),
                "publish": In(1),
                "weight_addr": In(index_shape(config.taps)),
                **{name: Out(number) for name in ("weight_data", "tap", "weight")},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        age = Signal.like(self.weight_addr, name="age", reset_less=True)
        m.d.sync += age.eq(Mux(self.valid, 0, age + 1))

        page, has_weights, has_new = (Signal(name=name) for name in ("page", "known", "has_new"))
        with m.If(self.publish & has_new):
            m.d.sync += [page.eq(~page), has_weights.eq(1), has_new.eq(0)]
        with m.If(self.word.valid & (self.word.index == config.taps * config.parts - 1)):
            m.d.sync += has_new.eq(1)

        weight = self._weights(m, "filter_weights", age, page)
        is_known = Delayed(m, has_weights, "was_known")[1]
        shown = self._weights(m, "shown_weights", self.weight_addr, page)
        is_shown = register(m, has_weights & ~above(self.weight_addr, config.taps - 1), "is_shown")
        m.d.comb += [
            self.tap.eq(self._tap(m, age)),
            self.weight.eq(register(m, Mux(is_known, weight, 0), "filter_weight")),
            self.weight_data.eq(Mux(is_shown, shown, 0)),
        ]
        return m

    def _tap(self, m: Module, age: Value) -> Value:
        """The ring is longer than the line, since a sample may come as the oldest tap is read."""
        bits = self._config.taps.bit_length()
        newest, is_full = Signal(bits, name="newest", init=(1 << bits) - 1), Signal(name="is_full")
        with m.If(self.valid):
            m.d.sync += [newest.eq(newest + 1), is_full.eq(is_full | (newest == (1 << bits) - 2))]
        read, write = add_ram(m, "line", self.entering.shape(), 1 << bits)
        place = newest - age
        m.d.comb += [
            write.en.eq(self.valid),
            write.addr.eq(newest + 1),
            write.data.eq(self.entering),
            read.addr.eq(place),
        ]
        is_written = register(m, is_full | ~place[-1], "is_written")
        return register(m, Mux(is_written, read.data, 0), "filter_tap")

    def _weights(self, m: Module, name: str, tap: Value, page: Value) -> Value:
        config, word, parts = self._config, self.word, []
        for part in range(config.parts):
            read, write = add_ram(m, f"{name}_{part}", word.value.shape(), 2 << len(tap))
            is_here = word.valid & (word.index[0] == part) if config.complex else word.valid
            m.d.comb += [
                write.en.eq(is_here),
                write.addr.eq(Cat(word.index[config.complex :], ~page)),
                write.data.eq(word.value),
                read.addr.eq(Cat(tap, page)),
            ]
            parts.append(read.data)
        return Cat(parts)
