"""When things happen in the line-rate core: the front's stages, and the table of a solve's phases.

The solver sees one real matrix. Its columns are those of Φ, then z, then w; with total least
squares it has one more row, zᵀ and τ, whose residuals are the two operands of the quotient c.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from ...model import Config
from ..hardware import Hardware
from ..ops.divider import Divider
from ..ops.numbers import product_clocks
from ..ops.pipeline import tree_depth

# The front's stages, in clocks from the one that accepts a sample.
INPUT, FILTER = 1, 2
# The stages of a pass over a column, in clocks from the one that starts it.
INDEX, SOLUTION, MOVED, OPERANDS, RESIDUAL = 1, 2, 3, 4, 6
# A residual can be read again this many clocks after it was read.
RESIDUAL_LOOP = 3
# From a request for an entry of the snapshot to its address, and the shifter's clocks after that.
SNAPSHOT_ADDRESS, SNAPSHOT_SHIFT = 2, 2
# The words that one clock of the snapshot's multiplexer joins.
JOINED = 32
# From the last entry that sizes a snapshot to its shift.
SCALE = 3
# The stage of a weight that is written, counted as those of a pass are.
WEIGHT = 6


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
    config: Config
    lanes: int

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
    def estimate(self) -> int:
        """The stage of the estimate: after the products, their sum, its rounding and its clip."""
        return FILTER + product_clocks(self.config.parts) + tree_depth(self.config.taps) + 2

    @property
    def latency(self) -> int:
        """A clock for the error, and two through the queue of results."""
        return self.estimate + 3

    @property
    def captured(self) -> int:
        """The stage by which all of a block's statistics can be read. Each tap adds a clock."""
        return self.estimate + 3 + product_clocks(self.config.parts) + self.config.taps

    @property
    def snapshot_read(self) -> int:
        """From a request for an entry of the snapshot to the entry, before its shift."""
        joining = -(-tree_depth(self.size + self.rows) // tree_depth(JOINED))
        return SNAPSHOT_ADDRESS + 2 + joining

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
        table = {
            Phase.SIZE: Rounds(2, self.rows),  # The diagonal, then z.
            Phase.SCALE: Rounds(1, SCALE),
            Phase.COPY: Rounds(self.columns, self.rows),
            Phase.RESCALE: Rounds(1, self.snapshot_read + SNAPSHOT_SHIFT),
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
    def least_block(self) -> int:
        """A solve must be over when the next block's last sample is in the FIR."""
        solve = sum(rounds * clocks for rounds, clocks in self.phases.values())
        last_weight = WEIGHT if self.config.systems == 2 else SOLUTION
        return self.captured + solve + last_weight + 1 - FILTER


def line_rate_timing(config: Config, hardware: Hardware) -> tuple[int, int, int]:
    return 1, Schedule(config, hardware.lanes).latency, 1
