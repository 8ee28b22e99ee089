"""How the statistics' multipliers come by their operands."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Const, Module, Mux, Signal, Value

from ..ops.arithmetic import above, any_of, wire
from ..ops.numbers import Number, as_number
from ..ops.pipeline import Delayed, gather, register, tree_depth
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
    config, products, stage = schedule.config, schedule.statistics.products, schedule.row_operands
    dealt = []
    for hand in schedule.statistics_deal.hands:
        left, right = _walk(m, schedule, hand, take[0])
        sides = []
        for side, counter in enumerate((left, right)):
            used = sorted({products[place][side] for place in hand})
            flags = [counter == index for index in used]
            if side == 0 and config.outputs > 1:
                is_tau = left == config.taps
                flags = [is_tau & (right == i) if i >= config.taps else left == i for i in used]
            choices = zip(flags if used[1:] else [Const(1)], used, strict=True)
            chosen = gather(m, [(flag, row[index]) for flag, index in choices], len(row))
            sides.append(as_number(config, chosen))
        dealt.append(Operands(sides[0], sides[1], stage, _on_diagonal(schedule, left, right)))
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
        left, right = _walk(m, schedule, hand, take[0])
        read, write = add_ram(m, f"line_{hand.start}", x.shape(), 1 << bits)
        place = wire(m, head - left, "place")
        m.d.comb += [
            write.en.eq(take[0]),
            write.addr.eq(free),
            write.data.eq(newest),
            read.addr.eq(place),
        ]
        used = sorted({schedule.statistics.products[each].right for each in hand})
        sides = [Mux(right == i, ys[i - config.taps] if i else x, 0) for i in used]
        other = Delayed(m, any_of(sides), "other")
        # The RAM outlives a reset, so what has not been written since then reads as 0.
        is_tap = Delayed(m, (has_wrapped | ~place[-1]) & (left != config.taps), "is_tap")
        is_tau = Delayed(m, (left == config.taps) & schedule.has_z_row, "is_tau")
        tap = Mux(is_tap[2], register(m, read.data, "fetched"), Mux(is_tau[2], other[2], 0))
        numbers = as_number(config, register(m, tap, "tap")), as_number(config, other[3])
        dealt.append(Operands(*numbers, schedule.row_operands, _on_diagonal(schedule, left, right)))
    return dealt


def _on_diagonal(schedule: Schedule, left: Value, right: Value) -> Value:
    return (left == right) & ~above(right, schedule.config.taps - 1)


def _walk(m: Module, schedule: Schedule, hand: range, start: Value) -> tuple[Signal, Signal]:
    """The indices of a multiplier's products, one a clock from the clock after `start`.

    For each τ, `left` is L.
    """
    config, first = schedule.config, schedule.statistics.products[hand.start]
    taps, last_y = config.taps, schedule.row_values - 1
    left = Signal(range(taps + 1), name="left", reset_less=True)
    right = Signal(range(last_y + 1), name="right", reset_less=True)
    is_z = above(right, taps - 1)
    leads = Signal(name="in_first_run", reset_less=True)
    is_last = left == Mux(is_z & schedule.has_z_row, taps, taps - 1)
    with m.If(start):
        m.d.sync += [left.eq(min(first.left, taps)), right.eq(first.right)]
        m.d.sync += leads.eq(hand.start < taps)
    with m.Elif(~is_last):
        m.d.sync += left.eq(left + 1)
        if not config.shifts_phi:
            m.d.sync += right.eq(right + leads)
    with m.Elif(leads):
        m.d.sync += [left.eq(0), right.eq(taps), leads.eq(0)]
    with m.Elif(above(right, last_y - 1)):
        m.d.sync += [left.eq(1), right.eq(0)]
    with m.Else():
        m.d.sync += [left.eq(Mux(is_z, 0, right + 2)), right.eq(right + 1)]
    return left, right
