"""The FIR filter, which holds the published weights."""

from amaranth import Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops.arithmetic import any_of, round_shift, saturate
from ..ops.numbers import multiply, number_shape, parts_of
from ..ops.pipeline import pipelined_tree, register


class Fir(wiring.Component):
    """`x` and `valid` are of the stage INPUT, and `estimate` and `clipped` of `Schedule.estimate`.

    `weights` take the values of `solved` in the clock after `publish`.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        number = number_shape(config)
        weights = data.ArrayLayout(number, config.taps)
        super().__init__(
            {
                "x": In(number),
                "valid": In(1),
                "solved": In(weights),
                "publish": In(1),
                "weights": Out(weights),
                "estimate": Out(number),
                "clipped": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        line = [Signal(number_shape(config), name=f"x{tap}") for tap in range(config.taps)]
        with m.If(self.valid):
            m.d.sync += [tap.eq(newer) for tap, newer in zip(line, [self.x, *line], strict=False)]
        with m.If(self.publish):
            m.d.sync += self.weights.eq(self.solved)

        products = [
            multiply(m, parts_of(weight), parts_of(tap))
            for tap, weight in zip(line, self.weights, strict=True)
        ]
        clipped = []
        for estimate, terms in zip(
            parts_of(self.estimate), zip(*products, strict=True), strict=True
        ):
            total = pipelined_tree(m, terms, lambda left, right: left + right, "sum")
            rounded = round_shift(total, config.weight_format.fraction_bits)
            kept, overflow = saturate(m, register(m, rounded, "rounded"), config.width)
            m.d.comb += estimate.eq(register(m, kept, "kept", signed(config.width)))
            clipped.append(overflow)
        m.d.comb += self.clipped.eq(register(m, any_of(clipped), "any_clipped"))
        return m
