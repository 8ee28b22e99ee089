"""How the statistics' multipliers come by their operands."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from amaranth import Const, Module, Mux, Signal, Value

from ..ops.arithmetic import above, any_of, wire
from ..ops.numbers import Number, as_number
from ..ops.pipeline import Delayed, gather, gather_clocks, register, tree_depth
from ..ops.ram import add_ram
from .schedule import Schedule


class Operands(NamedTuple):
    """One multiplier's. Those of its first slot come `stage` clocks after the row is taken.

    `on_diagonal` says, from a clock after the row is taken, whether each slot is of Φ's diagonal.
    """

    left: Number
    right: Number
    stage: int
    on_diagonal: Value = Const(0)


def systolic_operands(
    m: Module, schedule: Schedule, newest: Value, targets: Sequence[Value], take: Delayed
) -> list[Operands]:
    """For one delay line. Each tap works a clock after the one before, so that no wire is long."""
    config = schedule.config
    x, ys = Delayed(m, newest, "x"), [Delayed(m, target, "y") for target in targets]

    def operands(left: Value, right: Value, tap: int) -> Operands:
        return Operands(as_number(config, left), as_number(config, right), tap + 1)

    dealt, twins, entering = [], [], Value.cast(newest)
    for tap in range(config.taps):
        # `older` keeps what `operand` held for the sample before, for the next tap to take.
        operand, older = (Signal(entering.shape(), name=name) for name in ("operand", "older"))
        with m.If(take[tap] if tap == 0 else 1):
            m.d.sync += operand.eq(entering)
        with m.If(take[tap]):
            m.d.sync += older.eq(operand)
        dealt.append(operands(operand, x[tap + 1], tap))
        # A second register, unlike the first in having no reset, for the multipliers of z.
        twins.append(register(m, entering, "twin"))
        entering = older
    for y in ys:
        dealt += [operands(twin, y[tap + 1], tap) for tap, twin in enumerate(twins)]
        dealt += [operands(y[config.taps], y[config.taps], config.taps - 1)] * schedule.has_z_row
    return dealt


def skewed_operands(m: Module, schedule: Schedule, row: Sequence[Value]) -> list[Operands]:
    """For a multiplier to each product of a row, which is there from a clock after `take`.

    Two that share an operand never work in the same clock, so each has registers of its own.
    """
    delayed, skewed = [Delayed(m, value, "row") for value in row], []
    for product in schedule.statistics.products:
        skew = sum(product) % len(row)
        left, right = (as_number(schedule.config, delayed[index][skew]) for index in product)
        skewed.append(Operands(left, right, 1 + skew))
    return skewed


def dealt_operands(
    m: Module, schedule: Schedule, row: Sequence[Value], take: Delayed
) -> list[Operands]:
    """For shared multipliers, from a row that stands still from a clock after `take`."""
    config, products = schedule.config, schedule.statistics.products
    clocks, dealt = gather_clocks(len(row)), []

    def gathered(flag: Callable[[int], Value], used: set[int], is_all: bool = True) -> Value:
        """Of the values that are `used`. If those are not all that the hand has, else 0."""
        if is_all and len(used) == 1:
            return Delayed(m, row[min(used)], "only")[clocks]
        return gather(m, [(flag(index), row[index]) for index in sorted(used)], len(row))

    for hand in schedule.statistics_deal.hands:
        walk = _Walk(m, schedule, hand, take[0])
        left = gathered(walk.has_left, {products[place].left for place in hand})
        rights, stage = {products[place].right for place in hand}, 1 + clocks
        if schedule.reuses_operands and hand.start == 0:
            # A column's right operand was the first left one of the column, or of the z, before.
            opens = Delayed(m, walk.is_last, "opens")
            coming = register(m, left, "coming", enable=opens[clocks + 1])
            held = register(m, coming, "held", enable=opens[clocks])
            is_lower = ~walk.is_z & ~walk.leads
            choices = [
                (Delayed(m, walk.leads, "is_square")[clocks], left),
                (Delayed(m, is_lower, "is_lower")[clocks], held),
            ]
            if ys := {index for index in rights if index >= config.taps}:
                choices.append((Const(1), gathered(walk.has_right, ys, is_all=False)))
            right, stage = gather(m, choices, len(choices)), schedule.row_operands
            left = Delayed(m, left, "left")[stage - 1 - clocks]
        else:
            right = gathered(walk.has_right, rights)
        numbers = as_number(config, left), as_number(config, right)
        dealt.append(Operands(*numbers, stage, walk.on_diagonal))
    return dealt


def stored_operands(
    m: Module, schedule: Schedule, newest: Value, targets: Sequence[Value], take: Delayed
) -> list[Operands]:
    """For shared multipliers and one delay line, of which each has a copy in a RAM."""
    config, dealt = schedule.config, []
    # The ring has room for the next sample, which may come as the oldest is read.
    bits = tree_depth(config.taps + 1)
    free, head = Signal(bits, name="free"), Signal(bits, name="head")
    has_wrapped = Signal()
    with m.If(take[0]):
        m.d.sync += [free.eq(free + 1), head.eq(free), has_wrapped.eq(has_wrapped | head.all())]
    x, *ys = (register(m, value, "held", enable=take[0]) for value in (newest, *targets))

    for hand in schedule.statistics_deal.hands:
        walk = _Walk(m, schedule, hand, take[0])
        read, write = add_ram(m, f"line_{hand.start}", x.shape(), 1 << bits)
        place = wire(m, head - walk.left, "place")
        m.d.comb += [
            write.en.eq(take[0]),
            write.addr.eq(free),
            write.data.eq(newest),
            read.addr.eq(place),
        ]
        used = sorted({schedule.statistics.products[each].right for each in hand})
        sides = [Mux(walk.has_right(i), ys[i - config.taps] if i else x, 0) for i in used]
        other = Delayed(m, any_of(sides), "other")
        # The RAM outlives a reset, so what has not been written since then reads as 0.
        is_tau = Delayed(m, above(walk.left, config.taps - 1) & schedule.has_z_row, "is_tau")
        is_tap = Delayed(m, (has_wrapped | ~place[-1]) & ~is_tau[0], "is_tap")
        tap = Mux(is_tap[2], register(m, read.data, "fetched"), Mux(is_tau[2], other[2], 0))
        numbers = as_number(config, register(m, tap, "tap")), as_number(config, other[3])
        dealt.append(Operands(*numbers, schedule.row_operands, walk.on_diagonal))
    return dealt


class _Walk:
    """The indices of a multiplier's products, one a clock from the clock after `start`.

    Attributes:
        left, right: as in `Product`, but that `left` is L for each τ.
        leads, is_z, is_last: the product is among the list's first L; is of z or τ; ends its run.
    """

    def __init__(self, m: Module, schedule: Schedule, hand: range, start: Value) -> None:
        config, first = schedule.config, schedule.statistics.products[hand.start]
        self._config, taps, last_y = config, config.taps, schedule.row_values - 1
        self.left = left = Signal(range(taps + 1), name="left", reset_less=True)
        self.right = right = Signal(range(last_y + 1), name="right", reset_less=True)
        self.leads = leads = Signal(name="leads", reset_less=True)
        self.is_z = above(right, taps - 1)
        has_tau = self.is_z & schedule.has_z_row
        self.is_last = Mux(has_tau, above(left, taps - 1), above(left, taps - 2))
        self.on_diagonal = leads & (left == 0) if config.shifts_phi else leads
        with m.If(start):
            m.d.sync += [left.eq(min(first.left, taps)), right.eq(first.right)]
            m.d.sync += leads.eq(hand.start < taps)
        with m.Elif(~self.is_last):
            m.d.sync += left.eq(left + 1)
            if not config.shifts_phi:
                m.d.sync += right.eq(right + leads)
        with m.Elif(leads):
            m.d.sync += [left.eq(0), right.eq(taps), leads.eq(0)]
        if not config.shifts_phi:
            with m.Elif(above(right, last_y - 1)):
                m.d.sync += [left.eq(1), right.eq(0)]
        with m.Else():
            m.d.sync += left.eq(0 if config.shifts_phi else Mux(self.is_z, 0, right + 2))
            m.d.sync += right.eq(right + 1)

    def has_left(self, index: int) -> Value:
        if index < self._config.taps or self._config.outputs == 1:
            return self.left == index
        return (self.left == self._config.taps) & self.has_right(index)

    def has_right(self, index: int) -> Value:
        return self.right == index
