"""A layout: one way to build the filter, with N and the word lengths still open.

The search knows nothing of the kinds of core. It hands a `Config` to a layout, which completes it
with the block, the memory and the lanes that it then needs, or says that it cannot be built.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...model import Config, ConfigError
from ...model.checks import MAX_ACCUMULATOR_WIDTH, MAX_REPLAYED_BLOCK
from ...rtl.core import timing
from ...rtl.hardware import Hardware
from ..recording.trace import startup_samples
from .area_estimate import Area, estimate_area, folded_cycles, relative_size
from .fpga_estimate import Resources, estimate_resources
from .target import Target

# Each solve should start on statistics that have changed little since the last.
_BLOCKS_A_MEMORY = 4
DSP_BITS = 18


@dataclass(frozen=True)
class Priced:
    """A core, and what it costs. `packets` are the lengths of those that it must keep up with."""

    config: Config
    hardware: Hardware
    packets: tuple[int, ...] = field(default=(), kw_only=True)

    @property
    def lanes(self) -> int:
        return self.hardware.lanes

    @cached_property
    def cycles(self) -> int:
        """Clocks from one beat of samples to the next."""
        if self.config.core.solves_in_blocks:
            return self.hardware.clocks_per_sample
        return folded_cycles(self.config, self.lanes)

    @cached_property
    def clocks(self) -> float:
        """Clocks for each sample: below 1 where a beat holds several."""
        if not self.packets:
            return self.cycles / self.hardware.samples_per_clock
        if self.config.core.solves_in_blocks:
            # A packet's last block takes the time of a solve, however short it is.
            solve, block = self.hardware.shortest_block(self.config), self.config.block
            return self.cycles * max(1 + _wait(n, block, solve) / n for n in self.packets)
        # The folded core finishes a packet, and then resets itself.
        _, latency, reset = timing(self.config, self.hardware)[:3]
        return self.cycles + max(latency + 2 + reset - self.cycles, 0) / min(self.packets)

    @cached_property
    def area(self) -> Area | None:
        """In gates, as estimated for the paper's filter on one lane. None for any other core."""
        return None if self.config.variants or self.lanes > 1 else estimate_area(self.config)

    @cached_property
    def size(self) -> float:
        """What stands for the area when the search compares word lengths."""
        return relative_size(self.config)

    @cached_property
    def resources(self) -> Resources:
        return estimate_resources(self.config, self.hardware)


@dataclass(frozen=True)
class Layout:
    """
    Attributes:
        base: gives the kind of core, the stride, and all that describes the problem.
        hardware: the choices, of which a core gets the first that serves.
        block_rule: "least" or "auto" if each core gets the block that that option gives.
        auto_memory: P grows from that of `base` where the block needs it to.
        target: the rate and the budget that a core must meet.
        settle: the samples within which a line-rate core must have started up.
        packets: the lengths that packets have.
    """

    base: Config
    hardware: tuple[Hardware, ...]
    block_rule: str | None = None
    auto_memory: bool = False
    target: Target | None = None
    settle: int | None = None
    packets: tuple[int, ...] = ()

    def build(self, config: Config) -> Priced | None:
        """None where no choice of hardware serves."""
        for hardware in self.hardware:
            try:
                core = self.complete(config, hardware)
            except ConfigError:
                continue
            if self.target and not self.target.affords(core.resources.dsps):
                return None
            if self._is_in_time(core):
                return core
        return None

    def complete(self, config: Config, hardware: Hardware) -> Priced:
        """The core on this hardware, whatever the limits. It may raise `ConfigError`."""
        config = self._with_block(config, hardware)
        if self.auto_memory:
            needed = math.ceil(math.log2(_BLOCKS_A_MEMORY * config.block / config.stride))
            shift = min(max(self.base.forget_shift, needed), config.core.most["forget_shift"])
            # P sets the accumulators' width, on which a solve may depend.
            config = self._with_block(replace(config, forget_shift=shift), hardware)
        hardware.check(config)
        return Priced(config, hardware, packets=self.packets)

    def _with_block(self, config: Config, hardware: Hardware) -> Config:
        if self.block_rule is None:
            return config
        choose = hardware.shortest_block if self.block_rule == "least" else hardware.least_block
        block = choose(config)
        if self.block_rule == "least" and self.packets:
            longer = range(block, min(max(self.packets), MAX_REPLAYED_BLOCK) + 1)
            block = next(
                (b for b in longer if not any(_wait(n, b, block) for n in self.packets)), block
            )
        return replace(config, block=block)

    def _is_in_time(self, core: Priced) -> bool:
        config = core.config
        if self.target and core.clocks > self.target.clocks:
            return False
        if self.settle is None or not config.core.solves_in_blocks:
            return True
        needed = startup_samples(config) - abs(config.delay) if self.target else 2 * config.block
        return needed <= self.settle


def _wait(packet: int, block: int, solve: int) -> int:
    """The samples by which a packet's last block is shorter than a solve."""
    return max(solve - ((packet - 1) % block + 1), 0)


def widest_width(config: Config) -> int:
    """A complex product's operands are a bit wider than a part, and must still fit a DSP."""
    return max(DSP_BITS - config.complex, config.width)


def with_long_accumulators(config: Config) -> Config:
    """At P + 2·width bits, no bit of a product is lost."""
    longest = min(config.forget_shift + 2 * config.width, MAX_ACCUMULATOR_WIDTH)
    return replace(config, accumulator_width=longest)


def lane_choices(config: Config, lanes: int | None) -> list[int]:
    return [lanes] if lanes else [n for n in range(1, config.taps + 1) if config.taps % n == 0]
