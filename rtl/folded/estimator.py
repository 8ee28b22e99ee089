"""The folded core's scalar arithmetic: the estimate, the error and the innovations."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...model.formats import COARSE_SHIFT
from ..ops import rules
from ..ops.arithmetic import any_of, overflows, saturate, wire
from ..ops.pipeline import register
from ..ports import products, words
from . import stages
from .beats import Beats, Unit
from .jobs import Into, Pass, Pulse
from .multipliers import totals
from .schedule import Schedule


class Estimator(Unit):
    """Turns the sums xᵀm₁ and xᵀm₂ into a sample's scalars, which hold until the next sample's.

    `innovation` is −xᵀm₂ until INNOVATE, and `product` is c times that, at its true scale.
    `wanted` is y, or the nearest point under `decide`, and `target` is that, or the estimate under
    `hold`. The two flags are strobes that follow EMIT.
    """

    def __init__(self, schedule: Schedule) -> None:
        config = schedule.config
        scalars = ("estimate", "error", "wanted", "target", "innovation")
        flags = ("coarse", "output_saturated", "innovation_saturated")
        super().__init__(
            schedule,
            {
                "y": In(words(config, config.parts)),
                "hold": In(1),
                "publish_m1": In(1),
                "total": In(totals(config)),
                "product": In(products(config, config.parts, COARSE_SHIFT)),
            }
            | {name: Out(words(config, config.parts)) for name in scalars}
            | {name: Out(1) for name in flags}
            | ({"decide": In(1)} if config.levels else {}),
        )

    def _build(self, m: Module, beats: Beats) -> None:
        config, summed = self._config, self._at.total_known
        resolve = beats.of(Pulse.RESOLVE)
        fitted = beats.ends(Pass.FIT1, summed)

        misfits, clips = [], []
        for part, (y, wanted) in enumerate(zip(self.y, self.wanted, strict=True)):
            fit1 = self.total[part].shift_right(rules.fraction_bits(config, "m1"))
            fit1 = register(m, fit1, "fit1", rules.word(config, "fit1"), fitted)
            estimate, clipped = saturate(m, self._published(m, beats, part, fit1), config.width)
            estimate = register(m, estimate, "held_estimate", enable=resolve[0])
            if config.levels:
                y = Mux(self.decide, self._nearest_level(m, estimate), y)
            error, error_clipped = self._error(m, beats, wanted - estimate)
            target = register(m, Mux(self.hold, estimate, wanted), "held_target", enable=resolve[1])
            m.d.comb += [
                self.estimate[part].eq(estimate),
                self.error[part].eq(error),
                wanted.eq(y),
                self.target[part].eq(target),
            ]
            clips += [resolve[1] & register(m, clipped, "clipped"), resolve[2] & error_clipped]
            misfits.append(target - fit1)
        m.d.comb += self.output_saturated.eq(any_of(clips))
        self._innovate(m, beats, misfits)

    def _published(self, m: Module, beats: Beats, part: int, fit1: Value) -> Value:
        if Pass.ESTIMATE not in self._schedule.table:
            return fit1
        corrected = rules.corrected_fit(self._config, fit1, register(m, self.product[part], "bias"))
        multiplied = beats.of(Into.ESTIMATE)[self._at.product + 1]
        return Mux(self.publish_m1, fit1, register(m, corrected, "corrected", enable=multiplied))

    def _nearest_level(self, m: Module, estimate: Value) -> Value:
        """The levels are the middles of M equal steps, which span half of the estimate's range."""
        bits = self._config.levels.bit_length() - 1
        within_half, _ = saturate(m, estimate, len(estimate) - 1)
        return Cat(1, within_half[-bits:]).as_signed().shift_left(len(estimate) - 2 - bits)

    def _error(self, m: Module, beats: Beats, exact: Value) -> tuple[Value, Value]:
        """The saturated error, and whether it clipped.

        It is not needed for several clocks, so it saturates without a LUT for each bit. One
        register's synchronous set makes the upper limit, and the next one's reset the lower.
        """
        resolve, largest = beats.of(Pulse.RESOLVE), self._config.sample_format.max_code
        difference = Signal(exact.shape(), init=largest, reset_less=True)
        negative, clipped = difference[-1], overflows(difference, self._config.width)
        loading, too_large = resolve[1], resolve[2] & clipped & ~negative
        with m.If(too_large):
            m.d.sync += difference.eq(largest)
        with m.Elif(loading):
            m.d.sync += difference.eq(exact)
        error = Cat(Mux(clipped & negative, 0, difference[:-2]), negative)
        return register(m, error, "held_error"), clipped

    def _innovate(self, m: Module, beats: Beats, misfits: list[Value]) -> None:
        """The two innovations are needed one after the other, so they share their register."""
        config, innovate = self._config, beats.of(Pulse.INNOVATE)
        exact = []
        for misfit, total in zip(misfits, self.total, strict=True):
            if Pass.FIT2 in self._schedule.table:
                negated_fit2 = (~total).shift_right(rules.fraction_bits(config, "m2"))
                negated_fit2 = wire(m, negated_fit2, "negated_fit2", rules.word(config, "fit2"))
                misfit = Mux(innovate[stages.TARGET_KNOWN], misfit, negated_fit2)
            exact.append(register(m, misfit, "wide"))
        operand, coarse, clipped = rules.narrow_innovation(m, config, exact)

        first = innovate[stages.INNOVATION_KNOWN - 1]
        due = wire(m, first | beats.ends(Pass.FIT2, self._at.total_known + 1), "due")
        m.d.comb += self.innovation.eq(register(m, Cat(operand), "narrowed", enable=due))
        m.d.comb += self.coarse.eq(register(m, coarse, "is_coarse", enable=due))
        if Pass.FIT2 in self._schedule.table:
            clipped |= register(m, clipped, "second_clipped", enable=due)
        m.d.comb += self.innovation_saturated.eq(first & clipped)
