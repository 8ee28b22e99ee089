"""Where no core meets a target: what is short, and by how much."""

import math
from bisect import bisect_left
from dataclasses import replace

from ...model import ConfigError
from ...rtl.hardware import SAMPLES_PER_CLOCK
from .fpga_estimate import ECP5_PARTS
from .judge import LONGEST_TRIAL
from .sizing import Sizing
from .target import ECP5_MHZ, dsps_text, rate_text

# More clocks a sample than any core takes.
_SLOWEST_CLOCKS = 1 << 15


class NothingFitsError(ConfigError):
    """No core meets the target. The message says what is short.

    Attributes:
        target: what was asked for.
        cores: the nearest core of each kind.
        dsps: the fewest that keep up at the target's clock. None if no core does.
        clock_mhz: the least at which a core keeps up within the budget. None if there is none.
    """

    def __init__(self, sizing: Sizing) -> None:
        self.target, self.cores = sizing.target, sizing.one_of_each_kind()
        self.dsps, clocks = _least_dsps(sizing), _least_clocks(sizing)
        khz = clocks and math.ceil(round(clocks * self.target.sample_rate / 1e3, 6))
        self.clock_mhz = khz and khz / 1e3

        prompt = f" and starts up within {sizing.settle:,} samples" if sizing.settle else ""
        reasons = [f"No core takes {self.target}{prompt}."]
        if self.dsps and self.target.dsps:
            more = self.dsps - self.target.dsps
            reasons.append(
                f"At this clock it needs at least {dsps_text(self.dsps)}, {more:,} more."
            )
        if self.dsps and self.dsps > ECP5_PARTS[-1].dsps:
            reasons.append(f"No ECP5 has so many: the largest has {ECP5_PARTS[-1].dsps}.")
        reasons += self._clock_reasons(clocks)
        if startup := _least_startup(sizing):
            reasons.append(f"As it is, the quickest start-up takes {startup:,} samples.")
        if refusal := sizing.line_rate_refusal():
            reasons.append(f"No line-rate core can be built, since {str(refusal).split('. ')[0]}.")
        super().__init__("\n".join(reasons))

    def _clock_reasons(self, clocks: float | None) -> list[str]:
        needed, given = self.clock_mhz, self.target.clock_mhz
        if not clocks or not needed:
            return ["No faster clock would help."]
        fastest = max(most for _, most in ECP5_MHZ.values())
        beyond = f", and no core has passed {fastest} MHz on an ECP5" * (needed > fastest)
        within = " within the budget" * bool(self.target.dsps)
        more, rate = needed - given, rate_text(given * 1e6 / clocks, digits=3)
        return [
            f"It needs a clock of {needed:.10g} MHz{within}, {more:.10g} MHz more{beyond}.",
            f"At {given:g} MHz it takes {rate} samples a second{within}.",
        ]


def _least_dsps(sizing: Sizing) -> int | None:
    offers = sizing.asking(replace(sizing.target, dsps=None), sizing.settle).fitting()
    return min((offer.core.resources.dsps for offer in offers), default=None)


def _least_clocks(sizing: Sizing) -> float | None:
    """The fewest clocks for each sample with which some core is within the budget."""

    def suffice(clocks: float) -> bool:
        faster = replace(sizing.target, clock_mhz=clocks * sizing.target.sample_rate / 1e6)
        return bool(sizing.asking(faster, sizing.settle).fitting())

    paces = [1 / n for n in SAMPLES_PER_CLOCK[:0:-1]] + [*range(1, _SLOWEST_CLOCKS + 1)]
    paces = [clocks for clocks in paces if clocks > sizing.target.clocks]
    if not paces or not suffice(paces[-1]):
        return None
    return paces[bisect_left(paces, True, key=suffice)]


def _least_startup(sizing: Sizing) -> int | None:
    """Of the cores that keep up within the budget, if it is the time to settle that is short."""

    def suffice(settle: int | None) -> bool:
        return bool(sizing.asking(sizing.target, settle).fitting())

    if not sizing.settle or not suffice(None):
        return None
    times = range(sizing.settle, LONGEST_TRIAL)
    return times.start + bisect_left(times, True, key=suffice)
