"""The folded core's multipliers, their operand multiplexers, and the sum of their products."""

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import any_of, wire
from ..ops.numbers import Number, multiply
from ..ops.pipeline import pipelined_tree, register
from ..ports import products, words
from .beats import Beats, Unit, flag_of
from .passes import SCALARS, Into, Operand, Pass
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
        for lane in range(self._lanes):
            left, right = (self._factor(m, beats, lane, side) for side in (0, 1))
            for part, product in enumerate(multiply(m, left, right, conjugate)):
                m.d.comb += self.products[lane * parts + part].eq(product)
        for part, total in enumerate(self.total):
            m.d.comb += total.eq(self._sum(m, beats, part))

    def _factor(self, m: Module, beats: Beats, lane: int, side: int) -> Number:
        users: dict[Operand, list[Pass]] = {}
        for job, task in self._schedule.table.items():
            if isinstance(job, Pass) and (lane == 0 or not task.is_scalar):
                users.setdefault(task.factors[side], []).append(job)

        def chosen(part: int) -> Value:
            choices = []
            for operand, jobs in users.items():
                slot = part if operand in SCALARS else lane * self._config.parts + part
                choices.append(
                    Mux(beats.of(*jobs)[self._at.operand], self.operand(operand)[slot], 0)
                )
            return register(m, any_of(choices), "operand", signed(self._config.width))

        return tuple(chosen(part) for part in range(self._config.parts))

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
