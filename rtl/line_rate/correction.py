"""m₂'s block exponent, and the correction c: a quotient, or the known noise at m₂'s scale."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.formats import GAMMA_FORMAT, NOISE_FORMAT, SNAPSHOT_FORMAT
from ..ops import rules
from ..ops.arithmetic import exceeds, floor_scale, saturate
from ..ops.divider import Divider
from ..ops.pipeline import register, strobe
from .means import restored_mean
from .residuals import residual_shape
from .schedule import EXPONENT_CLOCKS, Phase, Schedule
from .sequencer import PositionLayout
from .snapshot import shift_shape


class Exponent(wiring.Component):
    """Follows the snapshot's shift, then m₂'s size, from `sized` until it is `known`."""

    def __init__(self, schedule: Schedule) -> None:
        self._config = schedule.config
        super().__init__(
            {
                "position": In(PositionLayout(schedule)),
                "shift": In(shift_shape(schedule)),
                "sized": In(1),
                "m2_size": In(2),
                "exponent": Out(rules.word(self._config, "exponent")),
                "known": Out(1),
                "halve": Out(1),
                "double": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        exponent, before = self.exponent, Signal.like(self.shift, name="shift_before")
        clock = strobe(m, self.sized, "sized")
        up, down = Signal(name="up"), Signal(name="down")
        m.d.sync += [up.eq(0), down.eq(0), exponent.eq(exponent + up - down)]
        with m.If(clock[0]):
            m.d.sync += [
                before.eq(self.shift),
                up.eq(exceeds(self.shift, before) & (exponent != self._config.exponent_limit)),
                down.eq(exceeds(before, self.shift) & (exponent != 0)),
            ]
        with m.If(clock[2]):
            halve, double = rules.choose_rescaling(self._config, self.m2_size, exponent)
            m.d.sync += [
                up.eq(halve),
                self.halve.eq(halve),
                down.eq(double),
                self.double.eq(double),
            ]
        m.d.comb += self.known.eq(clock[EXPONENT_CLOCKS])
        self.position.keep(m, exponent, before)
        return m


class _Correction(wiring.Component):
    """The inputs are as `BlockSolver` has them. c holds from the end of LAST_UPDATE."""

    def __init__(self, schedule: Schedule, **controls: wiring.Member) -> None:
        self._schedule, self._config = schedule, schedule.config
        super().__init__(
            {
                "position": In(PositionLayout(schedule)),
                "start": In(1),
                "exponent": In(rules.word(self._config, "exponent")),
                "exponent_known": In(1),
                "correction": Out(rules.word(self._config, "correction")),
                "saturated": Out(1),
                "no_denominator": Out(1),
                **controls,
            }
        )

    def _shift_slowly(self, m: Module, value: Value, load: Value, amount: Value) -> Value:
        """`value` as it was at `load`, shifted right a bit a clock once the exponent is known."""
        shifted = Signal(len(value), reset_less=True)
        left = Signal(range(self._schedule.longest_shift + 1))
        if self._schedule.turns > 1:
            value, load = register(m, value, "unshifted", enable=load), self.exponent_known
        with m.If(self.exponent_known):
            m.d.sync += left.eq(amount)
        with m.Elif(left.any()):
            m.d.sync += [left.eq(left - 1), shifted.eq(shifted >> 1)]
        with m.If(load):
            m.d.sync += shifted.eq(value)
        return shifted


class Quotient(_Correction):
    """c = (τ − zᴴm₁) / (γ + zᴴm₂), from the residuals of the solver's last row."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__(
            schedule,
            gamma=In(GAMMA_FORMAT.width),
            last_row=In(residual_shape(schedule.config)),
            last_row_of=In(2),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.divider = divider = Divider(config)
        exact_bits = rules.fraction_bits(config, "r2")
        dropped = exact_bits - rules.fraction_bits(config, "denominator")
        # Like m₂, γ is kept over 2^s, over the weight range, and over the largest relative noise.
        gamma_bits = GAMMA_FORMAT.fraction_bits + config.range_bits + config.share_exponent
        aligned = floor_scale(self.gamma, exact_bits - gamma_bits)
        gamma = self._shift_slowly(m, aligned, self.start, self.exponent)

        numerator = self.last_row.shift_right(dropped)
        denominator = (gamma - self.last_row).shift_right(dropped)
        ready = strobe(m, self.last_row_of[1] & self.position.during(Phase.LAST_UPDATE), "ready")
        m.d.comb += [
            divider.numerator.eq(register(m, numerator, "numerator", enable=self.last_row_of[0])),
            divider.denominator.eq(register(m, denominator, "sum", enable=self.last_row_of[1])),
            divider.load.eq(ready[1]),
            divider.start.eq(ready[2]),
            self.correction.eq(divider.quotient),
            self.saturated.eq(divider.saturated),
            self.no_denominator.eq(divider.no_denominator),
        ]
        return m


class KnownNoise(_Correction):
    """c = η, filled as Φ is, and scaled as the snapshot and m₂ are."""

    def __init__(self, schedule: Schedule) -> None:
        super().__init__(
            schedule,
            input_noise=In(NOISE_FORMAT.width),
            counts=In(1),
            first=In(1),
            silence=In(2),
            shift=In(shift_shape(schedule)),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        total = Signal(rules.word(config, "filled_noise"))
        added, silence = (
            register(m, self.input_noise, "added"),
            register(m, self.silence, "silence"),
        )
        counts = strobe(m, self.counts, "counts")[1]
        restored_mean(m, config, total, added, counts, silence)
        if config.replays_blocks:
            with m.If(counts & register(m, self.first, "is_first")):
                m.d.sync += total.eq(added)

        # η starts at the largest scale that it can need, so that it only moves right.
        unshifted_bits = config.accumulator_format.fraction_bits - SNAPSHOT_FORMAT.fraction_bits
        largest = config.exponent_limit + unshifted_bits - config.complex
        largest += rules.fraction_bits(config, "m2") - NOISE_FORMAT.fraction_bits
        largest += config.share_exponent
        noise = self._shift_slowly(
            m,
            floor_scale(total[config.forget_shift :], largest),
            strobe(m, self.start, "started")[2],
            (config.exponent_limit - self.exponent) + self.shift,
        )
        correction, clipped = saturate(m, Cat(noise, 0).as_signed(), config.width)
        with m.If(self.position.during(Phase.LAST_UPDATE)):
            m.d.sync += [self.correction.eq(correction), self.saturated.eq(clipped)]
        return m
