"""The folded core's multipliers, their operand multiplexers, and the sum of their products."""

from collections.abc import Iterable

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import any_of, choose_in_pair, select, wire
from ..ops.numbers import multiply
from ..ops.pipeline import pipelined_tree, register
from ..ports import products, words
from .beats import Beats, Unit, flag_of
from .jobs import SCALARS, Into, Operand, Pass
from .schedule import Schedule


def totals(config: Config) -> data.ArrayLayout:
    """The parts of any sum: L products, and a start of up to 1."""
    start = 1 << (config.width - 1 + max(config.weight_format.fraction_bits, config.width - 2))
    largest = start + (config.taps * config.parts << (2 * config.width - 2))
    return data.ArrayLayout(signed(largest.bit_length() + 1), config.parts)


class Multipliers(Unit):
    """One multiplier a lane. `total` is a pass's sum of products, plus a start that saves an adder:

    FIT1 and FIT2 start at ±1/2 LSB, so that cutting `total` gives xᵀm₁ rounded and cutting
    `~total` gives −xᵀm₂ rounded. DENOMINATOR starts at γ. NUMERATOR starts at ~τ, so that `~total`
    is τ − zᴴm₁.
    """

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        operands = {
            flag_of(operand): words(config, config.parts if operand in SCALARS else schedule.slots)
            for task in schedule.table.values()
            for operand in task.factors
        }
        super().__init__(
            schedule,
            {
                "operands": In(data.StructLayout(operands)),
                "tau": In(signed(config.width)),
                "gamma": In(signed(config.width)),
                "products": Out(products(config, schedule.slots)),
                "total": Out(totals(config)),
            },
        )

    def operand(self, operand: Operand) -> data.View:
        return self.operands[flag_of(operand)]

    def _build(self, m: Module, beats: Beats) -> None:
        parts, table = self._config.parts, self._schedule.table
        plain = [job for job in Pass if job in table and not table[job].conjugate]
        conjugate = ~beats.of(*plain)[self._at.operand + 1] if parts > 1 else False
        sides = [self._factors(m, beats, side) for side in (0, 1)]
        for start in range(0, self._schedule.slots, parts):
            left, right = (tuple(side[start : start + parts]) for side in sides)
            for slot, product in enumerate(multiply(m, left, right, conjugate), start):
                m.d.comb += self.products[slot].eq(product)
        for part, total in enumerate(self.total):
            m.d.comb += total.eq(self._sum(m, beats, part))

    def _factors(self, m: Module, beats: Beats, side: int) -> list[Value]:
        """Each slot chooses its operand in a chain of `choose_in_pair` links.

        The scalars are at the head of the chain, so that all lanes can use the same first links.
        """
        users: dict[Operand, list[Pass]] = {}
        for job, task in self._schedule.table.items():
            if isinstance(job, Pass):
                users.setdefault(task.factors[side], []).append(job)
        scalars = [operand for operand in users if operand in SCALARS]
        vectors = [operand for operand in users if operand not in SCALARS]
        # Pairs are counted from the end, so that an odd one out is at the head.
        order = [*scalars, *vectors]
        head, *links = [order[max(end - 2, 0) : end] for end in range(len(order), 0, -2)][::-1]

        def due(operands: Iterable[Operand]) -> Value:
            return beats.of(*(job for each in operands for job in users[each]))[self._at.operand]

        def words_of(pair: list[Operand], slot: int) -> list[Value]:
            parts = self._config.parts
            return [self.operand(each)[slot % parts if each in SCALARS else slot] for each in pair]

        second = due(pair[1] for pair in (head, *links) if pair[1:])
        factors = []
        for slot in range(self._schedule.slots):
            value = Mux(due(head), select(second, words_of(head, slot)), second.as_signed())
            for pair in links:
                value = choose_in_pair(due(pair), wire(m, value, "handed"), *words_of(pair, slot))
            factors.append(register(m, value, "operand", signed(self._config.width)))
        return factors

    def _sum(self, m: Module, beats: Beats, part: int) -> Value:
        config, stage = self._config, self._at.total_known - 1
        m1_bits, m2_bits = config.weight_format.fraction_bits, config.width - 2
        starts = {Pass.FIT1: Const(1 << (m1_bits - 1)), Pass.FIT2: Const(-1 << (m2_bits - 1))}
        if part == 0:
            starts[Pass.DENOMINATOR] = self.gamma[:-1].shift_left(m2_bits)
            starts[Pass.NUMERATOR] = ~Cat(self.tau[:-1], 0).as_signed().shift_left(m1_bits)
        sums = self._schedule.passes_with(Into.SUM)
        start = any_of([Mux(beats.of(job)[stage], starts[job], 0) for job in starts if job in sums])

        terms = list(self.products)[part :: config.parts]
        beat_sum = pipelined_tree(m, terms, lambda a, b: a + b, "partial_sum")
        total = Signal(totals(config).elem_shape, name="running_total", reset_less=True)
        m.d.sync += total.eq(wire(m, Mux(beats.first[stage], start, total), "so_far") + beat_sum)
        return total
