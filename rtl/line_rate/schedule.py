"""When things happen in the line-rate core: the stages of a sample, and the phases of a solve.

The solver sees one real matrix. Its columns are those of Φ, then z, then w or the anchor. With
total least squares it has one more row, zᵀ and τ, whose residuals are the two operands of the
quotient c. The snapshot forms that matrix while the solver already works on its first columns.
"""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from ...model import Config
from ..hardware import Hardware
from ..ops.basis import Basis
from ..ops.divider import Divider
from ..ops.numbers import product_clocks
from ..ops.pipeline import gather_clocks, tree_depth
from .products import Deal, FilterPlan, ProductList

# The stages of a pass over a column, in clocks from the one that starts it.
INDEX, SOLUTION, MOVED, OPERANDS, RESIDUAL = 1, 2, 3, 4, 6
# A residual can be read again this many clocks after it was read.
RESIDUAL_LOOP = 3
# The clocks of the snapshot's shifter.
SNAPSHOT_SHIFT = 3
# From the snapshot's shift to m₂'s exponent.
EXPONENT_CLOCKS = 4
# The stage of a weight that is written, counted as those of a pass are.
WEIGHT = 6
# Up to this many recorded values of one mean take fewer LUTs in registers than in a RAM.
MOST_PAGES_IN_REGISTERS = 4
# From the end of a packet's solve until the next block can have the solver.
_RELEASE_CLOCKS = 4
# A shorter delay line stays in registers.
_LEAST_TAPS_IN_RAM = 16
# A LUT gathers this many words.
_MOST_IN_A_LUT = 4
# Up to this many recorded words fit one block RAM, however they lie.
_MOST_UNFOLDED_WORDS = 512


class Phase(IntEnum):
    WAIT = 0
    PRODUCTS = 1
    ANCHOR = 2
    TARGETS = 3
    UPDATES = 4
    LAST_UPDATE = 5
    WEIGHTS = 6
    JUDGE = 7
    PUBLISH = 8
    FLUSH = 9


class Rounds(NamedTuple):
    """A phase is `rounds` rounds of `clocks` clocks."""

    rounds: int
    clocks: int


