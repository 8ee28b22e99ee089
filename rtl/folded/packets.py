"""Packets in the folded core: a reset after each, through which its weights stay readable."""

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..loader import Presetting
from ..ops.ram import add_ram
from ..ports import preset_layout

PAGES = data.StructLayout({"read": 1, "write": 1})


def page_ports(config: Config) -> dict[str, wiring.Member]:
    """The port of a unit that holds m₁ or w."""
    return {"pages": In(PAGES)} if config.packets else {}


def paged(
    pages: data.View | None, depth: int, read: Value, write: Value
) -> tuple[int, Value, Value]:
    """A RAM's depth and its two addresses, once it has any pages."""
    if pages is None:
        return depth, read, write
    return 2 * depth, Cat(pages.read, read), Cat(pages.write, write)


class Packets(wiring.Component):
    """Closes the core after a packet's last sample, and restarts it once that result is taken.

    The restart clears the other page of m₁ and of w, so the packet's weights can still be read.

    Attributes:
        accept, last: a sample is accepted, and it ends its packet.
        finished: the result of such a sample is taken.
        ready: the restarted units are ready.
        restart: resets them, for one clock.
        is_open: a sample may be accepted.
        is_between: from the restart until the next packet's first sample.
        loaded, preset: with start weights, the loader's words, and those that the solver gets.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        ports = {name: In(1) for name in ("accept", "last", "finished", "ready")}
        ports |= {"restart": Out(1), "is_open": Out(1, init=1), "is_between": Out(1)}
        if config.start_weights is not None:
            ports |= {"loaded": In(preset_layout(config)), "preset": Out(preset_layout(config))}
        super().__init__(ports | {"pages": Out(PAGES)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pages = self.pages
        reopens = self.restart if self._config.start_weights is None else self._preset_again(m)
        m.d.sync += [
            self.restart.eq(self.finished),
            self.is_open.eq(reopens | self.is_open & ~(self.accept & self.last)),
            pages.write.eq(pages.write ^ self.restart),
            pages.read.eq(Mux(self.accept, pages.write, pages.read)),
        ]
        m.d.comb += self.is_between.eq(pages.read ^ pages.write)
        return m

    def _preset_again(self, m: Module) -> Value:
        """Returns the strobe that says that the weights are in place.

        The loader's own RAM will not do: it may already hold part of a later load.
        """
        config, loaded = self._config, self.loaded
        presetting = Presetting(m, config, self.restart, self.ready, after_reset=False)
        read, write = add_ram(m, "first_weights", signed(config.width), config.taps * config.parts)
        again = presetting.preset(read.data)
        m.d.comb += [
            write.addr.eq(loaded.index),
            write.data.eq(loaded.value),
            write.en.eq(loaded.valid),
            read.addr.eq(presetting.words[0]),
            self.preset.eq(Mux(loaded.valid, loaded, again)),
        ]
        return presetting.settled
