"""Real and complex numbers as one type: a tuple of one or two signed parts, I before Q."""

from amaranth import Module, Value, signed
from amaranth.lib import data

from ...model import Config
from .arithmetic import add_or_subtract
from .pipeline import Delayed, register

Number = tuple[Value, ...]


def number_shape(config: Config) -> data.ArrayLayout:
    """A sample or a weight on a port: a signed word, or an array of I and Q."""
    word = signed(config.width)
    return data.ArrayLayout(word, 2) if config.complex else word


def parts_of(number: Value | data.View) -> Number:
    """The parts of a value that has a `number_shape`."""
    return tuple(number) if isinstance(number, data.View) else (number,)


def as_number(config: Config, bits: Value) -> Number:
    """The parts of a number that is held as plain bits."""
    width = config.width
    return tuple(bits[part * width :][:width].as_signed() for part in range(config.parts))


def numbers_in(config: Config, array: Value | data.View) -> list[Number]:
    """Each number of an array of any depth, the lowest first."""
    bits = Value.cast(array)
    return [as_number(config, bits[n:]) for n in range(0, len(bits), config.parts * config.width)]


def product_clocks(parts: int, spare: bool = False) -> int:
    """The clocks that `multiply` takes."""
    return 1 if parts == 1 else 3 + 2 * spare


def multiply(
    m: Module,
    left: Number,
    right: Number,
    conjugate: Value | bool = False,
    enable: Value | None = None,
    spare: bool = False,
) -> Number:
    """left·right, or left*·right, exactly. The operands should come straight from registers.

    A complex product takes three multipliers, whose operands are a bit wider than a part. With
    `spare`, each has one more register on either side, so that it may lie far from its adders.
    """

    def held(value: Value, name: str) -> Value:
        return register(m, value, name, enable=enable)

    if len(left) == 1:
        return (held(left[0] * right[0], "product"),)
    (a, b), (c, d) = left, right
    shape = signed(len(a) + len(c) + 1)
    if isinstance(conjugate, bool):
        both = a - b if conjugate else a + b
    else:
        both = add_or_subtract(a, b, conjugate)
    pairs = ((c, both), (a, d - c), (b, c + d))

    def beside(value: Value, name: str) -> Value:
        return held(held(value, name), name) if spare else held(value, name)

    shared, for_q, for_i = (
        beside(beside(u, "factor") * beside(v, "sum"), "product") for u, v in pairs
    )
    if isinstance(conjugate, bool):
        i = shared + for_i if conjugate else shared - for_i
    else:
        i = add_or_subtract(shared, for_i, held(held(~conjugate, "plain"), "plain"))
    return tuple(register(m, part, "part", shape, enable) for part in (i, shared + for_q))


def power(m: Module, number: Number, spare: bool = False) -> Number:
    """|number|², which is real, in as many clocks as a product takes."""
    if len(number) == 1:
        return (register(m, number[0] * number[0], "square"),)
    squares = [register(m, part * part, "square") for part in number]
    if spare:
        squares = [register(m, square, "square") for square in squares]
    return (Delayed(m, squares[0] + squares[1], "power")[product_clocks(2) - 1 + spare],)
