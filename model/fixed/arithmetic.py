"""Integer rounding, saturation and division, compiled for the bit-accurate filter."""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from ..jit import inlined, inlined_as


@inlined
def round_shift(value: int, bits: int) -> int:
    """value / 2^bits to the nearest integer, ties toward +∞."""
    return (value + ((1 << bits) >> 1)) >> bits


@inlined
def floor_scale(value: int, exponent: int) -> int:
    """value · 2^exponent, rounded toward −∞."""
    return (value << max(exponent, 0)) >> max(-exponent, 0)


@inlined
def saturate(value: int, width: int) -> int:
    """The nearest value that a signed word of `width` bits holds."""
    limit = 1 << (width - 1)
    return max(-limit, min(value, limit - 1))


@inlined
def forget(value: int, forget_shift: int) -> int:
    """λ · value. It rounds up, which cancels the bias of the rounded-down product added to it."""
    return value - (value >> forget_shift)


@inlined
def magnitude_bits(value: int) -> int:
    """The bits below the sign that differ from it; OR these to size a block of values."""
    return value ^ (value >> 63)


@inlined_as(lambda magnitude: 64 - leading_zeros(np.int64(magnitude)))
def bit_length(magnitude: int) -> int:
    return int(magnitude).bit_length()


@inlined_as(lambda value: np.int32(value))
def operand(value: int) -> int:
    """Marks a multiplier operand: vector units multiply 32-bit words, but not 64-bit ones."""
    return value


@inlined_as(lambda index: np.uint64(index))
def unsigned(index: int) -> int:
    """Marks an index that is not negative, which spares numba's test for one that is."""
    return index


@inlined
def divide(numerator: int, denominator: int, fraction_bits: int, width: int) -> tuple[int, bool]:
    """The quotient rounded toward −∞ and saturated, and whether it saturated.

    It is 0 unless the denominator is positive.
    """
    if denominator <= 0:
        return 0, False
    quotient = (numerator << fraction_bits) // denominator
    clipped = saturate(quotient, width)
    return clipped, clipped != quotient
