"""The RTL's rounding, saturation and shifting, exhaustively on small words, against fractions."""

import math
from fractions import Fraction
from itertools import product

import pytest
from amaranth import Module, Shape, Signal, signed, unsigned
from amaranth.sim import Simulator

from dcd_rtls.rtl.ops import arithmetic, rules


def check(build, expected, *shapes):
    """`build(m, *signals)` gives values that equal `expected(*numbers)` for every input."""
    m, inputs = Module(), [Signal(shape) for shape in shapes]
    outputs = [arithmetic.wire(m, value, "output") for value in build(m, *inputs)]

    def every_value(shape: Shape):
        lowest = -(1 << shape.width >> 1) if shape.signed else 0
        return range(lowest, lowest + (1 << shape.width))

    async def bench(sim):
        for numbers in product(*map(every_value, shapes)):
            for signal, number in zip(inputs, numbers, strict=True):
                sim.set(signal, number)
            assert [sim.get(output) for output in outputs] == list(expected(*numbers)), numbers

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()


def clipped(value, width):
    kept = min(max(value, -(2 ** (width - 1))), 2 ** (width - 1) - 1)
    return kept, kept != value


@pytest.mark.parametrize("bits", [1, 2, 5, 6])
def test_rounding(bits):
    def expected(value):
        exact = Fraction(value, 2**bits)
        return math.floor(exact + Fraction(1, 2)), math.floor(exact)

    def build(m, value):
        return arithmetic.round_shift(value, bits), arithmetic.floor_scale(value, -bits)

    check(build, expected, signed(7))


@pytest.mark.parametrize("width", [2, 4, 7, 8])
def test_saturation(width):
    check(lambda m, v: arithmetic.saturate(m, v, width), lambda v: clipped(v, width), signed(7))


@pytest.mark.parametrize("width", [3, 5, 6])
def test_rescaling_then_saturation(width):
    def build(m, value, choice):
        return rules.rescale_and_saturate(m, value, choice == 1, choice == 2, width)

    def expected(value, choice):
        return clipped(math.floor(value * [1, Fraction(1, 2), 2, 1][choice]), width)

    check(build, expected, signed(6), unsigned(2))


def test_barrel_shift_and_bit_length():
    def build(m, value, amount):
        return arithmetic.shift_right(m, value, amount), arithmetic.bit_length(m, value[:])

    def expected(value, amount):
        return math.floor(Fraction(value, 2**amount)), (value % 64).bit_length()

    check(build, expected, signed(6), unsigned(3))


@pytest.mark.parametrize("shape", [signed(3), unsigned(3)])
def test_comparisons(shape):
    limits = range(-6, 10)

    def build(m, left, right):
        return arithmetic.exceeds(left, right), *(arithmetic.above(left, n) for n in limits)

    check(build, lambda a, b: [a > n for n in (b, *limits)], shape, shape)
