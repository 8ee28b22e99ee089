"""The folded core's scalar arithmetic: the estimate, the error and the two innovations."""

from amaranth import Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ...model.formats import COARSE_SHIFT
from ..ops import rules
from ..ops.arithmetic import saturate, wire
from ..ops.pipeline import register
from . import stages
from .beats import Beats, issue_layout
from .multipliers import total_width
from .schedule import Pass, Pulse


class Estimator(wiring.Component):
    """Turns the sums xᵀm₁ and xᵀm₂ into a sample's scalars, which hold until the next sample's.

    `product` is c times the second innovation, at its true scale.
    `target` is y, or the estimate under `hold`. The two flags are strobes that follow RESOLVE.
    """

    def __init__(self, config: Config, lanes: int) -> None:
        self._config, self._lanes = config, lanes
        scalars = ("estimate", "error", "target", "innovation1", "innovation2")
        flags = ("coarse1", "coarse2", "output_saturated", "innovation_saturated")
        super().__init__(
            {
                "issue": In(issue_layout(config, lanes)),
                "y": In(signed(config.width)),
                "hold": In(1),
                "publish_m1": In(1),
                "total": In(signed(total_width(config))),
                "product": In(signed(2 * config.width + COARSE_SHIFT)),
            }
            | {name: Out(signed(config.width)) for name in scalars}
            | {name: Out(1) for name in flags}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        beats = Beats(m, self.issue)
        summed = stages.total_known(self._lanes)
        resolve = beats.of(Pulse.RESOLVE)

        fit1 = self.total.shift_right(rules.fraction_bits(config, "m1"))
        fit1 = register(m, fit1, "fit1", rules.word(config, "fit1"), beats.ends(Pass.FIT1, summed))
        product = register(m, self.product, "bias")
        corrected = rules.corrected_fit(config, fit1, product)
        multiplied = beats.of(Pass.ESTIMATE)[stages.PRODUCT + 1]
        corrected = register(m, corrected, "corrected", enable=multiplied)

        estimate, clipped = saturate(m, Mux(self.publish_m1, fit1, corrected), config.width)
        estimate = register(m, estimate, "held_estimate", enable=resolve[0])
        estimate_clipped = register(m, clipped, "estimate_clipped")
        difference = register(m, self.y - estimate, "difference", enable=resolve[1])
        error, error_clipped = saturate(m, difference, config.width)
        target = register(m, Mux(self.hold, estimate, self.y), "held_target", enable=resolve[1])
        m.d.comb += [self.estimate.eq(estimate), self.error.eq(error), self.target.eq(target)]
        m.d.comb += self.output_saturated.eq(
            (resolve[1] & estimate_clipped) | (resolve[2] & error_clipped)
        )

        # The two innovations are due at different times, so they share the narrowing logic.
        negated_fit2 = (~self.total).shift_right(rules.fraction_bits(config, "m2"))
        negated_fit2 = wire(m, negated_fit2, "negated_fit2", rules.word(config, "fit2"))
        exact = Mux(resolve[stages.TARGET_KNOWN], target - fit1, negated_fit2)
        operand, coarse, clipped = rules.narrow_innovation(m, config, register(m, exact, "wide"))
        first, second = resolve[stages.INNOVATION_KNOWN - 1], beats.ends(Pass.FIT2, summed + 1)
        second_clipped = register(m, clipped, "second_clipped", enable=second)
        m.d.comb += [
            self.innovation1.eq(register(m, operand, "operand1", enable=first)),
            self.innovation2.eq(register(m, operand, "operand2", enable=second)),
            self.coarse1.eq(register(m, coarse, "is_coarse1", enable=first)),
            self.coarse2.eq(register(m, coarse, "is_coarse2", enable=second)),
            self.innovation_saturated.eq(first & (clipped | second_clipped)),
        ]
        return m
