"""What a user knows of their design: the sample rate, the clock and the DSPs to spare."""

import math
from dataclasses import dataclass

from ...model import InputError

DEFAULT_CLOCK_MHZ = 100.0
# The slowest and the fastest clock at which each kind of core has been placed.
ECP5_MHZ = {
    "folded": (116, 139),
    "line-rate, strided": (102, 140),
    "line-rate, no stride": (81, 138),
}
# So that 122.88 MHz over 30.72 M is 4, whichever way the division rounds.
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Target:
    """`sample_rate` is in samples a second. With `dsps` None there is no budget."""

    sample_rate: float
    clock_mhz: float = DEFAULT_CLOCK_MHZ
    dsps: int | None = None

    def __post_init__(self) -> None:
        for name, value in (("sample rate", self.sample_rate), ("clock", self.clock_mhz)):
            if not 0 < value < math.inf:
                raise InputError(f"the {name} must be a positive number, not {value}")
        if not 1e-12 < self.clocks < 1e18:
            raise InputError(
                f"a clock of {self.clock_mhz:g} MHz and {self.sample_rate:g} samples a second are "
                "too far apart; the clock is in MHz, and the rate in Hz"
            )
        if self.dsps is not None and self.dsps < 1:
            raise InputError(f"the budget must be at least 1 DSP, not {self.dsps}")

    @property
    def clocks(self) -> float:
        """The clocks that there are for each sample."""
        return self.clock_mhz * 1e6 / self.sample_rate * _ROUNDING

    def affords(self, dsps: int) -> bool:
        return self.dsps is None or dsps <= self.dsps

    def __str__(self) -> str:
        budget = f" on at most {dsps_text(self.dsps)}" if self.dsps else ""
        return f"{rate_text(self.sample_rate)} samples a second at {self.clock_mhz:g} MHz{budget}"


def dsps_text(count: int) -> str:
    return f"{count:,} DSP{'s' * (count != 1)}"


def rate_text(rate: float, digits: int = 6) -> str:
    """Such as "20 M". It rounds down, so that a rate that is offered can be met."""
    unit = 10.0 ** (math.floor(math.log10(rate)) + 1 - digits)
    rate = math.floor(rate / unit * _ROUNDING) * unit
    scale, prefix = next(
        ((scale, prefix) for scale, prefix in ((1e6, " M"), (1e3, " k")) if rate >= scale), (1, "")
    )
    return f"{rate / scale:g}{prefix}"
