"""A layout: one way to build the filter, with N and the word lengths still open.

The search knows nothing of the kinds of core. It hands a `Config` to a layout, which completes it
with the block, the memory and the lanes that it then needs, or says that it cannot be built.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ...model import Config, ConfigError
from ...rtl.hardware import Hardware
from ..recording.trace import startup_samples
from .area_estimate import Area, estimate_area, folded_cycles, relative_size
from .fpga_estimate import Resources, estimate_resources
from .target import Target

# Each solve should start on statistics that have changed little since the last.
_BLOCKS_A_MEMORY = 4


@dataclass(frozen=True)
class Priced:
    """A core, and what it costs."""

    config: Config
    hardware: Hardware

    @property
    def lanes(self) -> int:
        return self.hardware.lanes

    @cached_property
    def cycles(self) -> int:
        """Clocks from one beat of samples to the next."""
        if self.config.core.solves_in_blocks:
            return self.hardware.clocks_per_sample
        return folded_cycles(self.config, self.lanes)

    @property
    def clocks(self) -> float:
        """Clocks for each sample: below 1 where a beat holds several."""
        return self.cycles / self.hardware.samples_per_clock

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
        auto_block: each core gets the least block that its solver can keep.
        auto_memory: P grows from that of `base` where the block needs it to.
        target: the rate and the budget that a core must meet.
        settle: the samples within which a line-rate core must have started up.
    """

    base: Config
    hardware: tuple[Hardware, ...]
    auto_block: bool = False
    auto_memory: bool = False
    target: Target | None = None
    settle: int | None = None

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
        if self.auto_block:
            config = replace(config, block=hardware.least_block(config))
        if self.auto_memory:
            needed = math.ceil(math.log2(_BLOCKS_A_MEMORY * config.block / config.stride))
            shift = min(max(self.base.forget_shift, needed), config.core.most["forget_shift"])
            config = replace(config, forget_shift=shift)
            if self.auto_block:  # P sets the accumulators' width, on which a solve may depend.
                config = replace(config, block=hardware.least_block(config))
        hardware.check(config)
        return Priced(config, hardware)

    def _is_in_time(self, core: Priced) -> bool:
        config = core.config
        if self.target and core.clocks > self.target.clocks:
            return False
        if self.settle is None or not config.core.solves_in_blocks:
            return True
        needed = startup_samples(config) - abs(config.delay) if self.target else 2 * config.block
        return needed <= self.settle


def lane_choices(config: Config, lanes: int | None) -> list[int]:
    return [lanes] if lanes else [n for n in range(1, config.taps + 1) if config.taps % n == 0]
