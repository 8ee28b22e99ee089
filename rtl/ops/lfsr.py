"""A counter made of a linear-feedback shift register, which needs one LUT and no adder."""

from functools import cache

from amaranth import Cat, Signal, Value

# For each width n, a k for which xⁿ + xᵏ + 1 is primitive, so that 2ⁿ − 1 states follow each other.
_MIDDLE_TERMS = {3: 2, 4: 3, 5: 3, 6: 5, 7: 6, 9: 5, 10: 7, 11: 9, 15: 14, 17: 14, 18: 11, 21: 19}


class LfsrCounter:
    """Counts from 0 to `most`. `state` is 0 at the count 0, and `following` is its next value.

    The states come in no order that could be compared, so a count can only be recognised.
    """

    def __init__(self, most: int, name: str) -> None:
        width = min(width for width in _MIDDLE_TERMS if most < (1 << width) - 1)
        self._bits = _bit_sequence(width, most)
        self.state = state = Signal(width, name=name)
        self.following = Cat(state[1:], ~(state[0] ^ state[width - _MIDDLE_TERMS[width]]))

    def at(self, count: int) -> Value:
        """Is 1 at this count, and 0 at all others."""
        return self._matches(count, 0, len(self.state))

    def first_at(self, count: int) -> Value:
        """Is 1 at this count, and 0 at all lower ones. It tests no more bits than it must."""
        bits, width = self._bits, len(self.state)
        windows = (
            (low, low + size) for size in range(1, width + 1) for low in range(width - size + 1)
        )
        low, high = next(
            (low, high)
            for low, high in windows
            if bits.find(bits[count + low : count + high], low) == count + low
        )
        return self._matches(count, low, high)

    def _matches(self, count: int, low: int, high: int) -> Value:
        wanted = self._bits[count + low : count + high]
        return self.state[low:high] == sum(bit << index for index, bit in enumerate(wanted))


@cache
def _bit_sequence(width: int, most: int) -> bytes:
    """The bits that pass through the register: at the count c, it holds those from c on."""
    bits, middle = bytearray(width), _MIDDLE_TERMS[width]
    for _ in range(most):
        bits.append(1 ^ bits[-width] ^ bits[-middle])
    return bytes(bits)
