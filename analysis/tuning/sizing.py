"""From a sample rate, a clock and a budget to the layouts that are worth trying.

All of this is counting. No signal is needed, so a request that nothing fits is answered at once.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...model import Config, ConfigError
from ...model.auto import auto_stride
from ...model.cores import FOLDED, LINE_RATE
from ...rtl.hardware import MAX_CLOCKS_PER_SAMPLE, SAMPLES_PER_CLOCK, Hardware
from .layout import Layout, Priced, lane_choices
from .target import Target

HARDWARE_FIELDS = ("lanes", "clocks_per_sample", "samples_per_clock")
SIZED_FIELDS = ("forget_shift", "stride", "block", *HARDWARE_FIELDS)
PROTECTIVE_FIELDS = ("loading", "two_path")
BLOCK_RULES = ("least", "auto")

# The multipliers, real or complex, that a stride may leave the statistics.
_STATISTICS_MULTIPLIERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512)
# A shorter stride follows a changing system sooner, which is worth this share more DSPs.
_FOR_A_SHORTER_STRIDE = 1 / 8
_FOLDED_LAYOUTS = 3
_ROWS_A_TAP = 32


@dataclass(frozen=True)
class Offer:
    """A layout, and its core with the N that the search starts from."""

    layout: Layout
    core: Priced

    @property
    def kind(self) -> str:
        return kind_of(self.core.config)


def kind_of(config: Config) -> str:
    if not config.core.solves_in_blocks:
        return config.core.name
    return f"{config.core.name}, {'strided' if config.stride > 1 else 'no stride'}"


def updates_to_try(layout: Layout, pins: Mapping[str, Any]) -> list[int]:
    """In a block N costs no area, so it starts from two for each unknown, if there is time."""
    config = layout.base
    if "updates" in pins:
        return [pins["updates"]]
    usual = 2 * config.taps * config.parts if config.core.solves_in_blocks else 1
    most = config.core.most["updates"]
    doubled = sorted({min(math.ceil(usual * 2.0**power), most) for power in range(-9, 11)})
    for first in reversed([updates for updates in doubled if updates <= usual]):
        if layout.build(replace(config, updates=first)):
            return doubled[doubled.index(first) :]
    return [min(usual, most)]


def line_rate_hardware(target: Target, pins: Mapping[str, Any]) -> Hardware:
    """With the K or S that shares each multiplier the most, unless the user gave them."""
    clocks = min(max(math.floor(target.clocks), 1), MAX_CLOCKS_PER_SAMPLE)
    samples = next((n for n in SAMPLES_PER_CLOCK if n * target.clocks >= 1), SAMPLES_PER_CLOCK[-1])
    return Hardware(
        clocks_per_sample=pins.get(
            "clocks_per_sample", clocks if pins.get("samples_per_clock", 1) == 1 else 1
        ),
        samples_per_clock=pins.get(
            "samples_per_clock", samples if pins.get("clocks_per_sample", 1) == 1 else 1
        ),
    )


class Sizing:
    """Every layout that `pins` allow. Of `SIZED_FIELDS`, `config` gives none."""

    def __init__(
        self,
        config: Config,
        pins: Mapping[str, Any],
        target: Target,
        settle: int | None = None,
        packets: tuple[int, ...] = (),
    ) -> None:
        self._packets = packets
        self.target, self._config, self._pins, self.settle = target, config, pins, settle
        self._refusals: dict[str, ConfigError] = {}
        self._offers = [*self._folded_offers(), *self._line_rate_offers()]
        if not self._offers:
            raise [*self._refusals.values()][-1]

    def layouts(self) -> list[Layout]:
        """Those that meet the target, cheapest first."""
        fitting = self.fitting()
        folded = [offer for offer in fitting if offer.core.config.core is FOLDED]
        line_rate = self._by_preference([offer for offer in fitting if offer not in folded])
        # A shorter stride cures only a slow start, and the usual time to settle allows for that.
        line_rate = line_rate[:2] + line_rate[2:][-1:] if self.settle else line_rate[:1]
        tried = folded[:_FOLDED_LAYOUTS] + line_rate
        return [offer.layout for offer in sorted(tried, key=lambda o: o.core.resources.cost)]

    def cheapest_of_each_core(self) -> list[Layout]:
        """Of those that meet the target. The folded one takes lanes as it needs them."""
        layouts = self.layouts()
        folded = [layout for layout in layouts if layout.base.core is FOLDED]
        line_rate = [layout for layout in layouts if layout not in folded]
        lanes = tuple(layout.hardware[0] for layout in folded)
        return [*(replace(layout, hardware=lanes) for layout in folded[:1]), *line_rate[:1]]

    def first_core(self, layout: Layout) -> Priced:
        return _first_core(layout, self._pins)

    def strides(self) -> list[int]:
        """Those of the line-rate cores: each leaves the statistics more or fewer multipliers."""
        return [o.core.config.stride for o in self._offers if o.core.config.core is LINE_RATE]

    def one_of_each_kind(self) -> list[Priced]:
        """The cheapest that keeps up, or else the fastest."""

        def rank(core: Priced) -> tuple[float, float]:
            return max(core.clocks, self.target.clocks), core.resources.cost

        kinds = dict.fromkeys(offer.kind for offer in self._offers)
        cores = (min((o.core for o in self._offers if o.kind == kind), key=rank) for kind in kinds)
        return sorted(cores, key=rank)

    def fitting(self) -> list[Offer]:
        return [offer for offer in self._offers if offer.layout.build(offer.core.config)]

    def asking(self, target: Target, settle: int | None) -> "Sizing":
        """The same filter and pins, for another request."""
        return Sizing(self._config, self._pins, target, settle, self._packets)

    def line_rate_refusal(self) -> ConfigError | None:
        """Why no line-rate core can be built, if none can."""
        if any(offer.core.config.core is LINE_RATE for offer in self._offers):
            return None
        return self._refusals.get(LINE_RATE.name)

    def _by_preference(self, offers: list[Offer]) -> list[Offer]:
        """The shortest stride that costs little, and then the shorter ones."""
        # A solver that has time to move only some of the weights is a last resort.
        unknowns = self._config.taps * self._config.parts
        offers = [offer for offer in offers if offer.core.config.updates >= unknowns] or offers
        offers = sorted(offers, key=lambda offer: -offer.core.config.stride)
        most = min((o.core.resources.dsps for o in offers), default=0) * (1 + _FOR_A_SHORTER_STRIDE)
        cheap = [index for index, offer in enumerate(offers) if offer.core.resources.dsps <= most]
        return offers[max(cheap, default=0) :]

    def _folded_offers(self) -> Iterator[Offer]:
        if self._pins.get("block", 1) != 1:
            return
        given = {name: self._pins[name] for name in HARDWARE_FIELDS if name in self._pins}
        stride = self._pins.get("stride", 1)
        for lanes in lane_choices(self._config, given.get("lanes")):
            hardware = replace(Hardware(**given), lanes=lanes)
            yield from self._offer((hardware,), block=1, stride=2 if stride == "auto" else stride)

    def _line_rate_offers(self) -> Iterator[Offer]:
        block = self._pins.get("block", "least")
        if block == 1:
            return
        paced = line_rate_hardware(self.target, self._pins)
        clocks, samples = paced.clocks_per_sample, paced.samples_per_clock
        strides = [auto_stride(self._config, n * clocks, samples) for n in _STATISTICS_MULTIPLIERS]
        # A preamble has no rows to spare.
        stride = self._pins.get("stride", 1 if self._packets else None)
        lanes = lane_choices(self._config, self._pins.get("lanes"))
        hardware = tuple(replace(paced, lanes=count) for count in lanes)
        for each in {None: {1, *strides}, "auto": strides[:1]}.get(stride, [stride]):
            yield from self._offer(
                hardware, block=2 if block in BLOCK_RULES else block, stride=each
            )

    def _offer(self, hardware: tuple[Hardware, ...], **fields: Any) -> Iterator[Offer]:
        """One offer, or none if the options do not go with that core."""
        pins, core = self._pins, FOLDED if fields["block"] == 1 else LINE_RATE
        for_taps = math.ceil(math.log2(_ROWS_A_TAP * self._config.taps))
        shift = pins.get("forget_shift", max(Config.forget_shift, for_taps))
        rule = pins.get("block", "least")
        try:
            layout = Layout(
                replace(self._config, **fields, forget_shift=shift, updates=pins.get("updates", 1)),
                hardware,
                block_rule=rule if core.solves_in_blocks and rule in BLOCK_RULES else None,
                auto_memory="forget_shift" not in pins,
                target=self.target,
                settle=self.settle,
                packets=self._packets,
            )
            yield Offer(layout, _first_core(layout, pins))
        except ConfigError as refusal:
            self._refusals[core.name] = refusal


def _first_core(layout: Layout, pins: Mapping[str, Any]) -> Priced:
    """The one that the search starts from, with the limits lifted if it breaks one."""
    config = replace(layout.base, updates=updates_to_try(layout, pins)[0])
    unlimited = replace(layout, target=None, settle=None)
    least = replace(config, updates=pins.get("updates", 1))
    core = layout.build(config) or unlimited.build(config) or unlimited.build(least)
    return core or unlimited.complete(least, layout.hardware[-1])
