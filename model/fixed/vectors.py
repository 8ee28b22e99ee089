"""Real and complex vectors in one form.

A complex vector holds I and Q of tap 0, then of tap 1, and so on. The regressor x is a tuple of
one or two real `Rows`, such that part p of xᵀw is row p times w. The same rows give x*·e, as
row 0 times e's I plus row 1 times its Q. So a complex sample is two real ones, and since numba
compiles a tuple's length in, a real filter pays nothing for the second.
"""

from typing import Any

from numpy.typing import NDArray

from ..jit import inlined
from .arithmetic import magnitude_bits, operand, round_shift, saturate, unsigned

Vector = NDArray[Any]
Rows = tuple[Vector, ...]
# I and Q. Q is 0 in a real filter.
Number = tuple[int, int]


@inlined
def dot(left: Vector, right: Vector, left_shift: int) -> int:
    total = 0
    for index in range(len(left)):
        total += operand(left[index] >> left_shift) * right[index]
    return total


@inlined
def fit(x: Rows, weights: Vector, fraction_bits: int) -> Number:
    """xᵀw to the nearest sample LSB."""
    i = round_shift(dot(x[0], weights, 0), fraction_bits)
    return i, round_shift(dot(x[-1], weights, 0), fraction_bits) if len(x) == 2 else 0


@inlined
def conjugate_times(x: Rows, index: int, factor: Number) -> int:
    """One entry of x*·factor."""
    product: int = operand(factor[0]) * x[0][index]
    return product + operand(factor[1]) * x[-1][index] if len(x) == 2 else product


@inlined
def read_number(x: Rows, parts: Vector) -> Number:
    return parts[0], parts[1] if len(x) == 2 else 0


@inlined
def write_number(x: Rows, parts: Vector, number: Number) -> None:
    parts[0] = number[0]
    if len(x) == 2:
        parts[1] = number[1]


@inlined
def get_tap(x: Rows, tap: int) -> Number:
    return x[0][len(x) * tap], x[-1][2 * tap] if len(x) == 2 else 0


@inlined
def set_tap(x: Rows, tap: int, number: Number) -> None:
    i, q = number
    x[0][len(x) * tap] = i
    if len(x) == 2:
        x[0][2 * tap + 1], x[-1][2 * tap], x[-1][2 * tap + 1] = -q, q, i


@inlined
def push(x: Rows, first: int, stop: int, entering: Number) -> None:
    """Advance the delay line that lies in taps `first` to `stop` − 1."""
    parts = len(x)
    for row in x:
        line = row[first * parts : stop * parts]
        for index in range(len(line) - 1, parts - 1, -1):
            line[unsigned(index)] = line[unsigned(index - parts)]
    if first < stop:
        set_tap(x, first, entering)


@inlined
def copy(source: Vector, target: Vector) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def clip(values: Vector, used: int, width: int) -> bool:
    """Saturate values whose `used_bits` are known. Returns whether any needed it, which is rare."""
    if not used >> (width - 1):
        return False
    for index in range(len(values)):
        values[index] = saturate(values[index], width)
    return True


@inlined
def used_bits(values: Vector) -> int:
    used = 0
    for index in range(len(values)):
        used |= magnitude_bits(values[index])
    return used
