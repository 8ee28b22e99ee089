"""The filter and the statistics as lists of products, each dealt over the clocks that it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...model import Config
from ..ops.numbers import product_clocks
from ..ops.pipeline import gather_clocks, tree_depth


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


class FilterPlan(NamedTuple):
    """`beat` filters with one set of weights, each with this deal of its taps.

    Multipliers that are `spread` have spare registers. One that `streams` reads from RAMs.
    """

    config: Config
    deal: Deal
    beat: int
    is_spread: bool
    streams: bool = False

    @property
    def clocks(self) -> int:
        """From a regressor, through the products and their sum, to its rounding and saturation."""
        slots = self.deal.slots
        sharing = gather_clocks(slots) + slots if slots > 1 else 0
        multiplying = product_clocks(self.config.parts, self.is_spread)
        skew = self.beat + 1 if self.beat > 1 else 0
        return sharing + skew + multiplying + tree_depth(self.deal.multipliers) + 2


class Product(NamedTuple):
    """v[left]*·v[right], where v is the regressor followed by each y."""

    left: int
    right: int


@dataclass(frozen=True)
class ProductList:
    """What the statistics gain from a row, in the order in which a snapshot reads it.

    That is Φ's diagonal; each output's z and τ; and what lies below the diagonal, column by column.
    Where Φ shifts, its first column is all that is new, and stands in the diagonal's place.
    """

    config: Config

    @property
    def targets(self) -> int:
        """The products of one output's z and τ."""
        return self.config.taps + (self.config.algorithm == "rtls")

    @property
    def count(self) -> int:
        return self.z_offset(self.config.outputs) + sum(map(len, self._lower_columns))

    @cached_property
    def products(self) -> Sequence[Product]:
        taps = self.config.taps
        products = [Product(i, 0 if self.config.shifts_phi else i) for i in range(taps)]
        for y in range(taps, taps + self.config.outputs):
            products += [Product(i if i < taps else y, y) for i in range(self.targets)]
        lower = enumerate(self._lower_columns)
        return [*products, *(Product(i, j) for j, column in lower for i in column)]

    def z_offset(self, output: int) -> int:
        """The place of that output's first entry of z."""
        return self.config.taps + output * self.targets

    @property
    def column_offsets(self) -> list[int]:
        """Below the diagonal, the place of Product(i, j) is i plus the offset of j."""
        offsets, place = [], self.z_offset(self.config.outputs)
        for column in self._lower_columns:
            offsets.append(place - column.start)
            place += len(column)
        return offsets

    @property
    def _lower_columns(self) -> list[range]:
        taps = self.config.taps
        return [] if self.config.shifts_phi else [range(j + 1, taps) for j in range(taps - 1)]

    def is_power(self, hand: range) -> bool:
        """Whether a multiplier forms one |v|² and nothing else, which needs only squares."""
        product = self.products[hand.start]
        return len(hand) == 1 and product.left == product.right

    def is_on_diagonal(self, place: int) -> bool:
        product = self.products[place]
        return product.left == product.right < self.config.taps

    def is_tau(self, place: int) -> bool:
        return self.products[place].left >= self.config.taps
