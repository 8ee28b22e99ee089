"""The solver's step: the largest α for which |r| > (α/2)·φ."""

from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import above, exceeds, select, wire
from ..ops.pipeline import Delayed, register, strobe, tree_depth
from ..ops.pivot import rank
from ..ops.ram import add_ram
from .schedule import SNAPSHOT_SHIFT, Schedule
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
        diagonal = self._read_diagonal(m)
        # 2|r| − 1 shifted right by a step is at least φ just when that step is small enough.
        odd = register(m, rank(pivot) - ~pivot.negative, "odd", enable=self.take)
        negative = Delayed(m, register(m, pivot.negative, "sign", enable=self.take), "negative")
        at_once = self._schedule.tries_all_steps
        search = self._try_all if at_once else self._bisect
        fitting, too_large = search(m, odd[steps[0] : -1], diagonal, odd[-1])
        is_negative = negative[self._schedule.step_known - 1 - (not at_once)]

        def change_bit(bit: int) -> Value:
            """A negative power of two has all of the bits above it set."""
            is_or_passed, is_passed = (
                Const(1) if n <= 0 else fitting[n] if n < len(steps) else Const(0)
                for n in (bit - steps[0], bit - steps[0] + 1)
            )
            return ~is_passed & (is_negative | is_or_passed)

        change = Cat(change_bit(bit) for bit in range(config.width))
        m.d.comb += [
            self.change.eq(change if at_once else register(m, change, "step")),
            self.stop.eq(too_large if at_once else register(m, too_large, "too_large")),
        ]
        return m

    def _try_all(
        self, m: Module, size: Value, diagonal: Value, is_zero: Value
    ) -> tuple[list[Value], Value]:
        """Whether each step is small enough, and whether none is, a clock later."""
        fitting = [
            register(m, ~exceeds(diagonal, _limited(size[n:], len(diagonal))), "fits")
            for n in range(len(self._schedule.config.step_exponents))
        ]
        return fitting, register(m, is_zero, "is_zero") | ~fitting[0]

    def _bisect(
        self, m: Module, rest: Value, diagonal: Value, is_zero: Value
    ) -> tuple[list[Value], Value]:
        """The same, after a clock for each bit of the step's exponent."""
        diagonals, found = Delayed(m, diagonal, "diagonal"), Cat()
        levels = self._schedule.step_known - 2
        for level in range(levels):
            shift = 1 << (levels - 1 - level)
            width = len(diagonal) + shift - 1
            shifted, unshifted = _limited(rest[shift:], width), _limited(rest, width)
            fits = wire(m, ~exceeds(diagonals[level], shifted), "fits")
            rest = register(m, Mux(fits, shifted, unshifted), "rest")
            found = register(m, Cat(fits, found), "found")
        fitting = [above(found, n - 1) for n in range(len(self._schedule.config.step_exponents))]
        return fitting, Delayed(m, is_zero, "is_zero")[levels] | exceeds(diagonals[levels], rest)

    def _read_diagonal(self, m: Module) -> Value:
        entry, config = self.entry, self._schedule.config
        taps, tap = config.taps, self.pivot.tap[config.complex :]
        is_diagonal = entry.valid & (entry.row == entry.column) & ~above(entry.row, taps - 1)
        is_diagonal = strobe(m, is_diagonal, "is_diagonal")[SNAPSHOT_SHIFT]
        row = Delayed(m, entry.row, "row")[SNAPSHOT_SHIFT]
        banks, bits = [], tree_depth(min(taps, _BANK))
        for first in range(0, taps, _BANK):
            name = f"diagonals_{first}" if first else "diagonals"
            read, write = add_ram(m, name, ENTRY.width - 1, min(taps - first, _BANK))
            is_here = is_diagonal & (row[bits:] == first // _BANK) if taps > _BANK else is_diagonal
            m.d.comb += [
                write.en.eq(is_here),
                write.addr.eq(row),
                write.data.eq(entry.value[0]),
                read.en.eq(self.take),
                read.addr.eq(tap),
            ]
            banks.append(read.data)
        if taps <= _BANK:
            return banks[0]
        return select(register(m, tap[bits:], "bank", enable=self.take), banks)


def _limited(value: Value, width: int) -> Value:
    """The value if it fits `width` bits, and else one that does not: all that a search needs."""
    return value if len(value) <= width + 1 else Cat(value[:width], value[width:].any())
