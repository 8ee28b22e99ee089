"""What is wrong with a core on any signal: the manual's rules for N and P."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..model import Config, ConfigError
from ..model.auto import auto_stride
from ..rtl.hardware import Hardware
from ..signals.notes import Doubt
from ..signals.options import flag

# With fewer samples of memory for each tap, the weights' scatter outweighs any bias.
_LEAST_MEMORY_A_TAP = 8
_ADVISED_MEMORY_A_TAP = 32
_BLOCKS_A_MEMORY = 4
# Clocks a sample that anyone has who could use a folded core.
UNHURRIED_CLOCKS = 16
_DB_A_DECADE = {"gate": 20, "loading": 10}


@dataclass(frozen=True)
class Build:
    """What decides the block when other options change.

    `auto_block` is `--block auto`, or with `is_least` it is `--block least`. `auto_stride`
    is `--stride auto`.
    """

    hardware: Hardware = field(default_factory=Hardware)
    auto_block: bool = False
    is_least: bool = False
    auto_stride: bool = False

    def changed(self, config: Config, **changes: Any) -> tuple[Config, dict[str, int]]:
        """The `Config` that these options give, and the `block` that they need beside them."""
        changed, hardware = replace(config, **changes), self.hardware
        if not config.core.solves_in_blocks:
            return changed, {}
        if self.auto_stride and "stride" not in changes:
            rates = hardware.clocks_per_sample, hardware.samples_per_clock
            changed = replace(changed, stride=auto_stride(changed, *rates))
        least = self.hardware.shortest_block(changed)
        if self.auto_block:
            block = least if self.is_least else self.hardware.least_block(changed)
            return replace(changed, block=block), {}
        # A block that was too short already is meant for faster hardware, and grows in proportion.
        least = min(least, -(-least * config.block // self.hardware.shortest_block(config)))
        if config.block >= unhurried_block(config):
            least = max(least, unhurried_block(changed))
        if config.block < least:
            return replace(changed, block=least), {"block": least}
        return changed, {}

    def check(self, config: Config) -> None:
        """The bits do not depend on the hardware, so one who describes none is held to none."""
        if self.hardware != Hardware():
            self.hardware.check(config)


def unhurried_block(config: Config) -> int:
    """The shortest block that `run` takes from a user who describes no hardware."""
    return Hardware(lanes=config.taps, clocks_per_sample=UNHURRIED_CLOCKS).shortest_block(config)


def is_prime(number: int) -> bool:
    return number > 1 and all(number % k for k in range(2, math.isqrt(number) + 1))


def option_text(changes: Mapping[str, Any]) -> str:
    """Such as "--updates 64 --remove-mean"."""
    words = []
    for name, value in sorted(changes.items(), key=lambda change: change[1] is None):
        if value is None:
            words.append(f"and no {flag(name)}")
            continue
        words.append(flag(f"no_{name}" if value is False else name))
        if name in _DB_A_DECADE:
            words.append(f"{_DB_A_DECADE[name] * math.log10(value):.0f}dB")
        elif isinstance(value, tuple):
            words.append(",".join(value))
        elif not isinstance(value, bool):
            words.append(f"{value:g}" if isinstance(value, float) else str(value))
    return " ".join(words)


def design_doubts(config: Config, build: Build | None = None) -> list[Doubt]:
    """Their names are updates and memory. Either gives all the values to use."""
    build = build or Build()
    return updates_doubts(config, build) + (
        _block_memory_doubts(config, build) or memory_doubts(config)
    )


def memory_doubts(config: Config) -> list[Doubt]:
    if not config.adapts or config.forget_shift >= least_shift(config):
        return []
    rival = "" if config.algorithm == "rls" else ", and removing their bias can make them worse"
    return [
        Doubt(
            "memory",
            f"The statistics hold {1 << config.forget_shift:,} samples, which is too few for "
            f"{config.taps} taps: the weights scatter{rival}. "
            f"Use --forget-shift {shift_for_taps(config)} or more.",
        )
    ]


def updates_doubts(config: Config, build: Build) -> list[Doubt]:
    if not config.core.solves_in_blocks or not 0 < config.updates < config.taps:
        return []
    return [
        Doubt(
            "updates",
            f"Each block moves at most {config.updates} of the {config.taps} weights, so they will "
            f"be slow to settle. Use {_advised(config, build)}, or let `dcd-rtls tune` choose.",
        )
    ]


def _block_memory_doubts(config: Config, build: Build) -> list[Doubt]:
    carries_on = config.core.solves_in_blocks and config.adapts and not config.packets
    if not carries_on or _shift_for_block(config) <= config.forget_shift:
        return []
    return [
        Doubt(
            "memory",
            f"The filter remembers {config.memory:,} samples, which is under "
            f"{_BLOCKS_A_MEMORY} blocks of {config.block:,}. Each solve then starts on largely new "
            f"statistics, and the weights scatter. Use {_advised(config, build)}.",
        )
    ]


def _advised(config: Config, build: Build) -> str:
    """N decides the least block, and the block decides P, so they are given together."""
    changes = {}
    if config.updates < config.taps:
        changes["updates"] = min(2 * config.taps * config.parts, config.core.most["updates"])
    shift = config.forget_shift
    if memory_doubts(config):
        shift = shift_for_taps(config)
    while True:
        if shift != config.forget_shift:
            changes["forget_shift"] = shift
        try:
            advised, block = build.changed(config, **changes)
        except ConfigError:  # The accumulators were given, and are too narrow for this P.
            default = replace(config, forget_shift=shift, accumulator_width=None)
            changes["accumulator_width"] = default.accumulator_format.width
            advised, block = build.changed(config, **changes)
        if _shift_for_block(advised) <= shift:
            return option_text(changes | block)
        shift = _shift_for_block(advised)


def least_shift(config: Config) -> int:
    return math.ceil(math.log2(_LEAST_MEMORY_A_TAP * config.taps))


def shift_for_taps(config: Config) -> int:
    return math.ceil(math.log2(_ADVISED_MEMORY_A_TAP * config.taps))


def _shift_for_block(config: Config) -> int:
    wanted = math.ceil(math.log2(_BLOCKS_A_MEMORY * config.block / config.stride))
    return min(wanted, config.core.most["forget_shift"])
