"""Giving a circuit its first weights: the built-in ones after a reset, or a user's on request."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..model import Config
from .ops.arithmetic import above, index_shape, select, wire
from .ops.pipeline import Delayed, register, strobe
from .ops.ram import add_ram
from .ports import PRESET_CLOCKS, load_members, preset_layout

# From a word's address to the `preset` port: the RAM's own register, and one after it.
_FETCH_CLOCKS = 2


def preset_cycles(config: Config) -> int:
    """The clocks from the circuit's being ready to the core's, when it has start weights."""
    return 1 + _FETCH_CLOCKS + config.taps * config.parts + PRESET_CLOCKS


class Presetting:
    """Counts through the words of the weights, as soon as a restarted circuit is `ready`.

    Attributes:
        words, fetched: the word's index at each stage of its fetch, and whether there is one.
        settled: a strobe, after which the circuit may be offered a sample.
    """

    def __init__(
        self, m: Module, config: Config, restart: Value, ready: Value, *, after_reset: bool
    ) -> None:
        self._m, self._layout = m, preset_layout(config)
        count = config.taps * config.parts
        word = Signal(index_shape(count))
        fetching = Signal()
        waiting = Signal(init=after_reset)
        is_last = wire(m, fetching & (word == count - 1), "is_last")
        m.d.sync += [
            waiting.eq(restart | waiting & ~ready),
            fetching.eq(waiting & ready | fetching & ~is_last),
            word.eq(Mux(fetching & ~is_last, word + 1, 0)),
        ]
        self.words, self.fetched = Delayed(m, word, "word"), strobe(m, fetching, "fetched")
        self.settled = strobe(m, is_last, "was_last")[_FETCH_CLOCKS + PRESET_CLOCKS]

    def preset(self, value: Value) -> data.View:
        """What the circuit is given, from the value of `words[1]`."""
        value = register(self._m, value, "preset_value")
        fields = self.fetched[_FETCH_CLOCKS], self.words[_FETCH_CLOCKS], value
        return self._layout(Cat(fields))


class Loader(wiring.Component):
    """Holds the staged weights, and restarts the circuit from them. `DcdRtls` describes the ports.

    After a reset the built-in weights go to the circuit and to the staging RAM alike, so that no
    load ever meets a word that was not written.

    Attributes:
        drained: every accepted sample's result has been taken.
        ready: the circuit's own.
        restart: resets the circuit and the bulk delay, for one clock.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        circuit = {"drained": In(1), "ready": In(1), "restart": Out(1)}
        super().__init__(load_members(config) | circuit | {"preset": Out(preset_layout(config))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        presetting = Presetting(m, config, self.restart, self.ready, after_reset=True)
        words, settled = presetting.words, presetting.settled
        is_built_in = Signal(init=1)
        draining = Signal()
        asked = wire(m, self.load & ~self.loading, "asked")
        m.d.sync += [
            self.loading.eq(asked | self.loading & ~settled),
            draining.eq(asked | draining & ~self.drained),
            self.restart.eq(draining & self.drained),
            is_built_in.eq(is_built_in & ~settled),
        ]

        weight = self._fetch(m, words, presetting.fetched[1], is_built_in)
        parts = data.View(data.ArrayLayout(signed(config.width), config.parts), weight)
        m.d.comb += self.preset.eq(presetting.preset(select(words[1], list(parts))))
        return m

    def _fetch(self, m: Module, words: Delayed, valid: Value, is_built_in: Value) -> Value:
        """The weight that holds `words[1]`."""
        config, staged = self._config, Value.cast(self.load_data).as_unsigned()
        tap, tap_before = (words[clocks][config.parts - 1 :] for clocks in (0, 1))
        built_in = register(m, _built_in_weight(config, tap), "built_in")
        read, write = add_ram(m, "staging", staged.shape(), config.taps)
        is_taken = self.load_write & ~self.loading & ~above(self.load_addr, config.taps - 1)
        m.d.comb += [
            read.addr.eq(tap),
            write.addr.eq(Mux(is_built_in, tap_before, self.load_addr)),
            write.data.eq(Mux(is_built_in, built_in, staged)),
            write.en.eq(Mux(is_built_in, valid, is_taken)),
        ]
        return wire(m, Mux(is_built_in, built_in, read.data), "weight")


def _built_in_weight(config: Config, tap: Value) -> Value:
    codes, parts = config.start_codes, config.parts
    assert codes is not None
    weights = [codes[start : start + parts] for start in range(0, len(codes), parts)]
    if len(set(weights)) == 1:
        weights = weights[:1]
    return select(tap, [Cat(Const(code, config.width) for code in weight) for weight in weights])
