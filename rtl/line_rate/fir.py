"""The FIR filter, which holds the published weights."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import any_of, round_shift, saturate
from ..ops.numbers import Number, as_number, multiply, number_shape, parts_of
from ..ops.pipeline import (
    Delayed,
    gather,
    gather_clocks,
    pipelined_tree,
    register,
    strobe,
    tree_depth,
)
from .products import FilterPlan


class Fir(wiring.Component):
    """One filter for each sample of a beat, all with the same weights.

    `valid` comes with the `regressors`, and `estimates` and `clipped` follow after `plan.clocks`.
    `weights` take the values of `solved` a clock after `publish`. A plan that `streams` multiplies
    neither of those arrays, but the weight and the tap that `TapMemories` gives as `streamed`.
    """

    def __init__(self, plan: FilterPlan) -> None:
        self._plan, config = plan, plan.config
        number, beat = number_shape(config), plan.beat
        taps = data.ArrayLayout(number, config.taps)
        super().__init__(
            {
                "regressors": In(data.ArrayLayout(taps, beat)),
                "streamed": In(data.ArrayLayout(number, 2)),
                "valid": In(1),
                "solved": In(taps),
                "publish": In(1),
                "weights": Out(taps),
                "estimates": Out(data.ArrayLayout(number, beat)),
                "clipped": Out(beat),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._plan.config
        with m.If(self.publish):
            m.d.sync += self.weights.eq(self.solved)

        valid = strobe(m, self.valid, "valid")
        weights = self._operands(m, list(self.weights), self.streamed[0], valid)
        for sample, regressor in enumerate(self.regressors):
            early = len(self.regressors) - 1 - sample
            taps = self._operands(m, list(regressor), self.streamed[1], valid)
            products = self._products(m, sample, weights, taps)
            clipped = []
            for part, estimate in enumerate(parts_of(self.estimates[sample])):
                total = self._sum(m, [product[part] for product in products], valid)
                rounded = round_shift(total, config.weight_format.fraction_bits)
                kept, overflow = saturate(m, register(m, rounded, "rounded"), config.width)
                m.d.comb += estimate.eq(Delayed(m, kept, "kept")[1 + early])
                clipped.append(overflow)
            m.d.comb += self.clipped[sample].eq(Delayed(m, any_of(clipped), "clipped")[1 + early])
        return m

    def _products(
        self, m: Module, sample: int, weights: list[Delayed], taps: list[Delayed]
    ) -> list[Number]:
        """The samples of a beat share their weights and most of their taps, and DSPs lie far apart.

        So each sample works a clock after the one before. That gives each multiplier operand
        registers of its own, and a spare one after it, which synthesis cannot merge.
        """
        config, is_shared = self._plan.config, len(self.regressors) > 1
        skew = sample + is_shared
        operands = [[as_number(config, each[skew]) for each in side] for side in (weights, taps)]
        pairs = zip(*operands, strict=True)
        products = [multiply(m, w, x, spare=self._plan.is_spread) for w, x in pairs]
        return [tuple(Delayed(m, part, "spare")[is_shared] for part in each) for each in products]

    def _operands(
        self, m: Module, numbers: Sequence[Value], streamed: Value, valid: Delayed
    ) -> list[Delayed]:
        """What each multiplier takes: its one number, or each of its numbers in its slot."""
        deal = self._plan.deal
        if self._plan.streams:
            numbers = [Delayed(m, streamed, "streamed")[gather_clocks(deal.slots) - 2]]
        elif deal.slots > 1:
            numbers = [
                gather(m, [(valid[tap - hand.start], numbers[tap]) for tap in hand], deal.slots)
                for hand in deal.hands
            ]
        return [Delayed(m, number, "operand") for number in numbers]

    def _sum(self, m: Module, products: list[Value], valid: Delayed) -> Value:
        slots = self._plan.deal.slots
        of_slot = pipelined_tree(m, products, lambda left, right: left + right, "sum")
        if slots == 1:
            return of_slot
        first = valid[self._plan.clocks - 2 - slots]
        total = Signal(signed(len(of_slot) + tree_depth(slots)), reset_less=True)
        m.d.sync += total.eq(Mux(first, 0, total) + of_slot)
        return total
