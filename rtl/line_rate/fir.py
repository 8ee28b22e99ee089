"""The FIR filter, which holds the published weights."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ops.arithmetic import any_of, round_shift, saturate
from ..ops.numbers import Number, as_number, multiply, number_shape, parts_of
from ..ops.pipeline import Delayed, gather, pipelined_tree, register, strobe, tree_depth
from .schedule import Schedule


class Fir(wiring.Component):
    """One filter for each sample of a beat, all with the same weights.

    `valid` marks the stage `Schedule.filtering` of the `regressors`. `estimates` and `clipped` are
    of the stage `Schedule.estimate`. `weights` take the values of `solved` a clock after `publish`.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, config = schedule, schedule.config
        number, beat = number_shape(config), schedule.hardware.samples_per_clock
        taps = data.ArrayLayout(number, config.taps)
        super().__init__(
            {
                "regressors": In(data.ArrayLayout(taps, beat)),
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
        config = self._schedule.config
        with m.If(self.publish):
            m.d.sync += self.weights.eq(self.solved)

        valid = strobe(m, self.valid, "valid")
        weights = self._operands(m, list(self.weights), valid)
        for sample, regressor in enumerate(self.regressors):
            early = len(self.regressors) - 1 - sample
            products = self._products(m, sample, weights, self._operands(m, list(regressor), valid))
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
        config, is_shared = self._schedule.config, len(self.regressors) > 1
        skew = sample + is_shared
        operands = [[as_number(config, each[skew]) for each in side] for side in (weights, taps)]
        pairs = zip(*operands, strict=True)
        products = [multiply(m, w, x, spare=self._schedule.is_spread) for w, x in pairs]
        return [tuple(Delayed(m, part, "spare")[is_shared] for part in each) for each in products]

    def _operands(self, m: Module, numbers: Sequence[Value], valid: Delayed) -> list[Delayed]:
        """What each multiplier takes: its one number, or each of its numbers in its slot."""
        deal = self._schedule.filter_deal
        if deal.slots > 1:
            numbers = [
                gather(m, [(valid[tap - hand.start], numbers[tap]) for tap in hand], deal.slots)
                for hand in deal.hands
            ]
        return [Delayed(m, number, "operand") for number in numbers]

    def _sum(self, m: Module, products: list[Value], valid: Delayed) -> Value:
        schedule, slots = self._schedule, self._schedule.filter_deal.slots
        of_slot = pipelined_tree(m, products, lambda left, right: left + right, "sum")
        if slots == 1:
            return of_slot
        first = valid[schedule.estimate - 2 - slots - schedule.filtering]
        total = Signal(signed(len(of_slot) + tree_depth(slots)), reset_less=True)
        m.d.sync += total.eq(Mux(first, 0, total) + of_slot)
        return total
