"""The filter's arithmetic rules as combinational logic, for both architectures."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Shape, Value, signed

from ...model import Config
from ...model.formats import COARSE_SHIFT, RUNAWAY_SHIFT
from .arithmetic import (
    above,
    add_with_carry,
    any_of,
    bit_length,
    clip,
    exceeds,
    floor_scale,
    index_shape,
    magnitude_bits,
    overflows,
    round_shift,
    shape_of,
    wire,
)


def word(config: Config, name: str) -> Shape:
    """The shape of a row of the table of word formats."""
    return shape_of(config.words[name].format)


def fraction_bits(config: Config, name: str) -> int:
    return config.words[name].format.fraction_bits


def forget(config: Config, value: Value) -> Value:
    """λ · value."""
    return (value - value.shift_right(config.forget_shift))[: len(value)].as_signed()


def increment(config: Config, product: Value) -> Value:
    """2^−P times a product of two samples, in accumulator LSBs."""
    return floor_scale(product, config.product_exponent)


def regularisation(config: Config) -> int:
    """δ, the diagonal of Φ after reset."""
    return 1 << config.forget_shift


def is_silent(config: Config, power: Value) -> Value:
    """Whether a diagonal entry of Φ has decayed below its start, 2^P LSBs."""
    return ~power[config.forget_shift :].any()


def narrow_innovation(
    m: Module, config: Config, exact: Sequence[Value]
) -> tuple[list[Value], Value, Value]:
    """An a-priori error's parts as operands, whether they are coarse, and whether one clipped."""
    exact = [wire(m, part, "innovation") for part in exact]
    coarse = wire(m, any_of([overflows(part, config.width) for part in exact]), "coarse")
    operands, clips = [], []
    for part in exact:
        clipped = wire(m, overflows(part, config.width + COARSE_SHIFT), "clipped")
        word = Mux(coarse, part.shift_right(COARSE_SHIFT), part)
        word = wire(m, word, "unclipped", signed(config.width))
        operands.append(wire(m, clip(word, part[-1], clipped), "operand"))
        clips.append(clipped)
    return operands, coarse, any_of(clips)


def undo_coarse(product: Value, coarse: Value) -> Value:
    """The product of an innovation's operand, at the innovation's true scale."""
    return Mux(coarse, product.shift_left(COARSE_SHIFT), product)


def corrected_fit(config: Config, fit1: Value, product: Value) -> Value:
    """xᵀm₁ + c·xᵀm₂, from the product of c and the innovation −xᵀm₂."""
    bits = fraction_bits(config, "correction") + 1 - config.range_bits
    # The first bit dropped is the borrow that rounds.
    return (fit1.shift_left(1) - product.shift_right(bits - 1)).shift_right(1)


def corrected_weight(config: Config, m1: Value, product: Value) -> Value:
    """m₁ + c·m₂ to the nearest weight LSB."""
    bits = fraction_bits(config, "correction")
    return add_with_carry(m1, product.shift_right(bits), product[bits - 1])


def rounded_fit(config: Config, total: Value, solution: str) -> Value:
    """A sum of products of x and m₁ or m₂, to the nearest sample LSB."""
    return round_shift(total, fraction_bits(config, solution))


def m2_size(m2: Value) -> Value:
    """Two bits: whether an entry of m₂ reaches 1/4, and whether it reaches 1."""
    magnitude = magnitude_bits(m2)
    return Cat(magnitude[-3:].any(), magnitude[-1])


def choose_rescaling(config: Config, size: Value, exponent: Value) -> tuple[Value, Value]:
    """Whether to halve and whether to double m₂, given the OR of its entries' `m2_size`."""
    return size[1] & (exponent != config.exponent_limit), ~size[0] & (exponent != 0)


def rescale(value: Value, halve: Value, double: Value) -> Value:
    return Mux(halve, value.shift_right(1), Mux(double, value.shift_left(1), value))


def rescale_and_saturate(
    m: Module, value: Value, halve: Value, double: Value, width: int
) -> tuple[Value, Value]:
    """`saturate` of `rescale` as one four-way choice, which takes two LUTs a bit and not three."""
    value = wire(m, value, "unscaled")
    choices = [(halve, value.shift_right(1)), (double, value.shift_left(1))]
    choices.append((~halve & ~double, value))
    clipped = wire(m, any_of([on & overflows(each, width) for on, each in choices]), "clipped")
    terms = [Mux(on & ~clipped, each, 0) for on, each in choices]
    limit = Cat((clipped & ~value[-1]).replicate(width - 1), clipped & value[-1])
    return wire(m, any_of([*terms, limit]), "saturated", signed(width)), clipped


