"""Combinational building blocks. None of them produces a multiplier."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed, unsigned

from ...model import WordFormat

Item = TypeVar("Item")


def shape_of(word: WordFormat) -> Shape:
    return Shape(word.width, word.signed)


def index_shape(count: int) -> Shape:
    """Holds 0 … count − 1. Never zero bits wide, which Verilog cannot declare."""
    return unsigned(max(1, (count - 1).bit_length()))


def wire(m: Module, value: Value, name: str, shape: Shape | None = None) -> Signal:
    """Name a value. Amaranth builds an unnamed one again at each place that uses it."""
    signal = Signal(Value.cast(value).shape() if shape is None else shape, name=name)
    m.d.comb += signal.eq(value)
    return signal


def tree(items: Sequence[Item], combine: Callable[[Item, Item], Item]) -> Item:
    """Reduce in a balanced tree that keeps the items' order."""
    if len(items) == 1:
        return items[0]
    half = (len(items) + 1) // 2
    return combine(tree(items[:half], combine), tree(items[half:], combine))


def any_of(values: Sequence[Value]) -> Value:
    """The bitwise OR."""
    return tree(values, lambda left, right: left | right)


def select(index: Value, values: Sequence[Value]) -> Value:
    """`values[index]`. An index past the end gives one of the values, never an X."""
    if len(values) == 1:
        return values[0]
    bit = (len(values) - 1).bit_length() - 1
    return Mux(index[bit], select(index, values[1 << bit :]), select(index, values[: 1 << bit]))


def choose_in_pair(active: Value, handed_on: Value, first: Value, second: Value) -> Value:
    """A link in a multiplexer chain that takes one LUT4 a bit for every two inputs.

    A link that is not `active` passes on what it was handed. An active one must be handed all
    zeros to give `first`, or all ones to give `second`.
    """
    return Mux(active, (first & ~handed_on) | (second & handed_on), handed_on)


def pick(one_hot: Value, values: Sequence[Value]) -> Value:
    """The value whose bit is set, or 0. It takes a third fewer gates than `select`."""
    pairs = zip(one_hot, values, strict=True)
    return any_of([value & bit.replicate(len(value)).as_signed() for bit, value in pairs])


def floor_scale(value: Value, exponent: int) -> Value:
    """value · 2^exponent rounded down; only wiring."""
    return value.shift_left(exponent)


def round_shift(value: Value, bits: int) -> Value:
    """value / 2^bits to the nearest integer, ties toward +∞. `bits` is at least 1."""
    return (value.shift_right(bits - 1) + 1).shift_right(1)


def add_with_carry(left: Value, right: Value, carry: Value) -> Value:
    """left + right + carry as one adder: the carry enters through an extra low bit."""
    return (Cat(1, left).as_signed() + Cat(carry, right).as_signed()).shift_right(1)


def invert_if(value: Value, condition: Value) -> Value:
    return (value.as_unsigned() ^ condition.replicate(len(value))).as_signed()


def add_or_subtract(left: Value, right: Value, subtract: Value) -> Value:
    return add_with_carry(left, invert_if(right, subtract), subtract)


def overflows(value: Value, width: int) -> Value:
    """Whether a signed value needs more than `width` bits."""
    if len(value) <= width:
        return Const(0)
    top = value[width - 1 :]
    return top.any() & ~top.all()


def saturate(m: Module, value: Value, width: int) -> tuple[Value, Value]:
    """The nearest value of a signed word, and whether that is another value."""
    value = wire(m, value, "exact", signed(max(len(value), width)))
    clipped = wire(m, overflows(value, width), "clipped")
    return wire(m, clip(value[:width], value[-1], clipped), "saturated"), clipped


def clip(word: Value, negative: Value, clipped: Value) -> Value:
    """`word`, or the limit of its sign. A register's synchronous reset can make the lower one."""
    raised = word[:-1] | (clipped & ~negative).replicate(len(word) - 1)
    return Cat(Mux(clipped & negative, 0, raised), negative).as_signed()


