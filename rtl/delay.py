"""The bulk delay, which holds x or y back by a whole number of beats."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .ops.ram import add_ram

_MOST_IN_REGISTERS = 8
# An ECP5's block RAM is no deeper. More would put a multiplexer after its slow output.
_MOST_IN_ONE_RAM = 16_384


class BulkDelay(wiring.Component):
    """`leaving` is what entered `beats` steps ago, and 0 until then.

    It comes from a register and waits there for its step, so the delay adds no latency and can
    take a step in any clock.
    """

    def __init__(self, width: int, beats: int) -> None:
        self._beats = beats
        super().__init__({"step": In(1), "entering": In(width), "leaving": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._beats <= _MOST_IN_REGISTERS:
            self._shift_register(m)
        elif self._beats <= _MOST_IN_ONE_RAM:
            self._ring(m)
        else:
            self._chain(m)
        return m

    def _chain(self, m: Module) -> None:
        word = self.entering
        for n, start in enumerate(range(0, self._beats, _MOST_IN_ONE_RAM)):
            beats = min(self._beats - start, _MOST_IN_ONE_RAM)
            m.submodules[f"section{n}"] = section = BulkDelay(len(word), beats)
            m.d.comb += [section.step.eq(self.step), section.entering.eq(word)]
            word = section.leaving
        m.d.comb += self.leaving.eq(word)

    def _shift_register(self, m: Module) -> None:
        inner = [Signal.like(self.leaving, name=f"stage{n}") for n in range(1, self._beats)]
        with m.If(self.step):
            for stage, before in zip([*inner, self.leaving], [self.entering, *inner], strict=True):
                m.d.sync += stage.eq(before)

    def _ring(self, m: Module) -> None:
        """Each step reads the word that the next one overwrites.

        A block RAM's output is slow, so `leaving` is a further register, which is the last beat of
        the delay. It takes zeros until the ring is full, and so the RAM needs no clearing.
        """
        depth = self._beats - 1
        read, write = add_ram(m, "ring", self.entering.shape(), depth)
        oldest = Signal(range(depth), init=1)
        free = Signal(range(depth))
        is_full = Signal()
        with m.If(self.step):
            m.d.sync += [
                oldest.eq(Mux(oldest == depth - 1, 0, oldest + 1)),
                free.eq(oldest),
                is_full.eq(is_full | (oldest == 0)),
                self.leaving.eq(Mux(is_full, read.data, 0)),
            ]
        m.d.comb += [
            read.addr.eq(oldest),
            read.en.eq(self.step),
            write.addr.eq(free),
            write.data.eq(self.entering),
            write.en.eq(self.step),
        ]