def aligned_weight(config: Config, weight: Value) -> Value:
    """w / range in accumulator LSBs. Shifted right by s, it is what Φm₂ should equal."""
    return floor_scale(weight, config.accumulator_format.fraction_bits - (config.width - 1))


def is_runaway(weight_bits: Value, m1_bits: Value) -> Value:
    """Compare the ORs of the `magnitude_bits` of w and of m₁."""
    return exceeds(weight_bits[RUNAWAY_SHIFT:], m1_bits)


def division_operand(config: Config, total: Value) -> Value:
    exact_bits = fraction_bits(config, "normalised") + fraction_bits(config, "m2")
    return total.shift_right(exact_bits - fraction_bits(config, "denominator"))


class Normalisation:
    """The one right shift that fits z, τ and 2^−s·γ/range to multiplier operands.

    γ enters a shifter as `aligned_gamma`, which has room below it so that it too only moves right.
    """

    def __init__(self, config: Config) -> None:
        self._spare = config.width - 1
        self._gamma_exponent = (
            config.accumulator_format.fraction_bits
            - config.gamma_format.fraction_bits
            - config.range_bits
            - config.share_exponent
        )
        self.gamma_offset = self._gamma_exponent - self._spare
        gamma_bits = config.gamma_format.width + self._gamma_exponent
        longest = max(config.accumulator_format.width - 1, gamma_bits) - self._spare
        self.shift_shape = index_shape(longest + 1)
        longest_for_gamma = longest + config.exponent_limit - self._gamma_exponent + self._spare
        self.gamma_shift_shape = index_shape(max(longest, longest_for_gamma) + 1)

    def shift_for_statistics(self, m: Module, used_bits: Value) -> Value:
        return bit_length(m, used_bits[self._spare :])

    def shift_for_gamma(self, gamma_length: Value, exponent: Value) -> Value:
        """It is negative where γ needs no shift at all."""
        return gamma_length - exponent + self.gamma_offset

    def shift(self, for_statistics: Value, for_gamma: Value) -> Value:
        return Mux(for_gamma > for_statistics, for_gamma, for_statistics)

    def aligned_gamma(self, gamma: Value) -> Value:
        return Cat(gamma.shift_left(self._spare), 0).as_signed()

    def gamma_shift(self, shift: Value, exponent: Value) -> Value:
        return shift + (exponent + (self._spare - self._gamma_exponent))


class Steps:
    """The solver's step sizes, named by how far Φ's `aligned` column shifts right for each.

    `system` is 0 for m₁ and 1 for m₂, whose LSBs differ unless the weight range is 2.
    """

    def __init__(self, config: Config) -> None:
        fractions = [fraction_bits(config, name) for name in ("m1", "m2")[: config.systems]]
        self._largest = config.step_exponents[-1]
        self._exponent = self._largest - min(fractions)
        self._width = config.width
        self.guess_offset = self._exponent - 1
        self.first = [bits - min(fractions) for bits in fractions]
        self.last = [first + len(config.step_exponents) - 1 for first in self.first]
        self.shape = index_shape(max(self.last) + 1)

    def aligned(self, phi: Value) -> Value:
        return floor_scale(phi, self._exponent)

    def guess(self, diagonal_length: Value, residual_length: Value) -> Value:
        """The step that the bit lengths of φ and |r| suggest: right, or one size too large."""
        return diagonal_length - residual_length + self.guess_offset

    def too_large(self, rank: Value, shifted_diagonal: Value) -> Value:
        """|r| ≤ (α/2)·φ, given the pivot's `rank` and α·φ."""
        return ~exceeds(rank, Cat(0, shifted_diagonal[1:]))

    def change(self, step: Value, negative: Value, system: int) -> Value:
        """±α in LSBs of the solution."""
        lsb_step = self._largest + self.first[system]
        bits = [
            (step == lsb_step - bit) | (negative & above(step, lsb_step - bit))
            for bit in range(self._width)
        ]
        return Cat(bits).as_signed()
