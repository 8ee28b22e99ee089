"""`Hardware`: the options that shape the core and never change an output bit."""

import re
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from ..model import Config, ConfigError
from ..model.auto import check_lanes, check_line_rate_taps, least_block, triangle_products
from ..model.config import without_unused
from ..model.cores import DIRECT, Core
from .keywords import RESERVED

ARCHITECTURES = ("folded", "direct")
BUSES = ("stream", "axi-lite")
SAMPLES_PER_CLOCK = (1, 2, 4, 8)
DIRECT_MAX_TAP_UPDATES = 64
MAX_CLOCKS_PER_SAMPLE = 4096
MAX_STATISTICS_MULTIPLIERS = 512
MAX_USER_BITS = 256
MAX_NAME_LENGTH = 64


@dataclass(frozen=True)
class Hardware:
    """How the filter is built. An unusable value raises `ConfigError`.

    Attributes:
        arch: "direct" selects the direct core. Otherwise the `Config` decides: see `core`.
        lanes: the multipliers of the folded core, or of the line-rate core's solver. It must
            divide the taps.
        name: the top module's name, and the prefix of every other module's.
        bus: "stream" for plain control ports, "axi-lite" for registers.
        clocks_per_sample: K. The line-rate core shares its multipliers over these clocks.
        samples_per_clock: S. Each beat of the line-rate core's streams holds this many samples.
        user_bits: the width of a field that passes from each sample to its result.
        monitor: with "axi-lite", add registers that show how the filter is doing, an interrupt
            and a `hold` pin.
    """

    arch: Literal["folded", "direct"] = "folded"
    lanes: int = 1
    name: str = "dcd_rtls"
    bus: Literal["stream", "axi-lite"] = "stream"
    clocks_per_sample: int = 1
    samples_per_clock: int = 1
    user_bits: int = 0
    monitor: bool = False

    def __post_init__(self) -> None:
        if self.arch not in ARCHITECTURES:
            raise ConfigError(f"arch must be 'folded' or 'direct', not {self.arch!r}")
        if self.bus not in BUSES:
            raise ConfigError(f"bus must be 'stream' or 'axi-lite', not {self.bus!r}")
        if type(self.lanes) is not int:
            raise ConfigError(f"lanes must be a whole number, not {self.lanes!r}")
        self._check_rate()
        if type(self.user_bits) is not int or not 0 <= self.user_bits <= MAX_USER_BITS:
            raise ConfigError(
                f"user_bits must be a whole number from 0 to {MAX_USER_BITS}, "
                f"not {self.user_bits!r}"
            )
        if type(self.monitor) is not bool:
            raise ConfigError(f"monitor must be true or false, not {self.monitor!r}")
        if self.monitor and self.bus != "axi-lite":
            raise ConfigError("monitor needs bus 'axi-lite', since registers show what it finds")
        if self.arch == "direct":
            DIRECT.check_options(self.variants)
        if not isinstance(self.name, str) or not re.fullmatch(r"[A-Za-z_]\w*", self.name, re.ASCII):
            raise ConfigError(
                f"name must be a plain identifier (letters, digits and _, no leading digit), "
                f"not {self.name!r}"
            )
        if len(self.name) > MAX_NAME_LENGTH:
            raise ConfigError(f"name must have at most {MAX_NAME_LENGTH} characters")
        if self.name in RESERVED:
            raise ConfigError(f"name {self.name!r} is a Verilog or SystemVerilog keyword")

    def _check_rate(self) -> None:
        clocks, samples = self.clocks_per_sample, self.samples_per_clock
        if type(clocks) is not int or not 1 <= clocks <= MAX_CLOCKS_PER_SAMPLE:
            raise ConfigError(
                f"clocks_per_sample must be a whole number from 1 to {MAX_CLOCKS_PER_SAMPLE}, "
                f"not {clocks!r}"
            )
        if type(samples) is not int or samples not in SAMPLES_PER_CLOCK:
            raise ConfigError(f"samples_per_clock must be 1, 2, 4 or 8, not {samples!r}")
        if clocks > 1 and samples > 1:
            raise ConfigError(
                "samples_per_clock does not go with clocks_per_sample: a core is either faster "
                "or slower than a sample a clock"
            )

    def to_options(self) -> dict[str, Any]:
        """The fields, less the later ones that are not used: what a command must say."""
        return without_unused(asdict(self), asdict(Hardware()))

    @property
    def variants(self) -> list[str]:
        """The options in use that not every core takes, or not every stored format knows."""
        named = ("lanes", "clocks_per_sample", "samples_per_clock", "user_bits", "monitor")
        return [name for name in named if getattr(self, name) != getattr(Hardware, name)]

    def core(self, config: Config) -> Core:
        """Which of the three cores these options select."""
        return DIRECT if self.arch == "direct" else config.core

    def least_block(self, config: Config) -> int:
        """What `--block auto` chooses for this hardware."""
        return least_block(config, self.lanes, self.clocks_per_sample, self.samples_per_clock)

    def shortest_block(self, config: Config) -> int:
        """What `--block least` chooses: the shortest block that this release's solver allows."""
        # Importing Amaranth takes time, which the commands that build no core should not spend.
        from .line_rate.schedule import Schedule

        ample = self.least_block(config)  # It refuses the taps and lanes that have no block.
        self._check_beats(replace(config, block=2 * self.samples_per_clock, delay=0))
        return Schedule(replace(config, block=2), self).shortest_block if config.adapts else ample

    def check(self, config: Config) -> None:
        """Refuse a `Config` that this hardware cannot be built for."""
        core = self.core(config)
        check_lanes(config, self.lanes)
        if core is DIRECT and not config.adapts:
            raise ConfigError("updates 0 needs the line-rate core; leave out arch")
        core.check_options([*config.variants, *self.variants])
        if core is DIRECT:
            _check_direct_size(config)
        if core.solves_in_blocks:
            check_line_rate_taps(config)
            self._check_beats(config)
        if core.solves_in_blocks and config.adapts:
            self._check_block(config)
            self._check_statistics(config)

    def _check_beats(self, config: Config) -> None:
        samples = self.samples_per_clock
        if config.packets and samples > 1:
            raise ConfigError(
                f"packets does not go with samples_per_clock {samples}: a packet could end in the "
                "middle of a beat"
            )
        if config.adapts and config.stride < samples:
            raise ConfigError(
                f"with samples_per_clock {samples} the statistics take at most one row of each "
                f"beat, which stride {config.stride} does not allow; the nearest stride that "
                f"works is {samples}, and 'auto' needs the fewest multipliers"
            )
        for name, value in (("block", config.block), ("delay", config.delay)):
            if value % samples and (config.adapts or name == "delay"):
                nearest = round(value / samples) * samples
                if name == "block":
                    nearest = max(nearest, self.shortest_block(config))
                raise ConfigError(
                    f"with samples_per_clock {samples}, {name} must be a whole number of beats, "
                    f"and {value} is not; the nearest that works is {nearest}"
                )

    def _check_block(self, config: Config) -> None:
        if config.block < (least := self.shortest_block(config)):
            raise ConfigError(
                f"block {config.block} is too short for the solver: with {config.taps} taps, "
                f"{config.updates} updates, lanes {self.lanes} and this rate and stride, the least "
                f"that works is {least}"
            )

    def _check_statistics(self, config: Config) -> None:
        products = 0 if config.shifts_phi else triangle_products(config)
        clocks = -(-products // MAX_STATISTICS_MULTIPLIERS)
        least = -(-clocks // self.clocks_per_sample) * self.samples_per_clock
        if config.stride < least:
            raise ConfigError(
                f"this regressor's statistics have about {products:,} products, and the core "
                f"gives them at most {MAX_STATISTICS_MULTIPLIERS} multipliers; give a stride of "
                f"{least} or more, or 'auto'"
            )


def _check_direct_size(config: Config) -> None:
    most = DIRECT.most["taps"]
    if config.taps > most or config.taps * config.updates > DIRECT_MAX_TAP_UPDATES:
        raise ConfigError(
            f"the direct core takes taps up to {most} and taps × updates up to "
            f"{DIRECT_MAX_TAP_UPDATES}, not {config.taps} × {config.updates}; "
            "use the folded core with lanes"
        )
