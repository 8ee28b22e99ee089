"""When things happen in the line-rate core: the stages of a sample, and the phases of a solve.

The solver sees one real matrix. Its columns are those of Φ, then z, then w. With total least
squares it has one more row, zᵀ and τ, whose residuals are the two operands of the quotient c.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from ...model import Config
from ..hardware import Hardware
from ..ops.basis import Basis
from ..ops.divider import Divider
from ..ops.numbers import product_clocks
from ..ops.pipeline import gather_clocks, tree_depth
from .products import Deal, ProductList

# The stages of a pass over a column, in clocks from the one that starts it.
INDEX, SOLUTION, MOVED, OPERANDS, RESIDUAL = 1, 2, 3, 4, 6
# A residual can be read again this many clocks after it was read.
RESIDUAL_LOOP = 3
# The clocks of the snapshot's shifter.
SNAPSHOT_SHIFT = 2
# From the last entry that sizes a snapshot to its shift.
SCALE_CLOCKS = 3
# From there to m₂'s exponent.
EXPONENT_CLOCKS = 4
# The stage of a weight that is written, counted as those of a pass are.
WEIGHT = 6
# Up to this many recorded values of one mean take fewer LUTs in registers than in a RAM.
MOST_PAGES_IN_REGISTERS = 4


class Phase(IntEnum):
    SIZE = 0
    SCALE = 1
    COPY = 2
    RESCALE = 3
    PRODUCTS = 4
    TARGETS = 5
    UPDATES = 6
    CORRECT = 7
    WEIGHTS = 8
    JUDGE = 9
    PUBLISH = 10


class Rounds(NamedTuple):
    """A phase is `rounds` rounds of `clocks` clocks."""

    rounds: int
    clocks: int


@dataclass(frozen=True)
class Schedule:
    """The sizes and the clocks of one core. Every unit of the core reads its timing from here."""

    config: Config
    hardware: Hardware

    # The multipliers.

    @property
    def filter_deal(self) -> Deal:
        """Of each of a beat's samples."""
        return Deal(self.config.taps, self.hardware.clocks_per_sample)

    @cached_property
    def statistics(self) -> ProductList:
        return ProductList(self.config)

    @property
    def statistics_deal(self) -> Deal:
        """A row has the clocks until the next one can come."""
        hardware = self.hardware
        clocks = self.config.stride * hardware.clocks_per_sample // hardware.samples_per_clock
        return Deal(len(self.statistics.products), clocks)

    @property
    def is_systolic(self) -> bool:
        """Whether the statistics have a multiplier for each product of one delay line."""
        return self.config.shifts_phi and self.statistics_deal.slots == 1

    @property
    def is_spread(self) -> bool:
        """Whether Φ's triangle has a multiplier for each product, and so DSPs all over the part."""
        return not self.config.shifts_phi and self.statistics_deal.slots == 1

    @property
    def multiplying(self) -> int:
        """The clocks of a product."""
        return product_clocks(self.config.parts, self.is_spread)

    # The stages of a sample, in clocks from the one that accepts it.

    @property
    def entering(self) -> int:
        """The delay lines take x, or the terms of its basis."""
        clocks = self.hardware.clocks_per_sample
        return 1 + (Basis.latency(self.config, clocks) if self.config.basis else 0)

    @property
    def filtering(self) -> int:
        """The delay lines hold the sample's regressor, from here until the next sample's."""
        return self.entering + 1

    @property
    def filtered(self) -> int:
        """The last stage in which the filter reads its weights."""
        return self.filtering + self.filter_deal.slots - 1

    @property
    def estimate(self) -> int:
        """After the products, their sum, its rounding and its saturation."""
        deal = self.filter_deal
        sharing = gather_clocks(deal.slots) + deal.slots if deal.slots > 1 else 0
        summed = self.multiplying + tree_depth(deal.multipliers)
        beat = self.hardware.samples_per_clock
        skew = beat + 1 if beat > 1 else 0
        return self.filtering + sharing + skew + summed + 2

    @property
    def latency(self) -> int:
        """A clock for the error, and two through the queue of results."""
        return self.estimate + 3

    @property
    def row_taken(self) -> int:
        """The statistics take the sample. A shifted Φ waits for the estimate, for `hold`."""
        return self.estimate if self.config.shifts_phi else self.filtering

    @property
    def row_operands(self) -> int:
        """The clocks from there to the operands of the first slot."""
        return 1 + (gather_clocks(self.config.taps + 1) if self.statistics_deal.slots > 1 else 0)

    @property
    def captured(self) -> int:
        """A solve starts. By its first read, the block's last statistic has been recorded."""
        # With one slot, the multipliers work up to that many clocks after one another.
        skews = self.config.taps + (not self.is_systolic)
        last = self.statistics_deal.slots if self.statistics_deal.slots > 1 else skews
        stored = self.row_operands + last + self.multiplying
        # The flags of the solve before must have been taken, too.
        return max(self.row_taken + stored, self.estimate)

    # The solve.

    @property
    def lanes(self) -> int:
        return self.hardware.lanes

    @property
    def size(self) -> int:
        """The unknowns of a system."""
        return self.config.taps * self.config.parts

    @property
    def rows(self) -> int:
        return self.size + (self.config.algorithm == "rtls")

    @property
    def columns(self) -> int:
        return self.size + self.config.systems

    @property
    def beats(self) -> int:
        """The clocks of a pass over a column."""
        return -(-self.rows // self.lanes)

    @property
    def place_known(self) -> int:
        """From a row and a column to their place in the list of products."""
        return 1 if self.config.shifts_phi else 3

    @property
    def entry_known(self) -> int:
        """From a row and a column to their entry: through a RAM, and then a multiplexer."""
        return self.place_known + 1 + gather_clocks(self.stores)

    def pages(self, hand: range) -> int:
        """How many values of each of a multiplier's means are recorded: see `Statistics`."""
        if self.config.shifts_phi:
            return max(self.config.taps - hand.start, 1)
        return min(self.statistics_deal.slots, 2)

    @cached_property
    def stores(self) -> int:
        """At most this many RAMs and registers hold the statistics of a block's end."""
        deal = self.statistics_deal
        if deal.slots > 1:
            return deal.multipliers * self.config.parts + self.config.restores_noise
        pages = map(self.pages, deal.hands)
        return sum(n if n <= MOST_PAGES_IN_REGISTERS else 1 for n in pages) * self.config.parts

    @property
    def snapshot_read(self) -> int:
        """From the sequencer's position to the entry that it asks for, before its shift."""
        return 1 + self.entry_known

    @property
    def recall_clocks(self) -> int:
        """To fetch an entry of w and, if the taps' noise is unequal, to weigh it."""
        return 2 if self.config.share_codes is None else 4

    @property
    def pivot_known(self) -> int:
        """The stage of a pass at which the largest of its residuals is known."""
        return RESIDUAL + self.size // self.lanes + 1 + tree_depth(self.lanes)

    @property
    def step_known(self) -> int:
        """The clocks from there to the step: one for each bit of its exponent, and two more."""
        return tree_depth(max(len(self.config.step_exponents), 2)) + 2

    @property
    def longest_shift(self) -> int:
        """The most that the serial shifter of γ or η takes, in bits and in clocks."""
        snapshot = self.config.accumulator_format.width if self.config.algorithm == "bcrls" else 0
        return self.config.exponent_limit + snapshot

    @property
    def phases(self) -> dict[Phase, Rounds]:
        """In order. In a round of passes, the two systems fill each other's pipeline."""
        config, size = self.config, self.size
        passes = config.systems * self.beats
        update = max(passes, self.pivot_known + self.step_known - SOLUTION)
        stored = self.snapshot_read + SNAPSHOT_SHIFT
        rescaled = self.snapshot_read + EXPONENT_CLOCKS - self.columns * self.rows
        table = {
            Phase.SIZE: Rounds(2, self.rows),  # The diagonal, then z.
            Phase.SCALE: Rounds(1, SCALE_CLOCKS),
            Phase.COPY: Rounds(self.columns, self.rows),
            Phase.RESCALE: Rounds(1, max(stored, rescaled)),
            Phase.PRODUCTS: Rounds(size, max(passes, RESIDUAL_LOOP)),  # r = −Φm …
            Phase.TARGETS: Rounds(1, update),  # … + z, or + w
            Phase.UPDATES: Rounds(config.updates, update),
        }
        if config.systems == 2:
            is_quotient = config.algorithm == "rtls"
            wait = RESIDUAL + Divider.latency(config) if is_quotient else self.longest_shift
            table[Phase.CORRECT] = Rounds(1, wait)
            table[Phase.WEIGHTS] = Rounds(size, 1)
            table[Phase.JUDGE] = Rounds(1, WEIGHT + 2)
        table[Phase.PUBLISH] = Rounds(size, 1)
        return table

    @property
    def block_clocks(self) -> int:
        """The clocks that a block must last: a solve must be over when the next block is."""
        solve = sum(rounds * clocks for rounds, clocks in self.phases.values())
        last_weight = WEIGHT if self.config.systems == 2 else SOLUTION
        return self.captured + solve + last_weight + 1 - self.filtering

    @property
    def shortest_block(self) -> int:
        """In samples."""
        clocks, beat = self.hardware.clocks_per_sample, self.hardware.samples_per_clock
        samples = max(-(-self.block_clocks // clocks) * beat, 2)
        if not self.config.shifts_phi:
            return samples
        # The snapshot must have been copied before the next block's last L rows are recorded.
        reading = [row.rounds * row.clocks for at, row in self.phases.items() if at <= Phase.COPY]
        copied = self.captured + sum(reading) + self.snapshot_read - self.row_taken
        return max(samples, -(-copied // clocks) + self.config.taps - 1)


def line_rate_timing(config: Config, hardware: Hardware) -> tuple[int, int, int]:
    return hardware.clocks_per_sample, Schedule(config, hardware).latency, 1


def line_rate_multipliers(config: Config, hardware: Hardware) -> int:
    schedule, each = Schedule(config, hardware), 3 if config.complex else 1
    count = schedule.filter_deal.multipliers * hardware.samples_per_clock * each
    deal = schedule.statistics_deal
    for hand in deal.hands:
        count += config.parts if schedule.statistics.is_power(hand) else each
    if config.basis:
        count += Basis.multipliers(config, hardware.clocks_per_sample) * hardware.samples_per_clock
    return count + hardware.lanes + (config.systems == 2)
