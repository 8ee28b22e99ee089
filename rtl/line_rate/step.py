"""The solver's step: the largest α for which |r| > (α/2)·φ."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import above, exceeds, select, wire
from ..ops.pipeline import Delayed, register, strobe, tree_depth
from ..ops.pivot import rank
from ..ops.ram import add_ram
from .schedule import Schedule
from .snapshot import ENTRY_LEAD, entry_layout

# A deeper store of the diagonal would go into a block RAM, whose output is too slow for the search.
_BANK = 64


class Step(wiring.Component):
    """Takes `pivot` when `take` is set, and keeps Φ's diagonal from the entries that pass.

    Attributes:
        change: ±α in LSBs of the solution, from `Schedule.step_known` clocks later. It is 0 unless
            it was `wanted` a clock before.
        stop: with it, whether even the finest step is too large.
    """

    def __init__(self, schedule: Schedule, pivot: data.Layout) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "entry": In(entry_layout(schedule)),
                "take": In(1),
                "wanted": In(1),
                "pivot": In(pivot),
                "change": Out(signed(schedule.config.width)),
                "stop": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule, steps = self._schedule, self._schedule.config.step_exponents
        # A step 2^e is small enough if this, shifted right by e + 1, exceeds φ or loses a bit.
        size = register(m, Cat(self.pivot.negative, rank(self.pivot)), "size", enable=self.take)
        search = self._try_all if schedule.tries_all_steps else self._bisect
        fitting, clocks = search(m, size, self._read_diagonal(m))
        negative = Delayed(m, size[0], "negative")[clocks]

        def change_bit(bit: int) -> Value:
            """A negative power of two has all of the bits above it set."""
            reaches, passes = (
                Const(1) if n <= 0 else fitting[n] if n < len(steps) else Const(0)
                for n in (bit - steps[0], bit - steps[0] + 1)
            )
            return ~passes & (negative | reaches)

        spare = schedule.step_known - 1 - clocks
        is_wanted = Delayed(m, self.wanted, "wanted")[1 - spare]
        change = Mux(is_wanted, Cat(change_bit(bit) for bit in range(len(self.change))), 0)
        m.d.comb += [
            self.change.eq(Delayed(m, change, "change")[spare]),
            self.stop.eq(Delayed(m, ~fitting[0], "stop")[spare]),
        ]
        return m

    def _try_all(self, m: Module, size: Value, diagonal: Value) -> tuple[list[Value], int]:
        """Whether each step is small enough, and the clocks that it takes to know."""
        steps = self._schedule.config.step_exponents
        return [register(m, _fits(_shifted(size, e), diagonal), "fits") for e in steps], 1

    def _bisect(self, m: Module, size: Value, diagonal: Value) -> tuple[list[Value], int]:
        """The same, from how many steps are small enough, which is found a bit a clock."""
        steps, diagonals = self._schedule.config.step_exponents, Delayed(m, diagonal, "diagonal")
        levels, count = len(steps).bit_length(), Cat()
        rest = _shifted(size, steps[0])
        for level in range(levels):
            half = 1 << (levels - 1 - level)
            fits = wire(m, _fits(_shifted(rest, half - 1), diagonals[level]), "fits")
            count = register(m, Cat(fits, count), "count")
            if half > 1:
                width = len(diagonal) + half - 1
                halves = _limited(_shifted(rest, half), width), _limited(rest, width)
                rest = register(m, Mux(fits, *halves), "rest")
        return [above(count, n) for n in range(len(steps))], levels

    def _read_diagonal(self, m: Module) -> Value:
        entry, config = self.entry, self._schedule.config
        taps, tap = config.taps, self.pivot.tap[config.complex :]
        is_diagonal = entry.valid & (entry.row == entry.column) & ~above(entry.row, taps - 1)
        is_diagonal = strobe(m, is_diagonal, "is_diagonal")[ENTRY_LEAD]
        row = Delayed(m, entry.row, "row")[ENTRY_LEAD]
        banks, bits = [], tree_depth(min(taps, _BANK))
        # Unless it is loaded, the diagonal is odd.
        ones = int(not self._schedule.is_loaded)
        stored = entry.value[0][ones:-1]
        for first in range(0, taps, _BANK):
            name = f"diagonals_{first}" if first else "diagonals"
            read, write = add_ram(m, name, len(stored), min(taps - first, _BANK))
            is_here = is_diagonal & (row[bits:] == first // _BANK) if taps > _BANK else is_diagonal
            m.d.comb += [
                write.en.eq(is_here),
                write.addr.eq(row),
                write.data.eq(stored),
                read.en.eq(self.take),
                read.addr.eq(tap),
            ]
            banks.append(Cat([Const(1)] * ones, read.data))
        if taps <= _BANK:
            return banks[0]
        return select(register(m, tap[bits:], "bank", enable=self.take), banks)


def _shifted(size: Value, bits: int) -> Value:
    """The lowest bit stays, and says whether any other that was dropped was set."""
    return Cat(size[: bits + 1].any(), size[bits + 1 :])


def _fits(size: Value, diagonal: Value) -> Value:
    return exceeds(_limited(size, len(diagonal) + 1), Cat(0, diagonal))


def _limited(value: Value, width: int) -> Value:
    """The value if it fits `width` bits, and else one that does not: all that a search needs."""
    return value if len(value) <= width + 1 else Cat(value[:width], value[width:].any())
