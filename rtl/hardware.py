"""`Hardware`: the options that shape the core and never change an output bit."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from ..model import Config, ConfigError
from .keywords import RESERVED

ARCHITECTURES = ("folded", "direct")
BUSES = ("stream", "axi-lite")
DIRECT_MAX_TAPS = 32
DIRECT_MAX_TAP_UPDATES = 64
LINE_RATE_MAX_TAPS = 128
MAX_NAME_LENGTH = 64


@dataclass(frozen=True)
class Hardware:
    """How the filter is built. An unusable value raises `ConfigError`.

    Attributes:
        arch: "folded" shares `lanes` multipliers; "direct" takes a sample every clock.
            With a block, "folded" is the line-rate core, whose solver alone is folded.
        lanes: K, the shared multipliers; it must divide the taps.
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
        _check_lanes(config, self.lanes)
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
        if config.block > 1 and config.block < (least := least_block(config, self.lanes)):
            raise ConfigError(
                f"block {config.block} is too short for the solver: with {config.taps} taps, "
                f"{config.updates} updates and lanes {self.lanes}, the least that works is {least}"
            )


def least_block(config: Config, lanes: int = 1) -> int:
    """The least `block` in which a line-rate core that is otherwise `config` finishes a solve."""
    from .line_rate.schedule import Schedule  # Commands that build no core start without Amaranth.

    _check_lanes(config, lanes)
    if config.taps > LINE_RATE_MAX_TAPS:
        raise ConfigError(
            f"the line-rate core takes taps up to {LINE_RATE_MAX_TAPS}, not {config.taps}: it has "
            "three multipliers a tap. Leave out block for the folded core"
        )
    return Schedule(replace(config, block=2), lanes).least_block


def with_least_block(config: Config, lanes: int = 1) -> Config:
    return replace(config, block=least_block(config, lanes))


def _check_lanes(config: Config, lanes: int) -> None:
    if lanes < 1 or config.taps % lanes:
        divisors = [str(k) for k in range(1, config.taps + 1) if config.taps % k == 0]
        raise ConfigError(
            f"lanes must divide taps ({config.taps}), and {lanes} does not; "
            f"these work: {', '.join(divisors)}"
        )
