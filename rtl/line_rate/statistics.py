"""Φ's first column, z and τ, at a sample a clock, and their values at the end of a block."""

from amaranth import Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config
from ..ops import rules
from ..ops.arithmetic import add_with_carry, index_shape
from ..ops.numbers import Number, multiply, number_shape, parts_of, product_clocks
from ..ops.pipeline import Delayed, register, strobe, tree_depth
from ..ops.ram import add_ram
from ..ports import accumulator, accumulators


class Statistics(wiring.Component):
    """A systolic row: each tap works a clock after the one before, so that no wire is long.

    Entry (i, j) of Φ is entry |i − j| of the first column as it was min(i, j) samples earlier. So
    the column is stored for a block's last L samples, which come with `capture` and their `age`.

    Attributes:
        phi: the parts of the first column, a clock after `read_age` says how long before the end.
        z: the parts of z, followed by τ if the algorithm has it.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._keeps_tau = config.algorithm == "rtls"
        size, age = config.taps * config.parts, index_shape(config.taps)
        super().__init__(
            {
                "x": In(number_shape(config)),
                "y": In(number_shape(config)),
                "valid": In(1),
                "capture": In(1),
                "age": In(age),
                "read_age": In(age),
                "phi": Out(accumulators(config, size)),
                "z": Out(accumulators(config, size + self._keeps_tau)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, number = self._config, number_shape(self._config)
        x, y = Delayed(m, self.x, "x"), Delayed(m, self.y, "y")
        valid, capture = strobe(m, self.valid, "valid"), strobe(m, self.capture, "capture")
        age = Delayed(m, self.age, "age")
        phi_parts, z_parts = iter(self.phi), iter(self.z)

        def parts(value: Value) -> Number:
            return parts_of(data.View(number, value) if config.complex else value)

        entering = Value.cast(self.x)
        for tap in range(config.taps):
            # `older` keeps what `operand` held for the sample before, for the next tap to take.
            operand, older = (Signal(entering.shape(), name=name) for name in ("operand", "older"))
            with m.If(valid[tap] if tap == 0 else 1):
                m.d.sync += operand.eq(entering)
            with m.If(valid[tap]):
                m.d.sync += older.eq(operand)
            # A second register, unlike the first in having no reset, for the second multiplier.
            twin = register(m, entering, "twin")
            entering = older

            summed = tap + 2 + product_clocks(config.parts)
            captured = capture[summed + 1]
            own, newest, target = parts(operand), parts(x[tap + 1]), parts(y[tap + 1])
            first_column = multiply(m, own, newest, True) if tap else _power(m, own)
            for part, product in enumerate(first_column):
                start = rules.regularisation(config) if tap == 0 else 0
                mean = self._mean(m, product, valid[summed], start)
                stored = self._history(m, tap, part, mean, captured, age[summed + 1])
                m.d.comb += next(phi_parts).eq(stored)
            if config.complex and tap == 0:
                m.d.comb += next(phi_parts).eq(0)
            for product in multiply(m, parts(twin), target, True):
                mean = self._mean(m, product, valid[summed])
                m.d.comb += next(z_parts).eq(register(m, mean, "z", enable=captured))

        if self._keeps_tau:
            mean = self._mean(m, _power(m, target)[0], valid[summed])
            m.d.comb += next(z_parts).eq(register(m, mean, "tau", enable=captured))
        return m

    def _mean(self, m: Module, product: Value, valid: Value, start: int = 0) -> Value:
        # With a register to spare, a multiplier may lie far from its sum.
        gained = register(m, rules.increment(self._config, product), "gained")
        mean = Signal(accumulator(self._config), init=start)
        change = gained - mean.shift_right(self._config.forget_shift)
        with m.If(valid):
            # The carry keeps these two adders apart. Merged by synthesis, they take far more LUTs.
            m.d.sync += mean.eq(add_with_carry(mean, change, Const(0)))
        return mean

    def _history(
        self, m: Module, tap: int, part: int, mean: Value, capture: Value, age: Value
    ) -> Value:
        """A later tap is wanted at fewer ages. The older ones wrap around, and are overwritten."""
        bits = tree_depth(self._config.taps - tap)
        if bits == 0:
            return register(m, mean, "phi", enable=capture)
        read, write = add_ram(m, f"history_{tap}_{part}", mean.shape(), 1 << bits)
        m.d.comb += [
            write.en.eq(capture),
            write.addr.eq(age),
            write.data.eq(mean),
            read.addr.eq(self.read_age),
        ]
        return read.data


def _power(m: Module, number: Number) -> Number:
    """|number|², in as many clocks as a product takes."""
    squares = [register(m, part * part, "square") for part in number]
    if len(number) == 1:
        return (squares[0],)
    return (Delayed(m, squares[0] + squares[1], "power")[product_clocks(2) - 1],)