def magnitude_bits(value: Value) -> Value:
    """The bits below the sign that differ from it; OR these to size a block of values."""
    return value[:-1] ^ value[-1].replicate(len(value) - 1)


def exceeds(left: Value, right: Value) -> Value:
    """left > right as a borrow. Yosys adds an equality test to some of its own comparators."""
    return (right - left)[-1]


def above(value: Value, limit: int) -> Value:
    """value > limit, in gates: a comparator would take a carry chain.

    Linters object to a comparison that can go only one way, so none is built.
    """
    lowest = -(1 << (len(value) - 1)) if value.shape().signed else 0
    if limit < lowest or limit >= lowest + (1 << len(value)) - 1:
        return Const(limit < lowest, 1)
    # Inverting the sign bit takes `lowest` from the value.
    bits = [*value[:-1], ~value[-1] if lowest else value[-1]]
    greater: Value = Const(0)
    for index, bit in enumerate(bits):
        greater = bit & greater if (limit - lowest) >> index & 1 else bit | greater
    return greater


def bit_length(m: Module, magnitude: Value) -> Value:
    """The position of the highest set bit counted from 1, or 0 for zero."""

    def highest(bits: Value) -> Value:
        if len(bits) <= 2:
            return bits[1:]
        half = 1 << ((len(bits) - 1).bit_length() - 1)
        upper = wire(m, bits[half:].any(), "upper_half_used")
        return Cat(Mux(upper, highest(bits[half:]), highest(bits[:half])), upper)

    return wire(m, highest(wire(m, Cat(0, magnitude), "sized")), "bit_length")


def shift_right(
    m: Module, value: Value, amount: Value, width: int | None = None, unit: int = 1
) -> Value:
    """An arithmetic barrel shift by `amount` · `unit`, of which the low `width` bits are kept.

    The long shifts come first, so each later stage is only as wide as the result needs.
    """
    width = len(value) if width is None else width
    for bit in reversed(range(len(amount))):
        needed = min(max(len(value), width), width + (unit << bit) - unit)
        shifted = Mux(amount[bit], value.shift_right(unit << bit), value)
        value = wire(m, shifted, "shifted", signed(needed))
    return value


def times(value: Value, factor: int) -> Value:
    """value · factor by shifts and adds, so that synthesis spends no DSP block on it."""
    terms = [value.shift_left(bit) for bit in range(factor.bit_length()) if factor >> bit & 1]
    return tree(terms, lambda left, right: left + right)


def is_power_of_two(count: int) -> bool:
    return count & (count - 1) == 0


def wrap(m: Module, value: Value, modulus: int) -> Value:
    """value mod `modulus`, for a value below twice that."""
    if modulus == 1:
        return Const(0, 1)
    if not is_power_of_two(modulus):
        value = wire(m, value, "unwrapped")
        value = Mux(above(value, modulus - 1), value - modulus, value)
    return wire(m, value, "wrapped", index_shape(modulus))


def split(m: Module, value: Value, divisor: int) -> tuple[Value, Value]:
    """The quotient and the remainder of an unsigned value by a constant."""
    value = wire(m, value, "dividend")
    if is_power_of_two(divisor):
        quotient, remainder = value.shift_right(divisor.bit_length() - 1), value & (divisor - 1)
    else:
        quotient, remainder = value // divisor, value % divisor
    quotient = wire(m, quotient, "quotient", unsigned(max(1, len(quotient))))
    return quotient, wire(m, remainder, "remainder", index_shape(divisor))


def rotate(m: Module, values: Sequence[Value], amount: Value, direction: int) -> list[Value]:
    """Entry i of the result is entry (i + direction · amount) mod len(values)."""
    count = len(values)
    rotated = list(values)
    for bit in range((count - 1).bit_length()):
        moved = [rotated[(i + (direction << bit)) % count] for i in range(count)]
        pairs = zip(moved, rotated, strict=True)
        rotated = [wire(m, Mux(amount[bit], new, old), "rotated") for new, old in pairs]
    return rotated
