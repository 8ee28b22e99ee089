"""The filter and the statistics as lists of products, each dealt over the clocks that it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...model import Config


@dataclass(frozen=True)
class Deal:
    """`count` products, dealt in order to the fewest multipliers that finish within `clocks`."""

    count: int
    clocks: int

    @property
    def multipliers(self) -> int:
        """Real ones, or complex ones."""
        return -(-self.count // self.clocks)

    @property
    def slots(self) -> int:
        """The clocks in which they work. The last multiplier may leave some of them unused."""
        return -(-self.count // self.multipliers)

    @property
    def hands(self) -> list[range]:
        """Each multiplier's places in the list."""
        firsts = range(0, self.count, self.slots)
        return [range(first, min(first + self.slots, self.count)) for first in firsts]


class Product(NamedTuple):
    """v[left]*·v[right], where v is the regressor followed by y."""

    left: int
    right: int


@dataclass(frozen=True)
class ProductList:
    """What the statistics gain from a row: Φ's lower triangle column by column, then z, then τ.

    Where Φ shifts, its first column is all that is new, and the list leaves out the others.
    """

    config: Config

    @property
    def phi_columns(self) -> int:
        return 1 if self.config.shifts_phi else self.config.taps

    @cached_property
    def products(self) -> Sequence[Product]:
        taps = self.config.taps
        phi = [Product(i, j) for j in range(self.phi_columns) for i in range(j, taps)]
        return [*phi, *(Product(i, taps) for i in range(taps + (self.config.algorithm == "rtls")))]

    @property
    def column_offsets(self) -> list[int]:
        """The place of Product(i, j) is i plus the offset of j. The last is that of z and τ."""
        taps = self.config.taps
        offsets = [j * taps - j * (j + 1) // 2 for j in range(self.phi_columns)]
        return [*offsets, offsets[-1] + taps]

    def is_power(self, hand: range) -> bool:
        """Whether a multiplier forms one |v|² and nothing else, which needs only squares."""
        product = self.products[hand.start]
        return len(hand) == 1 and product.left == product.right

    def is_on_diagonal(self, place: int) -> bool:
        product = self.products[place]
        return product.left == product.right < self.config.taps
