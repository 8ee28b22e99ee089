"""`Traffic`: when the driver offers samples and takes results."""

from dataclasses import dataclass
from numbers import Integral
from random import Random
from typing import Any

from ..model import Config, InputError

# A lazy source still offers its sample this many clocks before the core can take it.
_LEAD = 4
# A line-rate core's solver has the least time when a whole block comes with no gap. So in each
# round of blocks, the benches play these at the full rate, and leave the controls alone.
ROUND_BLOCKS, RUSHED_BLOCKS = 6, range(2, 5)


def is_rushed(sample: Any, config: Config) -> Any:
    """Whether a sample, or each of an array, is in one of a line-rate core's `RUSHED_BLOCKS`."""
    place = sample // config.block % ROUND_BLOCKS
    is_inside = (place >= RUSHED_BLOCKS.start) & (place < RUSHED_BLOCKS.stop)
    return (config.block > 1) & is_inside


@dataclass(frozen=True)
class Traffic:
    """With neither `idle` nor `back_pressure`, the core runs at its full rate.

    A line-rate core gets stretches of three blocks at the full rate in any case.

    Attributes:
        idle: leave random gaps between samples, with junk on the inputs meanwhile.
        back_pressure: hold `m_axis_tready` low at random.
        unknown_junk: the junk is X instead of random bits. Only Icarus has X.
        period: offer a beat every this many clocks, as a converter does, in place of `idle`.
    """

    idle: bool = True
    back_pressure: bool = True
    unknown_junk: bool = False
    period: int | None = None

    def __post_init__(self) -> None:
        if self.period is not None and (not isinstance(self.period, Integral) or self.period < 1):
            raise InputError(f"period must be a whole number of clocks from 1, not {self.period!r}")


class Pace:
    """Random waits, in clocks, on the scale of one core's timing."""

    def __init__(
        self, random: Random, config: Config, cycles_per_sample: int, latency: int
    ) -> None:
        self._random, self._cycles = random, cycles_per_sample
        # Long enough for the core to run empty, or to fill up.
        self.longest = latency + cycles_per_sample + 3
        # Where a result waits for a whole solve, a few waits of that length a block are enough.
        self._long_share = min(8 / config.block, 1) if config.replays_blocks else None

    def _scale(self) -> int:
        is_long = self._long_share is None or self._random.random() < self._long_share
        return self.longest if is_long else self._cycles + 3

    def gap(self) -> int:
        """Clocks with `tvalid` low after a sample is accepted."""
        draw = self._random.random()
        if draw < 0.15:
            return self._random.randint(1, self._scale())
        if draw < 0.25:
            return self._cycles + self._random.randint(-1, 1)
        # A waiting source wakes Python every clock, so most samples come just in time.
        return 0 if draw < 0.3 else max(self._cycles - _LEAD, 0)

    def flow(self) -> int:
        """Clocks with `tready` high."""
        return self._random.randint(1, 4 * self._scale())

    def stall(self) -> int:
        """Clocks with `tready` low."""
        return self._random.randint(1, self._random.choice((3, self._scale())))
