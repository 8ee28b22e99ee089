"""The solver's residuals, r₁ and r₂, and the adder that updates them."""

from amaranth import Cat, Const, Mux, Value

from ...ops.arithmetic import add_with_carry, any_of, floor_scale, saturate, wire
from ...ops.pipeline import Delayed, register
from ...ops.ram import add_ram
from ...ports import accumulator
from .columns import Term
from .part import Part


class Residuals(Part):
    """Each slot has one RAM for both residuals, and one wide adder for loads and for columns."""

    def build(self, terms: list[Term]) -> list[Value]:
        """Returns each slot's residual as it is written."""
        m, config, at, commands = self.m, self.config, self.at, self.commands
        scalings = self._scalings()

        def address(stage: int) -> Value:
            return Cat(commands.system[stage][: config.systems - 1], commands.beat[stage])

        written, clips = [], []
        for slot, (column, carry) in enumerate(terms):
            read, write = add_ram(m, f"r{slot}", accumulator(config), config.systems * self.beats)
            old = Delayed(m, read.data, "old")
            change = register(m, self._change(slot, old, column), "change")
            total = wire(m, add_with_carry(old[2], change, register(m, carry, "carry")), "total")
            # Each scaling has a register, which is reset to 0 unless that scaling is wanted. An OR
            # then chooses among them, and leaves room in the same LUT for the saturation.
            scaled = [
                register(m, Mux(on, floor_scale(total, power), 0), "scaled")
                for power, on in scalings.items()
            ]
            new, clipped = saturate(m, any_of(scaled), len(write.data))
            new = register(m, Mux(self.ports.clearing, 0, new), "new")
            m.d.comb += [
                read.addr.eq(address(at.residual_read)),
                write.addr.eq(address(at.residual_write)),
                write.data.eq(new),
                write.en.eq(commands.active[at.residual_write]),
            ]
            written.append(new)
            clips.append(clipped)
        # The flag is a clock later than it need be. Otherwise the current sample could raise it
        # before the previous sample's result has left, and it would go out with that result.
        clipped = Delayed(m, any_of(clips), "any_clipped")[2]
        m.d.comb += self.ports.residual_saturated.eq(commands.active[at.residual_flag] & clipped)
        return written

    def _scalings(self) -> dict[int, Value]:
        """For each power of two, whether the sum is scaled by it. r₂ is rescaled when m₂ is."""
        if self.config.systems == 1:
            return {0: Const(1)}
        rescaling = self.commands.load[self.at.product] & self.commands.system[self.at.product]
        halve, double = rescaling & self.ports.halve, rescaling & self.ports.double
        scalings = {-1: halve, 0: ~halve & ~double, 1: double}
        return {power: register(self.m, on, "scaling") for power, on in scalings.items()}

    def _change(self, slot: int, old: Delayed, column: Value) -> Value:
        """What the wide adder adds: a column, or for a load the increment less r/2^P.

        λr + increment equals r + (increment − r/2^P), and that bracket needs only a narrow adder.
        """
        forget, stage = self.config.forget_shift, self.at.product
        is_load = self.commands.load[stage]
        top = self.config.accumulator_format.width - forget + 4
        increment = self.ports.increments[slot][:top].as_signed()
        if self.lanes == 1:
            return Mux(is_load, increment - old[1].shift_right(forget), column)
        # With several lanes both are 0 when they are not due. An OR then joins them, and fits in
        # the LUTs that rotate the column.
        lost = Mux(self.commands.load[stage - 1], old[0].shift_right(forget), 0)
        return column | (Mux(is_load, increment, 0) - register(self.m, lost, "lost"))
