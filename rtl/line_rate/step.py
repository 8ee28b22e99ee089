"""The solver's step: the largest α for which |r| > (α/2)·φ, by a binary search."""

from amaranth import Cat, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import above, exceeds, select, wire
from ..ops.pipeline import Delayed, register, tree_depth
from ..ops.pivot import rank
from ..ops.ram import add_ram
from .schedule import Schedule
from .snapshot import ENTRY, entry_layout

# A deeper store of the diagonal would go into a block RAM, whose output is too slow for the search.
_BANK = 64


class Step(wiring.Component):
    """Takes `pivot` when `take` is set, and keeps Φ's diagonal from the entries that pass.

    Attributes:
        change: ±α in LSBs of the solution, from `Schedule.step_known` clocks later.
        stop: with it, whether even the finest step is too large.
    """

    def __init__(self, schedule: Schedule, pivot: data.Layout) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "entry": In(entry_layout(schedule)),
                "take": In(1),
                "pivot": In(pivot),
                "change": Out(signed(schedule.config.width)),
                "stop": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, pivot = self._schedule.config, self.pivot
        steps = config.step_exponents
        diagonal = Delayed(m, self._read_diagonal(m), "diagonal")
        # 2|r| − 1 shifted right by a step is at least φ just when that step is small enough.
        odd = register(m, rank(pivot) - ~pivot.negative, "odd", enable=self.take)
        is_zero = Delayed(m, odd[-1], "is_zero")
        negative = Delayed(m, register(m, pivot.negative, "sign", enable=self.take), "negative")

        levels = self._schedule.step_known - 2
        rest, found = odd[steps[0] : -1], Cat()
        for level in range(levels):
            shift = 1 << (levels - 1 - level)
            width = len(diagonal[0]) + shift - 1
            shifted, unshifted = _limited(rest[shift:], width), _limited(rest, width)
            fits = wire(m, ~exceeds(diagonal[level], shifted), "fits")
            rest = register(m, Mux(fits, shifted, unshifted), "rest")
            found = register(m, Cat(fits, found), "found")

        def change_bit(bit: int) -> Value:
            """A negative power of two has all of the bits above it set."""
            reached = ~above(found, bit - steps[0]) | (bit >= steps[-1])
            passed = ~above(found, bit - steps[0] - 1) | (bit > steps[-1])
            return reached & (negative[levels] | ~passed)

        bits = Cat(change_bit(bit) for bit in range(config.width))
        too_large = is_zero[levels] | exceeds(diagonal[levels], rest)
        m.d.comb += [
            self.change.eq(register(m, bits, "step")),
            self.stop.eq(register(m, too_large, "too_large")),
        ]
        return m

    def _read_diagonal(self, m: Module) -> Value:
        entry, size = self.entry, self._schedule.size
        is_diagonal = entry.valid & (entry.row == entry.column) & ~above(entry.row, size - 1)
        banks, bits = [], tree_depth(min(size, _BANK))
        for first in range(0, size, _BANK):
            name = f"diagonals_{first}" if first else "diagonals"
            read, write = add_ram(m, name, ENTRY.width - 1, min(size - first, _BANK))
            is_here = (
                is_diagonal & (entry.row[bits:] == first // _BANK) if size > _BANK else is_diagonal
            )
            m.d.comb += [
                write.en.eq(is_here),
                write.addr.eq(entry.row),
                write.data.eq(entry.value),
                read.en.eq(self.take),
                read.addr.eq(self.pivot.tap),
            ]
            banks.append(read.data)
        if size <= _BANK:
            return banks[0]
        return select(register(m, self.pivot.tap[bits:], "bank", enable=self.take), banks)


def _limited(value: Value, width: int) -> Value:
    """The value if it fits `width` bits, and else one that does not: all that a search needs."""
    return value if len(value) <= width + 1 else Cat(value[:width], value[width:].any())
