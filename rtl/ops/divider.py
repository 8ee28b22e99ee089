"""Non-restoring division for the correction c: serial, and as an array."""

from amaranth import Cat, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from .arithmetic import add_or_subtract, invert_if, wire
from .pipeline import register, strobe
from .rules import fraction_bits, word


class _Division(wiring.Component):
    """`quotient` = ⌊numerator · 2^fraction / denominator⌋, saturated; 0 if `no_denominator`."""

    def __init__(self, config: Config, **strobes: In) -> None:
        self._width = config.width
        self._integer_bits = config.width - 1 - fraction_bits(config, "correction")
        super().__init__(
            {
                "numerator": In(word(config, "numerator")),
                "denominator": In(word(config, "denominator")),
                "quotient": Out(word(config, "correction")),
                "saturated": Out(1),
                "no_denominator": Out(1),
                **strobes,
            }
        )

    def _remainder_shape(self) -> Shape:
        return signed(max(len(self.numerator), len(self.denominator) + self._integer_bits) + 1)


def _not_positive(value: Value) -> Value:
    return value[-1] | ~value.any()


class Divider(_Division):
    """One quotient bit a clock.

    Strobe `load` with the denominator; at least a clock later, strobe `start` with the numerator.
    The outputs hold from `latency(config)` clocks after `start` until the next `load`.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config, load=In(1), start=In(1))

    @staticmethod
    def latency(config: Config) -> int:
        return config.width + 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        denominator = register(m, self.denominator, "divisor", enable=self.load)
        negative = register(m, self.numerator[-1], "negative", enable=self.start)
        # A negative remainder is kept inverted, so every step subtracts, and the inverting shares
        # a LUT with the loading.
        size = Signal(self._remainder_shape().width - 1, name="remainder", reset_less=True)
        below_zero = Signal(reset_less=True)
        moved = size - denominator.shift_left(self._integer_bits)
        moved = wire(m, moved, "moved", self._remainder_shape())
        ends_below = wire(m, below_zero ^ moved[-1], "ends_below")
        chosen = wire(
            m, Mux(self.start, self.numerator, Cat(below_zero, moved).as_signed()), "next"
        )
        inverts = wire(m, Mux(self.start, self.numerator[-1], moved[-1]), "inverts")
        m.d.sync += size.eq(invert_if(chosen, inverts))
        m.d.sync += below_zero.eq(Mux(self.start, self.numerator[-1], ends_below))

        # A 1 runs ahead of the quotient's bits, and ends the division when it falls out.
        busy = Signal()
        first = strobe(m, self.start, "started")[1]
        with m.If(self.start):
            m.d.sync += [self.quotient.eq(1), busy.eq(1)]
            m.d.sync += self.no_denominator.eq(_not_positive(denominator))
        with m.Elif(busy):
            bit = Mux(first, negative, Mux(self.saturated, ~negative, ~ends_below))
            m.d.sync += self.quotient.eq(Cat(bit & ~self.no_denominator, self.quotient))
            m.d.sync += busy.eq(~self.quotient[-1])
        # A quotient in range makes the first step cross zero.
        with m.If(first):
            m.d.sync += self.saturated.eq(~moved[-1] & ~self.no_denominator)
        return m


class ArrayDivider(_Division):
    """All quotient bits in one clock."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        remainder = wire(m, self.numerator, "remainder", self._remainder_shape())
        divisor = self.denominator.shift_left(self._integer_bits)
        bits: list[Value] = []
        for _ in range(self._width):
            # Move the remainder toward zero. The quotient's next bit is 1 if it ends at or above.
            moved = add_or_subtract(remainder, divisor, ~remainder[-1])
            moved = wire(m, moved, "moved", remainder.shape())
            bits.insert(0, ~moved[-1])
            remainder = wire(m, moved.shift_left(1), "remainder", remainder.shape())

        negative = self.numerator[-1]
        m.d.comb += self.no_denominator.eq(_not_positive(self.denominator))
        m.d.comb += self.saturated.eq((bits[-1] != negative) & ~self.no_denominator)
        limit = Cat((~negative).replicate(self._width - 1), negative)
        quotient = Mux(self.saturated, limit, Cat(bits))
        m.d.comb += self.quotient.eq(Mux(self.no_denominator, 0, quotient))
        return m