@dataclass(frozen=True)
class Schedule:
    """The sizes and the clocks of one core. Every unit of the core reads its timing from here.

    With packets, the filter takes its samples from a RAM, and its schedule `is_replay`.
    """

    config: Config
    hardware: Hardware
    is_replay: bool = False

    # The multipliers.

    @property
    def filter_deal(self) -> Deal:
        """Of each of a beat's samples."""
        return Deal(self.config.taps, self.hardware.clocks_per_sample)

    @property
    def filter_plan(self) -> FilterPlan:
        config, deal = self.config, self.filter_deal
        # Anything else needs a whole row, or all of the weights, in one clock.
        is_plain = config.shifts_phi and not config.two_path and config.outputs == 1
        streams = is_plain and deal.multipliers == 1 and deal.slots >= _LEAST_TAPS_IN_RAM
        return FilterPlan(config, deal, self.hardware.samples_per_clock, self.is_spread, streams)

    @property
    def trial_plan(self) -> FilterPlan:
        """The second path filters only the statistics' rows."""
        deal = Deal(self.config.taps, self.statistics_deal.clocks)
        return FilterPlan(self.config, deal, 1, self.is_spread)

    @cached_property
    def statistics(self) -> ProductList:
        return ProductList(self.config)

    @property
    def statistics_deal(self) -> Deal:
        """A row has the clocks until the next one can come."""
        hardware = self.hardware
        clocks = self.config.stride * hardware.clocks_per_sample // hardware.samples_per_clock
        return Deal(self.statistics.count, clocks)

    @property
    def is_systolic(self) -> bool:
        """Whether the statistics have a multiplier for each product of one delay line."""
        return self.config.shifts_phi and self.statistics_deal.slots == 1

    @property
    def is_spread(self) -> bool:
        """Whether Φ's triangle has a multiplier for each product, and so DSPs all over the part."""
        is_triangle = self.config.adapts and not self.config.shifts_phi
        return is_triangle and self.statistics_deal.slots == 1

    @property
    def multiplying(self) -> int:
        """The clocks of a product."""
        return product_clocks(self.config.parts, self.is_spread)

    # The stages of a sample, in clocks from the one that accepts it.

    @property
    def entering(self) -> int:
        """The delay lines take x, or the terms of its basis."""
        clocks = self.hardware.clocks_per_sample
        has_basis = self.config.has_basis and not self.is_replay
        return 1 + (Basis.latency(self.config, clocks) if has_basis else 0)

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
        return self.filtering + self.filter_plan.clocks

    @property
    def latency(self) -> int:
        """A clock for the error, and two through the queue of results."""
        return self.estimate + 3

    @property
    def row_taken(self) -> int:
        """The statistics take the sample. A shifted Φ waits for the estimate, for `hold`."""
        return self.estimate if self.config.shifts_phi else self.filtering

    @property
    def counted(self) -> int:
        """It is known whether the sample counts, and whether it ends a block that is solved."""
        return self.filtering + 1

    # The statistics.

    @property
    def has_line_in_ram(self) -> bool:
        """Whether each multiplier of a shifting Φ serves so many taps that a RAM holds them."""
        taps = self.config.taps
        is_slow = _LEAST_TAPS_IN_RAM <= taps <= 2 * self.statistics_deal.slots
        return self.config.shifts_phi and is_slow

    @property
    def row_values(self) -> int:
        return self.config.taps + self.config.outputs

    @property
    def reuses_operands(self) -> bool:
        """Whether the first multiplier of a triangle takes its right operands from its left."""
        is_long = min(self.config.taps, self.statistics_deal.slots) > _MOST_IN_A_LUT
        return not self.config.shifts_phi and is_long

    @property
    def row_operands(self) -> int:
        """The clocks from `row_taken` to the last multiplier's operands of the first slot."""
        if self.has_line_in_ram:
            return 4
        if self.statistics_deal.slots == 1:
            return 1
        return 1 + gather_clocks(self.row_values) + gather_clocks(3) * self.reuses_operands

    def pages(self, hand: range) -> int:
        """How many values of each of a multiplier's means are recorded: see `Records`."""
        if self.config.shifts_phi:
            return max(self.config.taps - hand.start, 1)
        return min(self.statistics_deal.slots, 2)

    def is_folded(self, hand: range) -> bool:
        """Whether the pages of a shifting Φ form a triangle that is worth folding in two."""
        pages, slots = self.pages(hand), self.statistics_deal.slots
        is_triangle = self.config.shifts_phi and 2 < pages <= slots
        return is_triangle and pages * slots > _MOST_UNFOLDED_WORDS

    @cached_property
    def stores(self) -> int:
        """At most this many RAMs and registers hold what one part of an entry is chosen from."""
        config, deal = self.config, self.statistics_deal
        if deal.slots > 1:
            return deal.multipliers * self.entry_clocks + config.restores_noise * config.outputs
        pages = map(self.pages, deal.hands)
        return sum(n if n <= MOST_PAGES_IN_REGISTERS else 1 for n in pages) * self.entry_clocks

    @cached_property
    def place_known(self) -> int:
        """From a row and a column to the address of their entry."""
        if not self.config.shifts_phi:
            return 3
        return 1 + any(map(self.is_folded, self.statistics_deal.hands))

    @property
    def entry_known(self) -> int:
        """From a row and a column to their entry: through a RAM, and then a multiplexer."""
        return self.place_known + 1 + gather_clocks(self.stores)

    @property
    def drain(self) -> int:
        """From `counted` until a solve may begin to follow its block's last row through the list.

        It reads no faster than a multiplier writes, so it waits only for the first product, and
        for any that come between those which it wants.
        """
        statistics, slots = self.statistics, self.statistics_deal.slots
        if self.is_spread:
            lag = self.row_values - 1
        elif self.config.shifts_phi:
            lag = 0
        else:
            lag = min(slots - 1, (self.config.outputs - 1) * statistics.targets)
        recorded = self.row_taken + self.row_operands + self.multiplying + 2 + lag
        # The flags of the solve before must have been taken when this one writes its own.
        flagged = 0 if self.config.replays_blocks else self.estimate - self.turn_clocks
        return max(recorded - self.place_known, flagged, self.counted) - self.counted

    # The snapshot, in clocks from a turn's first. Its rows and columns count complex entries.

    @property
    def lanes(self) -> int:
        return self.hardware.lanes

    @property
    def is_loaded(self) -> bool:
        return self.config.loading is not None

    @property
    def has_anchor(self) -> bool:
        return self.is_loaded and self.config.two_path > 0

    @property
    def has_weights_column(self) -> bool:
        """Whether w or the anchor follows z."""
        return self.config.systems == 2 or self.has_anchor

    @property
    def has_z_row(self) -> bool:
        return self.config.algorithm == "rtls"

    @property
    def rows(self) -> int:
        return self.config.taps + self.has_z_row

    @property
    def columns(self) -> int:
        return self.config.taps + 1 + self.has_weights_column

    @property
    def entry_clocks(self) -> int:
        """One lane could not keep up with I and Q at once, so it has one shifter for both."""
        return self.config.parts if self.lanes == 1 else 1

    @property
    def scale_clocks(self) -> int:
        """From the last entry that sizes a snapshot to its shift."""
        return 3 + self.is_loaded

    @property
    def copy_begins(self) -> int:
        """After the diagonal and z have been read, so that the first entry meets their shift."""
        return (self.config.taps + self.rows) * self.entry_clocks - 1 + self.scale_clocks

    @cached_property
    def copied(self) -> list[int]:
        """For each column, the clock in which its last entry is asked for: see `Walk`."""
        clocks = [j // self.lanes + self.rows - j for j in range(self.rows)]
        clocks += [self.rows] * (not self.has_z_row)
        clocks = [count * self.entry_clocks for count in clocks]
        clocks += [self.rows * self.config.parts] * self.has_weights_column
        return [*accumulate(clocks, initial=self.copy_begins - 1)][1:]

    @property
    def recall_clocks(self) -> int:
        """To fetch an entry of the anchor or of w and, if the taps' noise is unequal, weigh it."""
        return 2 if self.config.share_codes is None else 4

    # The solver, whose unknowns are real.

    @property
    def size(self) -> int:
        """The unknowns of a system."""
        return self.config.taps * self.config.parts

    @property
    def beats(self) -> int:
        """The clocks of a pass over a column. The row of z has one of its own."""
        return self.size // self.lanes + self.has_z_row

    @property
    def pivot_known(self) -> int:
        """The stage of a pass at which the largest of its residuals is known."""
        searched = self.size // self.lanes
        return RESIDUAL + searched + (searched > 1) + tree_depth(self.lanes)

    @property
    def tries_all_steps(self) -> bool:
        """Lanes leave an update waiting for its step, so they get a comparator for each size."""
        return self.lanes > 1

    @property
    def step_known(self) -> int:
        """The clocks from the pivot to its step."""
        if self.tries_all_steps:
            return 2
        return tree_depth(max(len(self.config.step_exponents), 2)) + 2

    @property
    def longest_shift(self) -> int:
        """The most that the serial shifter of γ or η takes, in bits and in clocks."""
        snapshot = self.config.accumulator_format.width if self.config.algorithm == "bcrls" else 0
        return self.config.exponent_limit + snapshot

    @property
    def word_known(self) -> int:
        """The stage at which a round of PUBLISH has its weight."""
        return WEIGHT if self.config.systems == 2 else SOLUTION

    @cached_property
    def phases(self) -> dict[Phase, Rounds]:
        """One turn, in order. In a round of passes, the two systems fill each other's pipeline."""
        config, size, beats = self.config, self.size, self.beats
        product = max(config.systems * beats, RESIDUAL_LOOP)
        update = max(config.systems * beats, self.pivot_known + self.step_known - SOLUTION)
        corrects = config.systems == 2

        # No pass may begin before its column is stored.
        products = size * product
        needed = [tap * config.parts * product for tap in range(config.taps)]
        needed += [products + product * self.has_anchor, products + beats * corrects]
        ahead = max(end - start for end, start in zip(self.copied, needed, strict=False))
        wait = ahead + self.entry_known + SNAPSHOT_SHIFT
        to_last_update = products + product * self.has_anchor + config.updates * update
        last_update = (config.systems - 1) * beats + MOVED

        if corrects:
            rescaled = self.copy_begins + self.entry_known + EXPONENT_CLOCKS
            shifted = rescaled + 1 + self.longest_shift
            wait = max(wait, rescaled)
            if self.has_z_row:
                last_row = 2 * beats - 1 + RESIDUAL
                wait = max(wait, shifted - to_last_update - last_row)
                last_update = last_row + 2 + Divider.latency(config) - SOLUTION
            else:
                last_update = max(last_update, shifted + 1 - wait - to_last_update)
        table = {
            Phase.WAIT: Rounds(1, wait),
            Phase.PRODUCTS: Rounds(size, product),  # r = −Φm …
            Phase.ANCHOR: Rounds(int(self.has_anchor), product),  # … + δa …
            Phase.TARGETS: Rounds(1, update),  # … + z, or + w
            Phase.UPDATES: Rounds(config.updates - 1, update),
            Phase.LAST_UPDATE: Rounds(1, last_update),  # It needs no pivot, and waits for c.
            Phase.WEIGHTS: Rounds(size * corrects, 1),
            Phase.JUDGE: Rounds(int(corrects), WEIGHT + 1),
            Phase.PUBLISH: Rounds(size, 1),
            Phase.FLUSH: Rounds(1, self.word_known),
        }
        return {phase: row for phase, row in table.items() if row.rounds}

    @property
    def turns(self) -> int:
        """A solve walks the phases for each output, and for each of that output's rounds."""
        return self.config.outputs * self.config.solve_rounds

    @property
    def turn_clocks(self) -> int:
        return sum(rounds * clocks for rounds, clocks in self.phases.values())

    @property
    def solve_clocks(self) -> int:
        """From `counted` until the weights and the flags are final."""
        return self.drain + self.turns * self.turn_clocks + 1

    @property
    def block_clocks(self) -> int:
        """The clocks that a block must last: a solve must be over when the next block is."""
        late = _RELEASE_CLOCKS if self.config.packets else -self.filtering
        return self.counted + self.solve_clocks + late

    @property
    def replay_depth(self) -> int:
        """With packets: a block, and the samples that come during its solve."""
        return self.config.block + self.shortest_block + 4

    @property
    def shortest_block(self) -> int:
        """In samples."""
        clocks, beat = self.hardware.clocks_per_sample, self.hardware.samples_per_clock
        samples = max(-(-self.block_clocks // clocks) * beat, 2)
        if not self.config.shifts_phi:
            return samples
        # The last snapshot must have been read before the next block's last L rows are recorded.
        last_turn = self.counted + self.solve_clocks - self.turn_clocks
        read = last_turn + self.copied[self.config.taps] + self.entry_known - self.row_taken
        return max(samples, -(-read // clocks) + self.config.taps - 1)


def line_rate_timing(config: Config, hardware: Hardware) -> tuple[int, int, int]:
    schedule, clocks = Schedule(config, hardware), hardware.clocks_per_sample
    if not config.packets:
        return clocks, schedule.latency, 1
    # A block's first sample waits for its last, then for the solve, then two clocks for the RAM.
    waiting = (config.block - 1) * clocks + schedule.counted + schedule.solve_clocks + 2
    return clocks, waiting + replace(schedule, is_replay=True).latency, 1


def line_rate_multipliers(config: Config, hardware: Hardware) -> int:
    schedule, each = Schedule(config, hardware), 3 if config.complex else 1
    plans = [schedule.filter_plan, *[schedule.trial_plan] * bool(config.two_path and config.adapts)]
    count = sum(plan.deal.multipliers * plan.beat for plan in plans) * config.outputs * each
    if config.has_basis:
        count += Basis.multipliers(config, hardware.clocks_per_sample) * hardware.samples_per_clock
    if not config.adapts:
        return count
    for hand in schedule.statistics_deal.hands:
        count += config.parts if schedule.statistics.is_power(hand) else each
    return count + hardware.lanes + (config.systems == 2)
