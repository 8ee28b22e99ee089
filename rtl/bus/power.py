"""The running mean power of the error and of y, from one multiplier."""

from itertools import chain

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model import Config, WordFormat
from ..hardware import Hardware
from ..ops.arithmetic import exceeds, select, wire
from ..ops.numbers import numbers_in
from ..ops.pipeline import Delayed, register, strobe
from ..ports import each_sample, result_layout

# A complex sample's power reaches 2.
POWER_FORMAT = WordFormat(32, 30, signed=False)
# Each measured sample moves a mean by 2 to minus this of the way to its own power.
MEAN_SHIFT = 6
# Of x¹⁶ + x¹⁴ + x¹³ + x¹¹ + 1. A trinomial's bits would be far from random over a mean's length.
_DITHER_TAPS, _DITHER_SEED = 0xB400, 0xACE1


def squares_per_sample(config: Config) -> int:
    """The clocks that the multiplier needs for one sample's errors and y."""
    return 2 * config.parts * config.outputs


def samples_per_measure(config: Config, hardware: Hardware, cycles_per_sample: int) -> int:
    """At the full rate, the meter takes one sample in this many on average."""
    beats = -(-squares_per_sample(config) // cycles_per_sample)
    return 1 if beats == 1 else (beats + 1) * hardware.samples_per_clock


class PowerMeter(wiring.Component):
    """Watches the results, and takes y as estimate + error.

    Where results come faster than it can square them, it measures samples at random: a fixed
    pattern could meet a tone, or a packet, at the same phase each time.

    Attributes:
        result, taken: a beat of results, and the strobe with which it leaves the core.
        error_power, y_power: each output's, in `POWER_FORMAT`.
        is_above: a strobe, when a sample has left an error's power above `limit`.
    """

    def __init__(self, config: Config, hardware: Hardware, cycles_per_sample: int) -> None:
        self._config, self._hardware = config, hardware
        self._is_quick = samples_per_measure(config, hardware, cycles_per_sample) == 1
        powers = data.ArrayLayout(POWER_FORMAT.width, config.outputs)
        super().__init__(
            {
                "result": In(result_layout(config, hardware)),
                "taken": In(1),
                "limit": In(POWER_FORMAT.width),
                "error_power": Out(powers),
                "y_power": Out(powers),
                "is_above": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, count = self._config, squares_per_sample(self._config)
        is_chosen, words = self._choose(m)

        slot, is_busy = Signal(range(count), name="slot"), Signal(name="is_busy")
        waiting = Signal(len(words), reset_less=True)
        is_free = wire(m, ~is_busy | (slot == count - 1), "is_free")
        operand = Signal(signed(config.width), reset_less=True)
        m.d.sync += [
            is_busy.eq(~is_free | self.taken & is_chosen),
            slot.eq(Mux(is_free, 0, slot + 1)),
            waiting.eq(Mux(is_free, words, waiting[config.width :])),
            # An estimate follows its error. Their sum lies between it and y, and so fits.
            operand.eq(waiting[: config.width] + Mux(slot[0], operand.as_unsigned(), 0)),
        ]
        square = register(m, operand * operand, "square", unsigned(2 * config.width - 1))
        which = Delayed(m, Cat(slot[0], slot[config.parts :]), "which")
        self._average(m, Delayed(m, square, "square")[1], which, strobe(m, is_busy, "busy")[3])
        return m

    def _choose(self, m: Module) -> tuple[Value, Value]:
        """Whether to measure this beat, and its sample's parts: each error, then its estimate."""
        config, samples = self._config, []
        fields = (self.result.error, self.result.estimate)
        for sample in zip(*(each_sample(self._hardware, field) for field in fields), strict=True):
            errors, estimates = (chain(*numbers_in(config, field)) for field in sample)
            samples.append(Cat(map(Cat, zip(errors, estimates, strict=True))))
        if self._is_quick:
            return Const(1), samples[0]
        dither = Signal(16, init=_DITHER_SEED)
        with m.If(self.taken):
            m.d.sync += dither.eq(dither[1:] ^ Mux(dither[0], _DITHER_TAPS, 0))
        return dither[0], select(dither[1:], samples)

    def _average(self, m: Module, square: Value, which: Delayed, valid: Value) -> None:
        """An error and a y take turns, which leaves two clocks for the step of each mean."""
        config, word = self._config, POWER_FORMAT
        spare = 2 * config.sample_format.fraction_bits - word.fraction_bits
        square = square.shift_left(max(-spare, 0))
        # I and Q count as two samples, so the power is twice their mean.
        shift = MEAN_SHIFT + config.complex
        sums = [Signal(len(square) + shift, name=f"sum{n}") for n in range(2 * config.outputs)]

        def power(total: Value) -> Value:
            return total[shift + max(spare, 0) :].shift_left(int(config.complex))

        reading, writing = which[2], which[3]
        old = wire(m, select(reading, sums), "old_sum")
        kept = register(m, old - old[shift:], "kept", old.shape())
        new = wire(m, kept + square, "new_sum", old.shape())
        for n, total in enumerate(sums):
            with m.If(valid & (writing == n)):
                m.d.sync += total.eq(new)
        is_error = strobe(m, valid & ~writing[0], "is_error")[1]
        m.d.sync += self.is_above.eq(
            is_error & exceeds(register(m, power(new), "new_power"), self.limit)
        )
        for output in range(config.outputs):
            m.d.comb += [
                self.error_power[output].eq(power(sums[2 * output])),
                self.y_power[output].eq(power(sums[2 * output + 1])),
            ]
