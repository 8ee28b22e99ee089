"""`Hardware`: the options that shape the core and never change an output bit."""

import re
from dataclasses import dataclass
from typing import Literal

from ..model import Config, ConfigError
from .keywords import RESERVED

ARCHITECTURES = ("folded", "direct")
BUSES = ("stream", "axi-lite")
DIRECT_MAX_TAPS = 32
DIRECT_MAX_TAP_UPDATES = 64
MAX_NAME_LENGTH = 64


@dataclass(frozen=True)
class Hardware:
    """How the filter is built. An unusable value raises `ConfigError`.

    Attributes:
        arch: "folded" shares `lanes` multipliers; "direct" takes a sample every clock.
        lanes: K, the folded core's multipliers; it must divide the taps.
        name: the top module's name, and the prefix of every other module's.
        bus: "stream" for plain control ports, "axi-lite" for registers.
    """

    arch: Literal["folded", "direct"] = "folded"
    lanes: int = 1
    name: str = "dcd_rtls"
    bus: Literal["stream", "axi-lite"] = "stream"

    def __post_init__(self) -> None:
        if self.arch not in ARCHITECTURES:
            raise ConfigError(f"arch must be 'folded' or 'direct', not {self.arch!r}")
        if self.bus not in BUSES:
            raise ConfigError(f"bus must be 'stream' or 'axi-lite', not {self.bus!r}")
        if type(self.lanes) is not int:
            raise ConfigError(f"lanes must be a whole number, not {self.lanes!r}")
        if self.arch == "direct" and self.lanes != 1:
            raise ConfigError("lanes applies to the folded core only; leave it out for direct")
        if not isinstance(self.name, str) or not re.fullmatch(r"[A-Za-z_]\w*", self.name, re.ASCII):
            raise ConfigError(
                f"name must be a plain identifier (letters, digits and _, no leading digit), "
                f"not {self.name!r}"
            )
        if len(self.name) > MAX_NAME_LENGTH:
            raise ConfigError(f"name must have at most {MAX_NAME_LENGTH} characters")
        if self.name in RESERVED:
            raise ConfigError(f"name {self.name!r} is a Verilog or SystemVerilog keyword")

    def check(self, config: Config) -> None:
        """Refuse a `Config` that this hardware cannot be built for."""
        if self.lanes < 1 or config.taps % self.lanes:
            divisors = [str(k) for k in range(1, config.taps + 1) if config.taps % k == 0]
            raise ConfigError(
                f"lanes must divide taps ({config.taps}), and {self.lanes} does not; "
                f"these work: {', '.join(divisors)}"
            )
        if self.arch == "direct" and config.variants:
            raise ConfigError(
                f"the direct core is the paper's machine, and has no {config.variants[0]}; "
                "leave out arch"
            )
        too_large = (
            config.taps > DIRECT_MAX_TAPS or config.taps * config.updates > DIRECT_MAX_TAP_UPDATES
        )
        if self.arch == "direct" and too_large:
            raise ConfigError(
                f"the direct core takes taps up to {DIRECT_MAX_TAPS} and taps × updates up to "
                f"{DIRECT_MAX_TAP_UPDATES}, not {config.taps} × {config.updates}; "
                "use the folded core with lanes"
            )
