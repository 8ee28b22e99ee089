"""How the statistics' multipliers come by their operands."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Const, Module, Mux, Signal, Value

from ..ops.numbers import Number, as_number
from ..ops.pipeline import Delayed, gather, register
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
    m: Module, schedule: Schedule, newest: Value, target: Value, take: Delayed
) -> list[Operands]:
    """For one delay line. Each tap works a clock after the one before, so that no wire is long."""
    config = schedule.config
    x, y = Delayed(m, newest, "x"), Delayed(m, target, "y")

    def operands(left: Value, right: Value, tap: int) -> Operands:
        return Operands(as_number(config, left), as_number(config, right), tap + 1)

    for_phi, for_z, entering = [], [], Value.cast(newest)
    for tap in range(config.taps):
        # `older` keeps what `operand` held for the sample before, for the next tap to take.
        operand, older = (Signal(entering.shape(), name=name) for name in ("operand", "older"))
        with m.If(take[tap] if tap == 0 else 1):
            m.d.sync += operand.eq(entering)
        with m.If(take[tap]):
            m.d.sync += older.eq(operand)
        for_phi.append(operands(operand, x[tap + 1], tap))
        # A second register, unlike the first in having no reset, for the second multiplier.
        for_z.append(operands(register(m, entering, "twin"), y[tap + 1], tap))
        entering = older
    for_tau = operands(y[config.taps], y[config.taps], config.taps - 1)
    return [*for_phi, *for_z, for_tau][: len(schedule.statistics.products)]


def skewed_operands(m: Module, schedule: Schedule, row: Sequence[Value]) -> list[Operands]:
    """For a multiplier to each product of a row, the regressor and y, from a clock after `take`.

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
        counters = _walk(m, schedule, hand, take[0])
        sides = []
        for side, counter in enumerate(counters):
            used = sorted({products[place][side] for place in hand})
            choices = [(counter == index if used[1:] else Const(1), row[index]) for index in used]
            sides.append(as_number(config, gather(m, choices, len(row))))
        on_diagonal = (counters[0] == counters[1]) & (counters[1] != config.taps)
        dealt.append(Operands(sides[0], sides[1], stage, on_diagonal))
    return dealt


def _walk(m: Module, schedule: Schedule, hand: range, start: Value) -> tuple[Signal, Signal]:
    """The indices of a multiplier's products, one a clock from the clock after `start`."""
    taps, first = schedule.config.taps, schedule.statistics.products[hand.start]
    left, right = (Signal(range(taps + 1), name=name) for name in ("left", "right"))
    is_last_of_phi = right == schedule.statistics.phi_columns - 1
    with m.If(start):
        m.d.sync += [left.eq(first.left), right.eq(first.right)]
    with m.Elif((left == taps - 1) & (right != taps)):
        m.d.sync += left.eq(Mux(is_last_of_phi, 0, right + 1))
        m.d.sync += right.eq(Mux(is_last_of_phi, taps, right + 1))
    with m.Else():
        m.d.sync += left.eq(left + 1)
    return left, right
