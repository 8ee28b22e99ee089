"""Rounding, saturation and division against exact fractions."""

import math
from fractions import Fraction
from types import SimpleNamespace

import numba
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dcd_rtls.model.fixed import arithmetic as source


def caller(function):
    return numba.njit(lambda *arguments: function(*arguments))


# Called from Python these stay Python, but it is the compiled form that must be right.
NAMES = "round_shift floor_scale forget saturate divide bit_length magnitude_bits"
arithmetic = SimpleNamespace(**{name: caller(getattr(source, name)) for name in NAMES.split()})
SMALL = range(-128, 128)
WIDE = st.integers(-(2**52), 2**52)


def nearest(value):
    return math.floor(value + Fraction(1, 2))


def clip(value, width):
    return max(-(2 ** (width - 1)), min(value, 2 ** (width - 1) - 1))


@pytest.mark.parametrize("bits", range(10))
def test_shifts_on_every_small_word(bits):
    for value in SMALL:
        exact = Fraction(value, 2**bits)
        assert arithmetic.round_shift(value, bits) == nearest(exact)
        assert arithmetic.floor_scale(value, -bits) == math.floor(exact)
        assert arithmetic.floor_scale(value, bits) == value * 2**bits
        assert arithmetic.forget(value, bits) == math.ceil(value - exact)


def test_ties_round_toward_plus_infinity():
    assert [arithmetic.round_shift(value, 1) for value in (-3, -1, 1, 3)] == [-1, 0, 1, 2]


@pytest.mark.parametrize("width", range(1, 10))
def test_saturation_on_every_small_word(width):
    assert [arithmetic.saturate(value, width) for value in SMALL] == [clip(v, width) for v in SMALL]


def test_division_on_every_pair_of_small_words():
    for numerator in SMALL:
        for denominator in range(-32, 32):
            exact = math.floor(Fraction(numerator * 8, denominator)) if denominator > 0 else 0
            expected = clip(exact, 6), clip(exact, 6) != exact
            assert arithmetic.divide(numerator, denominator, 3, 6) == expected


@given(WIDE, st.integers(0, 60))
def test_shifts_on_wide_words(value, bits):
    assert arithmetic.round_shift(value, bits) == nearest(Fraction(value, 2**bits))
    assert arithmetic.floor_scale(value, -bits) == math.floor(Fraction(value, 2**bits))


@given(WIDE)
def test_magnitude_bits_give_the_narrowest_word(value):
    width = arithmetic.bit_length(arithmetic.magnitude_bits(value)) + 1
    assert clip(value, width) == value
    assert width == 1 or clip(value, width - 1) != value
